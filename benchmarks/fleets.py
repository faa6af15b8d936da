"""A heterogeneous fleet on real traffic, against PyVRP with padded times.

    python -m benchmarks.fleets [--seconds 30] [--peer-only] [DAY]...

Plans are made on Aarhus's first 21 weekdays, and scored on the next 20 by the independent
simulator. There are two depots, three vehicle types, a lunch break, and service times that vary by
50%. PyVRP's plans are cached in results/fleets-pyvrp.json.
"""

import argparse
import json
import time
from dataclasses import replace
from itertools import permutations
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

import mptsp_graph as mp
from benchmarks.aarhus import FLEET_DAYS, aarhus_instance
from benchmarks.forecast.replay import Break, lognormal_service, replay, seconds
from benchmarks.measuring import ROOT, show

TRAIN_DAYS, TEST_DAYS = range(21), range(21, 41)
SPREAD, DRAWS = 0.5, 200
LUNCH = Break(after=0, duration=1800, opens=seconds("11:00"), closes=seconds("13:00"))
DAY = {"windows": "opens,closes", "demand": "parcels", "service_time": "5min"}
DAY |= {"service_spread": f"{SPREAD:.0%}", "break_": "30min 11:00-13:00"}
VEHICLE_TYPES = pd.DataFrame(
    [
        ("Large", 2, 0, "07:00", 120, 60, 42),
        ("Van", 3, 1, "07:00", 80, 40, 36),
        ("Small", 3, 0, "08:00", 40, 20, 30),
    ],
    columns=["van", "count", "start", "depart", "capacity", "fixed_cost", "cost_per_hour"],
)
# A minute late costs as much as ten minutes of the average vehicle.
PRICE_OF_LATENESS = (
    10 * np.average(VEHICLE_TYPES.cost_per_hour, weights=VEHICLE_TYPES["count"]) / 3600
)


class Padding(NamedTuple):
    """Slack for PyVRP: times are longer by `share`, and windows close `margin` minutes early."""

    share: float
    margin: int


PADDINGS = [
    Padding(share=0, margin=0),
    Padding(share=0, margin=20),
    Padding(share=0.05, margin=15),
    Padding(share=0.1, margin=5),
    Padding(share=0.1, margin=10),
    Padding(share=0.2, margin=0),
]
# PyVRP has no breaks, so the half hour from this moment is cut out of its clock.
PEER_LUNCH = seconds("11:30")
PEER_SECONDS = 10


class FleetRoute(NamedTuple):
    """One vehicle's route, from either solver. `kind` is a row of the fleet table."""

    kind: int
    stops: list[str]
    break_after: int


