"""No false proof, whatever the numbers: huge times that mark closed legs, and tiny ones."""

import os
import sys
from itertools import permutations, product
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.solvers.risk import exact
from mptsp_graph.solvers.risk.search import search_risk
from mptsp_graph.solvers.tsp import engine
from tests.brute_force import optimum, random_instance, scenario_times

CASES = Path(__file__).parents[1] / "fixtures" / "cases" / "closed-by-big-number"
# Set SEEDS=100 for a long hunt.
SEEDS = range(int(os.environ.get("SEEDS", 2)))
KINDS = ["legs", "paths", "days", "a stop", "a cut", "a day for all", "mixed", "tiny", "tiny days"]
SHAPES = [{}, {}, {"free_end": True}, {"start": "s1", "end": "s0"}]
SOLVERS = ["highs", "gurobi"]
PROOF = 2e-7


def extreme_instance(kind, seed, stops=7):
    """Return an instance, and a deadline near the time of its best tour on an ordinary day."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    symmetric = rng.random() < 0.3
    G = random_instance(rng.integers(10**6), stops, symmetric=symmetric)
    weights = G.graph["probabilities"]
    if rng.random() < 0.3:
        weights[0] *= rng.choice([0, 1e-9])
        weights /= weights.sum()
    unit = 1e-8 if "tiny" in kind else 10
    marker = 10.0 ** rng.choice([6, 7, 8, 9, 11, 14, 15, 20, 25, 30])
    for a, b in permutations(G, 2):
        if symmetric and a > b:
            continue
        hit, day = rng.random() < 0.35, rng.integers(len(weights))
        for key, path in G[a][b].items():
            times = path["travel_times"] = path["travel_times"] * unit
            closed = {
                "legs": hit,
                "paths": rng.random() < 0.35,
                "a stop": "s3" in (a, b) if symmetric else b == "s3",
                "a cut": (a < "s3") != (b < "s3"),
            }
            times[:] = marker if closed.get(kind) else times
            if kind == "a day for all" or (hit and "days" in kind):
                times[day] = marker
            if kind == "mixed" and hit:
                times[rng.random(len(times)) < 0.5] = 10.0 ** rng.integers(6, 31)
            if symmetric:
                G[b][a][key]["travel_times"] = times.copy()
    return G, unit * stops * rng.uniform(20, 40), rng


def questions(kind, seed):
    """An instance with each objective, and its least value and that tour's mean."""
    G, deadline, rng = extreme_instance(kind, seed)
    shape = SHAPES[rng.integers(len(SHAPES))]
    for goal in (
        {},
        {"objective": "cvar", "alpha": rng.choice([0.3, 0.9]), "weight": rng.choice([1, 0.4])},
        {"objective": "overtime", "deadline": deadline, "weight": rng.choice([1, 1e3])},
        {"objective": "on-time", "deadline": deadline},
    ):
        yield G, shape | goal, *optimum(G, **shape, **goal)


def check_proof(plan, least, mean):
    assert plan.status == "optimal"
    assert plan.objective == approx(least, rel=PROOF, abs=0)
    assert plan.lower_bound <= least * (1 + PROOF)
    if plan.workday.objective == "on-time":
        assert plan.expected_time == approx(mean, rel=PROOF, abs=0)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("name", "deadline", "late"),
    [("1e8", 4558.5, 3), ("1e9", 4786.5, 2), ("1e14", 3906.5, 5), ("1e30", 4226.5, 4)],
)
def test_a_closed_leg_gives_the_true_chance_of_being_late(mptsp, name, deadline, late, solver):
    day = ["--objective", "on-time", "--deadline", deadline]
    plan = mptsp("solve", CASES / f"{name}.csv", *day, "--solver", solver, "--json").json
    assert plan["objective"] == plan["lower_bound"] == approx(late / 12)
    assert plan["status"] == "optimal"


