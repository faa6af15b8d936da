"""Time and peak memory as stops and scenarios grow, and overruns of time limits. Needs 12 GB."""

import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import psutil

import mptsp_graph as mp
from benchmarks.measuring import show, timed
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.solvers.tsp.search import search_tour
from mptsp_graph.solvers.warm_up import warm_up

PATHS = 2


def measured(work: Callable[[], Any]) -> tuple[Any, str]:
    """Return a step's result, and its seconds with the most memory that it added."""
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.01):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch).start()
    result, seconds = timed(work)
    done.set()
    return (
        result,
        f"{seconds:.2f} s, {(max(*sizes, process.memory_info().rss) - sizes[0]) / 1e6:.0f} MB",
    )


def write_city(stops: int, scenarios: int, path: Path) -> None:
    mp.write_instance(mp.generate_instance(stops, scenarios=scenarios, paths=PATHS), path)


def steps(path: Path) -> dict[str, str]:
    """Measure loading, reducing the scenarios to expected times, searching and exporting."""
    outputs = [path.with_suffix(ending) for ending in (".gpkg", ".html")]
    small = mp.generate_instance(8)
    mp.export_plan(small, mp.solve(small), *outputs)  # Imports are no part of any step.
    G, load = measured(lambda: mp.read_instance(path))
    costs, reduce = measured(lambda: build_problem(G).expected_times)
    _, search = measured(lambda: search_tour(costs, Budget(), 0))
    plan = mp.solve(G, method="search", time_limit=0)
    _, export = measured(lambda: mp.export_plan(G, plan, *outputs))
    return {"load": load, "reduce": reduce, "search": search, "export": export}


def growth() -> None:
    """Measure each size in a new process, so that earlier sizes do not affect its memory."""
    rows = []
    for stops, scenarios in ((100, 100), (100, 1000), (1000, 100), (1000, 1000)):
        with (
            tempfile.TemporaryDirectory() as folder,
            ProcessPoolExecutor(1, max_tasks_per_child=1) as pool,
        ):
            path = Path(folder) / "city.mptsp"
            pool.submit(write_city, stops, scenarios, path).result()
            size = {
                "stops": stops,
                "scenarios": scenarios,
                "file MB": round(path.stat().st_size / 1e6),
            }
            rows.append(size | pool.submit(steps, path).result())
    show(f"Generated cities with {PATHS} paths", rows)


def time_limits() -> None:
    """Print how long each method takes, beside its time limit."""
    warm_up(risk=True)
    cities = {stops: mp.generate_instance(stops, paths=PATHS) for stops in (100, 1000)}
    rows = []
    for stops, limit, options in (
        (1000, 5, {"method": "search"}),
        (1000, 10, {"method": "exact"}),
        (1000, 10, {"objective": "cvar"}),
        (100, 3, {"objective": "cvar"}),
        (100, 3, {"method": "ffnn"}),
        (100, 3, {"method": "de"}),
    ):
        plan = mp.solve(cities[stops], time_limit=limit, **options)
        run = f"{plan.method}, {plan.workday.objective}"
        rows.append({"run": run, "stops": stops, "limit s": limit, "took s": f"{plan.seconds:.1f}"})
    show("Time limits", rows)


if __name__ == "__main__":
    growth()
    time_limits()
