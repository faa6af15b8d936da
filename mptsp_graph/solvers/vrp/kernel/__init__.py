"""Compiled route evaluation for the time-dependent VRPTW, shared by the search and the proof."""
