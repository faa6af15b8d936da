"""The `mptsp` command: arguments in, tables out."""
