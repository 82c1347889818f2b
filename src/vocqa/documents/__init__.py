"""Files for people and for scripts."""
