"""The accuracy of map matching, stay point detection and street times, on simulated tracks.

python -m benchmarks.tracks.accuracy [--days 10] [--seed 1]
"""

import argparse
from collections import Counter

import numpy as np
import pandas as pd

from benchmarks.measuring import show
from benchmarks.tracks.cities import CITIES, SimulatedFleet
from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.instances.traffic.gps.map_matching import MapMatcher, MatchedTrack
from mptsp_graph.instances.traffic.gps.passages import (
    Passages,
    is_implausible,
    time_passages,
)
from mptsp_graph.instances.traffic.gps.stay_points import StopFinder, find_stay_points
from mptsp_graph.instances.traffic.observations import TrafficOptions
from mptsp_graph.instances.traffic.reading import read_sources

# Precision and recall count only the stay points that last this many seconds.
_LONG_STAY = 120


def metres_in_common(truth: pd.DataFrame, found: pd.DataFrame) -> float:
    """The length of directed street that both cover, counting repeated passes.

    Each row is a stretch of a `street`, from `start` to `end` metres along it.
    """
    steps = pd.concat(
        pd.DataFrame({"street": rows["street"], "at": rows[end], side: change})
        for side, rows in (("truth", truth), ("found", found))
        for end, change in (("start", 1), ("end", -1))
    )
    steps = steps.fillna(0).sort_values(["street", "at"])
    times = steps[["truth", "found"]].cumsum().min(axis=1).to_numpy()
    return float(times[:-1].clip(0) @ np.diff(steps["at"]).clip(0))


def metres_of(rows: pd.DataFrame) -> float:
    """The total length of some stretches of street."""
    return float((rows["end"] - rows["start"]).sum())


def stretches_of(matched: MatchedTrack, vehicle: int) -> pd.DataFrame:
    """The stretches of street to which one vehicle's track was matched."""
    path = matched.path
    used = path.stretches[(matched.clusters.vehicles == vehicle) & (path.stretches >= 0)]
    stretches = pd.DataFrame({"street": path.streets, "start": path.starts, "end": path.ends})
    return stretches[used.min() : used.max() + 1]


def measure(fleet: SimulatedFleet, every: float) -> dict[str, object]:
    """Match the tracks with a fix `every` so many seconds, and return a row of measurements."""
    [source] = read_sources([fleet.tracks(every)], TrafficOptions())
    matcher, trips = MapMatcher(fleet.network, source.batches), list(fleet.trips.values())
    finders = {"": None, " with stops": StopFinder.of(fleet.network, fleet.places)}
    sums, passages = Counter(), {name: [] for name in finders}
    for clusters in source.batches:
        matched = matcher.match(clusters)
        stays = {k: find_stay_points(matched, f) for k, f in finders.items()}
        for name, each in stays.items():
            timed = time_passages(matched, each.is_stay)
            is_kept = ~is_implausible(fleet.network, timed)
            passages[name].append(Passages._make(column[is_kept] for column in timed))
        for vehicle in np.unique(clusters.vehicles):
            of_vehicle, trip = clusters.vehicles == vehicle, trips[vehicle]
            found = stretches_of(matched, vehicle)
            sums["common"] += metres_in_common(trip.driven, found)
            sums["found"] += metres_of(found)
            for name, each in stays.items():
                inner = np.flatnonzero(of_vehicle)[1:-1]
                at = inner[each.is_stay[inner]]
                arrivals, departures = each.arrivals[at] % 86400, each.departures[at] % 86400
                _count_stays(sums, name, trip.stays, arrivals, departures)
    truth = pd.concat(trip.driven for trip in trips)
    row = {
        "a fix every, s": every,
        "recall by length, %": 100 * sums["common"] / metres_of(truth),
        "precision by length, %": 100 * sums["common"] / sums["found"],
    }
    for name in finders:
        row[f"stays{name}: precision, %"] = 100 * sums["true" + name] / sums["detected" + name]
        row[f"stays{name}: recall, %"] = 100 * sums["hit" + name] / sums["long" + name]
        row[f"streets{name}: bias, %"] = 100 * _bias(fleet.network, truth, passages[name])
    row["visits: bias, %"] = 100 * (
        sums["detected seconds with stops"] / sums["true seconds with stops"] - 1
    )
    return {name: round(value, 1) for name, value in row.items()}


def _count_stays(
    sums: Counter, name: str, truth: pd.DataFrame, arrivals: np.ndarray, departures: np.ndarray
) -> None:
    """Add to the counts. A true stay matches a detected one if each covers half of the other."""
    began, ended = truth["arrival"].to_numpy()[:, None], truth["departure"].to_numpy()[:, None]
    common = np.minimum(ended, departures) - np.maximum(began, arrivals)
    pairs = common >= np.maximum(ended - began, departures - arrivals) / 2
    is_long, is_detected = (ended - began)[:, 0] >= _LONG_STAY, departures - arrivals >= _LONG_STAY
    sums["long" + name] += is_long.sum()
    sums["hit" + name] += pairs.any(axis=1)[is_long].sum()
    sums["detected" + name] += is_detected.sum()
    sums["true" + name] += pairs.any(axis=0)[is_detected].sum()
    sums["true seconds" + name] += (pairs * (ended - began)).sum()
    sums["detected seconds" + name] += (pairs * (departures - arrivals)).sum()


def _bias(network: StreetArrays, truth: pd.DataFrame, passages: list) -> float:
    """The relative error of the total driving time, if predicted from each street's mean time."""
    streets, _, seconds, shares = map(np.concatenate, zip(*passages, strict=True))
    size = len(network.tails)
    with np.errstate(invalid="ignore"):
        means = np.bincount(streets, seconds * shares, size) / np.bincount(streets, shares, size)
    lengths = np.array([line.length for line in network.metric_lines])
    predicted = (means / lengths)[truth["street"]] * (truth["end"] - truth["start"])
    return float(
        predicted.sum() / (truth["left"] - truth["entered"])[predicted.notna().to_numpy()].sum() - 1
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    for city in CITIES:
        fleet = SimulatedFleet.simulate(city, options.days, 4, options.seed)
        show(city, [measure(fleet, every) for every in (1, 10, 30, 60)])
