from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.problem import tour_costs
from mptsp_graph.model.workday import Workday
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.surrogates.deterministic_schedule import DeterministicSchedule
from mptsp_graph.surrogates.ffnn.embedding import minimise
from mptsp_graph.surrogates.ffnn.timing import MAX_NEW_LEGS, Timing
from mptsp_graph.surrogates.tours import random_tours
from tests.vrp_oracle import cost, random_instance, simulate_plainly


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize(
    ("seed", "day"),
    [
        (0, {}),
        (1, {"end": "s3"}),
        (2, {"free_end": True, "late_weight": 0.5}),
        (3, {"objective": "driving", "late_weight": 2}),
        (4, {"windows": None}),
        (5, {"service_spread": "100%"}),
    ],
)
def test_the_milp_finds_the_lowest_prediction_in_its_trust_region(seed, day, solver):
    if solver == "gurobi":
        pytest.importorskip("gurobi_ml")
    G, day = random_instance(seed, 6), {"windows": "opens,closes", "service_time": "wait"} | day
    model = mp.train_surrogate(G, options={"tours": 100, "layers": (3,), "epochs": 2}, **day)
    problem = build_problem(G, Workday(**day))
    objective = replace(model.objective(problem), scale=20.0)
    tours = np.array([(0, *rest) for rest in permutations(range(1, problem.size))])
    tours = tours[np.isfinite(tour_costs(problem.expected_times, tours))]
    start = tours[objective.values(tours).argsort()[6]]
    is_new = objective.legs.encode(start) == 0
    near = tours[is_new[objective.legs.of_tours(tours)].sum(axis=1) <= MAX_NEW_LEGS]
    least = objective.values(objective.timing.day.with_no_more_lateness(start, near)).min()
    assert least < objective.values(start[None])[0]
    found = minimise(objective, start, Settings(solver))
    assert objective.values(found.tour[None])[0] == approx(least)


@pytest.mark.parametrize("shape", [{}, {"end": "s3"}, {"free_end": True}])
def test_the_first_stage_is_the_whole_cost_where_there_is_one_time_a_leg(shape):
    G = random_instance(1, 6, clock=False, scenarios=1)
    problem = build_problem(G, Workday(windows="opens,closes", service_time="wait", **shape))
    tours, times = random_tours(problem, 20, np.random.default_rng(0)), problem.fixed_path_times
    known = tour_costs(times, tours) + Timing(DeterministicSchedule(problem, times, 10)).values(
        tours
    )
    routes = ([problem.stops[stop] for stop in problem.from_start(tour)] for tour in tours)
    assert known == approx(
        [cost(G, [simulate_plainly(G, r, 10, closed=not shape)]) for r in routes]
    )


"""The time-window constraints of the FFNN's MILP agree with brute force."""
