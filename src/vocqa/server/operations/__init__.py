"""Health, alarms, notifications, work orders, actions, duties and registers."""
