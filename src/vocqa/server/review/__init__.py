"""The audit of stored data, and what people decide about it."""
