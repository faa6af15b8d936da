"""Solomon's and VRPLIB's files: stops with demands, perhaps windows, and a fleet."""

import logging
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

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

# A distance of exactly 0.3 must not be cut to 0.2 by the error of its square root.
ROUNDINGS: dict[str, tuple[str, Callable[[Floats], Floats]]] = {
    "whole": ("rounded to whole numbers", lambda distances: np.floor(distances + 0.5)),
    "tenths": ("cut to one decimal", lambda distances: np.floor(10 * distances + 1e-9) / 10),
    "none": ("not rounded", lambda distances: distances),
}
_STATED_ROUNDINGS: dict[str, Callable[[Floats], Floats]] = {
    "FLOOR_2D": np.floor,
    "CEIL_2D": np.ceil,
    "EXACT_2D": lambda distances: np.round(1000 * distances),
}
_SOLOMON_HEADER = re.compile(r"^\s*CUST\s+NO\..*XCOORD.*$", re.M)
_SOLOMON_COLUMNS = ("x", "y", "demand", "opens", "closes", "service")
# A section's columns of the stops, and the solver option that names them.
_SECTIONS = {
    "NODE_COORD_SECTION": (("x", "y"), None),
    "DEMAND_SECTION": (("demand",), "demand"),
    "LINEHAUL_SECTION": (("demand",), "demand"),
    "BACKHAUL_SECTION": (("pickup",), "pickup"),
    "TIME_WINDOW_SECTION": (("opens", "closes"), "windows"),
    "SERVICE_TIME_SECTION": (("service",), "service_time"),
    "PRIZE_SECTION": (("prize",), "optional"),
}
_KEYWORDS = {"NAME", "COMMENT", "TYPE", "DIMENSION", "SERVICE_TIME", "DEPOT_SECTION", "EOF"}
_LAYOUT = ("EDGE_WEIGHT_", "NODE_COORD_", "DISPLAY_DATA")
# A TYPE is a string of these, such as MD + VRP + TW. Some require a section.
_TYPE_PARTS = {
    "TW": "TIME_WINDOW_SECTION",
    "PC": "PRIZE_SECTION",
    "SPD": "BACKHAUL_SECTION",
    "SD": "VEHICLES_ALLOWED_CLIENTS_SECTION",
    "MT": "VEHICLES_RELOAD_DEPOT_SECTION",
}
_TYPE = re.compile(r"(?:HF?|MD|SD|PC|MT|[AD]|C(?!C)|(?P<open>O))*VRP(?:TW|SPD)*|")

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
    size = len(cells) // 7
    if size < 2 or not np.array_equal(cells[::7], np.arange(size)) or (cells % 1).any():
        raise InputError(
            f"{path} needs a line of 7 whole numbers for each stop, counted from 0. "
            "It may be cut short: copy the file again."
        )
    check_instance_size(path, stops=size, paths=size * (size - 1), scenarios=1, bytes_per_time=8)
    header = parse_solomon(text, compute_edge_weights=False)
    columns = dict(zip(_SOLOMON_COLUMNS, cells.reshape(size, 7).T[1:].tolist(), strict=True))
    workday = {
        "windows": "opens,closes",
        "service_time": "service",
        "demand": "demand",
        "capacity": header["capacity"],
        "vehicles": min(header["vehicles"], MAX_VEHICLES),
    }
    distances = _rounded(path, _straight_lines(columns), rounding or "tenths")
    return _instance(range(size), columns, distances, header["name"], 0, workday)


def read_vrplib(path: Path, encoding: str | None, rounding: str | None) -> nx.MultiDiGraph:
    """Read a `.vrp` file, whose stops count from 1."""
    text = re.sub(r"(?m)^[ \t]*#.*", "", decode(path.read_bytes(), path, encoding))
    file = KeywordFile.parse(re.sub(r"(?ims)(^[ \t]*EOF\b).*", r"\1", text), str(path))
    size = file.count("DIMENSION")
    check_instance_size(path, stops=size, paths=size * (size - 1), scenarios=1, bytes_per_time=8)
    known = _KEYWORDS | FLEET_KEYWORDS | _SECTIONS.keys()
    if rules := [key for key in file.entries if key not in known and not key.startswith(_LAYOUT)]:
        raise InputError(
            f"{path} has {listing(rules)}, which a plan would not honour. "
            "Delete that from the file to solve the problem without it."
        )
    depots = read_depots(file, size)
    columns, workday = _stop_columns(file, size, depots)
    if _routes_are_open(file):
        workday["free_end"] = True
    workday |= read_fleet(file, size, depots, workday["demand"].split(","), columns)
    distances = _distances(file, size, columns, rounding)
    name = file.word("NAME") or path.stem
    return _instance(range(1, size + 1), columns, distances, name, depots[0], workday)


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
    """The stops' columns, and the options that name them."""
    columns: _Columns = {}
    options = {}
    file.refuse_both("DEMAND_SECTION", "LINEHAUL_SECTION")
    file.refuse_both("SERVICE_TIME", "SERVICE_TIME_SECTION")
    needed = "LINEHAUL_SECTION" if "LINEHAUL_SECTION" in file.entries else "DEMAND_SECTION"
    for section, (names, keyword) in _SECTIONS.items():
        if section not in file.entries and section != needed:
            continue
        table = file.table(section, size, None if keyword in ("demand", "pickup") else len(names))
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
    """The distances on which the published results rest."""
    kind = file.word("EDGE_WEIGHT_TYPE").upper() or "EUC_2D"
    if kind not in (kinds := ("EUC_2D", "EXPLICIT", *_STATED_ROUNDINGS)):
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
        return np.asarray(_STATED_ROUNDINGS[kind](_straight_lines(columns)))
    heterogeneous = (FLEET_KEYWORDS - {"CAPACITY", "VEHICLES"}) & file.entries.keys()
    if any("RELOAD" not in keyword for keyword in heterogeneous):
        usual = "none"
    else:
        usual = "tenths" if "opens" in columns else "whole"
    return _rounded(file.source, _straight_lines(columns), rounding or usual)


def _straight_lines(columns: _Columns) -> Floats:
    # vrplib subtracts squares, which gives NaN for two customers at one place.
    return np.asarray(np.hypot(*(np.subtract.outer(columns[c], columns[c]) for c in "xy")))


def _rounded(source: object, distances: Floats, rounding: str) -> Floats:
    if (chosen := rounding.strip().lower()) not in ROUNDINGS:
        raise unknown_name_error("rounding", rounding, ROUNDINGS)
    words, apply = ROUNDINGS[chosen]
    others = " or ".join(option("rounding", other) for other in ROUNDINGS if other != chosen)
    logger.info("%s: distances are %s. For others, give %s.", source, words, others)
    return np.asarray(apply(distances))


def _instance(
    ids: range, columns: _Columns, distances: Floats, name: str, depot: int, workday: dict[str, Any]
) -> nx.MultiDiGraph:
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
