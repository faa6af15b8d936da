"""The streets under an instance, from which a path's geometry and street names are derived."""

import logging
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from mptsp_graph.model.step_times import StepTimes
from mptsp_graph.runtime.aliases import Floats, Ints, StopId
from mptsp_graph.runtime.errors import InputError, counted, listing

logger = logging.getLogger(__name__)

# `path_via` names at most this many streets, each with at least this share of the path's time.
_MAX_VIA_STREETS = 4
_MIN_VIA_SHARE = 0.08
# The node attributes that say where a stop met the streets, followed by where it stood.
_STOP_PLACE = ("road_x", "road_y", "snap_distance", "x", "y")
# Points closer than this are in one place, so that rounding a coordinate does not move a stop.
_SAME_PLACE_METRES = 5
_METRES_PER_DEGREE = 111_000


@dataclass(frozen=True, eq=False, repr=False)
class StreetMap:
    """The geometry of the streets, and the streets that each path follows.

    Paths are stored as a prefix tree of steps, so that millions of them share their common
    beginnings. A path's `last_step` attribute is a node of that tree.

    Attributes
    ----------
    points, first_point
        Street `s` is the line through `points[first_point[s]:first_point[s + 1]]`.
    road_rank
        Each street's road class.
    step_street, step_before
        The street that each step drives, and the step before it (-1 at the origin).
    names, street_name
        Street `s` is called `names[street_name[s]]`. None if names are not known.
    street_seconds
        Each street's mean travel time, or None.
    street_observed
        The share of each street's times that was observed, or None.
    stop_places
        The `road_x`, `road_y`, `snap_distance`, `x` and `y` with which each stop was built.
    step_times, scenarios
        The streets' travel times and the names of their scenarios, if they are stored. They let a
        file store the streets' times instead of the paths' times.
    """

    points: Floats
    first_point: Ints
    road_rank: Ints
    step_street: Ints
    step_before: Ints
    names: NDArray[np.str_] | None = None
    street_name: Ints | None = None
    street_seconds: Floats | None = None
    street_observed: Floats | None = None
    stop_places: Floats | None = None
    step_times: StepTimes | None = None
    scenarios: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        steps = len(self.step_street)
        by_street = (self.street_name, self.street_seconds, self.street_observed)
        if not (
            len(self.first_point) == len(self.road_rank) + 1
            and self.first_point[-1] == len(self.points)
            and (self.step_before < np.arange(steps, dtype=np.int32)).all()
            and (self.step_street < len(self.road_rank)).all()
            and all(column is None or len(column) == len(self.road_rank) for column in by_street)
            and (self.stop_places is None or self.stop_places.shape[1:] == (len(_STOP_PLACE),))
            and (
                self.street_name is None
                or (self.names is not None and (self.street_name < len(self.names)).all())
            )
        ):
            raise InputError("The street geometry is inconsistent. Build the instance again.")

    def __repr__(self) -> str:
        return f"<StreetMap of {len(self.road_rank):,} streets>"

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self  # A map is never changed, so copies of an instance share it.

    def arrays(self) -> dict[str, Any]:
        """The arrays that make up the map, by field name."""
        arrays = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: array for name, array in arrays.items() if isinstance(array, np.ndarray)}

    def with_stops(self, stops: Mapping[Any, Mapping[str, Any]]) -> Self:
        """Record where the stops are, given their node attributes by id."""
        return replace(self, stop_places=_places_of(stops))

    def with_times(self, step_times: StepTimes, scenarios: list[str]) -> Self:
        """Keep the streets' travel times, on the scenarios of these names."""
        return replace(self, step_times=step_times, scenarios=tuple(scenarios))

    def times_on(self, scenarios: list[str]) -> StepTimes | None:
        """Return the streets' times on the named scenarios, or None if they are not known."""
        if self.step_times is None or tuple(scenarios) == self.scenarios:
            return self.step_times
        columns = {name: column for column, name in enumerate(self.scenarios)}
        if not columns.keys() >= set(scenarios):
            were_only_renamed = len(scenarios) == len(self.scenarios)
            return self.step_times if were_only_renamed else None
        return self.step_times.on_scenarios(np.array([columns[name] for name in scenarios]))

    def followed_by(self, other: "StreetMap") -> "StreetMap":
        """Join two maps. This one's steps keep their numbers, and `other`'s come after them."""

        def joined(name: str, shift: int = 0) -> Any:
            first, second = getattr(self, name), getattr(other, name)
            if first is None or second is None:
                return None
            return np.concatenate([first, second + shift if shift else second])

        steps = len(self.step_before)
        return replace(
            self,
            points=joined("points"),
            first_point=np.append(self.first_point, other.first_point[1:] + len(self.points)),
            road_rank=joined("road_rank"),
            step_street=joined("step_street", len(self.road_rank)),
            step_before=np.append(
                self.step_before, np.where(other.step_before < 0, -1, other.step_before + steps)
            ),
            names=joined("names"),
            street_name=joined("street_name", 0 if self.names is None else len(self.names)),
            street_seconds=joined("street_seconds"),
            street_observed=joined("street_observed"),
            stop_places=joined("stop_places"),
        )

    def line(self, street: int) -> Floats:
        """The points of one street, in the direction of travel."""
        return self.points[self.first_point[street] : self.first_point[street + 1]]

    def line_along(self, streets: list[int]) -> Floats:
        """The points of one or more consecutive streets, as one line."""
        lines = [self.line(street) for street in streets]
        return np.concatenate([lines[0], *(line[1:] for line in lines[1:])])

    def streets_of(self, last_step: int) -> list[int]:
        """The streets of a path, from its origin to its destination."""
        if last_step >= len(self.step_street):
            raise _foreign_path_error("A path")
        streets = []
        while last_step >= 0:
            streets.append(int(self.step_street[last_step]))
            last_step = int(self.step_before[last_step])
        return streets[::-1]

    def warn_of_moved_stops(self, stops: Mapping[Any, Mapping[str, Any]]) -> None:
        """Warn, once for each move, of stops that are no longer where their paths were found."""
        if self.stop_places is None:
            return
        # Stops can be renamed, so each is recognised by the point at which it met the streets.
        built_at: dict[tuple[float, ...], list[list[float]]] = {}
        for row in self.stop_places.tolist():
            built_at.setdefault(tuple(row[:3]), []).append(row[3:])
        moved = []
        for stop, row in zip(stops, _places_of(stops).tolist(), strict=True):
            places = built_at.get(tuple(row[:3]))
            if places and all(_are_apart(row[3:], place) for place in places):
                if (stop, *row) not in self._reported_moves:
                    moved.append(stop)
                self._reported_moves.add((stop, *row))
        if moved:
            logger.warning(
                "%s moved since the instance was built: %s. The travel times and lines are still "
                "those of the old coordinates. Build the instance again with the new ones.",
                counted(len(moved), "stop has", "stops have"),
                listing(moved),
            )

    @cached_property
    def _reported_moves(self) -> set[tuple[Any, ...]]:
        return set()


