"""The streets around the stops, in ever wider areas, until one holds every quickest path."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from mptsp_graph.instances.network.area import Area
from mptsp_graph.instances.network.network import Network
from mptsp_graph.instances.network.pieces import Pieces, RoadMap
from mptsp_graph.instances.paths.calls import stop_access
from mptsp_graph.instances.paths.search import AreaTooSmallError, PathSearch, SearchGraph
from mptsp_graph.instances.paths.segments import cut_streets
from mptsp_graph.instances.paths.turns import Turns
from mptsp_graph.instances.stops.placing import Stops
from mptsp_graph.instances.stops.snapping import Snaps, StopSnapper
from mptsp_graph.instances.traffic.combined_sources import CombinedSources
from mptsp_graph.runtime.aliases import Bools, Floats
from mptsp_graph.runtime.errors import InputError

# The first margin is this many metres, and this share of the diagonal of the stops' box.
_LEAST_MARGIN, _MARGIN_PER_DIAGONAL, _WIDENING = 1500, 0.5, 1.5
# An area is first tried without traffic, from its outermost stops, with room for traffic to spare.
_SLACK = 1.25


@dataclass(frozen=True)
class SearchArea:
    """The roads of an area, the stops that are `good` for lying near one, and how to search.

    `off_curb` marks those of the good stops that cannot be served as `--curb` asks.
    """

    roads: StopSnapper
    snaps: Snaps
    good: Bools
    graph: SearchGraph
    off_curb: Bools


def widening_areas(
    road_map: RoadMap, stops: Stops, curb: str, seen: CombinedSources | None
) -> Iterator[SearchArea]:
    """Yield the areas that are worth searching, from the smallest to the whole map."""
    area = Area.around(stops.on_the_map(road_map.boxes))
    margin = (_LEAST_MARGIN + _MARGIN_PER_DIAGONAL * area.diagonal) / _WIDENING
    everything = np.isfinite(road_map.boxes[:, 0]).sum()
    is_whole = False
    while not is_whole:
        margin *= _WIDENING
        chosen = area.reached_by(road_map.boxes, margin)
        is_whole = chosen.sum() == everything
        if chosen.any():
            # Each area is let go before the next is read, or the two would share the memory.
            yield from _if_wide_enough(
                road_map.pieces(chosen), area, np.inf if is_whole else margin, stops, curb, seen
            )


def _if_wide_enough(
    pieces: Pieces, area: Area, margin: float, stops: Stops, curb: str, seen: CombinedSources | None
) -> Iterator[SearchArea]:
    """Yield the surroundings that the pieces make, unless they plainly need a wider `margin`."""
    can_widen = np.isfinite(margin)
    lacks_roads = pieces.of_road("closed", bool).all()
    if can_widen and (lacks_roads or (seen and not seen.covers_any(pieces))):
        return
    network_of = partial(
        Network.from_pieces,
        middle=(area.longitude, area.latitude),
        breaks=seen.breaks() if seen else (),
    )
    network = network_of(pieces)
    if seen and (closed := np.isin(network.piece_streets, seen.closed_streets(network))).any():
        network = network_of(pieces.closing(closed, f"closed by a speed of 0 in {seen.name}"))
    places = stops.places(network.metric_crs)
    roads = StopSnapper(network, places, stops.limit)
    snaps = roads.snap()
    unsure = np.minimum(snaps.distances[np.isfinite(places).all(axis=1)], stops.limit) >= margin
    if can_widen and (unsure.any() or not roads.usable.any()):
        return
    if not roads.usable.any():
        raise InputError("No road of the network can be both reached and left. Use a larger one.")
    good = np.isfinite(snaps.distances) & (snaps.distances <= stops.limit)
    if not good.all():
        stops.refuse_bad(good, snaps.distances, roads.hindrances(snaps))
    graph, off_curb = _search_graph(roads, snaps.select(good), places[good], curb)
    if _looks_wide_enough(graph, places[good]):
        yield SearchArea(roads, snaps, good, graph, off_curb)


def _search_graph(
    roads: StopSnapper, snaps: Snaps, places: Floats, curb: str
) -> tuple[SearchGraph, Bools]:
    segments, nodes = cut_streets(roads.network, snaps.streets, snaps.along)
    turns = Turns(roads.network, segments)
    # Cutting numbers the parts anew: the stops' part is the one that covers the usable streets.
    covering = roads.usable[segments.streets[turns.segment_of]] & (turns.parts >= 0)
    part = int(np.bincount(turns.parts[covering]).argmax())
    calls, off_curb = stop_access(turns, part, nodes, places, curb)
    return SearchGraph(turns, calls), off_curb


def _looks_wide_enough(graph: SearchGraph, places: Floats) -> bool:
    if not graph.network.frontier.any():
        return True
    search = PathSearch(graph, graph.network.free_seconds[:, None])
    reach = places @ np.array([(1, 0), (1, 1), (0, 1), (-1, 1)]).T
    try:
        for stop in {*reach.argmin(axis=0), *reach.argmax(axis=0)}:
            search.check(stop, _SLACK)
    except AreaTooSmallError:
        return False
    return True
