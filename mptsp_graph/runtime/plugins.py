"""Load the plugins that installed packages declare, such as the surrogates."""

from functools import cache
from importlib.metadata import entry_points


@cache
def load_plugins() -> None:
    """Import the modules that installed packages name in the group `mptsp_graph.plugins`."""
    for plugin in entry_points(group="mptsp_graph.plugins"):
        plugin.load()
