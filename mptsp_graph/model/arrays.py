"""The paths of an instance as arrays. All other code reads a graph's edges through this module.

Travel times are validated as they are read, and are read in blocks to limit memory.

A *period* is a time of day for which travel times are given (see `clock.py`). A *large instance*
computes its paths' times on demand (see `large/`). Times are in the instance's unit.
"""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from mptsp_graph.model.clock import period_times
from mptsp_graph.model.derived_attributes import DERIVED
from mptsp_graph.model.instance import checked_probabilities
from mptsp_graph.model.labelled_times import (
    plain_probabilities,
    plain_times,
    scenario_labels,
    with_plain_times,
)
from mptsp_graph.model.large.adjacency import Listing
from mptsp_graph.model.large.graph import list_paths
from mptsp_graph.model.large.path_table import PathTable
from mptsp_graph.model.step_times import StepTimes
from mptsp_graph.model.street_map import StreetMap
from mptsp_graph.runtime.aliases import Floats, Ints, StopId
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.limits import check_instance_counts, is_large, require_memory
from mptsp_graph.runtime.progress import track

# Times are gathered a block at a time, so that no second copy of a large instance is made.
_TIMES_PER_BLOCK = 2**18
# Blocks are larger if times are computed from streets, as paths in a block share work.
_TIMES_PER_COMPUTED_BLOCK = 2**23


