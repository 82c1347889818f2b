"""What a station's operators are told and owe: alarms, plans, work orders, actions, duties and registers.

These are the rules. The server's app of the same name keeps the records.
"""
