"""The Aarhus benchmark instances, built from the public data and cached between runs.

A round is a day's work for one vehicle, and a fleet day for up to six. All have time windows.
"""

from typing import Any

import networkx as nx

import mptsp_graph as mp
from benchmarks.measuring import ROOT, data_folder

ROUNDS = [f"round-{number:02}" for number in range(1, 17)]
TIGHT_ROUNDS = [f"tight-{number:02}" for number in range(1, 13)]
FLEET_DAYS = [f"fleet-{number}" for number in range(1, 5)]


def aarhus_instance(name: str) -> nx.MultiDiGraph:
    """Return an instance with 43 weekdays as scenarios, in periods of 15 minutes."""
    return weekday_instance("aarhus", name)


def weekday_instance(city: str, name: str) -> nx.MultiDiGraph:
    """Return an instance on the weekdays of any city whose data is laid out like Aarhus's."""
    stored, folder = ROOT / "benchmarks" / "results" / f"{city}-{name}.mptsp", data_folder() / city
    if not stored.is_file():
        G = mp.build_instance(
            folder / "streets.graphml",
            folder / "rounds" / f"{name}.csv",
            traffic=folder / "travel-times.parquet",
            period="15min",
            hours="06:00-19:00",
            days="mon-fri",
        )
        mp.write_instance(G, stored)
    return mp.read_instance(stored)


def aarhus_day(name: str) -> dict[str, Any]:
    """Return the keywords of `solve` for an instance. Even-numbered rounds start at 11:00."""
    day = {"windows": "opens,closes", "service_time": "5min", "depart": "07:00"}
    if name in FLEET_DAYS:
        return day | {"vehicles": 6, "capacity": 90, "demand": "parcels"}
    if int(name[-2:]) % 2 == 0:
        return day | {"depart": "11:00"}
    return day


def alternate_days(G: nx.MultiDiGraph) -> tuple[nx.MultiDiGraph, nx.MultiDiGraph]:
    """Split an instance into training days (the 1st, 3rd, 5th...) and test days (the rest)."""
    count = len(G.graph["scenarios"])
    return mp.select_scenarios(G, range(0, count, 2)), mp.select_scenarios(G, range(1, count, 2))
