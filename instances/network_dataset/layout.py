"""The `.network` file: a zip of `header.json` and NumPy arrays, with no pickle and no GPS fix."""

from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mptsp_graph.instances.network.crs import parse_crs
from mptsp_graph.instances.network.network import ClosedRoads, StreetArrays
from mptsp_graph.instances.network.rules import SNAP_HANDICAPS
from mptsp_graph.instances.network.tags import Road
from mptsp_graph.instances.network_dataset.content import NetworkContent
from mptsp_graph.model.step_times import all_within
from mptsp_graph.runtime.archive import read_archive, write_archive
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.limits import check_unpacked_size

_FORMAT = "mptsp-network"
_VERSION = 1
# The fields of `StreetArrays` that are stored as they are.
_STREET_ARRAYS = (
    *("tails", "heads", "metres", "free_seconds"),
    *("points", "first_point", "gates", "frontier"),
)
_VISIT_COLUMNS = {
    "stop": str,
    "arrival": "datetime64[s]",
    "departure": "datetime64[s]",
    "driver": str,
    "lon": float,
    "lat": float,
}


def write_content(content: NetworkContent, path: Path) -> None:
    """Write a network atomically, in the newest format version."""
    streets = content.streets
    used_roads, street_roads = np.unique(streets.street_roads, return_inverse=True)
    reason_numbers, reasons = pd.factorize(streets.closed.reasons)
    arrays = {f"streets/{name}": getattr(streets, name) for name in _STREET_ARRAYS} | {
        "streets/road": street_roads,
        "closed/points": streets.closed.points,
        "closed/first_point": streets.closed.first_point,
        "closed/reason": reason_numbers,
        "boxes": content.boxes,
        "observed": content.observed,
        "seconds": content.seconds,
    }
    if content.visits is not None:
        for name, dtype in _VISIT_COLUMNS.items():
            arrays[f"visits/{name}"] = content.visits[name].to_numpy().astype(dtype)
    header = {
        "format": _FORMAT,
        "version": _VERSION,
        "graph": content.settings,
        "periods": None if content.periods is None else list(map(int, content.periods)),
        "seed": int(content.seed),
        "crs": streets.crs.to_string(),
        "middle": streets.middle,
        "is_osm": bool(streets.is_osm),
        "roads": [_road_row(streets.roads[road]) for road in used_roads.tolist()],
        "bans": streets.bans,
        "closed_reasons": list(reasons),
    }
    # A file that is too large to be opened again must not be written.
    check_unpacked_size(path, sum(array.nbytes for array in arrays.values()))
    write_archive(path, header, arrays)


def read_content(path: Path) -> NetworkContent:
    """Read what `write_content` stored, and check it. Call it inside `files.reading`."""
    header, arrays = read_archive(path, _FORMAT, _VERSION)
    longitude, latitude = header["middle"]
    streets = StreetArrays(
        **{name: arrays[f"streets/{name}"] for name in _STREET_ARRAYS},
        crs=parse_crs(header["crs"]),
        middle=(float(longitude), float(latitude)),
        roads=[_road_of(*row) for row in header["roads"]],
        street_roads=arrays["streets/road"],
        bans=[tuple(run) for run in header["bans"]],
        closed=ClosedRoads(
            arrays["closed/points"],
            arrays["closed/first_point"],
            np.array(header["closed_reasons"], dtype=object)[arrays["closed/reason"]],
        ),
        is_osm=header["is_osm"],
    )
    visits = None
    if "visits/stop" in arrays:
        visits = pd.DataFrame({name: arrays[f"visits/{name}"] for name in _VISIT_COLUMNS})
    content = NetworkContent(
        streets=streets,
        boxes=arrays["boxes"],
        seconds=arrays["seconds"],
        observed=arrays["observed"],
        periods=header["periods"],
        settings=header["graph"],
        seed=int(header["seed"]),
        visits=visits,
    )
    if not (_streets_are_consistent(streets) and _times_are_consistent(content)):
        raise InputError("its streets and times do not fit each other. Build the network again.")
    return content


def _road_row(road: Road) -> list[Any]:
    return [int(road.rank), float(road.kph), bool(road.local), road.kind, road.name, road.ways]


def _road_of(rank: int, kph: float, local: bool, kind: str, name: str, ways: list[str]) -> Road:
    return Road(rank=rank, kph=kph, local=local, kind=kind, name=name, ways=tuple(ways))


def _streets_are_consistent(streets: StreetArrays) -> bool:
    """Check every shape and index, since the compiled search does not check bounds."""
    count, closed = len(streets.tails), streets.closed
    indexes = (streets.tails, streets.heads, streets.street_roads)
    return (
        count > 0
        and all(a.shape == (count,) for a in (*indexes, streets.metres, streets.free_seconds))
        and all(array.dtype.kind == "i" for array in indexes)
        and streets.gates.shape == streets.frontier.shape
        and streets.gates.dtype == streets.frontier.dtype == bool
        and all_within(streets.tails, 0, streets.junction_count)
        and all_within(streets.heads, 0, streets.junction_count)
        and all_within(streets.street_roads, 0, len(streets.roads))
        and all_within(streets.metres, 0, np.inf)
        and all_within(streets.free_seconds, 0, np.inf)
        and all(road.kind in SNAP_HANDICAPS for road in streets.roads)
        and _are_lines(streets.points, streets.first_point, count)
        and _are_lines(closed.points, closed.first_point, len(closed.reasons))
        and all(len(run) > 1 and 0 <= min(run) <= max(run) < count for run in streets.bans)
    )


def _are_lines(points: np.ndarray, first_point: np.ndarray, count: int) -> bool:
    """Whether the arrays describe `count` lines of at least two points each."""
    return (
        first_point.shape == (count + 1,)
        and first_point.dtype.kind == "i"
        and first_point[0] == 0
        and points.shape == (first_point[-1], 2)
        and all_within(np.diff(first_point), 2, np.inf)
    )


def _times_are_consistent(content: NetworkContent) -> bool:
    count, periods = len(content.streets.tails), content.periods
    shape = (count, len(content.settings["scenarios"]), *([len(periods)] if periods else []))
    return (
        {"traffic", "network_id"} <= content.settings.keys()
        and content.seconds.shape == shape
        and content.seconds.dtype == np.float32
        and content.observed.shape == (count,)
        and content.boxes.shape[1:] == (4,)
        and all_within(content.seconds, 0, np.inf)
        and all(earlier < later for earlier, later in pairwise(periods or []))
    )
