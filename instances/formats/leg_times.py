"""Travel times between stops as read from a table, with any gaps, and their instance."""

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

# The median rule works on logarithms, and two stops at one place are no time apart.
_LEAST_TIME = 1e-9


@dataclass(frozen=True)
class Unit:
    """A time unit, or None for plain costs. `doubt` says why, if the table did not state it.

    `in_cells` means that each cell stated its unit, as `12 min` does, and was converted.
    """

    name: str | None
    doubt: str = ""
    in_cells: bool = False


@dataclass(frozen=True)
class LegTimes:
    """Path `p` leads from `stops[origins[p]]` to `stops[destinations[p]]`.

    Attributes
    ----------
    times
        Paths × scenarios, and × periods if the times depend on the time of day. NaN is a gap, and
        infinity means that the path is closed.
    dated
        The rows named their scenarios, days or hours.
    named
        The stops have ids from the table, and are not merely numbered.
    points
        The stops' longitude and latitude, if the table has them.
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
    dated: bool = False
    named: bool = True
    points: Floats | None = None
    find_cell: Callable[[str, str], str] = lambda origin, destination: ""

    def among(self, positions: Ints, ids: list[str]) -> Self:
        """Keep the stops at these positions, in this order and under these ids."""
        number = np.full(len(self.stops), -1)
        number[positions] = np.arange(len(positions))
        moved = replace(
            self,
            stops=ids,
            origins=number[self.origins],
            destinations=number[self.destinations],
            points=None if self.points is None else self.points[positions],
        )
        return moved._select_paths((moved.origins >= 0) & (moved.destinations >= 0))

    def instance(
        self, fill: str | None, columns: Mapping[str, dict[str, Any]] | None = None, **settings: Any
    ) -> nx.MultiDiGraph:
        """Make the instance. `columns` are those of each stop, and `settings` the graph's."""
        legs = self._without_missing_paths()
        times = legs._without_gaps(fill)
        if filled := int(np.isnan(legs.times).sum()):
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
            scenarios=self.scenarios,
            probabilities=checked_probabilities(self.probabilities, len(self.scenarios)),
            time_unit=self.unit.name,
            traffic=self.traffic,
            **settings,
        )

    def _select_paths(self, kept: Bools) -> Self:
        if kept.all():
            return self
        return replace(
            self,
            origins=self.origins[kept],
            destinations=self.destinations[kept],
            keys=self.keys[kept],
            times=self.times[kept],
        )

    def _without_missing_paths(self) -> Self:
        """Drop the paths that have no time at all, and loops that lack any of theirs."""
        known = np.isfinite(self.times).sum(axis=tuple(range(1, self.times.ndim)))
        loops = self.origins == self.destinations
        if len(self.stops) > 1 and not known[~loops].any():
            raise InputError(
                f"{self.source} has no time between any two of the stops. Check that the times "
                f"were computed, or name another column with {option('time_column')}."
            )
        if len(empty := np.flatnonzero((known == 0) & ~loops)):
            logger.warning(
                "%s: an empty time means that there is no path, for %s: %s.",
                self.source,
                counted(len(empty), "leg"),
                listing((self._describe_leg(path) for path in empty.tolist()), 4),
            )
        return self._select_paths(
            np.where(loops, known == np.prod(self.times.shape[1:]), known > 0)
        )

    def _without_gaps(self, fill: str | None) -> Floats:
        if (closed := np.isinf(self.times)).any():
            fault = self._describe_first(closed, "an infinite time")
            raise InputError(
                f"{self.source}: {fault}, but not in every "
                "scenario. Give a large number where it is closed."
            )
        if not (gaps := np.isnan(self.times)).any():
            return self.times
        count = f"{gaps.sum():,} of {gaps.size:,} times ({gaps.mean():.1%})"
        if fill is None:
            fault = self._describe_first(gaps, "no time")
            raise InputError(
                f"{self.source}: {fault}. The gaps are {count}. Add them, or give "
                f"{option('fill', 'median')} to estimate them from the other scenarios and legs."
            )
        logger.warning("%s: filled in %s by the median rule.", self.source, count)
        real = self.origins != self.destinations
        times = self.times.copy()
        filled = fill_gaps(np.maximum(times[real], _LEAST_TIME))
        times[real] = np.where(gaps[real], filled.round(6), times[real])
        return times

    def _describe_leg(self, path: int) -> str:
        return f"{self.stops[self.origins[path]]} to {self.stops[self.destinations[path]]}"

    def _describe_first(self, faulty: Bools, what: str) -> str:
        path, scenario, *period = np.unravel_index(faulty.argmax(), faulty.shape)
        at = f" at {self.periods[period[0]]}" if self.periods else ""
        cell = self.find_cell(self.stops[self.origins[path]], self.stops[self.destinations[path]])
        return (
            f"path {self.keys[path]} from {self._describe_leg(int(path))} has {what} in scenario "
            f"{self.scenarios[scenario]}{at}{cell}"
        )


def averaged(rows: Ints, columns: Ints, values: Floats, shape: tuple[int, ...]) -> Floats:
    """Average values into an array of `shape`, by row and by place in it. NaN is left out."""
    size, known = int(np.prod(shape)), ~np.isnan(values)
    cells = (rows * (size // shape[0]) + columns)[known]
    with np.errstate(invalid="ignore"):
        means = np.bincount(cells, values[known], size) / np.bincount(cells, minlength=size)
    return means.reshape(shape)