def day_with_fleet(name: str) -> tuple[nx.MultiDiGraph, pd.DataFrame]:
    """Return an instance and its fleet. The stop at the median distance becomes a second depot."""
    G = aarhus_instance(name)
    first, *others = G
    others.sort(key=lambda stop: min(path["length"] for path in G[first][stop].values()))
    depots = first, others[len(others) // 2]
    G.nodes[depots[1]].update(opens=None, closes=None, parcels=0)
    return G, VEHICLE_TYPES.assign(start=[depots[k] for k in VEHICLE_TYPES.start])


def scored(
    G: nx.MultiDiGraph, fleet: pd.DataFrame, plan: list[FleetRoute], days: range, draws: int = DRAWS
) -> dict[str, float]:
    """Simulate a plan on `days`, and return its cost, on-time share and shift lengths."""
    service = lognormal_service(G, SPREAD, (len(days), draws))
    money, late, hours = 0.0, 0.0, []
    for kind, stops, break_after in plan:
        vehicle = fleet.iloc[kind]
        simulated = replay(
            G, [stops], vehicle.depart, days, service, replace(LUNCH, after=break_after)
        )
        hours.append(simulated.time.mean() / 3600)
        money += vehicle.fixed_cost + vehicle.cost_per_hour * hours[-1]
        late = late + simulated.late
    return {
        "cost": money + PRICE_OF_LATENESS * np.mean(late),
        "money": money,
        "on time %": 100 * np.mean(late == 0),
        "vehicles": len(plan),
        "shortest h": min(hours),
        "longest h": max(hours),
    }


def is_feasible(G: nx.MultiDiGraph, fleet: pd.DataFrame, plan: list[FleetRoute]) -> bool:
    """Whether every stop is served once, within the fleet's counts, depots and capacities."""
    visits = sorted(stop for route in plan for stop in route.stops[1:])
    used = np.bincount([route.kind for route in plan], minlength=len(fleet))
    return (
        visits == sorted(set(G) - set(fleet.start))
        and (used <= fleet["count"]).all()
        and all(
            stops[0] == fleet.start[kind]
            and sum(G.nodes[stop]["parcels"] for stop in stops) <= fleet.capacity[kind]
            for kind, stops, _ in plan
        )
    )


def mean_times(G: nx.MultiDiGraph, ids: list[str]) -> np.ndarray:
    """Each leg's quickest time, averaged over the days planned on, from 07:00 to 14:00."""
    hours = [k for k, period in enumerate(G.graph["periods"]) if "07:00" <= period <= "14:00"]
    times = np.zeros((len(ids), len(ids)))
    for (i, a), (j, b) in permutations(enumerate(ids), 2):
        quickest = np.min([path["travel_times"] for path in G[a][b].values()], axis=0)
        times[i, j] = quickest[np.ix_(TRAIN_DAYS, hours)].mean()
    return times


def by_pyvrp(
    G: nx.MultiDiGraph, fleet: pd.DataFrame, ids: list[str], times: np.ndarray, padding: Padding
) -> list[FleetRoute]:
    """Solve with PyVRP, then put each break where it costs least on the training days.

    The two depots come first in `ids`.
    """
    from pyvrp import Client, Depot, Location, ProblemData, VehicleType, solve

    def clock(moment: float) -> int:
        return int(moment - np.clip(moment - PEER_LUNCH, 0, LUNCH.duration))

    clients = [
        Client(
            k,
            [int(G.nodes[stop]["parcels"])],
            service_duration=round(300 * (1 + padding.share)),
            tw_early=clock(seconds(G.nodes[stop]["opens"], 0)),
            tw_late=clock(seconds(G.nodes[stop]["closes"], 86400) - 60 * padding.margin),
        )
        for k, stop in enumerate(ids[2:], 2)
    ]
    vehicle_types = [
        VehicleType(
            num_available=vehicle["count"],
            capacity=[vehicle["capacity"]],
            start_depot=ids.index(vehicle["start"]),
            end_depot=ids.index(vehicle["start"]),
            # PyVRP needs integer costs, so money is counted in units of 1/600.
            fixed_cost=600 * vehicle["fixed_cost"],
            tw_early=clock(seconds(vehicle["depart"])),
            start_late=clock(seconds(vehicle["depart"])),
            unit_distance_cost=0,
            unit_duration_cost=vehicle["cost_per_hour"] // 6,
        )
        for vehicle in fleet.to_dict("records")
    ]
    legs = (times * (1 + padding.share)).round().astype(np.int64)
    places = [Location(0, 0) for _ in ids]
    data = ProblemData(places, clients, [Depot(0), Depot(1)], vehicle_types, [legs], [legs])
    # The limit is on CPU time, so that a busy machine does not handicap PyVRP.
    end = time.process_time() + PEER_SECONDS
    best = solve(data, lambda _: time.process_time() > end, collect_stats=False).best
    plan = []
    for route in best.routes():
        kind = route.vehicle_type()
        stops = [fleet.start[kind], *(ids[visit.idx + 2] for visit in route if visit.is_client())]
        candidates = [FleetRoute(kind, stops, break_after) for break_after in range(len(stops) + 1)]
        plan.append(
            min(
                candidates,
                key=lambda candidate: scored(G, fleet, [candidate], TRAIN_DAYS, 20)["cost"],
            )
        )
    return plan


def peer_plans(name: str, G: nx.MultiDiGraph, fleet: pd.DataFrame) -> dict[str, list[FleetRoute]]:
    """Return PyVRP's plan for each padding, from the cache if possible."""
    stored = ROOT / "benchmarks" / "results" / "fleets-pyvrp.json"
    cached = json.loads(stored.read_text()) if stored.is_file() else {}
    titles = {f"PyVRP, {each.share:.0%} and {each.margin} min": each for each in PADDINGS}
    if missing := [title for title in titles if title not in cached.setdefault(name, {})]:
        ids = list(dict.fromkeys([*fleet.start, *G]))
        times = mean_times(G, ids)
        cached[name] |= {title: by_pyvrp(G, fleet, ids, times, titles[title]) for title in missing}
        stored.write_text(json.dumps(cached))
    return {title: [FleetRoute(*route) for route in cached[name][title]] for title in titles}


def measure(name: str, time_limit: float | None) -> list[dict[str, Any]]:
    """Return a row for each plan of one instance. With no `time_limit`, only PyVRP is run."""
    G, fleet = day_with_fleet(name)
    plans, ours = peer_plans(name, G, fleet), {}
    if time_limit is not None:
        train_instance, kinds = mp.select_scenarios(G, TRAIN_DAYS), list(fleet["van"])
        for title, balance in (("mptsp-graph", False), ("mptsp-graph --balance", True)):
            began = time.process_time()
            plan = mp.solve(
                train_instance, fleet=fleet, balance=balance, time_limit=time_limit, **DAY
            )
            ours[title] = {"forecast %": 100 * plan.forecast.chance}
            ours[title]["CPU s"] = time.process_time() - began
            plans[title] = [
                FleetRoute(kinds.index(vehicle.name.split()[0]), vehicle.stops, vehicle.break_after)
                for vehicle in plan.vehicles
            ]
    rows = []
    for title, routes in plans.items():
        if not is_feasible(G, fleet, routes):
            print(f"{name}: {title} is infeasible, and is left out.")
            continue
        rows.append(
            {"day": name, "planned by": title}
            | scored(G, fleet, routes, TEST_DAYS)
            | ours.get(title, {"CPU s": PEER_SECONDS})
        )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("days", nargs="*", default=FLEET_DAYS)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--peer-only", action="store_true")
    options = parser.parse_args()
    limit = None if options.peer_only else options.seconds
    runs = pd.DataFrame([row for name in options.days for row in measure(name, limit)])
    runs["longest over shortest %"] = 100 * (runs["longest h"] / runs["shortest h"] - 1)
    is_peer = runs["planned by"].str.startswith("PyVRP")
    best = runs.loc[runs[is_peer].groupby("day").cost.idxmin()]
    each = pd.concat([runs[~is_peer], best]).sort_values("day", kind="stable")
    show("Each day, beside PyVRP's best padding in hindsight", each.round(1).to_dict("records"))
    runs = pd.concat([runs, best.assign(**{"planned by": "PyVRP, each day's best"})])
    means = runs.drop(columns="day").groupby("planned by", sort=False).mean().round(1)
    show("Means on the unseen days", means.reset_index().to_dict("records"))


if __name__ == "__main__":
    main()
