"""Choose how much of the map to search for paths.

A map may cover a whole region, while the stops lie in one town. So only the roads within a margin
around the stops are read. The margin is widened until no quickest path could run outside it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from mptsp_graph.instances.network.area import Area
from mptsp_graph.instances.network.pieces import Pieces, RoadMap
from mptsp_graph.instances.network.simplifying import StreetsWithPieces
from mptsp_graph.instances.paths.calls import stop_access
from mptsp_graph.instances.paths.search import AreaTooSmallError, PathSearch, SearchGraph
from mptsp_graph.instances.paths.segments import cut_streets
from mptsp_graph.instances.paths.turns import Turns
from mptsp_graph.instances.stops.placing import Stops
from mptsp_graph.instances.stops.snapping import Snaps, StopSnapper
from mptsp_graph.instances.traffic.combined_sources import CombinedSources
from mptsp_graph.runtime.aliases import Bools, Floats
from mptsp_graph.runtime.errors import InputError

# The first margin is a fixed distance plus a share of the diagonal of the stops' bounding box.
_LEAST_MARGIN_METRES = 1500
_MARGIN_PER_DIAGONAL = 0.5
_WIDENING_FACTOR = 1.5
# An area is first tested at free-flow speeds. This factor allows for the traffic that comes later.
_TRAFFIC_ALLOWANCE = 1.25


@dataclass(frozen=True)
class SearchArea:
    """A part of the map with the stops snapped to it, ready for the search for paths.

    `good` marks the stops that lie near enough to a road. `off_curb` marks those of the good stops
    that cannot be served from the side of the vehicle that the user asked for.
    """

    snapper: StopSnapper
    snaps: Snaps
    good: Bools
    graph: SearchGraph
    off_curb: Bools


def widening_areas(
    road_map: RoadMap, stops: Stops, curb: str, observations: CombinedSources | None
) -> Iterator[SearchArea]:
    """Yield ever larger areas, up to the whole map. The caller stops at the first that suffices.

    `observations` is the observed traffic, if any. It may close streets and need a wider area.
    """
    area = Area.around(stops.on_the_map(road_map.boxes))
    margin = (_LEAST_MARGIN_METRES + _MARGIN_PER_DIAGONAL * area.diagonal) / _WIDENING_FACTOR
    road_count = np.isfinite(road_map.boxes[:, 0]).sum()
    is_whole = False
    while not is_whole:
        margin *= _WIDENING_FACTOR
        chosen = area.reached_by(road_map.boxes, margin)
        is_whole = chosen.sum() == road_count
        if chosen.any():
            # Each area is released before the next is read, so that only one is in memory.
            yield from _if_wide_enough(
                road_map.pieces(chosen),
                area,
                np.inf if is_whole else margin,
                stops,
                curb,
                observations,
            )


def _if_wide_enough(
    pieces: Pieces,
    area: Area,
    margin: float,
    stops: Stops,
    curb: str,
    observations: CombinedSources | None,
) -> Iterator[SearchArea]:
    """Yield the area that the pieces make, or nothing if it clearly needs a wider margin.

    `margin` is in metres, and is infinite if the pieces are the whole map.
    """
    can_widen = np.isfinite(margin)
    lacks_roads = pieces.of_road("closed", bool).all()
    if can_widen and (lacks_roads or (observations and not observations.covers_any(pieces))):
        return
    network_of = partial(
        StreetsWithPieces.from_pieces,
        middle=(area.longitude, area.latitude),
        breaks=observations.breaks() if observations else (),
    )
    network = network_of(pieces)
    if observations:
        is_closed = np.isin(network.piece_streets, observations.closed_streets(network))
        if is_closed.any():
            reason = f"closed by a speed of 0 in {observations.name}"
            network = network_of(pieces.closing(is_closed, reason))
    places = stops.places(network.metric_crs)
    snapper = StopSnapper(network, places, stops.limit)
    snaps = snapper.snap()
    may_have_nearer_road = (
        np.minimum(snaps.distances[np.isfinite(places).all(axis=1)], stops.limit) >= margin
    )
    if can_widen and (may_have_nearer_road.any() or not snapper.usable.any()):
        return
    if not snapper.usable.any():
        raise InputError("No road of the network can be both reached and left. Use a larger one.")
    good = np.isfinite(snaps.distances) & (snaps.distances <= stops.limit)
    if not good.all():
        stops.refuse_bad(good, snaps.distances, snapper.obstacles(snaps))
    graph, off_curb = _search_graph(snapper, snaps.select(good), places[good], curb)
    if _looks_wide_enough(graph, places[good]):
        yield SearchArea(snapper, snaps, good, graph, off_curb)


def _search_graph(
    snapper: StopSnapper, snaps: Snaps, places: Floats, curb: str
) -> tuple[SearchGraph, Bools]:
    """Split the streets at the stops. Return the graph to search, and `SearchArea.off_curb`."""
    segments, nodes = cut_streets(snapper.network, snaps.streets, snaps.along)
    turns = Turns(snapper.network, segments)
    # Splitting renumbers the components. The stops' component is the one on the usable streets.
    covering = snapper.usable[segments.streets[turns.segment_of]] & (turns.parts >= 0)
    component = int(np.bincount(turns.parts[covering]).argmax())
    access, off_curb = stop_access(turns, component, nodes, places, curb)
    return SearchGraph(turns, access), off_curb


def _looks_wide_enough(graph: SearchGraph, places: Floats) -> bool:
    """Test the area cheaply: at free-flow speeds, and only from the outermost stops."""
    if not graph.network.frontier.any():
        return True
    search = PathSearch(graph, graph.network.free_seconds[:, None])
    # The stops' positions along four axes: east, north-east, north and north-west.
    extents = places @ np.array([(1, 0), (1, 1), (0, 1), (-1, 1)]).T
    try:
        for stop in {*extents.argmin(axis=0), *extents.argmax(axis=0)}:
            search.check(stop, _TRAFFIC_ALLOWANCE)
    except AreaTooSmallError:
        return False
    return True
