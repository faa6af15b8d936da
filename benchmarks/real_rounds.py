"""Rounds with time windows on the observed traffic of Aarhus and Los Angeles.

The reported rounds come with the public data. The validation rounds visit the same stops at another
hour and with other windows. They serve to choose among models, so that the reported rounds do not.
"""

from typing import Any

import networkx as nx
import numpy as np

import mptsp_graph as mp
from benchmarks.aarhus import ROUNDS, weekday_instance

REPORTED_ROUNDS = {"los-angeles": ROUNDS[:12], "aarhus": ROUNDS}
_WINDOW_MINUTES = {"los-angeles": (45, 60), "aarhus": (30, 60, 120)}
_SERVICE_MINUTES = 5
_HOLIDAY = "2012-05-28"


def round_instance(city: str, name: str) -> nx.MultiDiGraph:
    """Return a round with the city's weekdays as scenarios, in periods of 15 minutes."""
    G = weekday_instance(city, name)
    if _HOLIDAY not in G.graph["scenarios"]:
        return G
    return mp.select_scenarios(G, [day for day in G.graph["scenarios"] if day != _HOLIDAY])


def reported_round(city: str, name: str) -> tuple[nx.MultiDiGraph, dict[str, Any]]:
    """Return a round and its keywords of `solve`. Even-numbered rounds start at 11:00."""
    return round_instance(city, name), _workday(7 if int(name[-2:]) % 2 else 11)


def validation_round(city: str, name: str) -> tuple[nx.MultiDiGraph, dict[str, Any]]:
    """Return a round's stops with new windows, around the arrivals of a noisy greedy tour."""
    G, number = round_instance(city, name), int(name[-2:])
    rng, hour = np.random.default_rng(number), 12 if number % 2 else 7
    here, *unvisited = G
    now = 60 * hour  # In minutes since midnight.
    while unvisited:
        period = np.searchsorted(G.graph["periods"], _clock(int(now)), side="right") - 1
        minutes = [
            min(path["travel_times"][:, period].mean() for path in G[here][stop].values()) / 60
            for stop in unvisited
        ]
        nearest = np.argmin(minutes * rng.lognormal(0, 0.3, len(unvisited)))
        here, now = unvisited.pop(nearest), now + minutes[nearest]
        width = rng.choice(_WINDOW_MINUTES[city])
        opens = 5 * round((now - width * rng.uniform(0.1, 0.8)) / 5)
        G.nodes[here].update(opens=_clock(opens), closes=_clock(opens + width))
        now = max(now, opens) + _SERVICE_MINUTES
    return G, _workday(hour)


def _workday(departure_hour: int) -> dict[str, Any]:
    return {
        "windows": "opens,closes",
        "service_time": f"{_SERVICE_MINUTES}min",
        "depart": _clock(60 * departure_hour),
    }


def _clock(minutes: int) -> str:
    return f"{minutes // 60:02}:{minutes % 60:02}"
