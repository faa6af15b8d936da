"""Traffic as a table of times or speeds for links: ids, pairs of nodes, lines or detectors."""
