"""Street instances that are too large to hold every path's travel times in memory.

Such an instance stores the streets' times, and computes a path's times when they are read. It still
behaves as a `networkx.MultiDiGraph`. Users' pickles refer to `large_instance`, `Listing`,
`PathTable` and `Absence` by module and name, so those must stay where they are.
"""
