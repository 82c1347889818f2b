"""A station's chromatograms, and their integration at the desk."""
