import zipfile
from importlib.resources import files

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.problem import tour_costs
from mptsp_graph.model.workday import Workday
from mptsp_graph.surrogates.tours import neighbours, random_tours
from mptsp_graph.surrogates.used_options import options_for
from tests.brute_force import random_instance
from tests.samples import zipped

QUICK = {"tours": 600, "layers": (6,), "epochs": 25, "batch_size": 64}


def predictions(model, G):
    problem = build_problem(G)
    tours = random_tours(problem, 200, np.random.default_rng(9))
    return model.predict(problem, tours), problem.score(tours)


@pytest.mark.parametrize("loss", ["mae", "mse", "mape"])
def test_the_ffnn_learns_with_each_loss(city, loss):
    options = {"tours": 2000, "batch_size": 64, "loss": loss, "epochs": 40}
    predicted, true = predictions(mp.train_surrogate(city, options=options), city)
    assert np.abs(predicted - true).mean() < 0.05 * true.std()


@pytest.mark.parametrize("name", ["ffnn", "linear", "gnn-tours", "gnn"])
def test_a_model_is_seeded_and_reads_back_the_same(city, tmp_path, name):
    options = options_for(name, QUICK | {"epochs": 2})
    for copy in "ab":
        (model := mp.train_surrogate(city, name, seed=3, options=options)).save(tmp_path / copy)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert (
        predictions(mp.load_surrogate(tmp_path / "a"), city)[0] == predictions(model, city)[0]
    ).all()
    plan = mp.solve(city, method=name, options={"model": tmp_path / "a"})
    assert (plan.status, plan.lower_bound) == ("feasible", None)
    assert plan.expected_time == mp.evaluate(city, plan).expected_time != plan.predicted_time


@pytest.mark.parametrize(
    "day", [{}, {"start": "s2", "end": "s4", "service_time": 7}, {"free_end": True}]
)
def test_the_linear_control_finds_the_optimum_with_missing_legs(day):
    G = random_instance(5, 9, missing=0.15)
    plan = mp.solve(G, method="linear", **day)
    assert plan.expected_time == approx(mp.solve(G, **day).expected_time)
    assert plan.predicted_time == approx(plan.expected_time, rel=1e-3)


@pytest.mark.parametrize(
    "day",
    [
        {"objective": "cvar", "end": "3"},
        {"objective": "overtime", "deadline": "2h"},
        {"objective": "on-time", "deadline": "2h"},
    ],
)
def test_the_ffnn_serves_every_objective(city, day):
    plan = mp.solve(city, method="ffnn", options=QUICK, **day)
    assert plan.objective == mp.evaluate(city, plan).objective
    assert plan.expected_time < 1.3 * mp.solve(city, **day).expected_time


def test_an_update_goes_on_from_the_old_weights(city):
    old_days, new_days = mp.split_scenarios(city)
    old = mp.train_surrogate(old_days, options=QUICK)
    updated = mp.train_surrogate(new_days, options=QUICK | {"model": old})
    errors = [np.abs(np.subtract(*predictions(model, new_days))).mean() for model in (old, updated)]
    assert errors[1] < errors[0] / 3
    assert updated.history[: len(old.history)] == old.history


@pytest.mark.parametrize(
    ("other", "day", "message"),
    [
        (mp.generate_instance(9, seed=2), {}, "coordinates"),
        (mp.generate_instance(8, seed=1), {}, "trained on 9 stops"),
        (None, {"objective": "cvar"}, "objective"),
        (None, {"free_end": True}, "route shape"),
    ],
)
def test_a_model_refuses_what_it_does_not_fit(city, other, day, message):
    model = mp.train_surrogate(city, "linear", options=QUICK)
    with pytest.raises(mp.InputError, match=message):
        mp.solve(other or city, method="linear", options={"model": model}, **day)


def test_a_model_with_missing_weights_is_refused(city, tmp_path):
    mp.train_surrogate(city, options=QUICK | {"epochs": 1}).save(tmp_path / "m")
    with zipfile.ZipFile(tmp_path / "m") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    zipped(tmp_path / "m", members | {"weight1.npy": None})
    with pytest.raises(mp.InputError, match="damaged"):
        mp.solve(city, method="ffnn", options={"model": tmp_path / "m"})


def test_sampled_tours_use_only_allowed_legs_and_vary():
    problem = build_problem(random_instance(1, 12, missing=0.2), Workday(end="s5"))
    rng = np.random.default_rng(0)
    tours = random_tours(problem, 300, rng)
    for sample in (tours, neighbours(problem, tours[0], np.full(300, 20), rng)):
        assert (np.sort(sample) == np.arange(12)).all()
        assert np.isfinite(tour_costs(problem.expected_times, sample)).all()
        assert len(np.unique(problem.score(sample))) > 250


def test_the_papers_recipe_is_accurate_and_refinement_repairs_its_optimum(d3_50):
    model = mp.train_surrogate(d3_50)
    predicted, true = predictions(model, d3_50)
    assert np.abs(predicted - true).mean() < 80
    plan = mp.solve(d3_50, method="ffnn", time_limit=None, options={"model": model, "refine": True})
    assert plan.expected_time < 1.01 * 11898.72
    assert plan.predicted_time == approx(plan.expected_time, rel=0.03)


def gnn_times(G):
    model = mp.load_surrogate(files("mptsp_graph.surrogates.gnn") / "gnn.model")
    return model.leg_values(build_problem(G))


def test_the_gnn_ignores_order_units_and_first_stage_costs(town):
    other = nx.MultiDiGraph()
    other.add_nodes_from(reversed(list(town)))
    for a, b, path in town.edges(data=True):
        other.add_edge(
            a,
            b,
            travel_times=path["travel_times"] / 60,
            length=path["length"] * 3,
            first_stage_cost=1,
        )
    assert 60 * gnn_times(other)[::-1, ::-1] == approx(gnn_times(town), rel=1e-4)


def test_the_shipped_gnn_beats_exact_on_three_scenarios(d3_50):
    tables = [mp.compare(d3_50, methods=["gnn"], scenarios=3, seed=seed) for seed in range(3)]
    assert np.mean([table.set_index("method").gap_percent["gnn"] for table in tables]) < -6
