"""Stations that send over HJ 212, and the platforms that reviewed data is sent on to."""
