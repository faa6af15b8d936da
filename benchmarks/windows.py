"""The published instances with windows and fleets, checked and scored from their own files.

`python -m benchmarks.windows tsptw`, `... tdtsptw` or `... vrp`.
"""

import json
import sys
from itertools import pairwise
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import vrplib

import mptsp_graph as mp
from benchmarks.day_peers import FixedDay, ortools, peer_pool, pyvrp
from benchmarks.measuring import data_folder, show

SECONDS = 10
PERIODS = 400


def solve_file(path: Path) -> tuple[mp.Plan, list[list[int]]]:
    """Our plan, and its routes as positions in the file."""
    G = mp.read_instance(path)
    plan = mp.solve(G, objective="driving", hard_windows=True, time_limit=SECONDS)
    position = {stop: number for number, stop in enumerate(G)}
    return plan, [[position[stop] for stop in route[1:]] for route in plan.routes]


def tsptw_day(path: Path) -> FixedDay:
    lines = (line.partition("#")[0] for line in path.read_text().splitlines())
    size, *numbers = map(float, " ".join(lines).split())
    times, windows = np.split(np.array(numbers), [int(size) ** 2])
    nothing, scale = np.zeros(int(size)), 1 if (times % 1 == 0).all() else 1000
    return FixedDay(
        times.reshape(int(size), -1), *windows.reshape(-1, 2).T, nothing, nothing, scale=scale
    )


def tsptw(folder: Path) -> None:
    rows = []
    with peer_pool() as pool:
        for known in pd.read_csv(folder / "best-known.csv").itertuples():
            [path] = folder.rglob(known.file)
            day, (plan, routes) = tsptw_day(path), solve_file(path)
            peers = [pool.submit(peer, day, plan.seconds) for peer in (pyvrp, ortools)]
            costs = [day.driving(found) for found in (routes, *(peer.result() for peer in peers))]
            excess = 100 * (np.round(costs, 2) - known.best_travel_time - 0.01).clip(0)
            rows.append([known.file, plan.seconds, plan.status, *excess / known.best_travel_time])
    solvers = ["mptsp-graph", "PyVRP", "OR-Tools"]
    runs = pd.DataFrame(rows, columns=["file", "seconds", "status", *solvers]).round(4)
    summary = [
        {"solver": solver, "feasible": np.isfinite(above).sum(), "at the best": (above == 0).sum()}
        | {"mean % above": round(above[np.isfinite(above)].mean(), 3)}
        | {"worst % above": above[np.isfinite(above)].max()}
        | {"beats ours": (above < runs["mptsp-graph"]).sum()}
        for solver, above in runs[solvers].items()
    ]
    show(f"{len(runs)} TSPTW files, with the peers given our time", summary)
    proved, missed = (runs.status == "optimal").sum(), runs[runs["mptsp-graph"] > 0]
    print(f"\nProved: {proved}. Mean seconds: {runs.seconds.mean():.1f}. Missed:\n{missed}")


def arrival(file: dict[str, Any], i: int, j: int, now: float) -> float:
    """The file's own model: the speed changes on the way."""
    left, speeds = file["distances"][i][j], file["cluster_speeds"][file["clusters"][i][j]]
    for (_, end), speed in zip(file["speed_zones"][:-1], speeds, strict=False):
        if now < end:
            if left <= speed * (end - now):
                return now + left / speed
            left, now = left - speed * (end - now), end
    return now + left / speeds[-1]


def as_instance(file: dict[str, Any]) -> nx.MultiDiGraph:
    periods = np.linspace(0, file["speed_zones"][-1][1], PERIODS).tolist()
    G = nx.MultiDiGraph(periods=periods, time_unit=None)
    G.add_nodes_from((k, {"window": window}) for k, window in enumerate(file["time_windows"]))
    for i, j in np.argwhere(np.array(file["clusters"]) >= 0).tolist():
        G.add_edge(i, j, travel_times=[[arrival(file, i, j, now) - now for now in periods]])
    return G


def makespan(file: dict[str, Any], tour: list[int]) -> float:
    now = 0.0
    for i, j in pairwise(tour):
        opens, closes = file["time_windows"][j]
        now = max(arrival(file, i, j, now), opens)
        if now > closes + 1e-6:
            return np.inf
    return now


def tdtsptw(folder: Path) -> None:
    rows = []
    for known in pd.read_csv(folder / "optima.csv").itertuples():
        file = json.loads((folder / known.file).read_text())
        G = as_instance(file)
        plan = mp.solve(G, windows="window", hard_windows=True, end=len(G) - 1, time_limit=SECONDS)
        above = 100 * (makespan(file, plan.tour) / known.makespan - 1)
        rows.append(
            {"file": known.file, "% above": round(above, 3), "status": plan.status}
            | {"seconds": round(plan.seconds, 1)}
        )
    show("Time-dependent files, scored by their own speeds", rows)
    print(f"\nMean: {np.mean([row['% above'] for row in rows]):.3f}% above the optimum")


def vrp_day(path: Path) -> FixedDay:
    is_solomon = path.suffix == ".txt"
    file = vrplib.read_instance(path, "solomon" if is_solomon else "vrplib")
    size, distances = len(file["demand"]), file["edge_weight"]
    return FixedDay(
        np.floor(10 * distances) / 10 if is_solomon else distances.round(),
        *file.get("time_window", np.tile([0, np.inf], (size, 1))).T,
        file.get("service_time", np.zeros(size)),
        file["demand"],
        file["capacity"],
        file.get("vehicles", size - 1),
        scale=10 if is_solomon else 1,
    )


def vrp(folder: Path) -> None:
    rows = []
    with peer_pool() as pool:
        for known in pd.read_csv(folder / "best-known.csv").itertuples():
            day, (_, routes) = vrp_day(folder / known.file), solve_file(folder / known.file)
            # Two seeds of the peer run side by side, and count as their mean.
            alone = np.mean(
                [day.driving(r) for r in pool.map(pyvrp, [day] * 2, [SECONDS] * 2, [1, 2])]
            )
            ours = day.driving(routes)
            rows.append(
                {"file": known.file, "% above PyVRP": 100 * (ours / alone - 1)}
                | {"% above the best known": 100 * (ours / known.best_known - 1)}
                | {"PyVRP, % above it": 100 * (alone / known.best_known - 1)}
            )
    table = pd.DataFrame(rows).set_index("file")
    table.loc["mean"] = table.mean()
    show(f"Fleets, in {SECONDS} s each", table.round(2).reset_index().to_dict("records"))


def main() -> None:
    tasks = {task.__name__: task for task in (tsptw, tdtsptw, vrp)}
    for name in sys.argv[1:] or tasks:
        tasks[name](data_folder() / name)


if __name__ == "__main__":
    main()