def path_points(G: nx.MultiDiGraph, origin: StopId, destination: StopId, key: Hashable) -> Floats:
    """Return a path's coordinates, of shape (points, 2).

    They come from its `geometry` attribute, else from its streets, else from a straight line.
    """
    path = G[origin][destination][key]
    if (geometry := _stored(path, "geometry")) is not None:
        return np.array(geometry.coords)[:, :2]
    street_map = G.graph.get("street_map")
    if street_map is not None and "last_step" in path:
        streets, is_reversed = _checked_streets(G, origin, destination, key)
        if streets:
            return np.array(street_map.line_along(streets)[:: -1 if is_reversed else 1])
        return np.array([_stop_point(G, origin, "road_x", "road_y")] * 2)
    return np.array([_stop_point(G, stop, "x", "y") for stop in (origin, destination)])


def path_via(G: nx.MultiDiGraph, origin: StopId, destination: StopId, key: Hashable) -> str:
    """Name the streets on which a path spends most time, in order. Empty where unknown."""
    path, street_map = G[origin][destination][key], G.graph.get("street_map")
    if isinstance(path.get("via"), str):
        return str(path["via"])
    if street_map is None or street_map.street_name is None or "last_step" not in path:
        return ""
    streets, is_reversed = _checked_streets(G, origin, destination, key)
    if is_reversed:
        streets.reverse()
    seconds: Counter[str] = Counter()
    names = street_map.names[street_map.street_name[streets]].tolist()
    for name, time in zip(names, street_map.street_seconds[streets].tolist(), strict=True):
        seconds[name] += time
    min_seconds = _MIN_VIA_SHARE * seconds.total()
    del seconds[""]
    longest = [name for name, _ in seconds.most_common(_MAX_VIA_STREETS)]
    main = {*longest[:1], *(name for name in longest if seconds[name] >= min_seconds)}
    return ", ".join(name for name in seconds if name in main)


