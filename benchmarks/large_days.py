"""Large real days: a fleet for 1,040 containers, 200 stops by the half hour, and a move's cost."""

import tempfile
from collections import Counter
from pathlib import Path

import networkx as nx
import pandas as pd

import mptsp_graph as mp
from benchmarks.aarhus import aarhus_day, aarhus_instance
from benchmarks.measuring import data_folder, run_command, show, timed
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.workday import Workday
from mptsp_graph.solvers.day.annealing import Heat
from mptsp_graph.solvers.day.rules import Day
from mptsp_graph.solvers.day.tables import scenario_table
from mptsp_graph.solvers.day.walker import Found, Walker

BUILD_AND_SOLVE = {
    "1,040 containers, 8-hour shifts": (None, [], ["--deadline", "8h", "--vehicles", "auto"]),
    "200 of them, 100 days, 24 periods": (
        200,
        ["--period", "30min", "--hours", "06:00-18:00"],
        ["--depart", "06:00"],
    ),
}


def containers(count: int | None, building: list[str], solving: list[str]) -> dict[str, object]:
    data = data_folder()
    rows = pd.read_csv(data / "stops/porto-alegre-containers.csv", sep=";", dtype=str)
    rows = rows.dropna(subset=rows.filter(regex="(?i)latitude").columns)
    with tempfile.TemporaryDirectory() as name:
        stops, instance, page = (Path(name) / file for file in ("s.csv", "i.mptsp", "r.html"))
        rows.sample(count or len(rows), random_state=0).sort_index().to_csv(
            stops, sep=";", index=False
        )
        sources = ["--network", data / "osm/porto-alegre.osm.pbf", "--stops", stops]
        built, *build = run_command("build", *sources, *building, "-o", instance)
        outputs = ["-o", page, "-o", page.with_suffix(".gpkg")]
        plan, *solve = run_command("solve", instance, "--service-time", "2min", *solving, *outputs)
    visits = Counter(stop for route in plan["routes"] for stop in route[1:])
    assert list(visits.values()) == [1] * (built["stops"] - 1)
    return {
        step: f"{seconds:.0f} s, {peak / 1e9:.1f} GB"
        for step, (seconds, peak) in (("build", build), ("load, solve and export", solve))
    } | {"vans": len(plan["routes"])}


def cost_of_a_move(G: nx.MultiDiGraph, options: dict[str, object], tour: list[str]) -> float:
    """Seconds a move that the search tries, walking from a good tour."""
    problem = Problem.from_graph(G, Workday(**options))
    day = Day.of(problem, scenario_table(problem))
    walker = Walker(day, 1)
    walker.begin(Found([[problem.stops.index(stop) for stop in tour[1:]]]))
    (tried, *_), seconds = timed(walker.walk, Heat(0.1 * day.detour, 1.0, 0.02), 0, 5 * 10**8)
    return seconds / tried


def moves_against_days() -> None:
    G, options = aarhus_instance("round-01"), aarhus_day("round-01")
    tour = mp.solve(G, time_limit=2, **options).tour
    costs = {
        days: cost_of_a_move(mp.expand_scenarios(G, days), options, tour)
        for days in (10, 100, 1000)
    }
    rows = [
        {"days": days, "µs a move": f"{1e6 * cost:.2f}", "× that of 10": f"{cost / costs[10]:.1f}"}
        for days, cost in costs.items()
    ]
    show("The search's cost a move, on an Aarhus round", rows)


def main() -> None:
    moves_against_days()
    rows = [{"day": name} | containers(*task) for name, task in BUILD_AND_SOLVE.items()]
    show("Porto Alegre, with 2 minutes a stop", rows)


if __name__ == "__main__":
    main()
