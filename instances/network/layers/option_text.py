"""Write the options that a message about a street layer advises, ready to be pasted.

Each role is prefixed with its table, as in `network.speed`, so that following the advice cannot
change how a column of the same name is read in the stops or the traffic.
"""

from collections.abc import Mapping

from mptsp_graph.runtime.option_names import on_command_line, option


def one_line(text: str) -> str:
    """Replace each run of spaces and control characters with one space."""
    return " ".join("".join(char if char.isprintable() else " " for char in text).split())


def columns_option(columns: Mapping[str, str]) -> str:
    """The option that names the column of each of these roles."""
    return option("columns", {f"network.{role}": one_line(name) for role, name in columns.items()})


def column_option(role: str, column: str, unit: str | None = None) -> str:
    """The option that names one role's column, and perhaps its unit."""
    return columns_option({role: f"{column}:{unit}" if unit else column})


def joined_options(*options: str) -> str:
    """Several options, as they follow each other in a command or in a Python call."""
    return (" " if on_command_line() else ", ").join(options)
