"""Find the streets that each closure touches, and close or slow them."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from mptsp_graph.instances.closures.reading import Closure
from mptsp_graph.instances.network.crs import reproject
from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

# A point is never exactly on a line, so it stands for the nearest road within this distance.
_POINT_REACH_METRES = 25
# Shapes this close to each other touch. It allows for rounding in a change of CRS.
_TOUCHING_METRES = 0.02
# A straight edge is curved in another CRS, so long edges get a vertex about every 100 m.
_LONGEST_EDGE_METRES, _LONGEST_EDGE_DEGREES = 100, 0.001
_MAX_ADDED_VERTICES = 10_000


class _PlacedClosure(NamedTuple):
    """A closure on a network: its shape in the network's CRS, and the streets that it touches."""

    closure: Closure
    shape: shapely.Geometry
    streets: Ints
    metres_to_a_street: float


@dataclass(frozen=True)
class ClosureEffects:
    """What some closures do to the streets of one network."""

    network: StreetArrays
    placed: list[_PlacedClosure]

    @classmethod
    def of(cls, closures: Sequence[Closure], network: StreetArrays) -> Self:
        """Find each closure's streets."""
        if not closures:
            return cls(network, [])
        index = shapely.STRtree(network.metric_lines)
        return cls(network, [_place(closure, network, index) for closure in closures])

    def closed_for(self) -> NDArray[Any]:
        """Return for each street the reason for which it is closed, or "" if it is open."""
        reasons = np.full(len(self.network.tails), "", dtype=object)
        for closure, _, streets, _ in self.placed:
            if closure.factor is None:
                reasons[streets] = f"closed by {closure.source}"
        return reasons

    def factors(self) -> Floats:
        """Return what each street's times are multiplied by. Of several, the largest holds."""
        factors = np.ones(len(self.network.tails), dtype=np.float32)
        for closure, _, streets, _ in self.placed:
            if closure.factor is not None:
                factors[streets] = np.maximum(factors[streets], closure.factor)
        return factors

    def settings(self) -> dict[str, Any]:
        """Return the attribute `closures` of the instance's graph, if there are any."""
        entries = [
            {"geometry": shape.wkt, "factor": closure.factor, "streets": len(streets)}
            for closure, shape, streets, _ in self.placed
        ]
        return {"closures": entries} if entries else {}

    def report(self) -> None:
        """Say how many streets each shape touches, and warn of a shape that touches none."""
        for closure, _, streets, metres in self.placed:
            if not len(streets):
                logger.warning(
                    "%s touches no street, and has no effect. The nearest street that was read is "
                    "%s away. Check its place and CRS, or draw it across the street.",
                    closure.label,
                    f"{metres / 1000:,.0f} km" if metres > 10_000 else f"{metres:,.0f} m",
                )
                continue
            roads = (self.network.roads[road] for road in self.network.street_roads[streets])
            names = dict.fromkeys(road.name for road in roads if road.name)
            count = counted(len(streets), "street")
            logger.info(
                "%s %s, counting each direction%s.",
                closure.label,
                f"closes {count}"
                if closure.factor is None
                else f"slows {count} by a factor of {closure.factor:g}",
                f": {listing(names, 4)}" if names else "",
            )


def _place(closure: Closure, network: StreetArrays, index: shapely.STRtree) -> _PlacedClosure:
    """Find the streets of one closure. `index` holds the streets' lines in metres."""
    crs = closure.crs or network.crs
    if closure.crs is None and crs.is_geographic:
        raise InputError(
            f"{closure.label} states no CRS, and its coordinates are not degrees. Name its CRS, as "
            f"in {option('crs', 'EPSG:32722')}."
        )
    shape = _transformed(closure, crs, network.crs)
    metric_shape = _transformed(closure, crs, network.metric_crs)
    touched = [np.empty(0, dtype=np.int64)]
    for part in _single_parts(metric_shape):
        reach = _TOUCHING_METRES
        if isinstance(part, shapely.Point):
            nearest = _metres_to_a_street(index, part)
            reach += nearest if nearest <= _POINT_REACH_METRES else 0
        touched.append(index.query(part, "dwithin", reach))
    # A long street is drawn straight in the network's CRS, which is a slightly different line.
    near = index.query(metric_shape, "dwithin", _POINT_REACH_METRES)
    touched.append(near[shapely.intersects(shape, network.lines[near])])
    streets = np.unique(np.concatenate(touched))
    metres = 0 if len(streets) else _metres_to_a_street(index, metric_shape)
    return _PlacedClosure(closure, shape, streets, metres)


def _metres_to_a_street(index: shapely.STRtree, shape: shapely.Geometry) -> float:
    return float(shape.distance(index.geometries[index.nearest(shape)]))


def _transformed(closure: Closure, source: CRS, target: CRS) -> shapely.Geometry:
    """Return a closure's shape, whose coordinates are in `source`, in the CRS `target`."""
    if source == target:
        return closure.shape
    longest_edge = max(
        _LONGEST_EDGE_DEGREES if source.is_geographic else _LONGEST_EDGE_METRES,
        closure.shape.length / _MAX_ADDED_VERTICES,
    )
    dense = shapely.segmentize(closure.shape, longest_edge)
    points = reproject(shapely.get_coordinates(dense), source, target)
    if not np.isfinite(points).all():
        raise InputError(
            f"{closure.label} has coordinates that do not fit its CRS, {source.name}. Correct the "
            "CRS, or check the order of x and y."
        )
    return shapely.transform(dense, lambda _: points)


def _single_parts(shape: shapely.Geometry) -> list[shapely.Geometry]:
    """Split a shape into single points, lines and polygons. Collections may be nested."""
    if not hasattr(shape, "geoms"):
        return [shape]
    return [single for part in shape.geoms if not part.is_empty for single in _single_parts(part)]
