from itertools import permutations

import numpy as np
import pytest
import torch
from pytest import approx
from torch import nn

import mptsp_graph as mp
from tests.brute_force import random_instance
from tests.surrogates.rush_hour import DAY, rush_hour_city

QUICK = {"tours": 200, "epochs": 5, "batch_size": 32}


class WithDropout(mp.TorchSurrogate):
    option_defaults = {"dropout": 0.0, "widths": (4, 3)}  # noqa: RUF012

    def build_module(self, inputs):
        first, second = self.options.widths
        hidden = nn.Sequential(nn.Dropout(self.options.dropout), nn.Linear(first, second))
        return nn.Sequential(
            nn.Linear(inputs, first), nn.ReLU(), hidden, nn.ReLU(), nn.Linear(second, 1, bias=False)
        )


class Functional(nn.Module):
    def __init__(self, inputs, activation, skip):
        super().__init__()
        self.hidden, self.last = nn.Linear(inputs, 4), nn.Linear(4, 1)
        self.activation, self.skip = activation, skip

    def forward(self, tours):
        hidden = self.hidden(tours)
        activated = self.activation(hidden)
        return self.last(activated + hidden if self.skip else activated).squeeze(-1)


class Handwritten(mp.TorchSurrogate):
    option_defaults = {"activation": "relu", "skip": False}  # noqa: RUF012

    def build_module(self, inputs):
        return Functional(inputs, getattr(torch, self.options.activation), self.options.skip)


@pytest.fixture(scope="module", autouse=True)
def registered():
    mp.register_surrogate("with-dropout", WithDropout)
    mp.register_surrogate("handwritten", Handwritten)


@pytest.fixture(scope="module")
def G():
    return mp.generate_instance(6, scenarios=8, seed=2)


def all_tours(G):
    start, *others = G
    return [[start, *order] for order in permutations(others)]


def test_added_options_are_used_and_kept_when_saved_and_updated(G, tmp_path):
    options = QUICK | {"dropout": 0.25, "widths": (5, 2), "learning_rate": 0.01}
    state = torch.get_rng_state()
    for copy in "ab":
        (model := mp.train_surrogate(G, "with-dropout", options=options)).save(tmp_path / copy)
    assert (torch.get_rng_state() == state).all()
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    loaded = mp.load_surrogate(tmp_path / "a")
    assert loaded.options == model.options
    assert (loaded.module[2][0].p, loaded.module.training) == (0.25, False)
    assert (loaded.predict_tours(G, all_tours(G)) == model.predict_tours(G, all_tours(G))).all()
    updated = mp.train_surrogate(G, "with-dropout", options=QUICK | {"model": tmp_path / "a"})
    assert (updated.options.dropout, updated.options.widths) == (0.25, (5, 2))
    plain = mp.train_surrogate(G, "with-dropout", options=options | {"dropout": 0.0})
    assert plain.history != model.history
    with pytest.raises(mp.InputError, match="do not fit the module"):
        mp.train_surrogate(G, "with-dropout", options={"model": model, "widths": (2, 2)})


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize("name", ["with-dropout", "handwritten"])
def test_a_relu_network_is_embedded_and_its_least_prediction_is_found(G, name, solver):
    if solver == "gurobi":
        pytest.importorskip("gurobi_ml")
    model = mp.train_surrogate(G, name, options=QUICK)
    model.weights["scale"] = 100 * model.weights["scale"]  # So that the network decides the tour.
    plan = mp.solve(G, method=name, solver=solver, options={"model": model})
    assert plan.solver == solver
    assert plan.predicted_time == approx(model.predict_tours(G, all_tours(G)).min(), rel=1e-4)


