"""Read vehicle routing benchmarks (CVRP, VRPTW and variants) in Solomon's and VRPLIB's formats.

Each becomes an instance with one path per pair of stops and one scenario. The file's constraints
are stored as solver options in `G.graph["workday"]`.
"""

import logging
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from vrplib.parse import parse_solomon

from mptsp_graph.instances.formats.keyword_file import KeywordFile, parse_numbers
from mptsp_graph.instances.formats.tsplib import explicit_weights
from mptsp_graph.instances.formats.vrplib_fleet import FLEET_KEYWORDS, read_depots, read_fleet
from mptsp_graph.model.instance import all_pairs, assemble
from mptsp_graph.parsing.tables.encodings import decode
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError, listing, unknown_name_error
from mptsp_graph.runtime.limits import MAX_VEHICLES, check_instance_size
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)


class _DistanceRounding(NamedTuple):
    """A choice of the option `rounding`."""

    description: str
    apply: Callable[[Floats], Floats]


class _StopSection(NamedTuple):
    """The stop attributes that a VRPLIB section fills, and the solver option that names them."""

    columns: tuple[str, ...]
    option: str | None


ROUNDINGS = {
    "whole": _DistanceRounding(
        "rounded to whole numbers", lambda distances: np.floor(distances + 0.5)
    ),
    # The 1e-9 stops floating-point error from truncating a distance of exactly 0.3 to 0.2.
    "tenths": _DistanceRounding(
        "cut to one decimal", lambda distances: np.floor(10 * distances + 1e-9) / 10
    ),
    "none": _DistanceRounding("not rounded", lambda distances: distances),
}
# The values of EDGE_WEIGHT_TYPE that prescribe their rounding
_STATED_ROUNDINGS: dict[str, Callable[[Floats], Floats]] = {
    "FLOOR_2D": np.floor,
    "CEIL_2D": np.ceil,
    "EXACT_2D": lambda distances: np.round(1000 * distances),
}
_SOLOMON_HEADER = re.compile(r"^\s*CUST\s+NO\..*XCOORD.*$", re.M)
_SOLOMON_COLUMNS = ("x", "y", "demand", "opens", "closes", "service")
_SECTIONS = {
    "NODE_COORD_SECTION": _StopSection(("x", "y"), None),
    "DEMAND_SECTION": _StopSection(("demand",), "demand"),
    "LINEHAUL_SECTION": _StopSection(("demand",), "demand"),
    "BACKHAUL_SECTION": _StopSection(("pickup",), "pickup"),
    "TIME_WINDOW_SECTION": _StopSection(("opens", "closes"), "windows"),
    "SERVICE_TIME_SECTION": _StopSection(("service",), "service_time"),
    "PRIZE_SECTION": _StopSection(("prize",), "optional"),
}
_KEYWORDS = {"NAME", "COMMENT", "TYPE", "DIMENSION", "SERVICE_TIME", "DEPOT_SECTION", "EOF"}
_LAYOUT_PREFIXES = ("EDGE_WEIGHT_", "NODE_COORD_", "DISPLAY_DATA")
# A TYPE is made of parts, such as MD + VRP + TW. These parts each require a section.
_TYPE_PARTS = {
    "TW": "TIME_WINDOW_SECTION",
    "PC": "PRIZE_SECTION",
    "SPD": "BACKHAUL_SECTION",
    "SD": "VEHICLES_ALLOWED_CLIENTS_SECTION",
    "MT": "VEHICLES_RELOAD_DEPOT_SECTION",
}
_TYPE = re.compile(r"(?:HF?|MD|SD|PC|MT|[AD]|C(?!C)|(?P<open>O))*VRP(?:TW|SPD)*|")
_COMMENT_LINE = re.compile(r"(?m)^[ \t]*#.*")
_EOF_AND_REST = re.compile(r"(?ims)(^[ \t]*EOF\b).*")

# The values of each stop attribute, in the order of the stops
_Columns = dict[str, list[Any]]


def is_solomon(head: str) -> bool:
    """Whether a text has the header of Solomon's customers."""
    return bool(_SOLOMON_HEADER.search(head))


