"""The search, the proof and the bound, each against enumeration."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.evaluation.checking import simulate_and_check
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.workday import Workday
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.vrp.proof import dynamic_program as proof
from mptsp_graph.solvers.vrp.proof.bounds import objective_lower_bound
from mptsp_graph.solvers.vrp.search.annealer import Solution
from mptsp_graph.solvers.vrp.search.running import search
from mptsp_graph.solvers.vrp.search_problem import SearchProblem
from tests.vrp_oracle import optimum, random_instance

OBJECTIVES = [
    {},
    {"objective": "cvar", "alpha": 0.6, "weight": 0.7, "late_weight": 2},
    {"objective": "overtime", "deadline": 170, "weight": 3},
    {"objective": "on-time", "deadline": 230},
    {"objective": "driving"},
    {"objective": "driving", "hard_windows": True},
]
SHAPES = [{}, {}, {"end": "s1"}, {"free_end": True}]
LOADS = {"capacity": 7, "demand": "load"}
FLEETS = [{"vehicles": 2}, {"vehicles": 3} | LOADS, {"vehicles": 3, "deadline": 210}]
each_objective = pytest.mark.parametrize(
    "objective", OBJECTIVES, ids=lambda objective: "-".join(map(str, objective.values()))
)


@st.composite
def problems(draw, fleets=({},), stops=(6, 6, 5, 3)):
    G = random_instance(
        draw(st.integers(0, 10**6)),
        draw(st.sampled_from(stops)),
        clock=draw(st.booleans()),
        scenarios=draw(st.sampled_from([4, 4, 1])),
        missing=draw(st.sampled_from([0, 0, 0.15])),
    )
    windows = {"windows": draw(st.sampled_from(["opens,closes"] * 3 + [None]))}
    shape, fleet = draw(st.sampled_from(SHAPES)), draw(st.sampled_from(fleets))
    return G, {"service_time": "wait"} | windows | shape | fleet


def options_of(options, objective):
    return (
        options | objective | ({"windows": "opens,closes"} if objective.get("hard_windows") else {})
    )


@each_objective
@given(problems([{}, {}, *FLEETS]))
def test_the_search_and_the_proof_each_find_the_optimum_alone(objective, case):
    G, options = case[0], options_of(case[1], objective)
    best, problem = optimum(G, **options), build_problem(G, Workday(**options))
    vrp = SearchProblem.of(problem)
    vehicles = np.arange(options.get("vehicles", 1))
    searched = search(vrp, [Solution.of(vrp.visits)], vehicles, Settings())
    proved, bound = proof.prove(vrp, Solution([]), vehicles, Budget())
    if best is None:
        assert (searched.is_feasible, proved.is_feasible, bound) == (False, False, np.inf)
        return
    assert bound == approx(best)
    assert objective_lower_bound(vrp, proved, vehicles, Settings()) <= best + 1e-6
    for solution in (searched, proved):
        evaluation = simulate_and_check(problem, solution.routes)
        assert evaluation.is_feasible
        assert (solution.value, evaluation.objective) == approx((best, best), rel=1e-5, abs=1e-6)


@each_objective
@settings(max_examples=12)
@given(problems([{}, *FLEETS, {"vehicles": "auto"} | LOADS, {"vehicles": "auto", "deadline": 210}]))
def test_solve_proves_the_optimum_or_says_that_there_is_none(objective, case):
    G, options = case[0], options_of(case[1], objective)
    if (best := optimum(G, **options)) is None:
        with pytest.raises(mp.NoTourError):
            mp.solve(G, **options)
        return
    plan = mp.solve(G, **options)
    assert (plan.objective, plan.lower_bound) == approx((best, best))
    assert plan.status == "optimal"
    assert mp.evaluate(G, plan).objective == approx(best)


@each_objective
def test_a_proof_that_runs_out_of_room_still_gives_a_true_bound(objective, monkeypatch):
    monkeypatch.setattr(proof, "_MAX_LABELS", 12)
    monkeypatch.setattr(proof, "_MAX_HELD_KARP_VISITS", 0)
    for seed in range(4):
        G, options = (
            random_instance(seed, 6),
            {"service_time": "wait", "windows": "opens,closes"} | objective,
        )
        problem = build_problem(G, Workday(**options))
        _, bound = proof.prove(SearchProblem.of(problem), Solution([]), np.arange(1), Budget())
        best = optimum(G, **options)
        assert best is None or bound <= best + 1e-9
