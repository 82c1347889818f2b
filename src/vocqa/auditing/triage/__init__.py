"""Tells instrument faults from real air. Air moves related compounds together; a fault breaks those relations."""
