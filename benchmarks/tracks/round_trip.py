"""An end-to-end test of learning from GPS tracks: is the forecast of the next plan right?

python -m benchmarks.tracks.round_trip [--rounds 16] [--seconds 3]

Four vehicles each drive a route through Aarhus's real traffic on the first 21 weekdays, with random
service times. Their first plans know only each street's mean time. Second plans are made from their
tracks alone, and simulated on the true times of the next 20 days, with the true distribution of
service times.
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
from mptsp_graph.instances.network.sources import read_streets
from mptsp_graph.instances.traffic.gps.simulation import TrackSimulator, TrafficDelays
from mptsp_graph.instances.traffic.source import read_traffic

_CLOCK = {"period": "15min", "hours": "06:00-19:00", "days": "mon-fri"}
_TRAIN_DAYS, _TEST_DAYS, _VEHICLES = 21, 20, 4
_SERVICE_SECONDS, _SPREAD, _EVERY_SECONDS, _NOISE_METRES = 300, 0.5, 10, 10


class Aarhus:
    """The ground truth: Aarhus's streets and their observed travel times."""

    def __init__(self) -> None:
        self.folder = data_folder() / "aarhus"
        self.streets, self.times = (
            self.folder / n for n in ("streets.graphml", "travel-times.parquet")
        )
        self.network, self.rng = read_streets(self.streets), np.random.default_rng(0)
        self.traffic = read_traffic(self.times, **_CLOCK)
        self.seconds = self.traffic.on(self.network, self.rng).seconds
        rows = pd.read_parquet(self.times)
        dates = rows["timestamp"].dt.strftime("%Y-%m-%d")
        rows = rows[
            dates.isin(self.traffic.scenarios[:_TRAIN_DAYS])
            & rows["timestamp"].dt.hour.between(6, 18)
        ]
        self.means = rows.groupby(["u", "v", "key"], as_index=False)["seconds"].mean()

    def stops(self, name: str) -> Path:
        """The file of a round's stops."""
        return self.folder / "rounds" / f"{name}.csv"

    def build(self, name: str, traffic: Any) -> nx.MultiDiGraph:
        """Build a round's instance with this traffic."""
        return mp.build_instance(self.streets, self.stops(name), traffic=traffic, **_CLOCK)

    def drive(self, G: nx.MultiDiGraph, plan: mp.Plan, name: str) -> pd.DataFrame:
        """Simulate a month of tracks. A vehicle that comes early does not wait for the window."""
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
        for day, date in enumerate(self.traffic.scenarios[:_TRAIN_DAYS]):
            service = _SERVICE_SECONDS * self.rng.lognormal(-(sigma**2) / 2, sigma, len(places) - 1)
            trip = vehicles.drive(day, departure, [*range(len(places)), 0], service)
            tracks.append(vehicles.record(trip, date, _EVERY_SECONDS, _NOISE_METRES))
        return pd.concat(tracks).assign(vehicle=name)


def main(count: int, seconds: float) -> None:
    """Compare each forecast with the outcome, for plans with and without the tracks."""
    city, rows = Aarhus(), []
    for start in range(0, count, _VEHICLES):
        names, first_plans, tracks = ROUNDS[start : start + _VEHICLES], {}, []
        for name in names:
            G = mp.build_instance(city.streets, city.stops(name), traffic=city.means)
            first_plans[name] = mp.solve(G, time_limit=seconds, **aarhus_day(name))
            tracks.append(city.drive(G, first_plans[name], name))
        for name in names:
            day, truth = aarhus_day(name), city.build(name, city.times)
            random_service = day | {"service_spread": f"{_SPREAD:.0%}"}
            learned = city.build(name, pd.concat(tracks))
            plans = {
                "every street's mean time, fixed service": first_plans[name],
                "the tracks": mp.solve(
                    learned, time_limit=seconds, **day | {"service_time": "observed"}
                ),
                "every street's times, the true service": mp.solve(
                    mp.select_scenarios(truth, range(_TRAIN_DAYS)),
                    time_limit=seconds,
                    **random_service,
                ),
            }
            later = mp.select_scenarios(truth, range(_TRAIN_DAYS, _TRAIN_DAYS + _TEST_DAYS))
            for source, plan in plans.items():
                outcome, in_sample = (
                    mp.evaluate(later, plan.tour, **random_service),
                    plan.windows_kept_chance,
                )
                # One day with fixed service gives no forecast, so that day's chance stands in.
                forecast = plan.forecast or SimpleNamespace(
                    chance=in_sample, low=in_sample, high=in_sample
                )
                on_time = outcome.windows_kept_chance
                rows.append(
                    {
                        "planned on": source,
                        "forecast, %": 100 * forecast.chance,
                        "on time, %": 100 * on_time,
                        "off by, points": 100 * abs(forecast.chance - on_time),
                        "within the range, %": 100
                        * (
                            forecast.low
                            <= round(on_time * _TEST_DAYS) / _TEST_DAYS
                            <= forecast.high
                        ),
                        "predicted driving, min": plan.driving_time / 60,
                        "actual driving, min": outcome.driving_time / 60,
                        "day, min": outcome.expected_time / 60,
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