@dataclass(frozen=True, eq=False)
class PathArrays:
    """Every path of an instance, grouped by arc. An arc is an ordered pair of stops with a path.

    Attributes
    ----------
    stops
        The stop ids. Everything else refers to a stop by its position in this list.
    origins, destinations
        Shape (arcs,): the positions of each arc's two stops.
    first_path
        The paths of arc `a` are numbered from `first_path[a]` up to `first_path[a + 1]`.
    keys, attributes
        Each path's edge key and edge attributes. On a large street instance `attributes` is a
        `PathTable`, which computes travel times as they are read.
    scenarios, probabilities
        The name and probability of each scenario in use.
    periods
        The start of each period, as a time after midnight, or None if there are no periods.
    hours
        The slice of `periods` over which averages are taken: the working hours.
    columns
        The positions of the scenarios in use among those that the graph stores, or None for all.
    """

    stops: list[StopId]
    origins: Ints
    destinations: Ints
    first_path: Ints
    keys: list[Hashable]
    attributes: list[Mapping[str, Any]] | PathTable
    scenarios: list[str]
    probabilities: Floats
    periods: Floats | None = None
    hours: slice = field(default_factory=lambda: slice(None))
    columns: Ints | None = None

    @classmethod
    def from_graph(cls, G: nx.MultiDiGraph) -> Self:
        """Collect the current paths of `G`. Loops are left out, since no tour uses them."""
        _check_graph(G)
        if isinstance(street_map := G.graph.get("street_map"), StreetMap):
            street_map.warn_of_moved_stops(G.nodes)
        edges = list_paths(G) or _collect_paths(G)
        attributes: list[Mapping[str, Any]] | PathTable
        if isinstance(edges, Listing):
            attributes, labels = edges.table, scenario_labels(G, [])
            # The table is a snapshot, so converting its edited times leaves the graph as it is.
            for path in attributes.paths_with_edited_times().tolist():
                if "travel_times" in (columns := attributes[path]):
                    columns["travel_times"] = plain_times(G, columns["travel_times"], labels)
        else:
            attributes = with_plain_times(G, edges.attributes)
            labels = scenario_labels(G, edges.attributes)
        periods = period_times(G.graph.get("periods"), G.graph.get("time_unit", "s"))
        names = _scenario_names(G, labels, attributes, periods)
        check_instance_counts("The instance", stops=0, scenarios=len(names))
        probabilities = plain_probabilities(G.graph.get("probabilities"), names)
        return cls(
            stops=list(G),
            origins=edges.origins,
            destinations=edges.destinations,
            first_path=edges.first_path,
            keys=edges.keys,
            attributes=attributes,
            scenarios=names,
            probabilities=checked_probabilities(probabilities, len(names)),
            periods=periods,
        )

    @property
    def is_time_dependent(self) -> bool:
        """Whether travel times depend on the time of day."""
        return self.periods is not None and len(self.periods) > 1

    @property
    def time_shape(self) -> tuple[int, ...]:
        """The shape of one path's times: scenarios, and periods if the instance has any."""
        if self.periods is None:
            return (len(self.scenarios),)
        return len(self.scenarios), len(self.periods)

    @property
    def time_type(self) -> np.dtype[Any]:
        """float32 if all the times are, else float64."""
        stored = self.attributes
        if self.table is not None:
            stored = [self.table[path] for path in self._edited_paths.tolist()]
        is_float32 = all(
            getattr(path.get("travel_times"), "dtype", None) == np.float32 for path in stored
        )
        return np.dtype(np.float32 if is_float32 else np.float64)

    @property
    def holds_all_times(self) -> bool:
        """Whether all times fit in memory. A large instance computes them from its streets."""
        return not (self.table and is_large(len(self.keys), math.prod(self.time_shape)))

    @property
    def table(self) -> PathTable | None:
        """The `PathTable` of a large street instance or of a part of one, and otherwise None."""
        return self.attributes if isinstance(self.attributes, PathTable) else None

    def large_listing(self) -> Listing:
        """Return the paths of `table` on the scenarios in use, with edited times validated."""
        assert self.table is not None
        table, edited = self.table.copy(), self.table.paths_with_edited_times()
        streets, repeats = self._streets
        table.streets = streets if repeats is None else streets.on_scenarios(repeats)
        for path in edited.tolist():
            table.write(path, "travel_times", self._stored_times(np.array([path]))[0])
        return Listing(
            self.stops, self.origins, self.destinations, self.first_path, self.keys, table
        )

    def on_scenarios(self, chosen: Ints) -> Self:
        """Keep the chosen scenarios, with their probabilities scaled to sum to 1."""
        weights = self.probabilities[chosen]
        if not weights.sum() > 0:
            raise InputError("The chosen scenarios all have probability 0. Choose others.")
        return replace(
            self,
            scenarios=[self.scenarios[number] for number in chosen],
            probabilities=weights / weights.sum(),
            columns=chosen if self.columns is None else self.columns[chosen],
        )

    @cached_property
    def arc_numbers(self) -> Ints:
        """The number of the arc between each pair of stops: (stops, stops), -1 if missing."""
        return self.matrix(np.arange(len(self.origins)), missing=-1)

    @cached_property
    def path_counts(self) -> Ints:
        """The number of paths of each arc."""
        return np.diff(self.first_path)

    def matrix(self, values: NDArray[Any], missing: float = np.inf) -> NDArray[Any]:
        """Arrange `values` of shape (arcs, ...) as (stops, stops, ...), padded by `missing`."""
        size = len(self.stops)
        matrix = np.full((size, size, *values.shape[1:]), missing, dtype=values.dtype)
        matrix[self.origins, self.destinations] = values
        return matrix

    def column(self, name: str) -> Floats:
        """A numeric attribute of every path, NaN where a path lacks it."""
        if self.table is not None:
            return self.table.column(name)
        return np.array([path.get(name) for path in self.attributes], dtype=float)

    def other_columns(self) -> dict[str, list[Any]]:
        """Every attribute of the paths but their times, None where a path lacks it."""
        if self.table is not None:
            return self.table.other_columns()
        names = sorted(set().union(*self.attributes) - {"travel_times"})
        # A copy lacks the derived attributes, which are not to be stored.
        stored = self.attributes if DERIVED.isdisjoint(names) else list(map(dict, self.attributes))
        return {name: [path.get(name) for path in stored] for name in names}

    def path_ends(self) -> tuple[Ints, Ints]:
        """The origin and destination of every path."""
        counts = self.path_counts
        return np.repeat(self.origins, counts), np.repeat(self.destinations, counts)

    def paths_of(self, arcs: Ints) -> Ints:
        """The numbers of all the paths of these arcs, in that order."""
        counts = self.path_counts[arcs]
        shifts = self.first_path[arcs] - (np.cumsum(counts) - counts)
        return np.asarray(np.repeat(shifts, counts) + np.arange(counts.sum()))

    def times(self, first: int, end: int) -> Floats:
        """Return the validated times of paths `first` up to `end`: (paths, *`time_shape`)."""
        return self._read_times(np.arange(first, end))

    def times_of(self, arcs: Ints) -> Floats:
        """Return the validated times of all the paths of `arcs`, in that order."""
        return self._read_times(self.paths_of(arcs))

    def _read_times(self, paths: Ints) -> Floats:
        """Return the times of `paths`, whether they are stored or computed from the streets."""
        if not len(paths):
            return np.empty((0, *self.time_shape))
        if self.table is None:
            return self._stored_times(paths)
        if len(self._edited_paths):
            is_edited = np.isin(paths, self._edited_paths)
            if is_edited.any():
                stored = self._stored_times(paths[is_edited])
                times = np.empty((len(paths), *self.time_shape), dtype=stored.dtype)
                times[is_edited] = stored
                times[~is_edited] = self._read_times(paths[~is_edited])
                return times
        streets, repeats = self._streets
        times = streets.times(self.table.last_steps[paths])
        return times if repeats is None else times.take(repeats, axis=1)

    @cached_property
    def _edited_paths(self) -> Ints:
        """The paths of `table` whose times were set by the user."""
        assert self.table is not None
        return self.table.paths_with_edited_times()

    @cached_property
    def _streets(self) -> tuple[StepTimes, Ints | None]:
        """The streets' times on the distinct scenarios in use, and how to repeat them.

        The second value maps each scenario in use to its distinct one. It is None unless a scenario
        was chosen more than once, as in a bootstrap sample.
        """
        assert self.table is not None
        streets, repeats, columns = self.table.streets, None, self.columns
        stored = streets.seconds.shape[1:]
        fits = stored[0] == len(self.scenarios) if columns is None else stored[0] > columns.max()
        if not fits or stored[1:] != self.time_shape[1:]:
            raise InputError(
                f"The streets give each path travel_times of shape {stored}, which does not fit "
                "G.graph's scenarios and periods. Put those back, and use select_scenarios to "
                "keep fewer."
            )
        if columns is not None and len(set(columns.tolist())) < len(columns):
            columns, repeats = np.unique(columns, return_inverse=True)
        return streets if columns is None else streets.on_scenarios(columns), repeats

    def _stored_times(self, paths: Ints) -> Floats:
        """Stack and validate the `travel_times` attributes of `paths`."""
        try:
            block = np.array([self.attributes[path]["travel_times"] for path in paths.tolist()])
            if not self.is_time_dependent:
                if block.ndim > 2 and min(block.shape[1:]) > 1:
                    raise ValueError
                block = block.reshape(len(paths), -1, *self.time_shape[1:])
            if block.dtype != np.float32:
                block = block.astype(np.float64, copy=False)
            if self.columns is not None:
                block = block[:, self.columns]
            if block.shape[1:] == self.time_shape and 0 <= block.min() <= block.max() < np.inf:
                return block
        except (KeyError, ValueError, TypeError, IndexError):
            pass
        raise self._invalid_times_error(paths)

    def all_times(self) -> Floats:
        """A copy of the travel times of every path."""
        require_memory(
            0 if self.holds_all_times else 8 * len(self.keys) * math.prod(self.time_shape),
            "Holding every travel time of a large instance",
            "Take a subgraph of fewer stops, or select fewer scenarios.",
        )
        return self.times(0, len(self.keys))

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        """Yield (a slice of arcs, the times of their paths) until all arcs are covered."""
        arcs = len(self.origins)
        size = _TIMES_PER_BLOCK if self.table is None else _TIMES_PER_COMPUTED_BLOCK
        step = max(1, size * arcs // max(1, len(self.keys) * math.prod(self.time_shape)))
        firsts = range(0, arcs, step)
        progress = firsts if self.holds_all_times else track(firsts, "Timing paths", len(firsts))
        for first in progress:
            end = min(first + step, arcs)
            yield slice(first, end), self.times(self.first_path[first], self.first_path[end])

    def quickest_blocks(self) -> Iterator[tuple[slice, Floats]]:
        """Yield (a slice of arcs, their quickest path's time), of shape (arcs, scenarios).

        With periods, the quickest path is chosen in each period, and the result averaged over
        `hours`.
        """
        for arcs, block in self.blocks():
            counts = self.path_counts[arcs]
            firsts = self.first_path[arcs] - self.first_path[arcs.start]
            quickest = block[firsts]
            for rank in range(1, counts.max()):
                np.minimum(quickest, block[firsts + np.minimum(rank, counts - 1)], out=quickest)
            yield arcs, self.over_hours(quickest)

    def over_hours(self, times: Floats) -> Floats:
        """Average times over the periods `hours`, leaving one time for each scenario."""
        return times if self.periods is None else times[..., self.hours].mean(axis=-1, dtype=float)

    def expected_quickest(self) -> Floats:
        """Return each arc's expected time if its quickest path is taken in each scenario."""
        means = (block @ self.probabilities for _, block in self.quickest_blocks())
        return np.concatenate([[], *means])

    def least(self, path_values: Floats) -> Floats:
        """Return the minimum of `path_values` over the paths of each arc."""
        return np.minimum.reduceat(path_values, self.first_path[:-1])

    def path_means(self) -> Floats:
        """The expected time of every path."""
        means = (self.over_hours(block) @ self.probabilities for _, block in self.blocks())
        return np.concatenate([[], *means])

    def usual_times(self) -> Floats:
        """The expected time of every path: exact if `holds_all_times`, else a cheap estimate."""
        if self.table is None or self.holds_all_times:
            return self.path_means()
        streets, repeats = self._streets
        weights = self.probabilities
        if repeats is not None:
            weights = np.bincount(repeats, weights).astype(float)
        path_times = streets.usual_times(self.table.last_steps, weights, self.hours)
        edited, step = self._edited_paths, max(1, _TIMES_PER_BLOCK // math.prod(self.time_shape))
        for first in range(0, len(edited), step):
            paths = edited[first : first + step]
            path_times[paths] = self.over_hours(self._stored_times(paths)) @ self.probabilities
        return path_times

    def _invalid_times_error(self, paths: Ints) -> InputError:
        """Return an error that names the first of `paths` whose times are invalid."""
        stored = len(self.scenarios) if self.columns is None else None
        for path in paths.tolist():
            problem = _describe_invalid_times(
                self.attributes[path], self.scenarios, stored, self.periods
            )
            if problem:
                arc = int(np.searchsorted(self.first_path, path, side="right")) - 1
                return InputError(
                    f"Path {self.keys[path]!r} from stop {self.stops[self.origins[arc]]} to stop "
                    f"{self.stops[self.destinations[arc]]} {problem}"
                )
        return InputError(
            "The paths' travel_times differ in shape. Give each path one time per scenario."
        )


class _GraphEdges(NamedTuple):
    """The fields of `PathArrays` that come from a graph's edges."""

    origins: Ints
    destinations: Ints
    first_path: Ints
    keys: list[Hashable]
    attributes: list[Mapping[str, Any]]


def _collect_paths(G: nx.MultiDiGraph) -> _GraphEdges:
    """Read the edges of an ordinary graph, without its loops."""
    position = {stop: number for number, stop in enumerate(G)}
    origins: list[int] = []
    destinations: list[int] = []
    first_path = [0]
    keys: list[Hashable] = []
    attributes: list[Mapping[str, Any]] = []
    for origin, neighbours in G.adjacency():
        for destination, parallel in neighbours.items():
            if destination != origin and parallel:
                origins.append(position[origin])
                destinations.append(position[destination])
                keys.extend(parallel)
                attributes.extend(parallel.values())
                first_path.append(len(keys))
    return _GraphEdges(
        origins=np.array(origins, dtype=np.int64),
        destinations=np.array(destinations, dtype=np.int64),
        first_path=np.array(first_path),
        keys=keys,
        attributes=attributes,
    )


def _describe_invalid_times(
    path: Mapping[str, Any], scenarios: list[str], count: int | None, periods: Floats | None
) -> str:
    """Say what is wrong with a path's times, as the end of a sentence, or return "".

    `count` is the number of scenarios that it must have, or None if that is not known.
    """
    try:
        if path["travel_times"] is None:  # NumPy would read it as NaN.
            raise TypeError
        times = np.asarray(path["travel_times"], dtype=float)
    except (KeyError, ValueError, TypeError):
        return "has no numeric travel_times. Give it one time per scenario, or remove it."
    period_count = 1 if periods is None else len(periods)
    if period_count > 1 and times.shape != (count or len(np.atleast_1d(times)), period_count):
        return (
            f"has travel_times of shape {times.shape}. Give it a row for each scenario, "
            f"and a column for each of the {period_count} periods."
        )
    if period_count == 1 and times.ndim > 1 and min(times.shape) > 1:
        return "has a table of travel_times. Name its columns' times of day in G.graph['periods']."
    times = times.ravel()
    if count is not None and len(times) != count * period_count:
        given, scenario_count = counted(len(times), "travel time"), counted(count, "scenario")
        return f"has {given} for {scenario_count}. Give it one for each scenario."
    for column in np.flatnonzero(~((times >= 0) & np.isfinite(times))):
        where = "" if count is None else f" in scenario {scenarios[column // period_count]}"
        return (
            f"has the travel time {times[column]:g}{where}. Times must be finite numbers, "
            "not negative: correct it, or remove the path."
        )
    return ""


def _check_graph(G: object) -> None:
    if not isinstance(G, nx.MultiDiGraph):
        raise InputError(
            f"An instance is a networkx.MultiDiGraph, not a {type(G).__name__}. Read a file "
            "with read_instance(path), or convert a graph with networkx.MultiDiGraph(G)."
        )
    if len(G) == 0:
        raise InputError("The instance has no stops. Add at least one.")
    by_text = {str(stop): stop for stop in G}
    if clashing := [stop for stop in G if by_text[str(stop)] is not stop]:
        raise InputError(
            f"Stop ids differ only in their type: {listing(clashing)}. Rename one of each."
        )


def _scenario_names(
    G: nx.MultiDiGraph,
    names: Sequence[Any] | None,
    attributes: list[Mapping[str, Any]] | PathTable,
    periods: Floats | None,
) -> list[str]:
    """Return the given scenario `names` as text, or else number the scenarios from 1."""
    if names is None:
        sample = (
            attributes[0].get("travel_times", 0) if attributes else G.graph.get("probabilities")
        )
        names = range(1, (np.size(sample) if periods is None else len(np.atleast_1d(sample))) + 1)
    if len(names) == 0:
        raise InputError("The instance has no scenarios. Give each path at least one time.")
    return [str(name) for name in names]
