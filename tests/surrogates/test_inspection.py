"""Sampling, predicting and plotting, in terms of graphs and stop ids."""

import doctest

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp
from tests.brute_force import random_instance
from tests.surrogates.rush_hour import DAY, rush_hour_city

QUICK = {"tours": 100, "epochs": 2}
OPTIONS = {"ffnn": QUICK, "gnn-tours": QUICK, "linear": {"tours": 100}, "gnn": {"epochs": 1}}


@pytest.fixture(scope="module")
def clocked():
    return rush_hour_city(0, stops=6, days=4)


@pytest.mark.parametrize(
    "day", [{}, {"start": "s2", "end": "s4"}, {"free_end": True}, {"objective": "cvar"}]
)
def test_sampled_tours_have_the_objective_that_evaluate_gives(day):
    G = random_instance(5, 8, missing=0.15)
    tours, values = mp.sample_tours(G, 8, **day)
    assert values == approx([mp.evaluate(G, tour, **day).objective for tour in tours])
    assert tours == mp.sample_tours(G, 8, **day)[0] != mp.sample_tours(G, 8, seed=1, **day)[0]


def test_sampled_tours_with_windows(clocked):
    tours, values = mp.sample_tours(clocked, 5, **DAY)
    assert values == approx([mp.evaluate(clocked, t, **DAY).objective for t in tours], rel=1e-4)


def test_the_sample_is_the_training_set_and_a_subclass_explains_predict(city):
    class Remembering:
        def fit(self, problem, tours, values, settings):
            self.module = "a subclass may use this name"
            self.weights = {"values": values}

        def predict(self, problem, tours):
            return np.zeros(len(tours))

    mp.register_surrogate("remembering", type("Mixed", (Remembering, mp.Surrogate), {}))
    model = mp.train_surrogate(city, "remembering", seed=7, options={"tours": 30})
    assert (model.weights["values"] == mp.sample_tours(city, 30, seed=7)[1]).all()
    assert model.module == "a subclass may use this name"
    with pytest.raises(mp.InputError, match=r"predict_tours\(G, tours\)"):
        model.predict(city, [list(city)])


@pytest.mark.parametrize(
    ("name", "windows"), [*((name, False) for name in OPTIONS), ("ffnn", True), ("gnn", True)]
)
def test_a_loaded_model_remembers_its_day(city, clocked, tmp_path, name, windows):
    G, day = (clocked, DAY) if windows else (city, {"end": "3", "service_time": "2min"})
    mp.train_surrogate(G, name, options=OPTIONS[name], **day).save(tmp_path / "m")
    model = mp.load_surrogate(tmp_path / "m")
    plan = mp.solve(G, method=name, options={"model": model}, time_limit=1, **day)
    assert model.predict_tours(G, [plan, plan.tour]) == approx([plan.predicted_time] * 2)
    with pytest.raises(mp.InputError, match="predict_tours"):
        model.predict(G, [plan.tour])
    curve, scatter = model.plot(G).axes
    assert [len(line.get_xdata()) for line in curve.lines] == [len(model.history)] * len(
        curve.lines
    )
    assert bool(curve.lines) == hasattr(model, "module") == (name != "linear")
    true, predicted = np.asarray(scatter.collections[0].get_offsets()).T
    assert np.corrcoef(true, predicted)[0, 1] > 0.5


def test_ids_of_any_type_and_closed_or_rotated_tours(tmp_path):
    G = random_instance(1, 5)
    G = nx.relabel_nodes(G, {stop: (number, 0) for number, stop in enumerate(G)})
    model, tour = mp.train_surrogate(G, "linear", options={"tours": 200}), list(G)
    variants = [tour, [*tour, tour[0]], tour[2:] + tour[:2], [str(stop) for stop in tour]]
    expected = mp.evaluate(G, tour).objective
    assert model.predict_tours(G, variants) == approx([expected] * 4, rel=1e-3)
    assert model.predict_tours(G, []).shape == (0,)


@pytest.mark.parametrize(
    ("tours", "message"),
    [
        (["s0", "s1", "s2", "s3"], r"For one: \[tour\]"),
        ([["s0", "s1", "s3"]], r"tours\[0\]: It leaves out s2"),
        ([["s0", "s1", "s2", "s1", "s3"]], "repeats s1"),
        ([["s0", "s1", "s2", "s3"], ["s0", "s9"]], r"tours\[1\]: Unknown stop 's9'"),
        ([["s1", "s0", "s2", "s3"]], "start at s0 and end at s3"),
        ([["s0", "s2", "s1", "s3"]], "No path leads from s2 to s1"),
    ],
)
def test_a_bad_tour_is_explained(tours, message):
    G = random_instance(1, 4)
    G.remove_edges_from([("s2", "s1", key) for key in G["s2"]["s1"]])
    model = mp.train_surrogate(G, "linear", options={"tours": 20}, end="s3")
    with pytest.raises(mp.InputError, match=message):
        model.predict_tours(G, tours)


def test_a_fleet_is_plotted_and_otherwise_explained(clocked, tmp_path):
    day = DAY | {"vehicles": 2}
    mp.train_surrogate(clocked, options=QUICK, **day).save(tmp_path / "m")
    model = mp.load_surrogate(tmp_path / "m")
    figure = model.plot(clocked)
    assert len(figure.axes[1].collections[0].get_offsets()) > 1
    assert figure._repr_png_().startswith(b"\x89PNG")
    for refused in (
        lambda: model.predict_tours(clocked, [list(clocked)]),
        lambda: model.module,
        lambda: mp.sample_tours(clocked, 5, **day),
    ):
        with pytest.raises(mp.InputError, match="subgraph of one vehicle's stops"):
            refused()


def test_the_gnns_module_reads_to_pyg(city):
    model, data = mp.train_surrogate(city, "gnn", options={"epochs": 1}), mp.to_pyg(city)
    times = (data.baseline * model.module(data).exp()).tolist()
    legs = [(data.stop_ids[i], data.stop_ids[j]) for i, j in data.edge_index.T.tolist()]
    time_of, tour = dict(zip(legs, times, strict=True)), list(city)
    there, back = (
        sum(time_of[leg] for leg in zip(order, order[1:] + order[:1], strict=True))
        for order in (tour, tour[::-1])
    )
    # On a symmetric instance, the two directions are averaged.
    assert model.predict_tours(city, [tour])[0] in (approx(there), approx((there + back) / 2))


def test_to_pyg_has_features_for_each_period(clocked):
    data = mp.to_pyg(clocked, **DAY)
    assert data.validate()
    assert (data.stop_ids, data.edge_attr.ndim, len(data.edge_attr)) == (list(clocked), 3, 30)


@pytest.mark.parametrize("name", ["Surrogate.predict_tours", "Surrogate.plot", "TorchSurrogate"])
def test_the_examples_run(name):
    text = eval(f"mp.{name}").__doc__
    test = doctest.DocTestParser().get_doctest(text, {}, name, filename=None, lineno=0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(test)
    assert attempted and not failed
