"""Surrogates for a fleet, against enumeration."""

import logging
import re

import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.constraints.registry import CONSTRAINTS, describe
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.workday import Workday
from mptsp_graph.surrogates.used_options import options_for
from tests.random_problems import candidate_routes, problem_with
from tests.surrogates.rush_hour import DAY, rush_hour_city
from tests.vrp_oracle import Enumeration

QUICK = {"tours": 60, "layers": (4,), "epochs": 2}
TIMED = {"clock", "windows"}
DECLINED = {
    "several_windows",
    "pickups",
    "break",
    "reloads",
    "optional_stops",
    "costs",
    "balance",
    "earlier_plan",
}
FLEET = DAY | {"vehicles": 2, "capacity": 6, "service_spread": "50%"}


def check_plan(method, constraints, seed):
    """Return the plan, which is feasible and costs what it says, and the least that any costs."""
    G, options = problem_with(constraints, seed)
    day = Enumeration(G, **options)
    plan = mp.solve(
        G, method=method, options=options_for(method, QUICK), time_limit=None, **options
    )
    assert plan.objective == approx(day.best(candidate_routes(day, plan.rounds))[0])
    assert (plan.status, plan.lower_bound) == ("feasible", None)
    return plan, day.best()[0]


@pytest.mark.parametrize(
    ("constraints", "seed"),
    [
        ({"capacity"}, 0),
        (TIMED | {"several_loads", "shift"}, 8),
        (TIMED | {"heterogeneous_fleet", "skills"}, 3),
        (TIMED | {"separate_departures", "capacity"}, 6),
    ],
)
def test_the_ffnn_plans_a_small_fleet_as_well_as_enumeration(constraints, seed):
    plan, least = check_plan("ffnn", constraints, seed)
    assert plan.objective == approx(least)


def test_a_fleet_that_cannot_serve_is_refused_as_by_the_search():
    with pytest.raises(mp.InputError, match="3 vehicles would do"):
        mp.solve(rush_hour_city(0, stops=6, days=2), method="ffnn", **FLEET | {"capacity": 2})


@pytest.mark.parametrize("seed", [0, 2])
def test_the_gnn_keeps_the_constraints_that_the_ffnn_declines(seed):
    check_plan("gnn", TIMED | DECLINED, seed)


@pytest.mark.parametrize("name", sorted(DECLINED))
def test_what_a_surrogate_cannot_model_is_declined_by_name(name):
    G, options = problem_with({name, "capacity"}, 0)
    named = re.escape(describe(c for c in CONSTRAINTS if c.name == name))
    with pytest.raises(mp.InputError, match=f"ffnn surrogate cannot model .*{named}.*Use gnn, "):
        mp.solve(G, method="ffnn", **options)


def test_the_gnn_plans_on_the_given_days_if_no_plan_keeps_the_shift_in_its_scenarios(caplog):
    G = rush_hour_city(0, stops=3, days=1)
    day = {"vehicles": 1, "depart": "07:00"}
    shift = mp.solve(G, **day).expected_time * 1.001
    with caplog.at_level(logging.WARNING):
        plan = mp.solve(G, method="gnn", deadline=shift, **day)
    assert "made on the given scenarios" in caplog.text
    assert plan.on_time_chance == 1


@pytest.fixture(scope="module")
def fleet_model():
    G = rush_hour_city(0, stops=10, days=4)
    return G, mp.train_surrogate(G, "ffnn", options=QUICK | {"tours": 400}, **FLEET)


def test_a_stored_fleet_model_plans_the_same_and_predicts_its_value(fleet_model, tmp_path):
    G, model = fleet_model
    model.save(tmp_path / "fleet.model")
    in_memory, stored = (
        mp.solve(G, method="ffnn", options={"model": given}, **FLEET)
        for given in (model, tmp_path / "fleet.model")
    )
    assert len(in_memory.routes) == 2
    assert (stored.routes, stored.predicted_time) == (in_memory.routes, in_memory.predicted_time)
    assert in_memory.predicted_time == approx(in_memory.objective, rel=0.02)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vehicles": 3}, "vehicles and their loads"),
        ({"capacity": 5}, "vehicles and their loads"),
        ({"vehicles": None, "capacity": None}, "vehicles and their loads"),
        ({"service_spread": "30%"}, "spread of service"),
        ({"service_spread": None}, "spread of service"),
    ],
)
def test_a_fleet_model_refuses_another_day(fleet_model, change, message):
    G, model = fleet_model
    with pytest.raises(mp.InputError, match=f"these differ: {message}"):
        mp.solve(G, method="ffnn", options={"model": model}, **(FLEET | change))


def test_a_fleet_model_says_that_it_predicts_no_single_tour(fleet_model):
    G, model = fleet_model
    with pytest.raises(mp.InputError, match="a separate model for each vehicle"):
        model.predict(build_problem(G, Workday(**FLEET)), np.arange(10)[None])
