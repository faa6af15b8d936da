"""The streets that a van may drive, from a file, a graph or a download."""
