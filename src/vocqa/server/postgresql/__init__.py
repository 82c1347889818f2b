"""The Django backend for PostgreSQL."""
