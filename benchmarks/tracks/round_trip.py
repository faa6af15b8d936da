"""Plan, drive a month, learn from the tracks alone, plan again, and meet the truth.

python -m benchmarks.tracks.round_trip [--rounds 16] [--seconds 3]

Four vehicles drive a round each through Aarhus's real traffic, with varying service, on the first 21
weekdays. Their first plans know each street's mean time. The second plans are then driven on the
true times of the next 20 days, with the true law of service.
"""

import argparse
import logging
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

import mptsp_graph as mp
from benchmarks.aarhus import ROUNDS, aarhus_day
from benchmarks.measuring import data_folder, show
from mptsp_graph.instances.network.crs import reproject
from mptsp_graph.instances.network.sources import read_network
from mptsp_graph.instances.traffic.gps.simulation import TrackSimulator, TrafficDelays
from mptsp_graph.instances.traffic.source import read_traffic

_CLOCK = {"period": "15min", "hours": "06:00-19:00", "days": "mon-fri"}
_KNOWN, _LATER, _VEHICLES = 21, 20, 4
_SERVICE_SECONDS, _SPREAD, _EVERY_SECONDS, _NOISE_METRES = 300, 0.5, 10, 10


class Aarhus:
    """The true city."""

    def __init__(self) -> None:
        self.folder = data_folder() / "aarhus"
        self.streets, self.times = (
            self.folder / n for n in ("streets.graphml", "travel-times.parquet")
        )
        self.network, self.rng = read_network(self.streets), np.random.default_rng(0)
        self.traffic = read_traffic(self.times, **_CLOCK)
        self.seconds = self.traffic.on(self.network, self.rng).seconds
        rows = pd.read_parquet(self.times)
        dates = rows["timestamp"].dt.strftime("%Y-%m-%d")
        rows = rows[
            dates.isin(self.traffic.scenarios[:_KNOWN]) & rows["timestamp"].dt.hour.between(6, 18)
        ]
        self.means = rows.groupby(["u", "v", "key"], as_index=False)["seconds"].mean()

    def stops(self, name: str) -> Path:
        """A round's file."""
        return self.folder / "rounds" / f"{name}.csv"

    def build(self, name: str, traffic: Any) -> nx.MultiDiGraph:
        """A round's instance."""
        return mp.build_instance(self.streets, self.stops(name), traffic=traffic, **_CLOCK)

    def drive(self, G: nx.MultiDiGraph, plan: mp.Plan, name: str) -> pd.DataFrame:
        """The tracks of a month. A vehicle that comes early does not wait for the window."""
        places = np.array([(G.nodes[stop]["x"], G.nodes[stop]["y"]) for stop in plan.tour])
        places = reproject(places, self.network.crs, self.network.metric_crs)
        # The real times already hold the lights and the queues.
        vehicles = TrackSimulator(
            self.network,
            places,
            self.seconds,
            self.traffic.periods,
            self.rng,
            TrafficDelays(0, 0, 0),
        )
        departure, sigma = pd.Timedelta(plan.departure + ":00").seconds, np.log1p(_SPREAD**2) ** 0.5
        tracks = []
        for day, date in enumerate(self.traffic.scenarios[:_KNOWN]):
            service = _SERVICE_SECONDS * self.rng.lognormal(-(sigma**2) / 2, sigma, len(places) - 1)
            trip = vehicles.drive(day, departure, [*range(len(places)), 0], service)
            tracks.append(vehicles.record(trip, date, _EVERY_SECONDS, _NOISE_METRES))
        return pd.concat(tracks).assign(vehicle=name)


def main(count: int, seconds: float) -> None:
    """Set each forecast against the truth, beside what a user without tracks would have."""
    city, rows = Aarhus(), []
    for start in range(0, count, _VEHICLES):
        names, firsts, tracks = ROUNDS[start : start + _VEHICLES], {}, []
        for name in names:
            G = mp.build_instance(city.streets, city.stops(name), traffic=city.means)
            firsts[name] = mp.solve(G, time_limit=seconds, **aarhus_day(name))
            tracks.append(city.drive(G, firsts[name], name))
        for name in names:
            day, truth = aarhus_day(name), city.build(name, city.times)
            varying = day | {"service_spread": f"{_SPREAD:.0%}"}
            learned = city.build(name, pd.concat(tracks))
            plans = {
                "every street's mean time, fixed service": firsts[name],
                "the tracks": mp.solve(
                    learned, time_limit=seconds, **day | {"service_time": "observed"}
                ),
                "every street's times, the true service": mp.solve(
                    mp.select_scenarios(truth, range(_KNOWN)), time_limit=seconds, **varying
                ),
            }
            later = mp.select_scenarios(truth, range(_KNOWN, _KNOWN + _LATER))
            for source, plan in plans.items():
                driven, sure = mp.evaluate(later, plan.tour, **varying), plan.windows_kept_chance
                told = plan.forecast or SimpleNamespace(chance=sure, low=sure, high=sure)
                kept = driven.windows_kept_chance
                rows.append(
                    {
                        "planned on": source,
                        "foretold, %": 100 * told.chance,
                        "kept, %": 100 * kept,
                        "off by, points": 100 * abs(told.chance - kept),
                        "within the range, %": 100
                        * (told.low <= round(kept * _LATER) / _LATER <= told.high),
                        "driving foretold, min": plan.driving_time / 60,
                        "driven, min": driven.driving_time / 60,
                        "day, min": driven.expected_time / 60,
                    }
                )
    means = pd.DataFrame(rows).groupby("planned on", sort=False).mean().round(1)
    show(f"Aarhus, {count} rounds", means.reset_index().to_dict("records"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=16)
    parser.add_argument("--seconds", type=float, default=3)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    main(options.rounds, options.seconds)