def read_solomon(path: Path, encoding: str | None, rounding: str | None) -> nx.MultiDiGraph:
    """Read a file in Solomon's layout, whose stops count from 0."""
    text = decode(path.read_bytes(), path, encoding)
    above, body = _SOLOMON_HEADER.split(text, maxsplit=1)
    # vrplib reads a damaged cell as -1, and never looks at the ids.
    cells = parse_numbers(body, str(path), above.count("\n") + 1, None)
    width = 1 + len(_SOLOMON_COLUMNS)  # The id comes first.
    size = len(cells) // width
    if size < 2 or not np.array_equal(cells[::width], np.arange(size)) or (cells % 1).any():
        raise InputError(
            f"{path} needs a line of 7 whole numbers for each stop, counted from 0. "
            "It may be cut short: copy the file again."
        )
    check_instance_size(path, stops=size, paths=size * (size - 1), scenarios=1, bytes_per_time=8)
    header = parse_solomon(text, compute_edge_weights=False)
    columns = dict(zip(_SOLOMON_COLUMNS, cells.reshape(size, width).T[1:].tolist(), strict=True))
    workday = {
        "windows": "opens,closes",
        "service_time": "service",
        "demand": "demand",
        "capacity": header["capacity"],
        "vehicles": min(header["vehicles"], MAX_VEHICLES),
    }
    distances = _rounded(path, _euclidean_distances(columns), rounding or "tenths")
    return _make_instance(range(size), columns, distances, header["name"], 0, workday)


def read_vrplib(path: Path, encoding: str | None, rounding: str | None) -> nx.MultiDiGraph:
    """Read a `.vrp` file, whose stops count from 1."""
    text = _COMMENT_LINE.sub("", decode(path.read_bytes(), path, encoding))
    file = KeywordFile.parse(_EOF_AND_REST.sub(r"\1", text), str(path))
    size = file.count("DIMENSION")
    check_instance_size(path, stops=size, paths=size * (size - 1), scenarios=1, bytes_per_time=8)
    known = _KEYWORDS | FLEET_KEYWORDS | _SECTIONS.keys()
    unsupported = [
        key for key in file.entries if key not in known and not key.startswith(_LAYOUT_PREFIXES)
    ]
    if unsupported:
        raise InputError(
            f"{path} has {listing(unsupported)}, which a plan would not honour. "
            "Delete that from the file to solve the problem without it."
        )
    depots = read_depots(file, size)
    columns, workday = _stop_columns(file, size, depots)
    if _routes_are_open(file):
        workday["free_end"] = True
    workday |= read_fleet(file, size, depots, workday["demand"].split(","), columns)
    distances = _distances(file, size, columns, rounding)
    name = file.word("NAME") or path.stem
    return _make_instance(range(1, size + 1), columns, distances, name, depots[0], workday)


def _routes_are_open(file: KeywordFile) -> bool:
    """Check the file's TYPE, and say whether its routes end at their last stops."""
    kind = "".join(file.word("TYPE").upper().replace("-", "").split()[:1])
    if not (match := _TYPE.fullmatch(kind)):
        raise InputError(
            f"{file.source} has the TYPE {kind[:40]}, whose rules a plan would not honour. "
            "Change it to CVRP to solve the problem without them."
        )
    for part, section in _TYPE_PARTS.items():
        if part in kind and section not in file.entries:
            raise InputError(
                f"{file.source} has the TYPE {kind}, but no {section}. If it is cut short, copy "
                "it again. To solve what it holds, change the TYPE to CVRP."
            )
    return bool(match["open"])


