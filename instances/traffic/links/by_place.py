"""Match a supplier's lines and detectors to the streets by their geometry."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.instances.traffic.links.columns import column_option
from mptsp_graph.instances.traffic.links.directions import AGAINST, BOTH
from mptsp_graph.instances.traffic.links.line_matching import REACH_METRES, LineMatcher
from mptsp_graph.instances.traffic.links.links import LinkCoverage, Links
from mptsp_graph.runtime.aliases import Bools, Floats
from mptsp_graph.runtime.errors import counted
from mptsp_graph.runtime.limits import MAX_LINK_METRES

# Streets that are this alike in distance from a detector cannot be told apart.
_TIE_METRES = 2.0
_NEAR_FRONTIER_METRES = 300


class _LineMatch(NamedTuple):
    """The metres that a line covers of each street, and its metres that lie on no street."""

    covered: dict[int, float]
    unmatched_metres: float


def cover_by_place(source: str, links: Links, network: StreetArrays, kph: Floats) -> LinkCoverage:
    """Match each link's line or point. `kph` is the highest speed observed on each link."""
    assert links.shapes
    shapes = links.shapes.in_metres(network.metric_crs, network.crs)
    matcher = LineMatcher(network)
    # A source may state a street's length, which then differs from that of its geometry.
    length_ratios = network.metres / np.maximum(matcher.drawn_metres, 0.01)
    is_near = matcher.near(shapes) & (shapely.length(shapes) <= MAX_LINK_METRES)
    reasons = {k: _unmatched_reason(shapes[k]) for k in np.flatnonzero(~is_near).tolist()}
    cells: dict[tuple[int, int], float] = {}
    metres, missed = np.full(len(links), np.nan), np.zeros(len(links))
    senses, bearings = links.frame["sense"].tolist(), links.frame["bearing"].to_numpy(float)
    headings = np.column_stack([np.sin(np.radians(bearings)), np.cos(np.radians(bearings))])
    is_point = shapely.get_dimensions(shapes) == 0
    for number in np.flatnonzero(is_near).tolist():
        if is_point[number]:
            streets, reasons[number] = _detector_streets(
                network, matcher, shapes[number], headings[number]
            )
            cells |= {(street, number): network.metres[street] for street in streets}
            continue
        for lines in _in_travel_direction(shapes[number], senses[number], headings[number]):
            match = _match_parts(matcher, lines, kph[number], links.shapes.only_ends)
            link_cells = {
                (street, number): min(drawn * length_ratios[street], network.metres[street])
                for street, drawn in match.covered.items()
            }
            # A two-way link takes its length from the direction that matches better.
            if link_cells and (np.isnan(metres[number]) or match.unmatched_metres < missed[number]):
                metres[number] = sum(link_cells.values()) + match.unmatched_metres
                missed[number] = match.unmatched_metres
            cells |= link_cells
        reasons[number] = "no street beside it runs its way"
    rows, columns = np.array(list(cells), dtype=int).reshape(-1, 2).T
    lengths = csr_array(
        (list(cells.values()), (rows, columns)), (len(length_ratios), len(links)), float
    )
    notes = []
    if np.isfinite(metres).any():
        notes.append(
            f"{source}: laid {counted(np.isfinite(metres).sum(), 'line')} on the streets, with "
            f"{1 - missed.sum() / np.nansum(metres):.1%} of their length."
            + ("" if all(senses) else " A line applies to the direction in which it is drawn.")
        )
    if undirected := (is_point & is_near & np.isnan(bearings)).sum():
        notes.append(
            f"{source}: {counted(undirected, 'detector has', 'detectors have')} no compass "
            "direction, so both sides of the street are taken. Name one with "
            f"{column_option('direction')}."
        )
    beyond = _outside_area(network, shapes)
    if far := (beyond & ~is_near).sum():
        notes.append(
            f"{source}: {counted(far, 'link lies', 'links lie')} too far from the stops to matter."
        )
    return LinkCoverage(lengths, metres, beyond, reasons, notes)


def _match_parts(matcher: LineMatcher, lines: list[Any], kph: float, only_ends: bool) -> _LineMatch:
    """Match all the parts of a link in one direction of travel."""
    covered: dict[int, float] = defaultdict(float)
    unmatched_metres = 0.0
    for line in lines:
        by_street, missed = matcher.between(line) if only_ends else matcher.follow(line, kph)
        for street, metres in by_street.items():
            covered[street] += metres
        unmatched_metres += missed
    return _LineMatch(covered, unmatched_metres)


def _unmatched_reason(shape: shapely.Geometry | None) -> str:
    if shape is None:
        return "it has no line or point"
    if shape.length > MAX_LINK_METRES:
        return f"it is longer than {MAX_LINK_METRES / 1000:,.0f} km"
    return f"no drivable street is within {REACH_METRES:.0f} m"


def _in_travel_direction(shape: shapely.Geometry, sense: str, heading: Floats) -> list[list[Any]]:
    """Return the parts of a line as one list for each direction of travel, drawn that way."""
    parts = [part for part in shapely.get_parts(shape) if part.length > 0]
    if len(parts) > 1:
        parts = list(shapely.get_parts(shapely.line_merge(shapely.multilinestrings(parts), True)))
    displacement = sum(
        np.diff(shapely.get_coordinates(part)[[0, -1]], axis=0)[0] for part in parts
    ) + np.zeros(2)
    # A northbound road may wind, so only a line that plainly heads south is turned round.
    is_backwards = sense == AGAINST or (
        not sense and displacement @ heading < -0.5 * np.hypot(*displacement)
    )
    backwards = [part.reverse() for part in parts]
    return [parts, backwards] if sense == BOTH else [backwards if is_backwards else parts]


def _detector_streets(
    network: StreetArrays, matcher: LineMatcher, point: shapely.Geometry, heading: Floats
) -> tuple[list[int], str]:
    """Return the streets that a detector measures, or no streets and the reason.

    `heading` is a unit vector. If it is NaN, both directions of the nearest street are taken.
    """
    [projections] = matcher.projections(shapely.get_coordinates(point)[:1], heading[None])
    if not projections:
        return [], "no street beside it runs its way"
    nearest = min(projections, key=lambda projection: projection.distance)
    tied = [
        projection.street
        for projection in projections
        if projection.distance <= nearest.distance + _TIE_METRES
    ]
    ends = [frozenset((network.tails[street], network.heads[street])) for street in tied]
    if np.isfinite(heading).all():
        return [nearest.street], ""
    # Two streets that meet end to end are one road. Any others cross, or run side by side.
    if len(set(ends)) > 2 or not frozenset.intersection(*ends):
        return [], "it stands between several streets, and has no compass direction"
    nearest_ends = ends[tied.index(nearest.street)]
    return [street for street, pair in zip(tied, ends, strict=True) if pair == nearest_ends], ""


def _outside_area(network: StreetArrays, shapes: NDArray[Any]) -> Bools:
    """Mark the shapes that may lie on roads that were left out as too far from the stops."""
    if not network.frontier.any():
        return np.zeros(len(shapes), dtype=bool)
    hull = shapely.convex_hull(shapely.linestrings(network.metric_points))
    frontier_points = network.metric_points[
        network.first_point[:-1][network.frontier[network.tails]]
    ]
    beyond = shapely.distance(hull, shapes) > _NEAR_FRONTIER_METRES
    tree = shapely.STRtree(shapely.points(frontier_points))
    near_frontier, _ = tree.query(shapes, "dwithin", _NEAR_FRONTIER_METRES)
    beyond[near_frontier] = True
    return np.asarray(beyond)
