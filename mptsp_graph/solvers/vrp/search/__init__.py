"""Simulated annealing for the time-dependent VRPTW. `running.search` is the entry point."""
