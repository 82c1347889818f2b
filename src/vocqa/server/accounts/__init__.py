"""Users, their roles and stations, logins and API tokens."""
