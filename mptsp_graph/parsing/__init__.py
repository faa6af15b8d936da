"""Turn users' tables and cells into numbers, durations, times of day, dates and timestamps.

Every reader uses these parsers, so a spelling means the same in every file and container. The
modules directly in this package do not import pandas, which keeps small commands quick to start.
"""
