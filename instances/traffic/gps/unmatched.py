"""The steps that map matching could not place, with their reasons, summed by square for privacy."""

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from mptsp_graph.instances.network.crs import LON_LAT, reproject
from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.instances.traffic.gps.candidates import REACH_METRES
from mptsp_graph.instances.traffic.gps.fixes import TOP_SPEED
from mptsp_graph.instances.traffic.gps.map_matching import MatchedTrack
from mptsp_graph.instances.traffic.observations import Unmatched
from mptsp_graph.runtime.aliases import Bools, Floats

_OFF_THE_MAP = "no drivable street is near"
_AGAINST_THE_RULES = "no legal drive fits"
_GAP = "the fixes are over 3 minutes apart"
_JUMP = "the position jumps faster than a vehicle drives"
_SQUARE_METRES = 200
# After this long, the vehicle was not driving with its tracker off: this is a new trip.
_NEW_TRIP_SECONDS = 1800


def unmatched_steps(matched: MatchedTrack, is_selected: Bools) -> pd.DataFrame:
    """A row for each selected step that is on no drive: its vehicle, ends, metres and reason."""
    clusters, is_off = matched.clusters, matched.path.stretches < 0
    metres, linked = clusters.metres, clusters.linked
    lost = ~matched.path.joined[1:] & (metres > 0) & (linked | (clusters.gaps < _NEW_TRIP_SECONDS))
    steps = np.flatnonzero(lost & is_selected)
    is_far = matched.away >= REACH_METRES * 0.6
    reasons = np.select(
        [
            ~linked[steps] & (metres > TOP_SPEED * clusters.gaps)[steps],
            ~linked[steps],
            is_far[steps] | is_far[steps + 1],
        ],
        [0, 1, 2],
        3,
    )
    # A step lies where it is off the map, and a jump where it set out.
    at = steps + (is_off[steps + 1] & linked[steps])
    return pd.DataFrame(
        {
            "vehicle": clusters.vehicles[steps],
            "x": matched.points[at, 0],
            "y": matched.points[at, 1],
            "metres": metres[steps],
            "reason": pd.Categorical.from_codes(
                reasons, [_JUMP, _GAP, _OFF_THE_MAP, _AGAINST_THE_RULES]
            ),
        }
    )


def beyond_the_frontier(network: StreetArrays, points: Floats) -> Bools:
    """Which points lie outside the part of the map in hand, or right at its edge."""
    if not network.frontier.any():
        return np.zeros(len(points), dtype=bool)
    junctions = np.zeros((network.junction_count, 2))
    junctions[network.tails] = network.metric_points[network.first_point[:-1]]
    junctions[network.heads] = network.metric_points[network.first_point[1:] - 1]
    edge = junctions[network.frontier]
    middle = junctions.mean(axis=0)
    points = np.nan_to_num(points, posinf=1e9, neginf=1e9)
    apart, nearest = KDTree(edge).query(points)
    is_further = np.hypot(*(points - middle).T) > np.hypot(*(edge[nearest] - middle).T)
    return np.asarray(is_further | (apart < _SQUARE_METRES))


def in_squares(network: StreetArrays, steps: pd.DataFrame) -> list[Unmatched]:
    """Add up the steps in each square, so that none shows where somebody was."""
    corners = steps[["x", "y"]] // _SQUARE_METRES * _SQUARE_METRES
    totals = steps.groupby([corners["x"], corners["y"], "reason"], observed=True)["metres"].sum()
    totals = totals.sort_values(ascending=False, kind="stable").reset_index()
    x, y = totals["x"].to_numpy(), totals["y"].to_numpy()
    squares = _in_degrees(network, shapely.box(x, y, x + _SQUARE_METRES, y + _SQUARE_METRES))
    return [
        Unmatched(f"{metres / 1000:,.2f} km of track", reason, square, round(metres))
        for metres, reason, square in zip(totals["metres"], totals["reason"], squares, strict=True)
    ]


def in_detail(network: StreetArrays, steps: pd.DataFrame, vehicles: list[str]) -> list[Unmatched]:
    """Each step at its exact place, under its vehicle's name."""
    points = _in_degrees(network, shapely.points(steps[["x", "y"]].to_numpy()))
    rows = zip(steps["vehicle"], steps["reason"], points, strict=True)
    return [Unmatched(vehicles[vehicle], reason, point) for vehicle, reason, point in rows]


def _in_degrees(network: StreetArrays, shapes: np.ndarray) -> np.ndarray:
    if not len(shapes):
        return shapes
    return np.asarray(
        shapely.transform(shapes, lambda xy: reproject(xy, network.metric_crs, LON_LAT))
    )
