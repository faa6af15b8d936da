"""Published TSPTW, time-dependent TSPTW and VRP instances, against their best known solutions.

    python -m benchmarks.windows [tsptw|tdtsptw|vrp]...

Every solution is checked and scored from the instance's file, without the package's evaluator.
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
    """Read a TSPTW file: its size, a matrix of times, and a window for each stop."""
    lines = (line.partition("#")[0] for line in path.read_text().splitlines())
    size, *numbers = map(float, " ".join(lines).split())
    times, windows = np.split(np.array(numbers), [int(size) ** 2])
    opens, closes = windows.reshape(-1, 2).T
    zeros = np.zeros(int(size))
    scale = 1 if (times % 1 == 0).all() else 1000
    return FixedDay(
        times=times.reshape(int(size), -1),
        opens=opens,
        closes=closes,
        service=zeros,
        demands=zeros,
        scale=scale,
    )


def tsptw(folder: Path) -> None:
    """Compare with PyVRP and OR-Tools on the TSP with time windows, at equal time."""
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
    """Return the arrival at `j` under the file's model, in which speed changes by period.

    This is the piecewise-constant speed model of Ichoua, Gendreau and Potvin.
    """
    remaining, speeds = file["distances"][i][j], file["cluster_speeds"][file["clusters"][i][j]]
    for (_, end), speed in zip(file["speed_zones"][:-1], speeds, strict=False):
        if now < end:
            if remaining <= speed * (end - now):
                return now + remaining / speed
            remaining, now = remaining - speed * (end - now), end
    return now + remaining / speeds[-1]


def as_instance(file: dict[str, Any]) -> nx.MultiDiGraph:
    """Sample a time-dependent file's travel times at `PERIODS` departure times."""
    periods = np.linspace(0, file["speed_zones"][-1][1], PERIODS).tolist()
    G = nx.MultiDiGraph(periods=periods, time_unit=None)
    G.add_nodes_from((k, {"window": window}) for k, window in enumerate(file["time_windows"]))
    for i, j in np.argwhere(np.array(file["clusters"]) >= 0).tolist():
        G.add_edge(i, j, travel_times=[[arrival(file, i, j, now) - now for now in periods]])
    return G


def makespan(file: dict[str, Any], tour: list[int]) -> float:
    """Return the time at which a tour ends, or infinity if it misses a window."""
    now = 0.0
    for i, j in pairwise(tour):
        opens, closes = file["time_windows"][j]
        now = max(arrival(file, i, j, now), opens)
        if now > closes + 1e-6:
            return np.inf
    return now


def tdtsptw(folder: Path) -> None:
    """Compare with the proven optima of the time-dependent TSP with time windows."""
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
    show("Time-dependent files, scored by the files' speed model", rows)
    print(f"\nMean: {np.mean([row['% above'] for row in rows]):.3f}% above the optimum")


def vrp_day(path: Path) -> FixedDay:
    """Read a Solomon or CVRPLIB file, with distances rounded by its collection's convention."""
    is_solomon = path.suffix == ".txt"
    file = vrplib.read_instance(path, "solomon" if is_solomon else "vrplib")
    size, distances = len(file["demand"]), file["edge_weight"]
    opens, closes = file.get("time_window", np.tile([0, np.inf], (size, 1))).T
    return FixedDay(
        times=np.floor(10 * distances) / 10 if is_solomon else distances.round(),
        opens=opens,
        closes=closes,
        service=file.get("service_time", np.zeros(size)),
        demands=file["demand"],
        capacity=file["capacity"],
        vehicles=file.get("vehicles", size - 1),
        scale=10 if is_solomon else 1,
    )


def vrp(folder: Path) -> None:
    """Compare with PyVRP and the best known solutions on capacitated VRPs."""
    rows = []
    with peer_pool() as pool:
        for known in pd.read_csv(folder / "best-known.csv").itertuples():
            day, (_, routes) = vrp_day(folder / known.file), solve_file(folder / known.file)
            # Two seeds of the peer run side by side, and count as their mean.
            pyvrp_cost = np.mean(
                [day.driving(r) for r in pool.map(pyvrp, [day] * 2, [SECONDS] * 2, [1, 2])]
            )
            ours = day.driving(routes)
            rows.append(
                {"file": known.file, "% above PyVRP": 100 * (ours / pyvrp_cost - 1)}
                | {"% above the best known": 100 * (ours / known.best_known - 1)}
                | {"PyVRP, % above it": 100 * (pyvrp_cost / known.best_known - 1)}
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
