"""What the core calls without importing it: plugins, and the readers of an option's file."""

from functools import cache
from importlib.metadata import entry_points
from pkgutil import resolve_name
from typing import Any

# These lie in higher layers than the options that may name their files.
_READERS = {
    "fleet": "mptsp_graph.instances.tables.fleet_table:read_fleet",
    "plan": "mptsp_graph.evaluation.plan_file:read_plan",
    "rounds": "mptsp_graph.instances.tables.stop_order:read_order",
}


def read_as(kind: str, source: object) -> Any:
    """Read a fleet, a plan or rounds."""
    return resolve_name(_READERS[kind])(source)


@cache
def load_plugins() -> None:
    """Import the modules that installed packages name in the group `mptsp_graph.plugins`."""
    for plugin in entry_points(group="mptsp_graph.plugins"):
        plugin.load()
