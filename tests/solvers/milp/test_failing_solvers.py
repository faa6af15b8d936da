"""A solver that refuses a model, fails on it or is wrong about it never yields a proof."""

import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.solvers.milp import gurobi
from mptsp_graph.solvers.milp.backends import new_model
from mptsp_graph.solvers.milp.highs import HighsModel
from mptsp_graph.solvers.milp.model import Outcome, Rows
from tests.brute_force import optimum, random_instance
from tests.solvers.test_extreme_times import start_from_any_tour

OPTION_SETS = [
    {},
    {"method": "de"},
    {"objective": "cvar"},
    {"objective": "overtime", "deadline": 200},
    {"objective": "on-time", "deadline": 200},
]


def check_nothing_is_proved(monkeypatch, day):
    G = random_instance(3, 7)
    start_from_any_tour(monkeypatch)
    plan = mp.solve(G, solver="highs", **day)
    least, _ = optimum(G, **{key: value for key, value in day.items() if key != "method"})
    assert plan.status == "feasible"
    assert plan.lower_bound <= least + 1e-9 < plan.objective


@pytest.mark.parametrize("day", OPTION_SETS, ids=str)
@pytest.mark.parametrize("claim", [np.inf, 1e9], ids=["infeasible", "too high"])
def test_a_bound_that_a_known_tour_refutes_is_dropped(monkeypatch, day, claim):
    monkeypatch.setattr(HighsModel, "solve", lambda *_: Outcome(None, claim))
    check_nothing_is_proved(monkeypatch, day)


@pytest.mark.parametrize("day", OPTION_SETS, ids=str)
def test_a_failed_run_leaves_the_tour_and_a_warning(monkeypatch, caplog, day):
    monkeypatch.setattr(highspy.Highs, "run", lambda _: highspy.HighsStatus.kError)
    check_nothing_is_proved(monkeypatch, day)
    assert "HiGHS gave up" in caplog.text


@pytest.mark.parametrize("call", ["addCols", "addRows", "changeColsIntegrality", "setOptionValue"])
def test_a_part_that_highs_refuses_is_an_error(monkeypatch, city, call):
    monkeypatch.setattr(highspy.Highs, call, lambda *_: highspy.HighsStatus.kError)
    with pytest.raises(mp.SolverError, match="HiGHS refused"):
        mp.solve(city, method="de", solver="highs")


@pytest.mark.parametrize("number", [1e15, -1e30, np.inf, np.nan])
def test_a_number_that_no_solver_holds_is_never_passed_on(number):
    with pytest.raises(mp.SolverError, match='method="search"'):
        new_model("highs").add_variables([1, number])
    with pytest.raises(mp.SolverError, match='method="search"'):
        Rows.of([(np.array([[number]]), np.array([0]))], "<", 1)


def test_each_thread_has_a_separate_gurobi_environment():
    together = threading.Barrier(3)

    def solve(seed):
        together.wait()
        plan = mp.solve(random_instance(seed, 6), method="de", solver="gurobi")
        return gurobi._environment(), plan.objective

    with ThreadPoolExecutor(3) as pool:
        environments, values = zip(*pool.map(solve, range(3)), strict=True)
    assert len(set(map(id, environments))) == 3
    assert values == approx([optimum(random_instance(seed, 6))[0] for seed in range(3)])


def test_a_gurobi_run_left_in_the_background_keeps_its_environment_to_itself(monkeypatch):
    model, before = new_model("gurobi"), gurobi._environment()
    model.add_variables([1.0], integer=True)
    monkeypatch.setattr(Budget, "watch", lambda *_: False)
    assert model.solve(Budget()).bound == -np.inf
    assert gurobi._environment() is not before
