"""Where the stops lie on the network, and the warnings and errors for those far from a road."""

import logging
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from mptsp_graph.instances.network.area import metres_to_boxes
from mptsp_graph.instances.network.crs import LON_LAT, reproject
from mptsp_graph.instances.stops.snapping import Snaps, StopSnapper
from mptsp_graph.instances.stops.stop_columns import (
    COMPUTED_COLUMNS,
    stop_ids,
    stops_crs,
    user_columns,
)
from mptsp_graph.instances.stops.stop_files import StopRows, coordinate_options
from mptsp_graph.runtime.aliases import Bools, Floats
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

_FAR_METRES = 100
# An order of coordinates is taken if it puts more than this many times as many stops near a road.
_STRAYS = 4


@dataclass(frozen=True)
class Stops:
    """The rows of a file of stops, and how far from a road they may be."""

    rows: StopRows
    ids: NDArray[Any]
    crs: CRS
    limit: float
    may_skip: bool

    @classmethod
    def of(cls, rows: StopRows, crs: object, limit: float, may_skip: bool) -> Self:
        """Find the ids and the CRS."""
        if not limit >= 0:
            raise InputError(
                f"{option('max_snap_distance')} cannot be {limit:g}. Give it in metres."
            )
        return cls(rows, stop_ids(rows), stops_crs(rows, crs), limit, may_skip)

    @property
    def blank(self) -> Bools:
        """The rows that have no coordinates."""
        return np.asarray(np.isnan(self.rows.points).any(axis=1))

    def places(self, crs: CRS) -> Floats:
        """The stops in another CRS."""
        return reproject(self.rows.points, self.crs, crs)

    def fitted_to(self, boxes: Floats) -> Self:
        """Settle what only the map can: the CRS of the coordinates, and their order."""
        return self._in_degrees_if_on_map(boxes)._in_order(boxes)

    def _in_degrees_if_on_map(self, boxes: Floats) -> Self:
        """A projected CRS may have been given for the traffic, while the stops are in degrees."""
        points = self.rows.points[~self.blank]
        if self.crs.is_geographic or not (np.abs(points) <= (180, 90)).all():
            return self

        def any_near_a_road(degrees: Floats) -> bool:
            return bool((metres_to_boxes(degrees, boxes, self.limit) <= self.limit).any())

        if any_near_a_road(reproject(points, self.crs, LON_LAT)) or not any_near_a_road(points):
            return self
        logger.info(
            "%s is read as longitude and latitude, as only that puts the stops on the network.",
            self.rows.table.source,
        )
        return replace(self, crs=LON_LAT)

    def _in_order(self, boxes: Floats) -> Self:
        """Where pairs may have either coordinate first, take the order that lies on the roads."""
        if not self.rows.unordered:
            return self
        (column, is_open), points = self.rows.unordered, self.rows.points
        orders = [points, np.where(is_open[:, None], points[:, ::-1], points)]
        degrees = [reproject(order[is_open], self.crs, LON_LAT) for order in orders]
        near = [(metres_to_boxes(at, boxes, self.limit) < self.limit).sum() for at in degrees]
        if max(near) <= _STRAYS * min(near):
            self.rows.require_order()
        best = int(np.argmax(near))
        axes = ("longitude", "latitude") if self.crs.is_geographic else ("x", "y")
        logger.info(
            "%s: the column %s is read with %s first, as only that puts the stops on the network.",
            *(self.rows.table.source, column, axes[best]),
        )
        return replace(self, rows=replace(self.rows, points=orders[best], unordered=None))

    def on_the_map(self, boxes: Floats) -> Floats:
        """The longitude and latitude of the stops that may be near a road, judging by its box."""
        degrees = self.places(LON_LAT)
        near = np.isfinite(metres := metres_to_boxes(degrees, boxes, self.limit))
        near &= metres <= self.limit
        if 2 * near.sum() < (~self.blank).sum():
            swapped = reproject(self.rows.points[:, ::-1], self.crs, LON_LAT)
            if (metres_to_boxes(swapped, boxes, self.limit) < self.limit).sum() > 2 * near.sum():
                raise InputError(
                    f"{self.rows.table.source}: latitude and longitude (y and x) look swapped. The "
                    "stops lie on the network only the other way round. Swap them, or use "
                    f"{coordinate_options()}."
                )
        if not near.any():
            metres = np.full(len(near), np.inf)
            shown = np.flatnonzero(~self.blank)[:12]
            metres[shown] = metres_to_boxes(degrees[shown], boxes, np.inf)
            self.refuse_bad(near, metres, [""] * len(near))
        return degrees[near]

    def refuse_bad(self, good: Bools, distances: Floats, hindrances: list[str]) -> None:
        """Say in one error which stops cannot be placed, unless they may be skipped."""
        if good.all() or (good.any() and self.may_skip):
            return
        source, report = self.rows.table.source, self._report(good, distances, hindrances)
        if not good.any():
            raise InputError(
                f"{source}: no stop lies on the network. {report} Check that the network covers "
                f"the stops, and their CRS ({option('crs')})."
            )
        raise InputError(
            f"{source}: {report} Correct these rows, or go on without them with "
            f"{option('skip_bad_stops', True)}. {option('max_snap_distance')} sets how far a road "
            "may be."
        )

    def warn(self, roads: StopSnapper, snaps: Snaps, good: Bools) -> None:
        """Name the stops that are skipped, and those that are not served from their own road."""
        hindrances, kinds = roads.hindrances(snaps), roads.network.of_street("kind")[snaps.streets]
        if not good.all():
            report = self._report(good, snaps.distances, hindrances)
            logger.warning("Skipping %d of %d stops. %s", (~good).sum(), len(good), report)
        causes = defaultdict(list)
        for stop in np.flatnonzero(good):
            named = f"{self.ids[stop]} ({snaps.distances[stop]:,.0f} m)"
            if hindrances[stop]:
                causes[f"moved because the nearest road is {hindrances[stop]}"].append(named)
            elif snaps.distances[stop] > _FAR_METRES:
                cause = f"moved more than {_FAR_METRES} m, as no ordinary street is nearer"
                causes[cause].append(named)
            if kinds[stop]:
                causes[f"put on {kinds[stop]}, as no ordinary street is near"].append(named)
        for cause, names in causes.items():
            logger.warning("%s %s: %s.", counted(len(names), "stop"), cause, listing(names, None))

    def columns(self, roads: StopSnapper, snaps: Snaps, good: Bools) -> dict[str, dict[str, Any]]:
        """Each good stop's places and the user's other columns, by its id."""
        snaps, places = snaps.select(good), self.places(roads.network.crs)[good]
        ours = np.column_stack([places, roads.points(snaps), snaps.distances]).tolist()
        theirs = user_columns(self.rows)[good].to_dict("records")
        return {
            stop: dict(zip(COMPUTED_COLUMNS, values, strict=True)) | attributes
            for stop, values, attributes in zip(
                self.ids[good], ours, theirs or [{}] * len(ours), strict=True
            )
        }

    def _report(self, good: Bools, distances: Floats, hindrances: list[str]) -> str:
        parts = []
        if count := self.blank.sum():
            parts.append(
                f"{counted(count, 'row has', 'rows have')} no coordinates: "
                f"{listing(self.ids[self.blank], None)}."
            )
        if len(far := np.flatnonzero(~good & ~self.blank)):
            names = []
            for stop in far:
                facts = []
                if np.isfinite(distances[stop]):
                    facts.append(f"{distances[stop]:,.0f} m")
                if hindrances[stop]:
                    facts.append(f"a nearer one is {hindrances[stop]}")
                names.append(f"{self.ids[stop]} ({'; '.join(facts)})" if facts else self.ids[stop])
            parts.append(
                f"{counted(len(far), 'stop is', 'stops are')} more than {self.limit:g} m from a "
                f"road that can be reached and left: {listing(names, None if good.any() else 12)}."
            )
        return " ".join(parts)
