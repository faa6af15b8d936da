"""Check the stops' coordinates against the map, and report the stops that are far from a road.

`snapping.py` finds each stop's road. Throughout, `boxes` are the bounding boxes of the map's roads
in degrees, and `good` marks the stops that were snapped to a road within the distance limit.
"""

import logging
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import shapely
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
# To be chosen, an axis order must put over this many times as many stops near a road as the other.
_DECISIVE_RATIO = 4
# If no stop lies on the map, the error gives the distances of this many.
_MOST_LISTED = 12
# The edge of an area is tested against the map at this many points or more.
_EDGE_SAMPLES = 200


@dataclass(frozen=True)
class Stops:
    """The stops to be placed on a network.

    `limit` is the greatest distance from a stop to its road, in metres. With `may_skip`, a stop
    beyond that, or without coordinates, is left out with a warning instead of raising an error.
    """

    rows: StopRows
    ids: NDArray[Any]
    crs: CRS
    limit: float
    may_skip: bool

    @classmethod
    def of(cls, rows: StopRows, crs: object, limit: float, may_skip: bool) -> Self:
        """Take the rows of a file of stops, and determine their ids and CRS."""
        if not limit >= 0:
            raise InputError(
                f"The greatest distance from a stop to its road cannot be {limit:g}. Give it in "
                f"metres, as in {option('max_snap_distance', 500)}."
            )
        return cls(rows, stop_ids(rows), stops_crs(rows, crs), limit, may_skip)

    @property
    def blank(self) -> Bools:
        """A mask of the rows that have no coordinates."""
        return np.asarray(np.isnan(self.rows.points).any(axis=1))

    def places(self, crs: CRS) -> Floats:
        """Return the stops' coordinates in another CRS, with shape (stops, 2)."""
        return reproject(self.rows.points, self.crs, crs)

    def outlines(self, crs: CRS) -> NDArray[Any]:
        """Return in another CRS each stop that is an area or a line, and None for the others."""
        shapes = self.rows.shapes
        if shapes is None:
            return np.full(len(self.ids), None)
        outlines = shapes.copy()
        outlines[shapely.get_dimensions(shapes) <= 0] = None
        if shapely.is_missing(outlines).all():
            return outlines
        return np.asarray(shapely.transform(outlines, lambda xy: reproject(xy, self.crs, crs)))

    def fitted_to(self, boxes: Floats) -> Self:
        """Use the map to resolve an ambiguous CRS or axis order."""
        return self._in_degrees_if_on_map(boxes)._with_axis_order(boxes)

    def _in_degrees_if_on_map(self, boxes: Floats) -> Self:
        """Read the coordinates as degrees, if only that puts the stops on the map.

        One CRS option serves all files, so a projected CRS may have been meant for the traffic.
        """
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

    def _with_axis_order(self, boxes: Floats) -> Self:
        """If a column of pairs may have either coordinate first, choose the order that fits."""
        if not self.rows.unordered:
            return self
        column, is_ambiguous = self.rows.unordered
        points = self.rows.points
        candidates = [points, np.where(is_ambiguous[:, None], points[:, ::-1], points)]
        near_counts = []
        for candidate in candidates:
            degrees = reproject(candidate[is_ambiguous], self.crs, LON_LAT)
            near_counts.append((metres_to_boxes(degrees, boxes, self.limit) < self.limit).sum())
        if max(near_counts) <= _DECISIVE_RATIO * min(near_counts):
            self.rows.require_order()
        best = int(np.argmax(near_counts))
        axes = ("longitude", "latitude") if self.crs.is_geographic else ("x", "y")
        logger.info(
            "%s: the column %s is read with %s first, as only that puts the stops on the network.",
            self.rows.table.source,
            column,
            axes[best],
        )
        return replace(self, rows=replace(self.rows, points=candidates[best], unordered=None))

    def on_the_map(self, boxes: Floats) -> Floats:
        """Return the longitude and latitude of the stops that are near some road's bounding box.

        Raise `InputError` if there are none, or if the coordinates look swapped.
        """
        degrees = self.places(LON_LAT)
        metres = metres_to_boxes(degrees, boxes, self.limit)
        for stop, outline in enumerate(self.outlines(LON_LAT)):
            if outline is not None and metres[stop] > self.limit and 0 < outline.length < np.inf:
                # The middle of a large area may be far from every road, though its edge is not.
                edge = shapely.get_coordinates(outline.segmentize(outline.length / _EDGE_SAMPLES))
                from_edge = metres_to_boxes(edge, boxes, self.limit)
                degrees[stop], metres[stop] = edge[from_edge.argmin()], from_edge.min()
        near = np.isfinite(metres) & (metres <= self.limit)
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
            shown = np.flatnonzero(~self.blank)[:_MOST_LISTED]
            metres[shown] = metres_to_boxes(degrees[shown], boxes, np.inf)
            self.refuse_bad(near, metres, [""] * len(near))
        return degrees[near]

    def refuse_bad(self, good: Bools, distances: Floats, obstacles: list[str]) -> None:
        """Raise one error that lists every stop that cannot be placed, unless they may be skipped.

        `obstacles` says, for each stop, why a nearer road cannot be used.
        """
        if good.all() or (good.any() and self.may_skip):
            return
        source, report = self.rows.table.source, self._describe_bad(good, distances, obstacles)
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

    def warn(self, snapper: StopSnapper, snaps: Snaps, good: Bools) -> None:
        """Warn of the stops that are skipped, or moved to a distant or unusual road."""
        obstacles, kinds = (
            snapper.obstacles(snaps),
            snapper.network.of_street("kind")[snaps.streets],
        )
        if not good.all():
            report = self._describe_bad(good, snaps.distances, obstacles)
            logger.warning("Skipping %d of %d stops. %s", (~good).sum(), len(good), report)
        causes = defaultdict(list)
        for stop in np.flatnonzero(good):
            named = f"{self.ids[stop]} ({snaps.distances[stop]:,.0f} m)"
            if obstacles[stop]:
                causes[f"moved because the nearest road is {obstacles[stop]}"].append(named)
            elif snaps.distances[stop] > _FAR_METRES:
                cause = f"moved more than {_FAR_METRES} m, as no ordinary street is nearer"
                causes[cause].append(named)
            if kinds[stop]:
                causes[f"put on {kinds[stop]}, as no ordinary street is near"].append(named)
        for cause, names in causes.items():
            logger.warning("%s %s: %s.", counted(len(names), "stop"), cause, listing(names, None))

    def columns(self, snapper: StopSnapper, snaps: Snaps, good: Bools) -> dict[str, dict[str, Any]]:
        """Return the node attributes of each good stop, by id: coordinates and user columns."""
        snaps, places = snaps.select(good), self.places(snapper.network.crs)[good]
        computed = np.column_stack([places, snapper.points(snaps), snaps.distances]).tolist()
        from_user = user_columns(self.rows)[good].to_dict("records")
        return {
            stop: dict(zip(COMPUTED_COLUMNS, values, strict=True)) | attributes
            for stop, values, attributes in zip(
                self.ids[good], computed, from_user or [{}] * len(computed), strict=True
            )
        }

    def _describe_bad(self, good: Bools, distances: Floats, obstacles: list[str]) -> str:
        """List, in sentences, the stops without coordinates and those far from a road."""
        parts = []
        if count := self.blank.sum():
            parts.append(
                f"{counted(count, 'row has', 'rows have')} no coordinates: "
                f"{listing(self.ids[self.blank], None)}."
            )
        far = np.flatnonzero(~good & ~self.blank)
        if len(far):
            names = []
            for stop in far:
                facts = []
                if np.isfinite(distances[stop]):
                    facts.append(f"{distances[stop]:,.0f} m")
                if obstacles[stop]:
                    facts.append(f"a nearer one is {obstacles[stop]}")
                names.append(f"{self.ids[stop]} ({'; '.join(facts)})" if facts else self.ids[stop])
            parts.append(
                f"{counted(len(far), 'stop is', 'stops are')} more than {self.limit:g} m from a "
                "road that can be reached and left: "
                f"{listing(names, None if good.any() else _MOST_LISTED)}."
            )
        return " ".join(parts)
