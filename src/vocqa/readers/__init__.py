"""Users' files to observations.

`files` opens any format as grids of text; `layouts` finds the series in a grid; `station` joins them.
"""
