"""The surrogates against the default method, on Aarhus with time-dependent traffic and windows.

    python -m benchmarks.learned_day [rounds|fleets|days]...

`rounds` and `fleets` compare the methods' plans. `days` compares the scenarios that the GNN
generates with those of the forecast's bootstrap.

Each split draws training days at random, and tests on the others. Time limits count CPU time, so a
busy machine changes little. The default method is run as `search`, which gives the same plan
without waiting for a lower bound.
"""

import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple
from unittest.mock import patch

import networkx as nx
import numpy as np
import pandas as pd

import mptsp_graph as mp
from benchmarks.aarhus import FLEET_DAYS, ROUNDS, aarhus_day, aarhus_instance
from benchmarks.measuring import ROOT, show
from mptsp_graph.evaluation.forecast.forecasting import with_forecast
from mptsp_graph.evaluation.forecast.future_days import FutureDays, drift_after
from mptsp_graph.evaluation.forecast.history import History
from mptsp_graph.evaluation.simulation import schedule_routes, simulate
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.model.scenarios import split_scenario_indices
from mptsp_graph.model.workday import Workday
from mptsp_graph.runtime import budget, progress
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.solvers.methods import run_method
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.surrogates.base import Surrogate
from mptsp_graph.surrogates.comparison.repeats import half_width
from mptsp_graph.surrogates.gnn.hour_features import quickest_times
from mptsp_graph.surrogates.ranking import rank_good_tours
from mptsp_graph.surrogates.training import optimise, prepare
from mptsp_graph.surrogates.vrp import with_times

Row = dict[str, Any]
SPREAD = "50%"
QUICK_SECONDS = 0.3
DAYS_SECONDS = 0.6


class InstanceSplit(NamedTuple):
    """An instance, with its days split into training and test days."""

    G: nx.MultiDiGraph
    train: Problem
    test: Problem
    seed: int

    @classmethod
    def of(cls, G: nx.MultiDiGraph, problem: Problem, days: int, seed: int) -> "InstanceSplit":
        """Draw `days` training days at random."""
        train, test = map(
            problem.on_scenarios, split_scenario_indices(problem.probabilities, days, seed)
        )
        return cls(G, train, test, seed)

    def settings(self, seconds: float | None, **more: Any) -> Settings:
        """Return solver settings whose time limit starts now."""
        return Settings(budget=Budget(seconds), seed=self.seed, **more)

    def solve_by_search(self, seconds: float, days: Problem | None = None) -> list[Route]:
        """Return the default method's routes, planned on `days` or else the training days."""
        return run_method("search", days or self.train, self.settings(seconds)).routes

    def solve_by_surrogate(self, model: Surrogate, seconds: float) -> list[Route]:
        """A trained surrogate's routes."""
        return optimise(model, self.train, self.settings(seconds)).routes

    def scored(self, plan: Callable[[], list[Route]]) -> tuple[list[Route], Row]:
        """Time a method, and evaluate its routes on the test days."""
        began = time.process_time()
        routes = plan()
        seconds, routes = time.process_time() - began, schedule_routes(self.train, routes)
        evaluation = simulate(self.test, routes)
        on_time = 100 * (evaluation.windows_kept_chance or 0)
        return routes, {"seconds": seconds, "objective": evaluation.objective, "on time": on_time}


def instances(names: list[str], splits: int) -> Iterator[tuple[nx.MultiDiGraph, Problem, int]]:
    """Yield a graph, its problem and a seed for each split, sharing the splits among `names`."""
    for first, name in enumerate(progress.track(names[:splits], "Instances", len(names[:splits]))):
        G = aarhus_instance(name)
        problem = build_problem(G, Workday(**aarhus_day(name), service_spread=SPREAD))
        for seed in range(first, splits, len(names)):
            yield G, problem, seed


def compare_methods(split: InstanceSplit, seconds: float) -> Iterator[Row]:
    """Yield a row for each method, given `seconds` to solve. A fleet's FFNN trains as long."""
    train = split.train
    quick = 4 * QUICK_SECONDS if train.shares_work else QUICK_SECONDS
    began = time.process_time()
    ffnn = prepare("ffnn", train, split.settings(seconds if train.shares_work else None)).model
    training, gnn = time.process_time() - began, prepare("gnn", train, Settings()).model
    plans: dict[str, Callable[[], list[Route]]] = {
        "default": partial(split.solve_by_search, seconds),
        "gnn": partial(split.solve_by_surrogate, gnn, seconds),
        "ffnn": partial(split.solve_by_surrogate, ffnn, seconds / 2),
        "ffnn's best labelled tours": partial(best_labelled, ffnn, train),
        "default, quickly": partial(split.solve_by_search, quick),
        "ffnn, quickly": partial(split.solve_by_surrogate, ffnn, quick),
    }
    for method, plan in plans.items():
        routes, row = split.scored(plan)
        row["training"] = training if method == "ffnn" else None
        if not train.shares_work and method in ("gnn", "ffnn"):
            row |= fit(gnn if method == "gnn" else ffnn, split, routes)
        yield row | {"method": method}


def best_labelled(ffnn: Surrogate, problem: Problem) -> list[Route]:
    """Return the best of the FFNN's training tours: a baseline that needs no network."""
    routes = []
    for route, _, route_model in ffnn.by_route(problem, [Route(0, problem.visits)]):
        order = route_model.weights["start"][1:] if route_model.weights else [1]
        routes.append(Route(route.vehicle, problem.tour_of(route)[order]))
    return routes


