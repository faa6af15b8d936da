"""The accuracy of a forecast whose service times are learned from a log of past visits.

The log is drawn from a known skewed distribution, so the true on-time chance can be simulated.
Traffic is one known day, so all of the error comes from the log.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

import mptsp_graph as mp
from benchmarks.aarhus import ROUNDS, aarhus_day
from benchmarks.forecast.planners import DaySplit, instance
from benchmarks.forecast.replay import replay
from benchmarks.measuring import show
from mptsp_graph.instances.visits.log import add_visits

_DAY = range(10, 11)
_LOGS_A_ROUND = 3
_LOGGED_DAYS = 30
_TRUE_DAYS = 20_000


class TrueService(NamedTuple):
    """A gamma distribution, with optional outliers and a factor common to each day's visits."""

    gamma_shape: float
    long_share: float = 0  # The share of visits that take four times as long.
    day_sigma: float = 0  # The sigma of the day's log-normal factor.


DISTRIBUTIONS = {
    "gamma": TrueService(gamma_shape=2.5),
    "one long visit in 20": TrueService(gamma_shape=6, long_share=0.05),
    "slow days": TrueService(gamma_shape=2.5, day_sigma=0.15),
}


def visits() -> None:
    rows = []
    for number, name in enumerate(ROUNDS):
        routes = DaySplit(name, range(0, 43, 2), range(1, 43, 2)).our_routes()
        G, day = mp.select_scenarios(instance(name), _DAY), aarhus_day(name)
        rng, stops = np.random.default_rng(number), routes[0][1:]
        for title, distribution in DISTRIBUTIONS.items():
            means = 290 * rng.lognormal(-0.045, 0.3, len(stops))
            service = dict(
                zip(stops, _draw(means, distribution, _TRUE_DAYS, rng)[:, None], strict=True)
            )
            truth = 100 * replay(G, routes, day["depart"], range(1), service).on_time_share
            for _ in range(_LOGS_A_ROUND):
                add_visits(G, _log(stops, _draw(means, distribution, _LOGGED_DAYS, rng), rng))
                predicted = mp.evaluate(
                    G, routes, **day | {"service_time": "observed"}
                ).forecast.chance
                rows.append({"distribution": title, "forecast": 100 * predicted, "truth": truth})
    runs = pd.DataFrame(rows).assign(**{"mean error": lambda t: (t.forecast - t.truth).abs()})
    runs["within 5 points"] = 100 * (runs["mean error"] <= 5)
    table = runs.groupby("distribution", sort=False).mean().round(1).reset_index()
    show("Logs of 0 to 30 visits a stop", table.to_dict("records"))


def _draw(
    means: np.ndarray, distribution: TrueService, days: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw service times, stops × days, that have the given mean at each stop."""
    shape, long_share, day_sigma = distribution
    size = len(means), days
    times = rng.gamma(shape, 1 / shape, size)
    times = times * (1 + 3 * (rng.random(size) < long_share)) / (1 + 3 * long_share)
    return means[:, None] * times * rng.lognormal(-(day_sigma**2) / 2, day_sigma, days)


def _log(stops: list[str], times: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """Make a visit log that holds a random subset of the days for each stop."""
    first = pd.Timestamp("2014-07-01 09:00")
    return pd.DataFrame(
        {"stop": stop, "arrival": first + pd.Timedelta(days=day), "seconds": of_stop[day]}
        for stop, of_stop in zip(stops, times, strict=True)
        for day in rng.permutation(_LOGGED_DAYS)[: rng.integers(_LOGGED_DAYS + 1)]
    )