def _stop_columns(
    file: KeywordFile, size: int, depots: list[int]
) -> tuple[_Columns, dict[str, Any]]:
    """Return the stops' attributes, and the solver options that name them."""
    columns: _Columns = {}
    options = {}
    file.refuse_both("DEMAND_SECTION", "LINEHAUL_SECTION")
    file.refuse_both("SERVICE_TIME", "SERVICE_TIME_SECTION")
    needed = "LINEHAUL_SECTION" if "LINEHAUL_SECTION" in file.entries else "DEMAND_SECTION"
    for section, (names, keyword) in _SECTIONS.items():
        if section not in file.entries and section != needed:
            continue
        is_load = keyword in ("demand", "pickup")
        table = file.table(section, size, width=None if is_load else len(names))
        if table.shape[1] > len(names):  # Several kinds of load
            names = tuple(f"{names[0]}_{kind + 1}" for kind in range(table.shape[1]))
        columns.update(zip(names, table.T.tolist(), strict=True))
        if keyword:
            options[keyword] = ",".join(names)
    if "SERVICE_TIME" in file.entries:
        [time] = file.numbers("SERVICE_TIME", 1).tolist()
        columns["service"] = [0.0 if stop in depots else time for stop in range(size)]
        options["service_time"] = "service"
    if "prize" in columns:  # A customer with no prize must be served.
        columns["prize"] = [prize or None for prize in columns["prize"]]
    return columns, options


def _distances(file: KeywordFile, size: int, columns: _Columns, rounding: str | None) -> Floats:
    """Return the distance matrix, by default rounded as in the family's published results."""
    kind = file.word("EDGE_WEIGHT_TYPE").upper() or "EUC_2D"
    kinds = ("EUC_2D", "EXPLICIT", *_STATED_ROUNDINGS)
    if kind not in kinds:
        raise unknown_name_error("EDGE_WEIGHT_TYPE", kind, kinds)
    if kind != "EUC_2D" and rounding:
        raise InputError(
            f"{option('rounding')} is for EUC_2D distances, and {file.source} has {kind}. "
            "Leave it out."
        )
    if kind == "EXPLICIT":
        weights = explicit_weights(file, size)
        if weights.min() < 0:
            raise InputError(f"{file.source}: the distance {weights.min():g} is negative.")
        return weights
    if "x" not in columns or "EDGE_WEIGHT_SECTION" in file.entries:
        raise InputError(
            f"{file.source} has {kind} distances, which need a NODE_COORD_SECTION and no "
            "EDGE_WEIGHT_SECTION. Correct the EDGE_WEIGHT_TYPE, or copy the file again."
        )
    if kind != "EUC_2D":
        return np.asarray(_STATED_ROUNDINGS[kind](_euclidean_distances(columns)))
    heterogeneous = (FLEET_KEYWORDS - {"CAPACITY", "VEHICLES"}) & file.entries.keys()
    if any("RELOAD" not in keyword for keyword in heterogeneous):
        default_rounding = "none"
    else:
        default_rounding = "tenths" if "opens" in columns else "whole"
    return _rounded(file.source, _euclidean_distances(columns), rounding or default_rounding)


def _euclidean_distances(columns: _Columns) -> Floats:
    # vrplib subtracts squares, which gives NaN for two customers at one place.
    dx, dy = (np.subtract.outer(columns[axis], columns[axis]) for axis in ("x", "y"))
    return np.asarray(np.hypot(dx, dy))


def _rounded(source: object, distances: Floats, rounding: str) -> Floats:
    """Apply one of `ROUNDINGS`, and log which one."""
    chosen = rounding.strip().lower()
    if chosen not in ROUNDINGS:
        raise unknown_name_error("rounding", rounding, ROUNDINGS)
    description, apply = ROUNDINGS[chosen]
    others = " or ".join(option("rounding", other) for other in ROUNDINGS if other != chosen)
    logger.info("%s: distances are %s. For others, give %s.", source, description, others)
    return np.asarray(apply(distances))


def _make_instance(
    ids: range, columns: _Columns, distances: Floats, name: str, depot: int, workday: dict[str, Any]
) -> nx.MultiDiGraph:
    """Assemble the instance. `depot` is a position in `ids`, and None cells are left out."""
    stops = {
        str(stop): {column: cells[k] for column, cells in columns.items() if cells[k] is not None}
        for k, stop in enumerate(ids)
    }
    origins, destinations = all_pairs(len(ids))
    return assemble(
        stops,
        origins,
        destinations,
        distances[origins, destinations][:, None],
        name=name,
        depot=str(ids[depot]),
        time_unit=None,
        workday=workday,
    )
