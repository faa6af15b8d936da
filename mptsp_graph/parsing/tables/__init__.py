"""Open a user's table from any container, and read its columns. These modules use pandas.

`opening.open_table` is the entry point, and `table.Table` is what it returns.
"""
