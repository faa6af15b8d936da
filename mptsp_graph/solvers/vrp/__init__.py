"""The time-dependent vehicle routing problem with time windows (VRPTW).

A route's cost is not a sum over its legs here, so routes are simulated. `strategy.py` has the
stages of the search, and "The VRP search" in docs/architecture.md gives an overview.
"""
