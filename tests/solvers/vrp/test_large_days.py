"""What the search does only on large days: estimates for far legs, and routes in two halves."""

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.solvers.vrp import fleet_size, initial_solutions
from mptsp_graph.solvers.vrp.kernel import leg_times
from mptsp_graph.solvers.vrp.search import coolings
from mptsp_graph.solvers.vrp.search.annealer import Annealer, Solution
from mptsp_graph.solvers.vrp.search.repair import repair
from mptsp_graph.solvers.vrp.search_problem import SearchProblem


@pytest.fixture(scope="module")
def town():
    G = mp.generate_instance(40, scenarios=6, seed=5)
    rng = np.random.default_rng(5)
    nx.set_node_attributes(G, {stop: int(rng.integers(1, 5)) for stop in list(G)[1:]}, "crates")
    nx.set_node_attributes(G, dict.fromkeys(list(G)[1::7], 60), "price")
    return G


@pytest.fixture(autouse=True)
def short_coolings(monkeypatch):
    monkeypatch.setattr(
        initial_solutions, "SCALES", initial_solutions.SCALES._replace(pyvrp_stops=0)
    )
    monkeypatch.setattr(coolings, "COOLING", coolings.COOLING._replace(length=(10, 200)))


def test_a_shift_is_kept_on_every_day_though_most_legs_were_estimates(town, monkeypatch):
    shift = mp.solve(town, method="search").expected_time / 2.2
    monkeypatch.setattr(leg_times, "SCALES", leg_times.SCALES._replace(table_bytes=1))
    monkeypatch.setattr(leg_times, "_FEWEST_NEAR_LEGS", 2)
    plan = mp.solve(town, vehicles=4, deadline=shift, method="search", time_limit=None)
    assert plan.on_time_chance == 1
    assert set(plan.tour) == set(town)


def test_two_halves_serve_each_stop_once_and_about_as_well(town, monkeypatch):
    options = {"vehicles": 12, "capacity": 12, "demand": "crates", "optional": "price"}
    rivals = mp.solve(town, time_limit=None, method="search", **options)
    monkeypatch.setattr(
        coolings, "COOLING", coolings.COOLING._replace(length=(30, 1200), halved_from=(2, 2))
    )
    plan, again = (mp.solve(town, time_limit=None, method="search", **options) for _ in range(2))
    served = [stop for route in plan.routes for stop in route[1:]]
    assert sorted(served + plan.unserved) == sorted(list(town)[1:])
    assert max(vehicle["load"] for vehicle in mp.evaluate(town, plan).vehicles()) <= 12
    assert plan.objective == approx(rivals.objective, rel=0.05)
    assert again.routes == plan.routes


def test_the_fewest_vehicles_get_one_more_if_the_exact_times_need_it(monkeypatch):
    town = mp.generate_instance(22, scenarios=6, seed=5)
    shift = mp.solve(town, method="search").expected_time / 2.2
    rough = leg_times.SCALES._replace(table_bytes=1, far_leg=0.01)
    monkeypatch.setattr(leg_times, "SCALES", rough)
    monkeypatch.setattr(leg_times, "_FEWEST_NEAR_LEGS", 2)
    monkeypatch.setattr(fleet_size, "least_vans", lambda day: 1)
    plan = mp.solve(town, vehicles="auto", deadline=shift, method="search", time_limit=None)
    assert plan.on_time_chance == 1
    assert set(plan.tour) == set(town)


def test_a_shift_that_is_overrun_by_a_hair_is_mended(town):
    plan = mp.solve(town, vehicles=4, capacity=30, demand="crates", method="search")
    longest = max(own.times.max() for own in mp.evaluate(town, plan).driven)
    day = SearchProblem.of(build_problem(town, plan.workday.updated(deadline=longest * 0.9999)))
    routes = Solution.of(*(np.array([*map(list(town).index, own[1:])]) for own in plan.routes))
    walker, vehicles = Annealer(day), np.arange(4)
    start = walker.begin(routes, vehicles)
    assert not start.is_feasible
    mended = repair(walker, start, vehicles, Budget())
    assert mended.is_feasible
    assert sorted(mended.stops) == list(day.visits)
