import numpy as np
import pytest

import mptsp_graph as mp
from mptsp_graph.constraints import registry
from mptsp_graph.constraints.base import HardConstraint
from mptsp_graph.constraints.registry import CONSTRAINTS, HARD_CONSTRAINTS, active_constraints
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.rules import Rule
from mptsp_graph.model.workday import Workday
from tests.random_rules import day_with, mixture, random_ways, ways_of
from tests.real_day import Enumeration
from tests.road import road


def test_names_are_unique_and_every_flag_has_a_constraint():
    assert len({constraint.name for constraint in CONSTRAINTS}) == len(CONSTRAINTS)
    assert {constraint.flag for constraint in CONSTRAINTS} - {None} == set(Rule)
    assert all(constraint.label for constraint in CONSTRAINTS)
    assert all(constraint.breaking for constraint in HARD_CONSTRAINTS.values())


def test_the_active_constraints_are_those_that_the_problem_flags():
    for seed in range(80):
        G, options = day_with(mixture(seed), seed)
        problem = build_problem(G, Workday().updated(**options))
        flags = {constraint.flag for constraint in active_constraints(problem)}
        assert flags == set(problem.rules), seed


def test_random_routes_are_feasible_exactly_when_enumeration_says_so():
    verdicts = []
    for seed in range(80):
        G, options = day_with(mixture(seed), seed)
        day = Enumeration(G, **options)
        ways = random_ways(day, np.random.default_rng(seed))
        has_every_leg = all(len(G[stop]) == len(G) - 1 for stop in G)
        if not ways or not has_every_leg or "end" in options:
            continue
        rounds = {
            vehicle: [day.vehicles[int(vehicle) - 1]["start"], *way.stops]
            for vehicle, way in ways.items()
        }
        evaluation = mp.evaluate(G, rounds, **options)
        verdicts.append(day.best(ways_of(day, evaluation.rounds)) is not None)
        assert evaluation.is_feasible == verdicts[-1], (seed, evaluation.violations)
    assert min(verdicts.count(True), verdicts.count(False)) > 10


class TwoStops(HardConstraint):
    name = label = "a limit of two stops"
    breaking = "have too many stops"
    limits_route = True

    def applies(self, problem):
        return True

    def violations(self, simulation):
        for route in simulation.routes:
            if (excess := len(route.route.stops) - 2) > 0:
                yield self.violation("too many stops", "allow more", route=route, excess=excess)


def test_a_new_constraint_reaches_every_check_from_its_class_alone(monkeypatch):
    monkeypatch.setattr(registry, "CONSTRAINTS", (*CONSTRAINTS, TwoStops()))
    monkeypatch.setitem(HARD_CONSTRAINTS, TwoStops.name, TwoStops())
    G = road("Dabc", price={"c": 100})
    assert [str(violation) for violation in mp.evaluate(G, list("Dabc")).violations] == [
        "too many stops"
    ]
    reasons = mp.evaluate(G, list("Dab"), optional="price").unserved_reasons
    assert reasons["c"].endswith("would have too many stops")
    for method in ("exact", "de", "distance", "linear"):
        with pytest.raises(mp.InputError, match=r"cannot (keep|model) .*a limit of two stops"):
            mp.solve(G, method=method, vehicles=2, time_limit=1)
