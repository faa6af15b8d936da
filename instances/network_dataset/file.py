"""`read_network`: open a stored network."""

from os import PathLike
from pathlib import Path

from mptsp_graph.instances.network_dataset.dataset import Network
from mptsp_graph.instances.network_dataset.layout import read_content
from mptsp_graph.options.building import NETWORK_ENDING
from mptsp_graph.options.documenting import documented
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.files import reading
from mptsp_graph.runtime.option_names import on_command_line


@documented
def read_network(path: FilePath) -> Network:
    """Open a network that `Network.save` or `mptsp network` stored.

    Parameters
    ----------
    path
        The file, ending in `.network`.

    Returns
    -------
    Network
        The streets with their travel times, to give to `build_instance`.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> import geopandas as gpd
    >>> line = gpd.GeoSeries.from_wkt(["LINESTRING (9 48, 9.01 48)"], crs="EPSG:4326")
    >>> mp.build_network(gpd.GeoDataFrame(geometry=line), scenarios=10).save("town.network")
    >>> mp.read_network("town.network")
    <Network of 2 streets, with 10 simulated scenarios>
    """
    with reading(path, "a stored network") as source:
        if not is_built_network(source):
            command = "mptsp network" if on_command_line() else "build_network"
            raise InputError(
                f"{source} is not a stored network, whose name ends in {NETWORK_ENDING}. To make "
                f"one from a map, use {command}."
            )
        return Network(read_content(source))


def is_built_network(source: object) -> bool:
    """Whether the user's streets are a `Network` or its file, and not a map."""
    if isinstance(source, str | PathLike):
        return Path(source).suffix.lower() == NETWORK_ENDING
    return isinstance(source, Network)
