"""The `mptsp` command, a thin layer over the public functions.

`main.py` lists the commands, each of which has a module. `flags.py` derives their flags from the
declarations in `mptsp_graph.options`. Anything slow to import is imported inside the function that
needs it, so that `mptsp --help` starts quickly.
"""