def start_from_any_tour(monkeypatch, stops=7):
    """The search is seldom wrong on a few stops, which would leave the solvers nothing to do."""
    tour, guides = np.roll(np.arange(stops), -1), []

    def search(problem, settings):
        guides[:] = guides or [search_risk(problem, settings.share(0))[1]]
        return tour, guides[0]

    monkeypatch.setattr(exact, "search_risk", search)
    monkeypatch.setattr(engine, "search_tour", lambda *_: tour)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_method_agrees_with_brute_force(kind, seed, monkeypatch):
    for G, day, least, mean in questions(kind, seed):
        assert mp.solve(G, method="search", **day).objective == approx(least, rel=PROOF, abs=0)
        with monkeypatch.context() as patch:
            start_from_any_tour(patch)
            for method, solver in product(
                ["exact"] if "objective" in day else ["exact", "de"], SOLVERS
            ):
                check_proof(mp.solve(G, method=method, solver=solver, **day), least, mean)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_da_is_the_best_tour_on_fixed_paths(kind, seed):
    G, *_ = extreme_instance(kind, seed)
    fixed = nx.MultiDiGraph(probabilities=[1.0])
    for a, b, times in G.edges(data="travel_times"):
        fixed.add_edge(a, b, travel_times=[times @ G.graph["probabilities"]])
    tour = mp.solve(G, method="da", solver=SOLVERS[seed % 2]).tour
    assert scenario_times(fixed, tour)[0] == approx(optimum(fixed)[0], rel=PROOF, abs=0)


@pytest.mark.parametrize(
    "day",
    [
        {"objective": "overtime", "deadline": 1e30},
        {"objective": "overtime", "deadline": 0},
        {"objective": "overtime", "deadline": 3000, "weight": 1e15},
        {"objective": "overtime", "deadline": 3000, "service_time": "wait"},
        {"objective": "on-time", "deadline": 1e25},
        {"objective": "on-time", "deadline": 0},
        {"objective": "on-time", "deadline": 3000, "service_time": "wait"},
        {"objective": "cvar", "alpha": 1 - 1e-9},
        {"objective": "cvar", "alpha": 1e-9, "service_time": "wait"},
    ],
    ids=str,
)
def test_the_options_numbers_may_be_extreme_too(day, monkeypatch):
    G, *_ = extreme_instance("days", 0)
    G.nodes["s1"]["wait"] = 10**20
    start_from_any_tour(monkeypatch)
    for solver in SOLVERS:
        check_proof(mp.solve(G, solver=solver, **day), *optimum(G, **day))


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_day_that_is_late_by_a_hair_is_late(solver):
    G = random_instance(5, 6)
    deadline = scenario_times(G, mp.solve(G).tour).max() * (1 - 1e-8)
    day = {"objective": "on-time", "deadline": deadline}
    check_proof(mp.solve(G, solver=solver, **day), *optimum(G, **day))


def closed_city(marker, is_closed):
    G = mp.generate_instance(40, scenarios=5, paths=1)
    for a, b, path in G.edges(data=True):
        if is_closed(int(a), int(b)):
            path["travel_times"] = np.full(5, marker)
    return G


@pytest.mark.parametrize("marker", [1e9, 1e30, np.finfo(np.float32).max, sys.float_info.max])
@pytest.mark.parametrize("method", ["search", "exact", "da"])
def test_a_leg_with_a_huge_time_is_as_good_as_removed(marker, method):
    def is_closed(a, b):
        return (a * b + a) % 3 == 1

    G = closed_city(marker, is_closed)
    plan = mp.solve(G, method=method)
    G.remove_edges_from([(a, b) for a, b, _ in G.edges if is_closed(int(a), int(b))])
    assert plan.expected_time == approx(mp.solve(G).expected_time)


@pytest.mark.parametrize(("method", "within"), [("search", 0.01), ("exact", PROOF)])
def test_an_unavoidable_huge_time_leaves_the_other_stops_in_their_best_order(method, within):
    tour = mp.solve(closed_city(1e30, lambda _, b: b == 7), method=method).tour
    free = closed_city(0.0, lambda _, b: b == 7)
    assert mp.evaluate(free, tour).expected_time == approx(mp.solve(free).expected_time, within)


@pytest.mark.parametrize("day", [{}, {"method": "de"}, {"objective": "cvar"}])
def test_with_no_time_the_bound_still_holds(day):
    G, *_ = extreme_instance("mixed", 1)
    least, _ = optimum(G, objective=day.get("objective", "mean"))
    assert mp.solve(G, time_limit=0, **day).lower_bound <= least * (1 + PROOF)
