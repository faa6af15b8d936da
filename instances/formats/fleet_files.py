"""Solomon's and CVRPLIB's files: one depot, demands, a fleet, and perhaps windows."""

import re
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from vrplib.parse import parse_solomon, parse_vrplib
from vrplib.parse.parse_distances import parse_distances

from mptsp_graph.instances.formats.keyword_file import KeywordFile, parse_numbers
from mptsp_graph.instances.tables.text import decode
from mptsp_graph.model.instance import all_pairs, assemble
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.limits import MAX_VEHICLES, check_instance_size

_SOLOMON_HEADER = re.compile(r"^\s*CUST\s+NO\..*XCOORD.*$", re.M)
# The columns of the stops, under vrplib's name for the section that holds them.
_COLUMNS = {
    "node_coord": ("x", "y"),
    "demand": ("demand",),
    "time_window": ("opens", "closes"),
    "service_time": ("service",),
}
_SETTINGS = {"name", "comment", "type", "dimension", "capacity", "vehicles", "depot", "edge_weight"}
_LAYOUT = ("edge_weight_", "node_coord_", "display_data")


def is_solomon(head: str) -> bool:
    """Whether a text has the header of Solomon's customers."""
    return bool(_SOLOMON_HEADER.search(head))


def read_solomon(path: Path, encoding: str | None) -> nx.MultiDiGraph:
    """Read a file in Solomon's layout, whose stops count from 0."""
    text = decode(path.read_bytes(), path, encoding)
    above, body = _SOLOMON_HEADER.split(text, maxsplit=1)
    # vrplib reads a damaged cell as -1, and never looks at the ids.
    cells = parse_numbers(body, str(path), above.count("\n") + 1, None)
    size = len(cells) // 7
    if size < 2 or not np.array_equal(cells[::7], np.arange(size)) or (cells % 1).any():
        raise InputError(
            f"{path} needs a line of 7 whole numbers for each stop, counted from 0. "
            "It may be cut short: copy the file again."
        )
    check_instance_size(path, stops=size, paths=size * (size - 1), scenarios=1, bytes_per_time=8)
    return _instance(path, parse_solomon(text, compute_edge_weights=False), range(size))


def read_cvrplib(path: Path, encoding: str | None) -> nx.MultiDiGraph:
    """Read a `.vrp` file, whose stops count from 1."""
    text = decode(path.read_bytes(), path, encoding)
    file = KeywordFile.parse(text, str(path))
    size = file.count("DIMENSION")
    check_instance_size(path, stops=size, paths=size * (size - 1), scenarios=1, bytes_per_time=8)
    for name, columns in _COLUMNS.items():
        if (section := f"{name.upper()}_SECTION") in file.entries or name == "demand":
            ids = file.numbers(section, size * (1 + len(columns)))[:: 1 + len(columns)]
            if not np.array_equal(ids, np.arange(1, size + 1)):  # vrplib never looks at them.
                raise InputError(f"{path}, {section}: list the stops in order, counted from 1.")
    if len(file.numbers("DEPOT_SECTION")[:-1]) > 1:
        raise InputError(f"{path} has several depots. Only files with one are read.")
    for count in {"CAPACITY", "VEHICLES"} & file.entries.keys():
        file.count(count)
    data = parse_vrplib(text, compute_edge_weights=False)
    known = _SETTINGS | _COLUMNS.keys()
    if rules := [key.upper() for key in data if key not in known and not key.startswith(_LAYOUT)]:
        raise InputError(
            f"{path} has {listing(rules)}, which a plan would not honour. "
            "Delete that from the file to solve the problem without it."
        )
    return _instance(path, data, range(1, size + 1))


def _instance(path: Path, data: dict[str, Any], ids: range) -> nx.MultiDiGraph:
    size, depot = len(ids), int(data.get("depot", [0])[0])
    if not 0 <= depot < size:
        raise InputError(f"{path}: the depot {depot + 1} is not one of the stops. Correct it.")
    if np.ndim(data.get("service_time", [])) == 0:  # One time for all customers
        data["service_time"] = np.where(np.arange(size) == depot, 0, data["service_time"])
    stops: dict[str, dict[str, float]] = {str(stop): {} for stop in ids}
    for name, columns in _COLUMNS.items():
        if name in data:
            rows = np.reshape(data[name], (size, -1)).tolist()
            for stop, row in zip(stops.values(), rows, strict=True):
                stop.update(zip(columns, row, strict=True))
    workday = {
        "windows": "opens,closes" if "time_window" in data else None,
        "service_time": "service" if "service_time" in data else None,
        "demand": "demand",
        "capacity": data.get("capacity"),
        "vehicles": min(data.get("vehicles", max(size - 1, 1)), MAX_VEHICLES),
    }
    origins, destinations = all_pairs(size)
    return assemble(
        stops,
        origins,
        destinations,
        _distances(path, data, size)[origins, destinations][:, None],
        name=str(data.get("name", path.stem)),
        depot=str(ids[depot]),
        time_unit=None,
        workday={option: value for option, value in workday.items() if value is not None},
    )


def _distances(path: Path, data: dict[str, Any], size: int) -> Floats:
    """The distances on which the published results rest."""
    kind = data.get("edge_weight_type", "EUC_2D")
    weights = data.get("edge_weight")
    if weights is None:
        weights = parse_distances([], kind, node_coord=data.get("node_coord"))
        if kind == "EUC_2D":
            cut = "time_window" in data
            weights = np.floor(10 * weights) / 10 if cut else np.floor(weights + 0.5)
    weights = np.asarray(weights, dtype=float)
    if weights.size != size * size or not 0 <= weights.min() <= weights.max() < np.inf:
        raise InputError(
            f"{path} needs a distance, not negative, for every two of its {size:,} stops. "
            "It may be cut short: copy the file again."
        )
    return weights.reshape(size, size)
