"""The compiled driving against the plain one, in float64 and in float32 lanes."""

import numpy as np
import pytest
from pytest import approx

from mptsp_graph.evaluation.simulation import simulate, total_violation
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.rules import Rule
from mptsp_graph.model.workday import Workday
from mptsp_graph.solvers.vrp.search.annealer import Annealer, Solution
from mptsp_graph.solvers.vrp.search.state import CoolingSchedule
from mptsp_graph.solvers.vrp.search_problem import SearchProblem
from tests.random_rules import day_with, mixture


@pytest.mark.parametrize("spread", [None, "60%"])
def test_every_plan_that_a_hot_walk_meets_is_judged_as_the_plain_driving_judges_it(spread):
    verdicts = []
    for seed in range(60):
        G, options = day_with(mixture(seed) & ~Rule.EARLIER_PLAN, seed, visits=7)
        problem = build_problem(G, Workday().updated(**options, service_spread=spread))
        day = SearchProblem.of(problem, seed=seed)
        walker, worth = Annealer(day, np.random.default_rng(seed)), problem.fleet.money_per_time
        walker.begin(Solution([]), np.arange(len(problem.fleet.vehicles)))
        for price in (0.1, 10):
            walker.walk(CoolingSchedule(day.leg, day.leg, price, ruins=0.5), 400, day.visits)
            walker.forget()
            walker.walk(CoolingSchedule(0, 0), 1, day.visits)
            found = walker.best
            assert len(set(served := found.stops[np.isin(found.stops, day.visits)])) == len(served)
            if (day.arcs_of(found.routes) < 0).any():
                assert not found.is_feasible
                continue
            trip = simulate(day.planned, found.routes)
            assert found.is_feasible == (total_violation(day.planned, trip) == 0), seed
            if found.is_feasible:
                value = found.value * (1 if problem.objective.terms.late else worth)
                assert value == approx(trip.objective, rel=1e-4, abs=1e-5), seed
            verdicts.append(found.is_feasible)
    assert 20 < sum(verdicts) < len(verdicts) - 10