def observed_share(
    G: nx.MultiDiGraph, origin: StopId, destination: StopId, key: Hashable
) -> float | None:
    """Return the share of a path's expected time that was observed, or None if unknown."""
    path, street_map = G[origin][destination][key], G.graph.get("street_map")
    if path.get("observed_share") is not None:
        return float(path["observed_share"])
    if street_map is None or street_map.street_observed is None or "last_step" not in path:
        return None
    streets, _ = _checked_streets(G, origin, destination, key)
    seconds = street_map.street_seconds[streets].astype(float)
    # A leg between two stops in one place takes no time, so none of it is imputed.
    return float(seconds @ street_map.street_observed[streets] / seconds.sum()) if streets else 1.0


def _checked_streets(
    G: nx.MultiDiGraph, origin: StopId, destination: StopId, key: Hashable
) -> tuple[list[int], bool]:
    """Return a path's streets, and whether they lead backwards, as they do after `G.reverse()`.

    A `last_step` means something only in the map that it was made for, so streets that do not join
    the path's two stops are refused.
    """
    street_map = G.graph["street_map"]
    streets = street_map.streets_of(G[origin][destination][key]["last_step"])
    start, end = (
        [G.nodes[stop].get(axis, np.nan) for axis in ("road_x", "road_y")]
        for stop in (origin, destination)
    )
    if not streets:
        return streets, False
    first, last = street_map.line(streets[0])[0].tolist(), street_map.line(streets[-1])[-1].tolist()
    if not (_are_apart(first, start) or _are_apart(last, end)):
        return streets, False
    if not (_are_apart(first, end) or _are_apart(last, start)):
        return streets, True
    raise _foreign_path_error(f"Path {key!r} from stop {origin} to stop {destination}")


def _foreign_path_error(subject: str) -> InputError:
    return InputError(
        f"{subject} does not follow this instance's streets between its two stops. It was copied "
        "from another instance or pair of stops, or a stop has moved. Build one instance with all "
        "the stops, or delete the path's last_step to draw it as a straight line."
    )


def _are_apart(point: list[float], other: list[float]) -> bool:
    """Whether two points are in different places. False if any coordinate is NaN."""
    across, up = abs(point[0] - other[0]), abs(point[1] - other[1])
    # Guessing the unit is enough for a tolerance, and saves importing pyproj.
    if abs(other[0]) <= 360 and abs(other[1]) <= 90:
        across, up = min(across, abs(360 - across)) * _METRES_PER_DEGREE, up * _METRES_PER_DEGREE
    return across > _SAME_PLACE_METRES or up > _SAME_PLACE_METRES


def _places_of(stops: Mapping[Any, Mapping[str, Any]]) -> Floats:
    """Return a row of `_STOP_PLACE` for each stop, with NaN for what it lacks."""
    rows = [[stop.get(name) for name in _STOP_PLACE] for stop in stops.values()]
    return np.array(rows, dtype=float).reshape(-1, len(_STOP_PLACE))


def _stored(path: Mapping[str, Any], name: str) -> Any:
    """Return an attribute that is among a path's keys, and so not derived, or else None."""
    return path[name] if name in list(path) else None


def _stop_point(G: nx.MultiDiGraph, stop: StopId, x: str, y: str) -> tuple[float, float]:
    return G.nodes[stop][x], G.nodes[stop][y]
