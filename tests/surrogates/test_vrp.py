import logging
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.evaluation.simulation import simulate
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.workday import Workday
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.surrogates.tours import label_tours, random_tours, sample_tours
from mptsp_graph.surrogates.used_options import options_for
from tests.surrogates.rush_hour import DAY, rush_hour_city
from tests.vrp_oracle import cost, optimum, random_instance, simulate_plainly

QUICK = {"tours": 300, "layers": (4,), "epochs": 5}
WINDOWS = {"windows": "opens,closes", "service_time": "wait"}
SHAPES = [{}, {"end": "s3"}, {"free_end": True}]


class Length(mp.Surrogate):
    """A user's surrogate, which knows nothing of windows."""

    def fit(self, problem, tours, values, settings):
        self.weights = {"line": np.polyfit(self.lengths(problem, tours), values, 1)}

    def predict(self, problem, tours):
        return np.polyval(self.weights["line"], self.lengths(problem, tours))

    def lengths(self, problem, tours):
        return problem.expected_times[tours, np.roll(tours, -1, axis=1)].sum(axis=1)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("goal", [{}, {"objective": "cvar"}, {"objective": "driving"}])
def test_a_label_is_the_objective_wherever_the_row_begins(shape, goal):
    G = random_instance(1, 6, missing=0.1)
    problem = build_problem(G, Workday(**WINDOWS, **shape, **goal))
    tours = random_tours(problem, 10, np.random.default_rng(0))
    routes = ([problem.stops[stop] for stop in problem.from_start(tour)] for tour in tours)
    driven = [simulate_plainly(G, route, 10, closed=not shape) for route in routes]
    assert label_tours(problem, np.roll(tours, 2, axis=1)) == approx(
        [cost(G, [route], **goal) for route in driven]
    )


def test_with_service_that_varies_a_label_is_the_objective_on_other_draws():
    problem = build_problem(rush_hour_city(0), Workday(**DAY, service_spread="80%"))
    tours = sample_tours(problem, 20, np.random.default_rng(0), Budget())[:5]
    assert label_tours(problem, tours) == approx(
        [simulate(problem, t).objective for t in tours], rel=0.03
    )
    assert (
        label_tours(problem, tours)
        > 1.02 * label_tours(replace(problem, service_distribution=None), tours)
    ).all()


def test_plausible_tours_vary_and_mostly_keep_the_windows_that_random_ones_miss():
    problem = build_problem(rush_hour_city(0, stops=16), Workday(**DAY))
    rng = np.random.default_rng(0)
    plausible, random = sample_tours(problem, 200, rng, Budget()), random_tours(problem, 20, rng)
    assert (np.sort(plausible) == np.arange(problem.size)).all()
    assert len(np.unique(plausible, axis=0)) > 30
    kept = [
        np.mean([simulate(problem, problem.from_start(t)).windows_kept_chance for t in tours[:20]])
        for tours in (plausible, random)
    ]
    assert kept[0] > 0.5 > 0.01 > kept[1]


@pytest.mark.parametrize("method", ["ffnn", "gnn", "linear", "length"])
def test_a_surrogate_plans_near_the_search_and_claims_nothing(method):
    mp.register_surrogate("length", Length)
    G = rush_hour_city(0)
    plan = mp.solve(G, method=method, time_limit=None, options=options_for(method, QUICK), **DAY)
    assert (plan.status, plan.lower_bound) == ("feasible", None)
    assert plan.objective == mp.evaluate(G, plan).objective != plan.predicted_time
    assert plan.objective < 1.15 * mp.solve(G, method="search", **DAY).objective


@pytest.mark.parametrize("method", ["ffnn", "gnn"])
@pytest.mark.parametrize(
    ("stops", "made", "day"),
    [
        (2, {}, {}),
        (3, {}, {"end": "s1"}),
        (6, {"missing": 0.3}, {"free_end": True, "objective": "on-time"}),
        (6, {"clock": False}, {"end": "s3", "objective": "cvar"}),
        (6, {"scenarios": 1}, {"windows": None, "objective": "driving"}),
    ],
)
def test_every_shape_of_day_gets_a_tour_that_can_be_driven(method, stops, made, day):
    G = random_instance(2, stops, **made)
    plan = mp.solve(G, method=method, options=options_for(method, QUICK), **(WINDOWS | day))
    assert sorted(plan.tour) == sorted(G)
    assert plan.objective == approx(mp.evaluate(G, plan).objective)


