"""How rightly simulated tracks are matched, their halts found, and their streets timed.

python -m benchmarks.tracks.accuracy [--days 10] [--seed 1]
"""

import argparse
from collections import Counter

import numpy as np
import pandas as pd

from benchmarks.measuring import show
from benchmarks.tracks.cities import CITIES, Fleet
from mptsp_graph.instances.streets.network.network import Network
from mptsp_graph.instances.streets.traffic.kinds import read_sources
from mptsp_graph.instances.streets.traffic.observations import TrafficOptions
from mptsp_graph.instances.streets.traffic.tracks.halts import StopFinder, find_halts
from mptsp_graph.instances.streets.traffic.tracks.journey import Journey, TrackMatcher
from mptsp_graph.instances.streets.traffic.tracks.passages import (
    Passages,
    is_implausible,
    time_passages,
)

_LONG_HALT = 120


def metres_in_common(truth: pd.DataFrame, found: pd.DataFrame) -> float:
    """The metres of directed street that both cover, as often as the one that does so less."""
    steps = pd.concat(
        pd.DataFrame({"street": rows["street"], "at": rows[end], side: change})
        for side, rows in (("truth", truth), ("found", found))
        for end, change in (("start", 1), ("end", -1))
    )
    steps = steps.fillna(0).sort_values(["street", "at"])
    times = steps[["truth", "found"]].cumsum().min(axis=1).to_numpy()
    return float(times[:-1].clip(0) @ np.diff(steps["at"]).clip(0))


def metres_of(rows: pd.DataFrame) -> float:
    """The length of some stretches."""
    return float((rows["end"] - rows["start"]).sum())


def stretches_of(journey: Journey, vehicle: int) -> pd.DataFrame:
    """What one vehicle was found to drive."""
    drive = journey.drive
    used = drive.stretches[(journey.marks.vehicles == vehicle) & (drive.stretches >= 0)]
    stretches = pd.DataFrame({"street": drive.streets, "start": drive.starts, "end": drive.ends})
    return stretches[used.min() : used.max() + 1]


def measure(fleet: Fleet, every: float) -> dict[str, object]:
    """Match the tracks at one rate of fixes."""
    [source] = read_sources([fleet.tracks(every)], TrafficOptions())
    matcher, trips = TrackMatcher(fleet.network, source.batches), list(fleet.trips.values())
    finders = {"": None, " with stops": StopFinder.of(fleet.network, fleet.places)}
    sums, passages = Counter(), {name: [] for name in finders}
    for marks in source.batches:
        journey = matcher.match(marks)
        halts = {k: find_halts(journey, f) for k, f in finders.items()}
        for name, each in halts.items():
            timed = time_passages(journey, each.halted)
            is_kept = ~is_implausible(fleet.network, timed)
            passages[name].append(Passages._make(column[is_kept] for column in timed))
        for vehicle in np.unique(marks.vehicles):
            own, trip = marks.vehicles == vehicle, trips[vehicle]
            found = stretches_of(journey, vehicle)
            sums["common"] += metres_in_common(trip.driven, found)
            sums["found"] += metres_of(found)
            for name, each in halts.items():
                inner = np.flatnonzero(own)[1:-1]
                at = inner[each.halted[inner]]
                spans = each.arrivals[at] % 86400, each.departures[at] % 86400
                _count_halts(sums, name, trip.halts, *spans)
    truth = pd.concat(trip.driven for trip in trips)
    row = {
        "a fix every, s": every,
        "length found, %": 100 * sums["common"] / metres_of(truth),
        "of the found, right, %": 100 * sums["common"] / sums["found"],
    }
    for name in finders:
        row[f"halts{name}: precision, %"] = 100 * sums["true" + name] / sums["told" + name]
        row[f"halts{name}: recall, %"] = 100 * sums["hit" + name] / sums["long" + name]
        row[f"streets{name}: bias, %"] = 100 * _bias(fleet.network, truth, passages[name])
    row["visits: bias, %"] = 100 * (sums["timed with stops"] / sums["took with stops"] - 1)
    return {name: round(value, 1) for name, value in row.items()}


def _count_halts(
    sums: Counter, name: str, truth: pd.DataFrame, arrivals: np.ndarray, departures: np.ndarray
) -> None:
    """A halt is found if one that is told covers half of it, and the other way round."""
    began, ended = truth["arrival"].to_numpy()[:, None], truth["departure"].to_numpy()[:, None]
    common = np.minimum(ended, departures) - np.maximum(began, arrivals)
    pairs = common >= np.maximum(ended - began, departures - arrivals) / 2
    is_long, is_told = (ended - began)[:, 0] >= _LONG_HALT, departures - arrivals >= _LONG_HALT
    sums["long" + name] += is_long.sum()
    sums["hit" + name] += pairs.any(axis=1)[is_long].sum()
    sums["told" + name] += is_told.sum()
    sums["true" + name] += pairs.any(axis=0)[is_told].sum()
    sums["took" + name] += (pairs * (ended - began)).sum()
    sums["timed" + name] += (pairs * (departures - arrivals)).sum()


def _bias(network: Network, truth: pd.DataFrame, passages: list) -> float:
    """All the true driving on observed streets, timed by their observed means, against itself."""
    streets, _, seconds, shares = map(np.concatenate, zip(*passages, strict=True))
    size = len(network.tails)
    with np.errstate(invalid="ignore"):
        means = np.bincount(streets, seconds * shares, size) / np.bincount(streets, shares, size)
    lengths = np.array([line.length for line in network.metric_lines])
    told = (means / lengths)[truth["street"]] * (truth["end"] - truth["start"])
    return float(told.sum() / (truth["left"] - truth["entered"])[told.notna().to_numpy()].sum() - 1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    for city in CITIES:
        fleet = Fleet.simulate(city, options.days, 4, options.seed)
        show(city, [measure(fleet, every) for every in (1, 10, 30, 60)])
