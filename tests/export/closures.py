"""Closures in the area of `days.crossroads`, as an instance stores them."""

CLOSURES = [
    {"geometry": "POLYGON ((7.002 45.002, 7.004 45.002, 7.004 45, 7.002 45.002))", "factor": None},
    {"geometry": "LINESTRING (6.995 45, 6.995 45.004)", "factor": 2.0},
    {"geometry": "MULTIPOINT (7 44.995, 7 45.005)", "factor": None},
]
