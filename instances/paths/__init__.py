"""Find a few alternative street paths between every two stops.

In order: `segments` splits the streets at the stops, `turns` builds the edge-based graph with turn
restrictions, `calls` attaches the stops to it, `search` (with `labels`) finds shortest-path trees
under sampled traffic, and `alternatives` (with `path_trees`) keeps the most useful paths.
"""
