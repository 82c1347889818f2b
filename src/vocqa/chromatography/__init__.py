"""Chromatograms: their files, their integration, their peaks' identities, and their checks."""
