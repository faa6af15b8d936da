import pickle

import numpy as np
import pytest

import mptsp_graph as mp
from mptsp_graph.constraints.base import HardConstraint, VehicleBound
from mptsp_graph.constraints.kinds.fleet import FleetSize
from mptsp_graph.constraints.registry import (
    CONSTRAINTS,
    HARD_CONSTRAINTS,
    active_constraints,
    is_active,
)
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.workday import Workday
from mptsp_graph.surrogates.provenance import check_fit, describe
from tests.random_problems import candidate_routes, problem_with, random_constraints, random_routes
from tests.road import road
from tests.vrp_oracle import Enumeration


def test_every_constraint_has_a_unique_name_and_its_words():
    assert len({constraint.name for constraint in CONSTRAINTS}) == len(CONSTRAINTS)
    assert all(constraint.label for constraint in CONSTRAINTS)
    assert all(constraint.violation_phrase for constraint in HARD_CONSTRAINTS.values())


def test_a_problem_keeps_its_constraints_when_it_is_pickled():
    G, options = problem_with({"capacity", "windows"}, 0)
    problem = build_problem(G, Workday().updated(**options))
    names = [constraint.name for constraint in active_constraints(problem)]
    copy = pickle.loads(pickle.dumps(problem))
    assert {"capacity", "windows", "vehicles"} <= set(names)
    assert [constraint.name for constraint in active_constraints(copy)] == names
    assert copy.is_vrp and copy.is_real_day and copy.shares_work


def test_random_service_leaves_a_tsp_unless_the_objective_is_one_of_risk():
    G, options = road("Dabc"), {"service_time": 5, "service_spread": "50%"}
    assert not build_problem(G, Workday().updated(**options)).is_vrp
    assert build_problem(G, Workday().updated(objective="cvar", **options)).is_vrp


def test_random_routes_are_feasible_exactly_when_enumeration_says_so():
    route_violations = []
    for seed in range(80):
        G, options = problem_with(random_constraints(seed), seed)
        day = Enumeration(G, **options)
        ways = random_routes(day, np.random.default_rng(seed))
        has_every_leg = all(len(G[stop]) == len(G) - 1 for stop in G)
        if not ways or not has_every_leg or "end" in options:
            continue
        routes = {
            vehicle: [day.vehicles[int(vehicle) - 1]["start"], *way.stops]
            for vehicle, way in ways.items()
        }
        evaluation = mp.evaluate(G, routes, **options)
        route_violations.append(day.best(candidate_routes(day, evaluation.rounds)) is not None)
        assert evaluation.is_feasible == route_violations[-1], (seed, evaluation.violations)
    assert min(route_violations.count(True), route_violations.count(False)) > 10


class TwoStops(HardConstraint):
    name = label = "a limit of two stops"
    violation_phrase = "have too many stops"
    limits_route = True

    def applies(self, problem):
        return True

    def violations(self, simulation):
        for route in simulation.routes:
            if (excess := len(route.route.stops) - 2) > 0:
                yield self.violation("too many stops", "allow more", route=route, excess=excess)


@pytest.fixture
def add_constraint(monkeypatch):
    """Stand in for a new file in `kinds/`."""

    def add(constraint):
        for module in ("inputs.problem", "constraints.registry", "surrogates.provenance"):
            monkeypatch.setattr(f"mptsp_graph.{module}.CONSTRAINTS", (*CONSTRAINTS, constraint))
        monkeypatch.setitem(HARD_CONSTRAINTS, constraint.name, constraint)

    return add


def test_a_new_constraint_is_checked_and_explains_unserved_stops(add_constraint):
    add_constraint(TwoStops())
    G = road("Dabc", price={"c": 100})
    assert [str(violation) for violation in mp.evaluate(G, list("Dabc")).violations] == [
        "too many stops"
    ]
    reasons = mp.evaluate(G, list("Dab"), optional="price").unserved_reasons
    assert reasons["c"].endswith("would have too many stops")


@pytest.mark.parametrize("method", ["exact", "de", "distance", "linear"])
def test_a_method_that_does_not_know_a_new_constraint_names_it(add_constraint, method):
    add_constraint(TwoStops())
    with pytest.raises(mp.InputError, match=r"cannot (keep|model) .*a limit of two stops"):
        mp.solve(road("Dabc"), method=method, vehicles=2, time_limit=1)


def test_a_new_constraint_chooses_the_vrp_search_and_allows_more_vehicles(add_constraint):
    G, fewest = road("Dabc"), Workday().updated(vehicles="auto")
    assert not build_problem(G).is_vrp
    assert not is_active(build_problem(G, fewest), FleetSize)
    add_constraint(TwoStops())
    assert build_problem(G).is_vrp and build_problem(G).shares_work
    assert is_active(build_problem(G, fewest), FleetSize)


def test_proofs_and_bounds_decline_a_new_constraint(add_constraint):
    G = road("Dab")
    assert mp.solve(G, vehicles=2).status == "optimal"
    add_constraint(TwoStops())
    plan = mp.solve(G, vehicles=2, time_limit=1)
    assert (plan.status, plan.lower_bound) == ("feasible", None)


def test_a_new_constraints_bound_on_the_vehicles_is_named_in_the_refusal(add_constraint):
    class Bounded(TwoStops):
        def vehicle_bound(self, problem):
            return VehicleBound(2, "three stops need two vehicles", "allow more stops")

    add_constraint(Bounded())
    # The search does not know the new constraint, so an impossible shift keeps it from succeeding.
    with pytest.raises(mp.NoTourError, match=r"exists: three stops need two vehicles\. Allow more"):
        mp.solve(road("Dabc"), vehicles=1, deadline=1, time_limit=1)


def test_a_model_refuses_a_problem_that_differs_in_a_new_constraint(add_constraint):
    class Limited(TwoStops):
        most = 2

        def limits(self, problem):
            return [self.most]

    def problem():
        return build_problem(road("Dabc"), Workday().updated(vehicles=2))

    without = describe(problem())
    add_constraint(constraint := Limited())
    with_two = describe(problem())
    check_fit(with_two, problem())
    constraint.most = 3
    for trained_on in (without, with_two):
        with pytest.raises(mp.InputError, match="these differ: a limit of two stops"):
            check_fit(trained_on, problem())