@pytest.mark.parametrize("options", [{"activation": "tanh"}, {"skip": True}])
def test_any_other_module_learns_and_is_optimised_without_the_milp(G, options):
    learning = {"epochs": 30, "learning_rate": 0.01}
    model = mp.train_surrogate(G, "handwritten", options=QUICK | learning | options)
    tours, values = mp.sample_tours(G, 50, seed=1)
    assert np.abs(model.predict_tours(G, tours) - values).mean() < 0.5 * model.weights["scale"]
    plan = mp.solve(G, method="handwritten", options={"model": model})
    assert plan.solver == "none"
    assert plan.expected_time < 1.05 * mp.solve(G).expected_time


@pytest.mark.parametrize("activation", ["relu", "tanh"])
@pytest.mark.parametrize("fleet", [{}, {"vehicles": 2}])
def test_a_users_module_serves_windows_and_fleets(tmp_path, activation, fleet):
    G, options = rush_hour_city(0, stops=6, days=4), QUICK | {"activation": activation}
    mp.train_surrogate(G, "handwritten", options=options, **DAY, **fleet).save(tmp_path / "m")
    model = mp.load_surrogate(tmp_path / "m")
    plan = mp.solve(G, method="handwritten", options={"model": model}, **DAY, **fleet)
    assert model.options.activation == activation
    assert plan.predicted_time == approx(plan.objective, rel=0.3)


def test_a_module_of_the_wrong_shape_is_explained(G):
    class TwoOutputs(mp.TorchSurrogate):
        def build_module(self, inputs):
            return nn.Linear(inputs, 2)

    mp.register_surrogate("two-outputs", TwoOutputs)
    with pytest.raises(mp.InputError, match="one number for each tour"):
        mp.train_surrogate(G, "two-outputs", options=QUICK)


@pytest.mark.parametrize("day", [{}, {"end": "s3", "service_time": 5}, {"free_end": True}])
def test_the_documented_encoding_gives_the_prediction(day):
    G = random_instance(3, 7, missing=0.1)
    model = mp.train_surrogate(G, options=QUICK, **day)
    tours, legs, weights = mp.sample_tours(G, 10, **day)[0], model.input_legs(G), model.weights
    used = [set(zip(tour, tour[1:] + tour[:1], strict=True)) for tour in tours]
    y = np.array([[leg in driven for leg in legs] for driven in used], dtype=np.float32)
    outputs = model.module(torch.tensor(y)).detach().numpy()[:, 0]
    by_hand = y @ weights["first_stage"] + weights["shift"] + weights["scale"] * outputs
    assert by_hand == approx(model.predict_tours(G, tours), rel=1e-5)


def test_the_module_goes_into_a_users_gurobi_model():
    gp, gurobi_ml = pytest.importorskip("gurobipy"), pytest.importorskip("gurobi_ml")
    G = random_instance(1, 6)
    model = mp.train_surrogate(G, options=QUICK | {"layers": (4, 4)})
    legs, weights, (start, *others) = model.input_legs(G), model.weights, G
    with gp.Env(params={"OutputFlag": 0, "MIPGap": 0}) as env, gp.Model(env=env) as milp:
        y, output = milp.addMVar(len(legs), vtype="B"), milp.addMVar(1, lb=-np.inf)
        gurobi_ml.add_predictor_constr(milp, model.module, y, output)
        used, rank = dict(zip(legs, y.tolist(), strict=True)), milp.addVars(others)
        for stop in G:
            milp.addConstr(gp.quicksum(used[a, b] for a, b in legs if a == stop) == 1)
            milp.addConstr(gp.quicksum(used[a, b] for a, b in legs if b == stop) == 1)
        for a, b in permutations(others, 2):
            milp.addConstr(rank[b] >= rank[a] + 1 - len(G) * (1 - used[a, b]))
        milp.addConstr(used[start, others[2]] == 1)  # The user's added constraint.
        shift, scale = float(weights["shift"]), float(weights["scale"])
        milp.setObjective(weights["first_stage"] @ y + shift + scale * output.sum())
        milp.optimize()
        allowed = [tour for tour in all_tours(G) if tour[1] == others[2]]
        assert milp.ObjVal == approx(model.predict_tours(G, allowed).min(), rel=1e-5)
