"""Time-dependent models that a release wrote predict the same in every later one."""

import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.inputs.problem import build_problem
from tests.surrogates.rush_hour import DAY
from tests.test_stored_files import V2, V3


@pytest.mark.parametrize("name", ["ffnn", "gnn"])
def test_a_model_of_time_windows_predicts_as_it_did(name):
    G, then = mp.read_instance(V2 / "rush-hour.mptsp"), mp.read_plan(V2 / f"{name}-plan.json")
    problem = build_problem(G, then.workday)
    tour = [[problem.stops.index(stop) for stop in then.tour]]
    predicted = mp.load_surrogate(V2 / f"{name}.model").predict(problem, np.array(tour))
    assert predicted == approx([then.predicted_time], rel=1e-5)
    day = {"windows": "opens,closes", "service_time": "5min", "depart": "07:00"}
    now = mp.solve(G, method=name, options={"model": V2 / f"{name}.model"}, **day)
    assert now.predicted_time <= then.predicted_time * (1 + 1e-5)


@pytest.mark.parametrize(
    ("name", "day"),
    [("ffnn", {"depart": "07:00-07:20"}), ("ffnn-fleet", {"vehicles": 2, "capacity": 3})],
)
def test_a_model_of_varying_service_or_a_fleet_plans_as_it_did(name, day):
    G, then = mp.read_instance(V2 / "rush-hour.mptsp"), mp.read_plan(V3 / f"{name}-plan.json")
    options = {"model": V3 / f"{name}.model"}
    now = mp.solve(G, method="ffnn", options=options, service_spread="50%", **DAY | day)
    assert now.routes == then.routes
    assert now.predicted_time == approx(then.predicted_time, rel=1e-5)
