"""Read and write instances as GraphML, for Gephi, yEd and plain NetworkX."""

import json
import math
import re
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from mptsp_graph.instances.formats.attributes import from_json, to_json, upgraded
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.clock import period_times
from mptsp_graph.model.instance import assemble, depot_of
from mptsp_graph.model.street_map import observed_share, path_points, path_via
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.files import atomic_path, check_format
from mptsp_graph.runtime.limits import check_instance_size, require_memory

_FORMAT = "mptsp-graphml"
_VERSION = 4
# GraphML has only text and numbers. Other values are JSON text after this prefix.
_JSON_PREFIX = "json:"
# Rough sizes in memory while a file is written or read
_BYTES_PER_TIME = 60
_BYTES_PER_STREET_PATH = 8000
_BYTES_PER_FILE_BYTE = 12
_ONE_TIME = re.compile(r"[^][,;\s]+")


def write_graphml(G: nx.MultiDiGraph, path: Path) -> None:
    """Write an instance, with the geometry of street paths as WKT.

    Times are separated by spaces. If they depend on the time of day, semicolons separate the
    scenarios.
    """
    import shapely

    paths = PathArrays.from_graph(G)
    bytes_per_path = _BYTES_PER_TIME * math.prod(paths.time_shape)
    if "street_map" in G.graph:
        bytes_per_path += _BYTES_PER_STREET_PATH
    require_memory(len(paths.keys) * bytes_per_path, "The GraphML file", "Write a .mptsp file.")
    settings = {key: value for key, value in G.graph.items() if key != "street_map"}
    settings |= {"scenarios": paths.scenarios, "probabilities": paths.probabilities}
    depot = G.graph.get("depot")
    settings["depot"] = str(paths.stops[depot_of(G)] if depot is None else depot)
    plain = nx.MultiDiGraph(format=_FORMAT, version=_VERSION, **_encoded(settings))
    plain.add_nodes_from((str(stop), _encoded(columns)) for stop, columns in G.nodes.items())
    for number, (i, j) in enumerate(zip(*paths.path_ends(), strict=True)):
        origin, destination, key = paths.stops[i], paths.stops[j], paths.keys[number]
        columns = dict(paths.attributes[number])
        rows = np.atleast_2d(paths.times(number, number + 1)[0]).tolist()
        columns["travel_times"] = "; ".join(" ".join(map(repr, row)) for row in rows)
        if "last_step" in columns or "geometry" in columns:
            columns["geometry"] = shapely.LineString(path_points(G, origin, destination, key)).wkt
            columns.pop("last_step", None)
            columns |= _street_attributes(G, origin, destination, key)
        plain.add_edges_from([(str(origin), str(destination), key, _encoded(columns))])
    with atomic_path(path) as temporary:
        nx.write_graphml(plain, temporary)


def read_graphml(path: Path) -> nx.MultiDiGraph:
    """Read GraphML whose edges have `travel_times`. An undirected edge serves both ways."""
    require_memory(_BYTES_PER_FILE_BYTE * path.stat().st_size, str(path), "Use a .mptsp file.")
    plain = nx.MultiDiGraph(nx.read_graphml(path, force_multigraph=True))
    # NetworkX adds node_default and edge_default to every graph that it reads.
    settings = _decoded(
        {name: value for name, value in plain.graph.items() if not name.endswith("_default")}
    )
    if "format" in settings:
        check_format(settings, _FORMAT, _VERSION)
        del settings["format"]
        settings = upgraded(settings, settings.pop("version"))
    periods = period_times(settings.get("periods"), settings.get("time_unit", "s"))
    period_count = 1 if periods is None else len(periods)
    for origin, destination, columns in plain.edges(data=True):
        if "travel_times" not in columns:
            raise InputError(
                f"the edge from {origin} to {destination} has no travel_times. If this is a "
                "street network, give it to `mptsp build --network`."
            )
        columns.update(_decoded(columns))
        times = np.array(_ONE_TIME.findall(str(columns["travel_times"])), dtype=float)
        has_row_per_scenario = periods is not None and len(times) % period_count == 0
        columns["travel_times"] = times.reshape(-1, period_count) if has_row_per_scenario else times
        if isinstance(columns.get("geometry"), str):
            columns["geometry"] = from_json({"$": "geometry", "value": columns["geometry"]})
    plain.graph = settings
    paths = PathArrays.from_graph(plain)
    check_instance_size(
        path,
        stops=len(plain),
        paths=len(paths.keys),
        scenarios=len(paths.scenarios),
        periods=period_count,
    )
    settings |= {"scenarios": paths.scenarios, "probabilities": paths.probabilities}
    origins, destinations = paths.path_ends()
    return assemble(
        {stop: _decoded(columns) for stop, columns in plain.nodes.items()},
        origins,
        destinations,
        paths.all_times(),
        keys=paths.keys,
        path_columns=paths.other_columns(),
        **settings,
    )


def _street_attributes(G: nx.MultiDiGraph, *edge: Any) -> dict[str, Any]:
    """Return the attributes that a path gets from the street map, which GraphML does not store."""
    facts = {"via": path_via(G, *edge) or None, "observed_share": observed_share(G, *edge)}
    return {name: value for name, value in facts.items() if value is not None}


def _encoded(columns: dict[str, Any]) -> dict[str, Any]:
    """Convert attributes to the numbers and printable text that GraphML can hold."""

    def encode(value: Any) -> Any:
        value = to_json(value)
        if isinstance(value, int | float):
            return value
        if isinstance(value, str) and value.isprintable() and not value.startswith(_JSON_PREFIX):
            return value
        return _JSON_PREFIX + json.dumps(value)

    return {name: encode(value) for name, value in columns.items()}


def _decoded(columns: dict[str, Any]) -> dict[str, Any]:
    """Undo `_encoded`."""

    def decode(value: Any) -> Any:
        if str(value).startswith(_JSON_PREFIX):
            return from_json(json.loads(value.removeprefix(_JSON_PREFIX)))
        return value

    return {name: decode(value) for name, value in columns.items()}
