"""Benchmarks of map matching, and of travel times learned from GPS tracks."""
