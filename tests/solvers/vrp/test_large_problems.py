"""What the search does only on large problems: estimate long legs, and split the routes in two."""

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
    monkeypatch.setattr(
        coolings,
        "COOLING",
        coolings.COOLING._replace(ruins_per_pair_of_stops=10, max_ruins_per_stop=200),
    )


def test_a_shift_is_met_on_every_day_though_most_legs_were_estimates(town, monkeypatch):
    shift = mp.solve(town, method="search").expected_time / 2.2
    monkeypatch.setattr(leg_times, "SCALES", leg_times.SCALES._replace(table_bytes=1))
    monkeypatch.setattr(leg_times, "_MIN_NEAR_LEGS", 2)
    plan = mp.solve(town, vehicles=4, deadline=shift, method="search", time_limit=None)
    assert plan.on_time_chance == 1
    assert set(plan.tour) == set(town)


def test_two_halves_serve_each_stop_once_and_about_as_well(town, monkeypatch):
    options = {"vehicles": 12, "capacity": 12, "demand": "crates", "optional": "price"}
    undivided = mp.solve(town, time_limit=None, method="search", **options)
    monkeypatch.setattr(
        coolings,
        "COOLING",
        coolings.COOLING._replace(
            ruins_per_pair_of_stops=30,
            max_ruins_per_stop=1200,
            min_routes_to_split=2,
            min_stops_to_split=2,
        ),
    )
    plan, again = (mp.solve(town, time_limit=None, method="search", **options) for _ in range(2))
    served = [stop for route in plan.routes for stop in route[1:]]
    assert sorted(served + plan.unserved) == sorted(list(town)[1:])
    assert max(vehicle["load"] for vehicle in mp.evaluate(town, plan).vehicles()) <= 12
    assert plan.objective == approx(undivided.objective, rel=0.05)
    assert again.routes == plan.routes


def test_the_fewest_vehicles_get_one_more_if_the_exact_times_need_it(monkeypatch):
    town = mp.generate_instance(22, scenarios=6, seed=5)
    shift = mp.solve(town, method="search").expected_time / 2.2
    rough = leg_times.SCALES._replace(table_bytes=1, far_leg=0.01)
    monkeypatch.setattr(leg_times, "SCALES", rough)
    monkeypatch.setattr(leg_times, "_MIN_NEAR_LEGS", 2)
    monkeypatch.setattr(fleet_size, "vehicle_lower_bound", lambda vrp: 1)
    plan = mp.solve(town, vehicles="auto", deadline=shift, method="search", time_limit=None)
    assert plan.on_time_chance == 1
    assert set(plan.tour) == set(town)


def test_a_shift_that_is_slightly_exceeded_is_repaired(town):
    plan = mp.solve(town, vehicles=4, capacity=30, demand="crates", method="search")
    longest = max(route.times.max() for route in mp.evaluate(town, plan).driven)
    vrp = SearchProblem.of(build_problem(town, plan.workday.updated(deadline=longest * 0.9999)))
    routes = Solution.of(*(np.array([*map(list(town).index, route[1:])]) for route in plan.routes))
    annealer, vehicles = Annealer(vrp), np.arange(4)
    start = annealer.begin(routes, vehicles)
    assert not start.is_feasible
    repaired = repair(annealer, start, vehicles, Budget())
    assert repaired.is_feasible
    assert sorted(repaired.stops) == list(vrp.visits)
