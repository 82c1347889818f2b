"""Compounds, their names and units, ozone formation potential and rounding."""
