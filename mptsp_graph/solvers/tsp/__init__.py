"""The travelling salesman problem (TSP) on one matrix of costs, symmetric or not.

`search` is the heuristic, `relaxation` the lower bound, and `engine` the exact method.
"""
