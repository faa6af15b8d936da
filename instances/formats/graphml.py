"""Instances as GraphML, for Gephi, yEd and plain NetworkX."""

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
from mptsp_graph.model.instance import assemble
from mptsp_graph.model.street_map import observed_share, path_points, path_via
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.files import atomic_path, check_format
from mptsp_graph.runtime.limits import check_instance_size, require_memory

_FORMAT = "mptsp-graphml"
_VERSION = 4
# GraphML has only text and numbers. Other values are JSON text behind this mark.
_JSON = "json:"


def write_graphml(G: nx.MultiDiGraph, path: Path) -> None:
    """Write an instance. Street paths become WKT.

    Times are numbers parted by spaces. With a clock, a semicolon parts each scenario from the next.
    """
    import shapely

    paths = PathArrays.from_graph(G)
    size = len(paths.keys) * (60 * math.prod(paths.time_shape) + 8000 * ("street_map" in G.graph))
    require_memory(size, "The GraphML file", "Write a .mptsp file.")
    settings = {key: value for key, value in G.graph.items() if key != "street_map"}
    settings |= {"scenarios": paths.scenarios, "probabilities": paths.probabilities}
    settings |= {"depot": str(G.graph.get("depot", paths.stops[0]))}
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
            columns |= _street_facts(G, origin, destination, key)
        plain.add_edges_from([(str(origin), str(destination), key, _encoded(columns))])
    with atomic_path(path) as draft:
        nx.write_graphml(plain, draft)


def read_graphml(path: Path) -> nx.MultiDiGraph:
    """Read GraphML whose edges have `travel_times`. An undirected edge serves both ways."""
    require_memory(12 * path.stat().st_size, str(path), "Use a .mptsp file.")
    plain = nx.MultiDiGraph(nx.read_graphml(path, force_multigraph=True))
    settings = _decoded({k: v for k, v in plain.graph.items() if not k.endswith("_default")})
    if "format" in settings:
        check_format(settings, _FORMAT, _VERSION)
        del settings["format"]
        settings = upgraded(settings, settings.pop("version"))
    periods = period_times(settings.get("periods"), settings.get("time_unit", "s"))
    width = 1 if periods is None else len(periods)
    for origin, destination, columns in plain.edges(data=True):
        if "travel_times" not in columns:
            raise InputError(
                f"the edge from {origin} to {destination} has no travel_times. If this is a "
                "street network, give it to `mptsp build --network`."
            )
        columns.update(_decoded(columns))
        times = np.array(re.findall(r"[^][,;\s]+", str(columns["travel_times"])), dtype=float)
        in_rows = periods is not None and len(times) % width == 0
        columns["travel_times"] = times.reshape(-1, width) if in_rows else times
        if isinstance(columns.get("geometry"), str):
            columns["geometry"] = from_json({"$": "geometry", "value": columns["geometry"]})
    plain.graph = settings
    paths = PathArrays.from_graph(plain)
    check_instance_size(
        path, stops=len(plain), paths=len(paths.keys), scenarios=len(paths.scenarios), periods=width
    )
    settings |= {"scenarios": paths.scenarios, "probabilities": paths.probabilities}
    return assemble(
        {stop: _decoded(columns) for stop, columns in plain.nodes.items()},
        *paths.path_ends(),
        paths.all_times(),
        keys=paths.keys,
        path_columns=paths.other_columns(),
        **settings,
    )


def _street_facts(G: nx.MultiDiGraph, *edge: Any) -> dict[str, Any]:
    """What a path knows from the street map, which the file does not keep."""
    facts = {"via": path_via(G, *edge) or None, "observed_share": observed_share(G, *edge)}
    return {name: value for name, value in facts.items() if value is not None}


def _encoded(columns: dict[str, Any]) -> dict[str, Any]:
    def encode(value: Any) -> Any:
        value = to_json(value)
        if isinstance(value, int | float):
            return value
        if isinstance(value, str) and value.isprintable() and not value.startswith(_JSON):
            return value
        return _JSON + json.dumps(value)

    return {name: encode(value) for name, value in columns.items()}


def _decoded(columns: dict[str, Any]) -> dict[str, Any]:
    return {
        name: from_json(json.loads(v[len(_JSON) :])) if str(v).startswith(_JSON) else v
        for name, v in columns.items()
    }
