"""Planning from 1, 3 and 5 days of real traffic: the GNN against the default and simple margins.

    python -m benchmarks.few_days [--city CITY] [--draws N] [--validation] [--model FILE]...

Each plan is made from one set of days, and scored on all the other days with fixed service times.
Its excess is the percentage by which its objective exceeds that of the plan made with full
knowledge, which is from all the days. Plans are stored in `benchmarks/results/` as they finish, so
a second run does only what is missing. Delete that file after changing a method.

No search has a time limit, so the results do not depend on the machine or its load. To afford many
draws, every search gives up after a small share of the usual number of moves without a gain. The
default method is run as `search`, which leaves out the proof of optimality.
"""

import argparse
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

import mptsp_graph as mp
from benchmarks.crossed_intervals import crossed_mean
from benchmarks.measuring import ROOT, show
from benchmarks.real_rounds import REPORTED_ROUNDS, reported_round, validation_round
from mptsp_graph.evaluation.simulation import simulate
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.model.workday import Workday
from mptsp_graph.runtime import progress
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.solvers.methods import run_method
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.vrp.search import reheating
from mptsp_graph.surrogates.training import optimise, prepare

DAY_COUNTS = (1, 3, 5)
PADDINGS = (0.0, 0.1, 0.2, 0.3)
SERVICE_NOISE = "30%"
PATIENCE_SHARE = 0.02
FULL_KNOWLEDGE = "full knowledge"
# What identifies a stored plan.
KEY = ("city", "round", "days", "day_set", "method")


@dataclass(frozen=True)
class Round:
    """A round on all its days: with fixed service, and with the baseline's noise on service."""

    fixed: Problem
    noisy: Problem


Planner = Callable[[Round, Ints], list[Route]]


def plan_by_default(round_: Round, days: Ints) -> list[Route]:
    return run_method("search", round_.fixed.on_scenarios(days), Settings()).routes


def plan_with_noise(round_: Round, days: Ints) -> list[Route]:
    return run_method("search", round_.noisy.on_scenarios(days), Settings()).routes


def plan_with_padding(padding: float, round_: Round, days: Ints) -> list[Route]:
    return run_method("da", round_.fixed.on_scenarios(days), Settings(padding=padding)).routes


def plan_by_gnn(model: mp.Surrogate | None, round_: Round, days: Ints) -> list[Route]:
    """Plan with a trained GNN, or with the shipped one if `model` is None."""
    problem = round_.fixed.on_scenarios(days)
    model = model or prepare("gnn", problem, Settings()).model
    return optimise(model, problem, Settings()).routes


def planners(model_files: list[Path]) -> dict[str, Planner]:
    """Return the methods by name. A model is named after its file."""
    return {
        "default": plan_by_default,
        "gnn": partial(plan_by_gnn, None),
        "noise": plan_with_noise,
        **{f"da+{padding:.0%}": partial(plan_with_padding, padding) for padding in PADDINGS},
        **{file.stem: partial(plan_by_gnn, mp.load_surrogate(file)) for file in model_files},
    }


@cache
def load_round(city: str, name: str, validation: bool) -> Round:
    G, workday = (validation_round if validation else reported_round)(city, name)
    return Round(
        fixed=build_problem(G, Workday(**workday)),
        noisy=build_problem(G, Workday(**workday, service_spread=SERVICE_NOISE)),
    )


def day_sets(total: int, size: int) -> Ints:
    """Shuffle the days, and cut them into sets (rows) that share no day."""
    days = np.random.default_rng(size).permutation(total)[: total - total % size]
    return np.sort(days.reshape(-1, size))


def read_plans(store: Path) -> list[dict[str, Any]]:
    return [json.loads(line) for line in store.read_text().splitlines()] if store.exists() else []