def fit(model: Surrogate, split: InstanceSplit, routes: list[Route]) -> Row:
    """Measure how well a surrogate ranks and predicts good tours near `routes`."""
    ranking = rank_good_tours(model, split.train, split.test, routes, split.seed)
    true, seen = ranking.on_unseen, ranking.on_seen
    return {
        "rank, unseen": ranking.unseen,
        "rank, seen": ranking.seen,
        "rank of the labels": ranking.ceiling,
        "MAPE %": ranking.mape,
        "shift %": abs(ranking.shift_percent),
        "spread %": 100 * true.std() / true.mean(),
        "R² of the labels": 1 - np.mean((seen - true) ** 2) / true.var(),
        "the same without the shift": 1 - (seen - true).var() / true.var(),
    }


def bootstrap_scenarios(split: InstanceSplit, routes: list[Route]) -> Problem:
    """Generate 20 future days for every leg, as the forecast does for a plan's legs."""
    train, periods = split.train, split.train.paths.periods
    assert periods is not None
    history = History.of(split.G, simulate(train, routes, "observed"), ())
    drift, rng = drift_after(history.days), np.random.default_rng(split.seed)
    future = FutureDays.draw(train, history, drift, 1, rng)
    count, times = len(future.days), quickest_times(train)
    tiled_fields = {
        name: np.tile(getattr(future, name), len(periods))
        for name in ("days", "time_factors", "shifts", "donor_days")
    }
    # A lasting error on each leg would only be noise for the search to fit.
    future, leaving = replace(future, leg_error=0.0, **tiled_fields), np.repeat(periods, count)
    days = np.array([future.leg_times(arc[None], 0.0, leaving) for arc in times], np.float32)
    days = days.reshape(len(times), len(periods), count).swapaxes(1, 2)
    return with_times(train, days, np.full(count, 1 / count))


def compare_scenario_generators(split: InstanceSplit) -> Iterator[Row]:
    """Plan on the observed, the GNN's and the bootstrap's days, and compare on-time predictions."""
    train, routes = split.train, list[Route]()
    generated = prepare("gnn", train, Settings()).model.traffic_in_mind(train)
    for method in ("default", "gnn", "the bootstrap's days"):
        days = {"default": train, "gnn": generated}.get(method) or bootstrap_scenarios(
            split, routes
        )
        routes, row = split.scored(partial(split.solve_by_search, DAYS_SECONDS, days))
        evaluation = with_forecast(split.G, train, simulate(train, routes, "observed"))
        predicted = {
            "bootstrap": evaluation.forecast.chance
            if evaluation.forecast
            else evaluation.windows_kept_chance,
            "GNN": simulate(generated, routes).windows_kept_chance,
        }
        errors = {
            name: abs(100 * (chance or 0) - row["on time"]) for name, chance in predicted.items()
        }
        yield row | {
            "method": method,
            **{f"{name} predicts": 100 * (chance or 0) for name, chance in predicted.items()},
            **{f"{name} error": error for name, error in errors.items()},
            "GNN's error less the bootstrap's": errors["GNN"] - errors["bootstrap"],
        }


def measure(part: str) -> Iterator[Row]:
    """Yield the rows of one part of the benchmark."""
    if part != "days":
        names = FLEET_DAYS if part == "fleets" else ROUNDS
        seconds = 12 if part == "fleets" else 3
        for G, problem, seed in instances(names, splits=10):
            for row in compare_methods(InstanceSplit.of(G, problem, 5, seed), seconds):
                yield row | {"case": f"{part} from 5 days, with {SPREAD} spread", "split": seed}
        return
    for G, problem, seed in instances(ROUNDS, 10):
        for spread, day in ((SPREAD, problem), ("no", replace(problem, service_distribution=None))):
            for days in (1, 3, 5):
                for row in compare_scenario_generators(InstanceSplit.of(G, day, days, seed)):
                    yield row | {"case": f"rounds from {days}, with {spread} spread", "split": seed}


def report(runs: pd.DataFrame) -> None:
    """Print each case's means and 95% intervals, relative to the default method."""
    for case, case_runs in runs.groupby("case", sort=False):
        default = case_runs.groupby("split")[["objective", "on time"]].transform("first")
        case_runs.insert(
            0, "% above the default", 100 * (case_runs.objective / default.objective - 1)
        )
        case_runs.insert(1, "points more on time", case_runs["on time"] - default["on time"])
        figures = case_runs.drop(columns=["case", "split", "objective"]).groupby(
            "method", sort=False
        )
        rows = [
            {"method": method}
            | {
                name: f"{values.mean():.2f} ± {half_width(values):.2f}"
                for name, values in group.drop(columns="method").dropna(axis=1, how="all").items()
            }
            for method, group in figures
        ]
        show(f"Aarhus: {case}, over {case_runs.split.nunique()} splits", rows)


def warm_up() -> None:
    """Import and compile all that will run, on a few stops."""
    G = aarhus_instance(ROUNDS[0])
    day = aarhus_day(ROUNDS[0]) | {"service_spread": SPREAD, "scenarios": 2, "time_limit": None}
    mp.solve(G.subgraph(list(G)[:5]).copy(), method="ffnn", options={"tours": 20}, **day)


if __name__ == "__main__":
    warm_up()
    cpu_clock = SimpleNamespace(monotonic=time.process_time)
    with progress.shown(), patch.object(budget, "time", cpu_clock):
        for part in sys.argv[1:] or ("rounds", "fleets", "days"):
            rows, stored = [], ROOT / "benchmarks" / "results" / f"learned-{part}.csv"
            for row in measure(part):
                rows.append(row)
                pd.DataFrame(rows).to_csv(stored, index=False)
            report(pd.DataFrame(rows))
