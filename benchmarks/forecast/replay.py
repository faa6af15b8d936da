"""An independent route simulator, which reads the stored travel times and uses no package code.

Each vehicle leaves the depot, takes the quickest path at each moment, and waits for time windows to
open. Time-dependent travel times are interpolated linearly between periods.
"""

from dataclasses import dataclass
from itertools import pairwise

import networkx as nx
import numpy as np


@dataclass(frozen=True)
class Replay:
    """The result of a simulation. Every array is in seconds, with shape days × service draws.

    `time` and `late` are the duration and the lateness, summed over vehicles. `arrived` and
    `served` map each stop to the time of day of the arrival, and of the start of service.
    """

    time: np.ndarray
    late: np.ndarray
    arrived: dict[str, np.ndarray]
    served: dict[str, np.ndarray]

    @property
    def on_time_share(self) -> float:
        """The share of the simulated days on which no stop is late."""
        return float((self.late == 0).mean())

    @property
    def cost(self) -> float:
        """The mean of duration plus ten times lateness, which the tables call T + 10·L."""
        return float((self.time + 10 * self.late).mean())


@dataclass(frozen=True)
class Break:
    """A break of `duration` seconds, taken once `after` stops have been served.

    It should start between `opens` and `closes`. A later start counts as lateness.
    """

    after: int
    duration: float
    opens: float
    closes: float

    def take(self, now: np.ndarray, late: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the time of day and the total lateness after the break."""
        return np.maximum(now, self.opens) + self.duration, late + np.maximum(now - self.closes, 0)


def seconds(clock: object, default: float = np.nan) -> float:
    """Convert HH:MM to seconds since midnight. An empty cell gives `default`."""
    if not (isinstance(clock, str) and clock):
        return default
    hours, minutes = clock.split(":")[:2]
    return 3600.0 * int(hours) + 60 * int(minutes)


def lognormal_service(
    G: nx.MultiDiGraph, spread: float, shape: tuple[int, int]
) -> dict[str, np.ndarray]:
    """Draw service times with a mean of 5 minutes and a coefficient of variation of `spread`.

    The seed is fixed, so that all plans are compared on common random numbers.
    """
    rng, variance = np.random.default_rng(2014), np.log(1 + spread**2)
    return {stop: 300 * rng.lognormal(-variance / 2, np.sqrt(variance), shape) for stop in G}


def replay(
    G: nx.MultiDiGraph,
    routes: list[list[str]],
    depart: str,
    days: range,
    service: dict[str, np.ndarray],
    lunch_break: Break | None = None,
) -> Replay:
    """Simulate the routes on the scenarios numbered `days`. Each route starts with its depot.

    `service` holds days × draws for each stop. `lunch_break` applies to a single route only.
    """
    periods = np.array([seconds(period) for period in G.graph["periods"]])
    shape = next(iter(service.values())).shape
    time, late, arrived, served = np.zeros(shape), np.zeros(shape), {}, {}
    for route in routes:
        now = np.full(shape, seconds(depart))
        for visits_done, (here, there) in enumerate(pairwise([*route, route[0]])):
            if lunch_break and lunch_break.after == visits_done:
                now, late = lunch_break.take(now, late)
            path_times = []
            for path in G[here][there].values():
                # Enforce the FIFO property: leaving later never means arriving earlier.
                arrivals = periods + np.asarray(path["travel_times"], dtype=float)[list(days)]
                times = np.minimum.accumulate(arrivals[:, ::-1], axis=1)[:, ::-1] - periods
                path_times.append(
                    [np.interp(t, periods, day) for t, day in zip(now, times, strict=True)]
                )
            now = now + np.min(path_times, axis=0)
            if there != route[0]:
                window, arrived[there] = G.nodes[there], now
                late += np.maximum(now - seconds(window.get("closes"), np.inf), 0)
                served[there] = np.maximum(now, seconds(window.get("opens"), 0))
                now = served[there] + service[there]
        if lunch_break and lunch_break.after == len(route):
            # A vehicle that is back before the break may start does not take it.
            now, late = np.where(now > lunch_break.opens, lunch_break.take(now, late), (now, late))
        time += now - seconds(depart)
    return Replay(time=time, late=late, arrived=arrived, served=served)
