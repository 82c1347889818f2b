"""Rules give findings, triage weighs them into events, and status follows from the events."""
