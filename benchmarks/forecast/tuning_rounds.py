"""Synthetic rounds in Aarhus: the tuning set on which the forecast's constants were chosen.

They share no time windows and no split of the days with the rounds that are reported on.
"""

from functools import cache

import networkx as nx
import numpy as np

from benchmarks.aarhus import FLEET_DAYS, aarhus_instance

TUNING_ROUNDS = [f"tuning-{number:02}" for number in range(1, 25)]
# Pairs of training days and test days. Two run backwards, from September into August.
TUNING_SPLITS = [
    (range(5, 15), range(15, 35)),
    (range(13, 23), range(23, 43)),
    (range(15), range(15, 35)),
    (range(33, 43), range(13, 33)),
    (range(22, 43), range(2, 22)),
    (range(5, 24), range(24, 43)),
    (range(27), range(27, 43)),
    (range(8, 27), range(27, 43)),
]
_fleet_day = cache(aarhus_instance)


def tuning_round(name: str) -> nx.MultiDiGraph:
    """Sample 30 stops, with windows around the arrivals of a noisy nearest-neighbour tour.

    Two rounds in three have tight windows of 30 minutes. The others have 60 or 120 minutes.
    """
    number = int(name[-2:])
    rng, fleet_day = np.random.default_rng(number), _fleet_day(FLEET_DAYS[number % 4])
    here, *unvisited = rng.permutation(list(fleet_day))[:30].tolist()
    G = fleet_day.subgraph([here, *unvisited]).copy()
    G.graph["depot"], now = here, 7 * 60 if number % 2 else 11 * 60
    G.nodes[here].update(opens=None, closes=None)
    while unvisited:  # `now` is in minutes since midnight.
        minutes = [
            min(p["travel_times"].mean() for p in G[here][j].values()) / 60 for j in unvisited
        ]
        nearest = np.argmin(minutes * rng.lognormal(0, 0.2 if number % 3 else 0.7, len(unvisited)))
        here, now = unvisited.pop(nearest), now + minutes[nearest]
        width, step = (30, 5) if number % 3 else (rng.choice([60, 120]), 30)
        opens = step * round((now - width * rng.uniform(0.2, 0.9)) / step)
        ends = (f"{time // 60:02}:{time % 60:02}" for time in (opens, opens + width))
        G.nodes[here].update(zip(("opens", "closes"), ends, strict=True))
        now = max(now, opens) + 5
    return G
