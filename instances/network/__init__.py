"""The streets that a vehicle may drive, from a file, a graph or a download."""
