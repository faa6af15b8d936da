"""Every option, declared once with its type, help and example.

Python's signatures and docstrings, the command line's flags and the columns of the fleet's table
are all derived from these declarations. The package imports nothing heavy, so that `mptsp --help`
starts quickly.
"""
