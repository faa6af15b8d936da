"""The `.mptsp` file: a whole instance, with its streets and any attributes that the user added.

It is a zip of `header.json` and NumPy arrays. A large instance stores its streets' times in place
of its paths' times: see `mptsp_large`. So does a small street instance whenever that takes less
room: see `mptsp_compact`.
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
from mptsp_graph.instances.formats.mptsp_compact import read_compact, read_streets, store_compact
from mptsp_graph.instances.formats.mptsp_large import read_large, store_large
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.instance import assemble, checked_probabilities, depot_of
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
    if settings.get("depot") is None:
        settings["depot"] = paths.stops[depot_of(G)]
    header = {
        "format": _FORMAT,
        "version": _VERSION,
        "graph": to_json(settings | {"scenarios": paths.scenarios}),
        "stops": [[to_json(stop), to_json(columns)] for stop, columns in G.nodes.items()],
        "keys": store_column(paths.keys, arrays),
    }
    if paths.holds_all_times:
        header["path_columns"] = _store_paths(paths, arrays)
        if compact := store_compact(paths, street_map, arrays):
            header["compact"] = compact
        else:
            blocks = (block for _, block in paths.blocks())
            arrays["times"] = Blocks((len(paths.keys), *paths.time_shape), paths.time_type, blocks)
    else:
        header["large"] = store_large(paths, arrays)
    write_archive(path, header, arrays)


def read_mptsp(path: Path) -> nx.MultiDiGraph:
    """Read an instance that `write_mptsp` stored, in this or any earlier format version."""
    header, arrays = read_archive(path, _FORMAT, _VERSION)
    times = arrays["times"]
    stops = {from_json(stop): from_json(columns) for stop, columns in header["stops"]}
    # Times that are read are in memory already. A large instance never computes them all.
    bytes_per_time = None if "large" in header else times.itemsize if "compact" in header else 0
    check_instance_size(
        path,
        stops=len(stops),
        paths=int(arrays["path_counts"].sum()) if "large" in header else len(arrays["origins"]),
        scenarios=times.shape[1],
        periods=math.prod(times.shape[2:]),
        bytes_per_time=bytes_per_time,
    )
    if not 0 <= times.min(initial=0) <= times.max(initial=0) < np.inf:
        raise InputError("a travel time is negative or NaN. Build the instance again.")
    settings = upgraded(from_json(header["graph"]), header["version"])
    settings["probabilities"] = checked_probabilities(arrays["probabilities"], times.shape[1])
    entry = header.get("large") or header.get("compact")
    streets = None if entry is None else read_streets(entry["streets"], arrays)
    if street_map := _read_street_map(arrays, stops):
        if streets is not None:
            street_map = street_map.with_times(streets, settings["scenarios"])
        settings["street_map"] = street_map
    keys = read_column(header["keys"], arrays)
    if streets is not None:
        if "large" in header:
            return read_large(header["large"], streets, arrays, stops, keys, settings)
        times = read_compact(streets, arrays)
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


def _read_street_map(arrays: dict[str, Any], stops: dict[Any, Any]) -> StreetMap | None:
    """Return the stored map, if any. Before version 4 it did not record the stops' places."""
    parts = {
        name.removeprefix("street_map/"): array
        for name, array in arrays.items()
        if name.startswith("street_map/")
    }
    if not parts:
        return None
    street_map = StreetMap(**parts)
    return street_map if "stop_places" in parts else street_map.with_stops(stops)


def _store_paths(paths: PathArrays, arrays: dict[str, Any]) -> dict[str, Any]:
    """Add every path's ends to `arrays`, and return the paths' columns other than their times."""
    origins, destinations = paths.path_ends()
    arrays["origins"] = origins.astype(np.int32)
    arrays["destinations"] = destinations.astype(np.int32)
    return {name: store_column(values, arrays) for name, values in paths.other_columns().items()}
