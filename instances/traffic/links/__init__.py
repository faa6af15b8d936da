"""Traffic from tables and GIS layers, such as a supplier's speeds.

A link is what one row describes: a pair of nodes, a way, a supplier's segment or a detector.
`reading.py` reads the files, and `link_source.py` matches their links to the streets.
"""
