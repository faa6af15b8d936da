"""Choose how much of the network to search for paths.

A network may cover a whole city or region, while the stops lie in one district. So only the streets
within a margin around the stops are searched. The margin is widened until no quickest path could
run outside it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from mptsp_graph.instances.closures.applying import ClosureEffects
from mptsp_graph.instances.closures.reading import Closure
from mptsp_graph.instances.network.area import Area
from mptsp_graph.instances.network_dataset.provider import NetworkProvider
from mptsp_graph.instances.paths.calls import stop_access
from mptsp_graph.instances.paths.search import AreaTooSmallError, PathSearch, SearchGraph
from mptsp_graph.instances.paths.segments import cut_streets
from mptsp_graph.instances.paths.turns import Turns
from mptsp_graph.instances.stops.placing import Stops
from mptsp_graph.instances.stops.snapping import Snaps, StopSnapper
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.option_names import option

# The first margin is a fixed distance plus a share of the diagonal of the stops' bounding box.
_LEAST_MARGIN_METRES = 1500
_MARGIN_PER_DIAGONAL = 0.5
_WIDENING_FACTOR = 1.5
# An area is first tested at free-flow speeds. This factor allows for the traffic that comes later.
_TRAFFIC_ALLOWANCE = 1.25
# A stop is cut off if the closures move its place on the road by more than this.
_CUT_OFF_METRES = 0.5


@dataclass(frozen=True)
class SearchArea:
    """A part of a network with the stops snapped to it, ready for the search for paths.

    Attributes
    ----------
    snapper, snaps, graph
        The part's streets are `snapper.network`. `snaps` has a row for every stop.
    streets
        The number that each of the part's streets has in the network.
    closures
        What the closures do to the network. The part lacks the streets that they close.
    good
        Marks the stops that lie near enough to a road.
    cut_off
        Marks the stops whose road the closures close, or part from the other stops.
    off_curb
        Marks those of the good stops that cannot be served from the side that the user asked for.
    """

    snapper: StopSnapper
    snaps: Snaps
    graph: SearchGraph
    streets: Ints
    closures: ClosureEffects
    good: Bools
    cut_off: Bools
    off_curb: Bools


def widening_areas(
    provider: NetworkProvider, stops: Stops, curb: str, closures: Sequence[Closure]
) -> Iterator[SearchArea]:
    """Yield ever larger areas, up to the whole map. The caller stops at the first that suffices."""
    area = Area.around(stops.on_the_map(provider.boxes))
    margin = (_LEAST_MARGIN_METRES + _MARGIN_PER_DIAGONAL * area.diagonal) / _WIDENING_FACTOR
    is_whole = False
    while not is_whole:
        margin *= _WIDENING_FACTOR
        network = provider.streets_near(area, margin)
        if network is None:
            continue
        near = area.reached_by(network.boxes, margin)
        is_whole = provider.is_whole and bool(near.all())
        if near.any():
            yield from _if_wide_enough(
                ClosureEffects.of(closures, network),
                near,
                (area.longitude, area.latitude),
                np.inf if is_whole else margin,
                stops,
                curb,
            )
        del network  # Each area is released before the next is read, so that one is in memory.


def _if_wide_enough(
    closures: ClosureEffects,
    near: Bools,
    middle: tuple[float, float],
    margin: float,
    stops: Stops,
    curb: str,
) -> Iterator[SearchArea]:
    """Yield the area of the `near` streets, or nothing if it clearly needs a wider margin.

    `near` marks streets of `closures.network`. `margin` is in metres, and is infinite if they are
    the whole map.
    """
    can_widen, closed_for = np.isfinite(margin), closures.closed_for()
    is_closed = closed_for != ""
    if is_closed[near].all():
        if can_widen:
            return
        raise InputError(f"The closures close every street. Check the shapes of {option('avoid')}.")
    part, streets = closures.network.subnetwork(near, middle, closed_for)
    places = stops.places(part.metric_crs)
    outlines = stops.outlines(part.metric_crs)
    snapper = StopSnapper(part, places, stops.limit, outlines)
    snaps = snapper.snap()
    may_have_nearer_road = (
        np.minimum(snaps.distances[np.isfinite(places).all(axis=1)], stops.limit) >= margin
    )
    if can_widen and (may_have_nearer_road.any() or not snapper.usable.any()):
        return
    good = np.isfinite(snaps.distances) & (snaps.distances <= stops.limit)
    cut_off = np.zeros_like(good)
    if is_closed.any():
        open_part, _ = closures.network.subnetwork(near, middle)
        all_open = StopSnapper(open_part, places, stops.limit, outlines)
        cut_off = _cut_off(all_open, snapper, snaps, stops.limit)
        _refuse_stranded(stops, cut_off & ~good, can_go_on=stops.may_skip and bool(good.any()))
    if not snapper.usable.any():
        raise InputError("No road of the network can be both reached and left. Use a larger one.")
    if not good.all():
        stops.refuse_bad(good, snaps.distances, snapper.obstacles(snaps))
    graph, off_curb = _search_graph(snapper, snaps.select(good), places[good], curb)
    if _looks_wide_enough(graph, places[good]):
        yield SearchArea(snapper, snaps, graph, streets, closures, good, cut_off, off_curb)


def _cut_off(all_open: StopSnapper, snapper: StopSnapper, snaps: Snaps, limit: float) -> Bools:
    """Mark the stops that `snaps` puts elsewhere than they would be without the closures."""
    usual = all_open.snap()
    had_a_road = np.isfinite(usual.distances) & (usual.distances <= limit)
    has_a_road = np.isfinite(snaps.distances) & (snaps.distances <= limit)
    both = had_a_road & has_a_road
    before, after = (
        shapely.line_interpolate_point(
            one.network.metric_lines[found.streets[both]], found.along[both]
        )
        for one, found in ((all_open, usual), (snapper, snaps))
    )
    cut_off = had_a_road & ~has_a_road
    cut_off[both] = shapely.distance(before, after) > _CUT_OFF_METRES
    return np.asarray(cut_off)


def _refuse_stranded(stops: Stops, stranded: Bools, can_go_on: bool) -> None:
    """Refuse the stops that the closures leave with no road, unless the build `can_go_on`."""
    if can_go_on or not stranded.any():
        return
    remedy = f"Change the closures, or allow a longer walk with {option('max_snap_distance')}."
    if not stranded.all():
        remedy += f" Or go on without them, with {option('skip_bad_stops', True)}."
    raise InputError(
        f"The closures cut off {counted(int(stranded.sum()), 'stop')}, with no open road within "
        f"{stops.limit:g} m that can be reached and left: {listing(stops.ids[stranded], None)}. "
        + remedy
    )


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
