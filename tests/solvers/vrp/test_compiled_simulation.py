"""The compiled simulation against the plain one, in float64 and in float32 lanes."""

import numpy as np
import pytest
from pytest import approx

from mptsp_graph.evaluation.checking import simulate_and_check
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.workday import Workday
from mptsp_graph.solvers.vrp.search.annealer import Annealer, Solution
from mptsp_graph.solvers.vrp.search.state import CoolingSchedule
from mptsp_graph.solvers.vrp.search_problem import SearchProblem
from tests.random_problems import problem_with, random_constraints


@pytest.mark.parametrize("spread", [None, "60%"])
def test_solutions_at_a_high_temperature_agree_with_the_plain_simulation(spread):
    feasible = []
    for seed in range(60):
        G, options = problem_with(random_constraints(seed) - {"earlier_plan"}, seed, visits=7)
        problem = build_problem(G, Workday().updated(**options, service_spread=spread))
        vrp = SearchProblem.of(problem, seed=seed)
        annealer, money_per_time = (
            Annealer(vrp, np.random.default_rng(seed)),
            problem.fleet.money_per_time,
        )
        annealer.begin(Solution([]), np.arange(len(problem.fleet.vehicles)))
        for penalty in (0.1, 10):
            annealer.walk(
                CoolingSchedule(vrp.leg, vrp.leg, penalty, ruin_share=0.5), 400, vrp.visits
            )
            annealer.forget()
            annealer.walk(CoolingSchedule(0, 0), 1, vrp.visits)
            solution = annealer.best
            served = solution.stops[np.isin(solution.stops, vrp.visits)]
            assert len(set(served)) == len(served)
            if (vrp.arcs_of(solution.routes) < 0).any():
                assert not solution.is_feasible
                continue
            evaluation = simulate_and_check(vrp.planned, solution.routes)
            assert solution.is_feasible == evaluation.is_feasible, seed
            if solution.is_feasible:
                value = solution.value * (1 if problem.objective.terms.late else money_per_time)
                assert value == approx(evaluation.objective, rel=1e-4, abs=1e-5), seed
            feasible.append(solution.is_feasible)
    assert 20 < sum(feasible) < len(feasible) - 10