def test_a_tour_that_misses_a_hard_window_is_repaired(caplog):
    G = random_instance(0, 5, clock=False, scenarios=2)
    G.graph["probabilities"] = [0.9999, 0.0001]
    for stop in G.nodes.values():
        stop.update(opens=0.0, closes=None)
    G.nodes["s4"]["closes"] = 1000.0
    for a, b, path in G.edges(data=True):
        jammed = a != "s0" and b == "s4"
        path["travel_times"] = np.array([90.0 if (a, b) == ("s0", "s4") else 10, 10 + 2e3 * jammed])
    with caplog.at_level(logging.WARNING):
        plan = mp.solve(G, method="ffnn", options=QUICK, hard_windows=True, **WINDOWS)
    assert "repaired" in caplog.text
    assert plan.objective == approx(optimum(G, hard_windows=True, **WINDOWS))


def test_refinement_serves_time_windows():
    G, options = rush_hour_city(0), QUICK | {"refine": True}
    plan = mp.solve(G, method="ffnn", time_limit=None, options=options, **DAY)
    assert plan.predicted_time == approx(plan.objective, rel=0.05)


def test_the_gnn_of_tours_says_that_it_cannot():
    with pytest.raises(mp.InputError, match=r"cannot model a clock, windows\. Use ffnn, gnn"):
        mp.solve(rush_hour_city(0), method="gnn-tours", **DAY)


@pytest.mark.parametrize("name", ["ffnn", "gnn"])
def test_a_stored_model_is_seeded_and_predicts_the_same(name, tmp_path):
    G = rush_hour_city(0)
    for copy in "ab":
        model = mp.train_surrogate(G, name, options=options_for(name, QUICK | {"epochs": 1}), **DAY)
        model.save(tmp_path / copy)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    problem = build_problem(G, Workday(**DAY))
    tours = random_tours(problem, 20, np.random.default_rng(0))
    stored = mp.load_surrogate(tmp_path / "a")
    assert (stored.predict(problem, tours) == model.predict(problem, tours)).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"depart": "07:30"}, "departure"),
        ({"windows": "none"}, "windows"),
        ({"late_weight": 3}, "price of lateness"),
        ({"hard_windows": True}, "price of lateness"),
        ({"objective": "driving", "late_weight": 10}, "objective"),
        ({"service_time": "6min"}, "service times"),
        ({"service_spread": "50%"}, "spread of service"),
    ],
)
def test_a_model_refuses_another_day(change, message):
    G = rush_hour_city(0, stops=6)
    model = mp.train_surrogate(G, "linear", options={"tours": 20}, **DAY)
    with pytest.raises(mp.InputError, match=f"these differ: {message}"):
        mp.solve(G, method="linear", options={"model": model}, **(DAY | change))


@pytest.mark.parametrize("name", ["ffnn", "gnn"])
def test_a_model_knows_whether_it_had_windows(name):
    G, few = random_instance(0, 5, clock=False), options_for(name, QUICK | {"epochs": 1})
    for number, stop in enumerate(G.nodes.values()):
        stop.update(x=number, y=number**2)
    for day, other in permutations([{}, WINDOWS]):
        model = mp.train_surrogate(G, name, options=few, **day)
        with pytest.raises(mp.InputError, match=f"trained for a day with {'a' if day else 'no'} "):
            mp.solve(G, method=name, options={"model": model}, **other)


def test_the_study_declines_time_windows(tmp_path):
    with pytest.raises(mp.InputError, match=r"windows or fleet.*compare with repeats="):
        mp.run_study(rush_hour_city(0), tmp_path / "study")
    assert not (tmp_path / "study").exists()
