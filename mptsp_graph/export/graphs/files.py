"""Write an instance. The ending of the name picks the format."""

from collections.abc import Iterable
from pathlib import Path

import networkx as nx

from mptsp_graph.instances.formats.instance_files import WRITERS
from mptsp_graph.options.documenting import documented
from mptsp_graph.runtime.aliases import FilePath, StopId
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.files import output_ending

INSTANCE_ENDINGS = (*WRITERS, ".gpkg")


@documented
def write_instance(
    G: nx.MultiDiGraph, path: FilePath, *, stops: Iterable[StopId] | None = None
) -> None:
    """Write an instance to a file.

    An existing file is replaced only once the new one is complete. In an existing GeoPackage only
    the layers of an earlier instance are replaced.

    Parameters
    ----------
    G
        The instance.
    path
        The file, whose ending selects the format. `.mptsp` holds everything. `.graphml` opens in
        other graph tools, and lacks the background streets. `.csv` and `.parquet` are a long table
        of travel times, without the stops' attributes. `read_instance` opens all of these. `.gpkg`
        is a styled map of the tables of `instance_to_gdfs`, and cannot be read back.
    stops
        For a `.gpkg`, the ids of the stops to keep. The default is all of them.

    Returns
    -------
    None

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> mp.write_instance(mp.generate_instance(4), "city.mptsp")
    >>> list(mp.read_instance("city.mptsp"))
    ['1', '2', '3', '4']
    """
    ending = output_ending(path, INSTANCE_ENDINGS)
    if ending == ".gpkg":
        # This is imported here because it needs GeoPandas, which is slow to import.
        from mptsp_graph.export.graphs.geopackage import write_instance_layers

        write_instance_layers(G, Path(path), stops)
    elif stops is not None:
        raise InputError(
            f"`stops` picks the stops of a .gpkg. To store a part of the instance as {ending}, "
            "write G.subgraph(stops)."
        )
    else:
        WRITERS[ending](G, Path(path))