def tasks(
    city: str, draws: int, methods: dict[str, Planner], validation: bool
) -> Iterator[tuple[dict[str, Any], Planner, Round, Ints]]:
    """Yield each plan to make: its key, its method, its round and the days that it may see.

    The rounds start at different sets of days, so that even a few draws use all the sets.
    """
    names = REPORTED_ROUNDS[city]
    for draw, (number, name) in product(range(draws), enumerate(names)):
        round_, key = load_round(city, name, validation), {"city": city, "round": name}
        total = len(round_.fixed.probabilities)
        if draw == 0:
            reference = key | {"days": total, "day_set": 0, "method": FULL_KNOWLEDGE}
            yield reference, plan_by_default, round_, np.arange(total)
        for size in DAY_COUNTS:
            sets = day_sets(total, size)
            if draw >= len(sets):
                continue
            chosen = (number * len(sets) // len(names) + draw) % len(sets)
            for method, planner in methods.items():
                cell = key | {"days": size, "day_set": chosen, "method": method}
                yield cell, planner, round_, sets[chosen]


def measure(
    store: Path, city: str, draws: int, methods: dict[str, Planner], validation: bool
) -> None:
    """Make the plans that are not stored yet, and store each one's objective on every day."""
    stored = {tuple(plan[name] for name in KEY) for plan in read_plans(store)}
    missing = [
        task
        for task in tasks(city, draws, methods, validation)
        if tuple(task[0][name] for name in KEY) not in stored
    ]
    tuning = reheating.REHEATING
    impatient = tuning._replace(patience=PATIENCE_SHARE * tuning.patience)
    store.parent.mkdir(exist_ok=True)
    with patch.object(reheating, "REHEATING", impatient), store.open("a", buffering=1) as file:
        for key, planner, round_, days in progress.track(missing, city, len(missing)):
            evaluation = simulate(round_.fixed, planner(round_, days))
            objectives = [
                evaluation.objective_on(np.array([day]), np.ones(1))
                for day in range(len(round_.fixed.probabilities))
            ]
            print(json.dumps(key | {"seen": days.tolist(), "objectives": objectives}), file=file)


def excess_by_day(plans: list[dict[str, Any]]) -> pd.DataFrame:
    """Return a row for each plan and day that it did not see, with its excess in percent."""
    references = {
        plan["round"]: np.array(plan["objectives"])
        for plan in plans
        if plan["method"] == FULL_KNOWLEDGE
    }
    rows = []
    for plan in plans:
        if plan["method"] == FULL_KNOWLEDGE:
            continue
        reference = references[plan["round"]]
        unseen = np.setdiff1d(np.arange(len(reference)), plan["seen"])
        excess = 100 * (plan["objectives"] - reference) / reference[unseen].mean()
        key = [plan[name] for name in KEY]
        rows += [(*key, day, excess[day]) for day in unseen]
    return pd.DataFrame(rows, columns=[*KEY, "test_day", "excess"])


def report(city: str, plans: list[dict[str, Any]], methods: list[str]) -> None:
    """Print each method's excess, and its paired differences from the baseline and the GNN."""

    def with_interval(values: pd.Series) -> str:
        mean, half_width = crossed_mean(values)
        return f"{mean:+z.2f} ± {half_width:.2f}"

    rows = []
    for days, runs in excess_by_day(plans).groupby("days"):
        # Differences are paired, so keep only the draws that every method has finished.
        table = runs.pivot(
            index=["round", "day_set", "test_day"], columns="method", values="excess"
        )[methods].dropna()
        padded = [method for method in methods if method.startswith("da+")]
        worse_paddings = table[padded].mean().sort_values().index[1:]
        for method in table.columns.drop(worse_paddings):
            by_plan = table[method].groupby(["round", "day_set"]).mean()
            row = {"days": days, "plans": len(by_plan), "method": method}
            row["% above full knowledge"] = with_interval(table[method])
            row["plans over 5%"] = f"{(by_plan > 5).mean():.0%}"
            for other in table.columns.intersection(["noise", "gnn"]).drop(method, errors="ignore"):
                row[f"less {other}"] = with_interval(table[method] - table[other])
            rows.append(row)
    show(f"{city}: means with 95% intervals, and the best padding in hindsight", rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--city", choices=list(REPORTED_ROUNDS), help="default: both")
    parser.add_argument("--draws", type=int, default=6, help="sets of days for each round and size")
    parser.add_argument("--validation", action="store_true", help="use the validation rounds")
    parser.add_argument("--model", type=Path, action="append", default=[], help="a trained GNN")
    parser.add_argument("--methods", help="the names of the methods to run, separated by commas")
    arguments = parser.parse_args()
    methods = planners(arguments.model)
    if arguments.methods:
        methods = {name: methods[name] for name in arguments.methods.split(",")}
    suffix = "-validation" if arguments.validation else ""
    store = ROOT / "benchmarks" / "results" / f"few-days{suffix}.jsonl"
    for city in [arguments.city] if arguments.city else REPORTED_ROUNDS:
        with progress.shown():
            measure(store, city, arguments.draws, methods, arguments.validation)
        report(city, [plan for plan in read_plans(store) if plan["city"] == city], list(methods))


if __name__ == "__main__":
    main()
