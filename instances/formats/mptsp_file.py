"""The `.mptsp` file: a whole instance, with its streets and any attributes that the user added.

It is a zip of `header.json` and NumPy arrays. A large instance stores its streets' times in place
of its paths' times: see `mptsp_large`.
"""

import math
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from mptsp_graph.instances.formats.attributes import (
    from_json,
    read_column,
    store_column,
    to_json,
    upgraded,
)
from mptsp_graph.instances.formats.mptsp_large import read_large, store_large
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.instance import assemble, checked_probabilities
from mptsp_graph.model.street_map import StreetMap
from mptsp_graph.runtime.archive import Blocks, read_archive, write_archive
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.limits import check_instance_size

_FORMAT = "mptsp-instance"
_VERSION = 4


def write_mptsp(G: nx.MultiDiGraph, path: Path) -> None:
    """Write an instance in the newest format version."""
    paths = PathArrays.from_graph(G)
    arrays: dict[str, Any] = {"probabilities": paths.probabilities}
    if (street_map := G.graph.get("street_map")) is not None:
        arrays |= {f"street_map/{name}": array for name, array in street_map.arrays().items()}
    settings = {
        name: value
        for name, value in G.graph.items()
        if name not in ("probabilities", "street_map")
    }
    header = {
        "format": _FORMAT,
        "version": _VERSION,
        "graph": to_json(settings | {"scenarios": paths.scenarios}),
        "stops": [[to_json(stop), to_json(columns)] for stop, columns in G.nodes.items()],
        "keys": store_column(paths.keys, arrays),
    }
    if paths.holds_all_times:
        header["path_columns"] = _store_paths(paths, arrays)
    else:
        header["large"] = store_large(paths, arrays)
    write_archive(path, header, arrays)


def read_mptsp(path: Path) -> nx.MultiDiGraph:
    """Read an instance that `write_mptsp` stored, in this or any earlier format version."""
    header, arrays = read_archive(path, _FORMAT, _VERSION)
    times = arrays["times"]
    stops = {from_json(stop): from_json(columns) for stop, columns in header["stops"]}
    check_instance_size(
        path,
        stops=len(stops),
        paths=int(arrays["path_counts"].sum()) if "large" in header else len(times),
        scenarios=times.shape[1],
        periods=math.prod(times.shape[2:]),
        bytes_per_time=None if "large" in header else 0,
    )
    if not 0 <= times.min(initial=0) <= times.max(initial=0) < np.inf:
        raise InputError("a travel time is negative or NaN. Build the instance again.")
    settings = upgraded(from_json(header["graph"]), header["version"])
    settings["probabilities"] = checked_probabilities(arrays["probabilities"], times.shape[1])
    streets = {
        name.removeprefix("street_map/"): array
        for name, array in arrays.items()
        if name.startswith("street_map/")
    }
    if streets:
        settings["street_map"] = StreetMap(**streets)
    keys = read_column(header["keys"], arrays)
    if "large" in header:
        return read_large(header["large"], arrays, stops, keys, settings)
    return assemble(
        stops,
        arrays["origins"],
        arrays["destinations"],
        times,
        keys=keys,
        path_columns={
            name: read_column(stored, arrays) for name, stored in header["path_columns"].items()
        },
        **settings,
    )


def _store_paths(paths: PathArrays, arrays: dict[str, Any]) -> dict[str, Any]:
    """Add every path's ends and times to `arrays`, and return the paths' other columns."""
    origins, destinations = paths.path_ends()
    blocks = (block for _, block in paths.blocks())
    arrays["origins"] = origins.astype(np.int32)
    arrays["destinations"] = destinations.astype(np.int32)
    arrays["times"] = Blocks((len(origins), *paths.time_shape), paths.time_type, blocks)
    return {name: store_column(values, arrays) for name, values in paths.other_columns().items()}
