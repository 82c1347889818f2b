"""Stations, their instruments, and the samples and status readings that they deliver."""
