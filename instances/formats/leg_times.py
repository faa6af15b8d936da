"""`LegTimes`: the travel times that a table holds, and their conversion to an instance."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import networkx as nx
import numpy as np

from mptsp_graph.instances.tables.median_imputation import fill_gaps
from mptsp_graph.model.instance import assemble, checked_probabilities
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

# Median imputation takes logarithms, so a time of 0 is raised to this first.
_SMALLEST_TIME = 1e-9


@dataclass(frozen=True)
class Unit:
    """The time unit of a table: `s`, `min`, `h`, or None for plain costs.

    `assumed_because` is empty if the table states the unit, and otherwise ends the warning about
    the assumption. `in_cells` means that each cell stated a unit, as `12 min` does, and was
    converted.
    """

    name: str | None
    assumed_because: str = ""
    in_cells: bool = False


@dataclass(frozen=True)
class LegTimes:
    """The travel times that a table holds, before they become an instance.

    Attributes
    ----------
    source
        The table's name in messages.
    stops, origins, destinations, keys
        Path `p` leads from `stops[origins[p]]` to `stops[destinations[p]]`, under the edge key
        `keys[p]`.
    times
        Of shape (paths, scenarios), or (paths, scenarios, periods) if they depend on the time of
        day. NaN is a missing time, and infinity means that the path is closed.
    has_scenario_labels
        Whether the table has a column that names scenarios, days or hours.
    named
        Whether the ids come from the table. Otherwise the stops are numbered in order.
    points
        The stops' longitude and latitude, if the table has them.
    lengths
        Each path's length in metres, if it is known.
    find_cell
        Given a leg's origin and destination, says for a message where its empty cell is.
    """

    source: str
    stops: list[str]
    origins: Ints
    destinations: Ints
    keys: np.ndarray
    times: Floats
    unit: Unit
    scenarios: list[str] = field(default_factory=lambda: ["1"])
    periods: list[Any] | None = None
    probabilities: Floats | None = None
    traffic: str = "given"
    has_scenario_labels: bool = False
    named: bool = True
    points: Floats | None = None
    lengths: Floats | None = None
    find_cell: Callable[[str, str], str] = lambda origin, destination: ""

    @property
    def has_one_unnamed_scenario(self) -> bool:
        """Whether the table names no scenario, so that its only one has the default name."""
        return self.scenarios == ["1"]

    def among(self, positions: Ints, ids: list[str]) -> Self:
        """Keep the stops at these positions, in this order and under these ids."""
        new_position = np.full(len(self.stops), -1)
        new_position[positions] = np.arange(len(positions))
        renumbered = replace(
            self,
            stops=ids,
            origins=new_position[self.origins],
            destinations=new_position[self.destinations],
            points=None if self.points is None else self.points[positions],
        )
        return renumbered._select_paths((renumbered.origins >= 0) & (renumbered.destinations >= 0))

    def instance(
        self, fill: str | None, columns: Mapping[str, dict[str, Any]] | None = None, **settings: Any
    ) -> nx.MultiDiGraph:
        """Build the instance.

        `fill` is the imputation method for missing times, or None to refuse them. `columns` has the
        attributes of each stop, and `settings` become graph attributes.
        """
        legs = self._without_missing_paths()
        times = legs._without_gaps(fill)
        filled = int(np.isnan(legs.times).sum())
        if filled:
            observed = 1 - filled / times.size
            settings["coverage"] = {
                "times_observed": observed,
                "times_filled": filled,
                "fill": fill,
            }
        if self.periods is not None:
            settings["periods"] = self.periods
        if columns is None:
            columns = {stop: {} for stop in self.stops}
        if self.points is not None and not settings.get("crs"):
            settings["crs"] = "EPSG:4326"
            places = zip(columns.items(), self.points.tolist(), strict=True)
            columns = {stop: {"x": x, "y": y} | cells for (stop, cells), (x, y) in places}
        return assemble(
            columns,
            legs.origins,
            legs.destinations,
            times,
            keys=legs.keys.tolist(),
            path_columns=None if legs.lengths is None else {"length": legs.lengths.tolist()},
            scenarios=self.scenarios,
            probabilities=checked_probabilities(self.probabilities, len(self.scenarios)),
            time_unit=self.unit.name,
            traffic=self.traffic,
            **settings,
        )

    def _select_paths(self, selected: Bools) -> Self:
        if selected.all():
            return self
        return replace(
            self,
            origins=self.origins[selected],
            destinations=self.destinations[selected],
            keys=self.keys[selected],
            times=self.times[selected],
            lengths=None if self.lengths is None else self.lengths[selected],
        )

    def _without_missing_paths(self) -> Self:
        """Drop the paths that have no time at all, and loops that lack any of theirs."""
        known_counts = np.isfinite(self.times).sum(axis=tuple(range(1, self.times.ndim)))
        loops = self.origins == self.destinations
        if len(self.stops) > 1 and not known_counts[~loops].any():
            raise InputError(
                f"{self.source} has no time between any two of the stops. Check that the times "
                f"were computed, or in a table name another column with {option('time_column')}."
            )
        empty = np.flatnonzero((known_counts == 0) & ~loops)
        if len(empty):
            logger.warning(
                "%s: an empty time means that there is no path, for %s: %s.",
                self.source,
                counted(len(empty), "leg"),
                listing((self._describe_leg(path) for path in empty.tolist()), 4),
            )
        return self._select_paths(
            np.where(loops, known_counts == np.prod(self.times.shape[1:]), known_counts > 0)
        )

    def _without_gaps(self, fill: str | None) -> Floats:
        """Return the times with the missing ones imputed, or refuse them if `fill` is None."""
        closed = np.isinf(self.times)
        if closed.any():
            fault = self._describe_first(closed, "an infinite time")
            raise InputError(
                f"{self.source}: {fault}, but not in every scenario. "
                "Give a large number where it is closed."
            )
        gaps = np.isnan(self.times)
        if not gaps.any():
            return self.times
        count = f"{gaps.sum():,} of {gaps.size:,} times ({gaps.mean():.1%})"
        if fill is None:
            fault = self._describe_first(gaps, "no time")
            raise InputError(
                f"{self.source}: {fault}. The gaps are {count}. Add them, or give "
                f"{option('fill', 'median')} to estimate them from the other scenarios and legs."
            )
        logger.warning("%s: filled in %s by the median rule.", self.source, count)
        between_stops = self.origins != self.destinations
        times = self.times.copy()
        filled = fill_gaps(np.maximum(times[between_stops], _SMALLEST_TIME))
        times[between_stops] = np.where(gaps[between_stops], filled.round(6), times[between_stops])
        return times

    def _describe_leg(self, path: int) -> str:
        return f"{self.stops[self.origins[path]]} to {self.stops[self.destinations[path]]}"

    def _describe_first(self, faulty: Bools, what: str) -> str:
        """Say that the first time marked in `faulty` is `what`, and where it is in the table."""
        path, scenario, *period = np.unravel_index(faulty.argmax(), faulty.shape)
        at = f" at {self.periods[period[0]]}" if self.periods else ""
        cell = self.find_cell(self.stops[self.origins[path]], self.stops[self.destinations[path]])
        return (
            f"path {self.keys[path]} from {self._describe_leg(int(path))} has {what} in scenario "
            f"{self.scenarios[scenario]}{at}{cell}"
        )


def average_cells(rows: Ints, columns: Ints, values: Floats, shape: tuple[int, ...]) -> Floats:
    """Average `values` into an array of `shape`, ignoring NaN. A cell with no value is NaN.

    Value `k` belongs in row `rows[k]`, at the position `columns[k]` of the other axes flattened.
    """
    size, is_known = int(np.prod(shape)), ~np.isnan(values)
    cells = (rows * (size // shape[0]) + columns)[is_known]
    with np.errstate(invalid="ignore"):
        means = np.bincount(cells, values[is_known], size) / np.bincount(cells, minlength=size)
    return means.reshape(shape)
