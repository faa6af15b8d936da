"""The speed of map matching on one core, against fastmm, which is written in C++.

python -m benchmarks.tracks.speed [Helsinki]

Each is timed from the fixes in memory to the matched streets, with its network already prepared.
"""

import logging
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measuring import show
from benchmarks.tracks.accuracy import metres_in_common, metres_of, stretches_of
from benchmarks.tracks.cities import CITIES, NOISE_METRES, SimulatedFleet
from mptsp_graph.instances.network.crs import LON_LAT, reproject
from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.instances.traffic.gps.clusters import cluster_fixes, without_jumps
from mptsp_graph.instances.traffic.gps.fixes import Fixes
from mptsp_graph.instances.traffic.gps.map_matching import MapMatcher

_COLUMNS = ["street", "start", "end"]
# A matcher does its work, and returns a function that lists each trip's stretches.
Matcher = Callable[[], Callable[[], list[pd.DataFrame]]]


def ours(network: StreetArrays, tracks: pd.DataFrame, every: int) -> Matcher:
    """Prepare our matcher, with all tracks in one batch. Cleaning and clustering are timed too."""
    seconds = tracks["timestamp"].to_numpy("datetime64[s]").astype(float)
    vehicles, utc_offsets = tracks["vehicle"].to_numpy(np.int32), np.zeros(len(tracks), np.int16)
    fixes = Fixes(
        vehicles, seconds, utc_offsets, tracks["lon"].to_numpy(), tracks["lat"].to_numpy()
    )
    matcher = MapMatcher(network, [cluster_fixes(without_jumps(fixes))])

    def match() -> Callable[[], list[pd.DataFrame]]:
        matched = matcher.match(cluster_fixes(without_jumps(fixes)))
        return lambda: [stretches_of(matched, vehicle) for vehicle in np.unique(vehicles)]

    match()  # This loads the machine code.
    return match


def fastmm(network: StreetArrays, tracks: pd.DataFrame, every: int) -> Matcher:
    """Prepare fastmm. Its table of shortest paths and the projection of tracks are not timed."""
    import fastmm

    graph = fastmm.Network()
    for street, line in enumerate(network.metric_lines):
        ends = int(network.tails[street]), int(network.heads[street])
        graph.add_edge(street, *ends, list(line.coords))
    graph.finalize()
    with tempfile.TemporaryDirectory() as folder:
        reach = 300.0 + 15 * every
        matcher = fastmm.FastMapMatch(graph, fastmm.TransitionMode.SHORTEST, reach, None, folder)
    trips = [
        fastmm.Trajectory.from_xy_tuples(
            [*map(tuple, reproject(track[["lon", "lat"]].to_numpy(), LON_LAT, network.metric_crs))]
        )
        for _, track in tracks.groupby("vehicle")
    ]
    settings = {"candidate_search_radius": 50, "gps_error": NOISE_METRES, "reverse_tolerance": 40}

    def stretches(found: Any) -> pd.DataFrame:
        edges = (e for part in found.subtrajectories for step in part.segments for e in step.edges)
        rows = [
            (edge.edge_id, edge.points[0].edge_offset, edge.points[-1].edge_offset)
            for edge in edges
            if edge.points and not edge.reversed
        ]
        return pd.DataFrame(rows, columns=_COLUMNS)

    # The matcher does not keep its network alive, and crashes without it.
    def match(_keep_alive: object = graph) -> Callable[[], list[pd.DataFrame]]:
        results = [matcher.match(trip, 16, **settings) for trip in trips]
        return lambda: [*map(stretches, results)]

    return match


def compare_matchers(fleet: SimulatedFleet, every: int) -> list[dict[str, object]]:
    """A row for each matcher that is installed. Both take up to 16 candidate streets for a fix."""
    tracks, rows = fleet.tracks(every), []
    truth = [trip.driven for trip in fleet.trips.values()]
    for prepare in (ours, fastmm):
        try:
            match = prepare(fleet.network, tracks, every)
        except ImportError as error:
            print(f"Skipped: {error}. Install the extra `peers`.")
            continue
        began = time.process_time()
        result = match()
        seconds, found = time.process_time() - began, result()
        common = sum(map(metres_in_common, truth, found))
        rows.append(
            {
                "a fix every, s": every,
                "matcher": prepare.__name__,
                "fixes a second": round(len(tracks) / seconds),
                "recall by length, %": round(100 * common / sum(map(metres_of, truth)), 1),
                "precision by length, %": round(100 * common / sum(map(metres_of, found)), 1),
            }
        )
    return rows


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for city in sys.argv[1:] or CITIES:
        fleet = SimulatedFleet.simulate(city, days=5, vehicles=4, seed=1)
        show(city, [row for every in (10, 60) for row in compare_matchers(fleet, every)])
