import numpy as np
import pytest

import mptsp_graph as mp
from mptsp_graph.surrogates.used_options import check_options

QUICK = {"tours": 50, "epochs": 2}


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("gnn", {"layers": (8,)}, "gnn surrogate does not use layers"),
        ("gnn", {"tours": 100, "refine": True}, "does not use tours, refine"),
        ("gnn-tours", {"layers": (8,)}, "does not use layers"),
        ("linear", {"learning_rate": 0.1}, "does not use learning_rate"),
        ("ffnn", {"dropout": 0.1}, "Unknown option 'dropout'"),
        ("ffnn", {"learning_rate": 0}, "above 0"),
        ("ffnn", {"learning_rate": float("nan")}, "above 0"),
        ("ffnn", {"layers": 8}, "a list of at least one width"),
        ("ffnn", QUICK | {"learning_rate": 1e30}, "diverged"),
    ],
)
def test_an_unused_or_bad_option_is_refused(city, name, options, message):
    with pytest.raises(mp.InputError, match=message):
        mp.train_surrogate(city, name, options=options)
    with pytest.raises(mp.InputError, match=message):
        mp.solve(city, method=name, options=options)


def test_linear_still_takes_the_options_of_a_network_but_says_so(city, caplog):
    assert mp.train_surrogate(city, "linear", options={"tours": 50, "layers": (4,)}).weights
    assert "does not use layers" in caplog.text


def test_shared_options_are_refused_only_if_no_surrogate_uses_them():
    check_options(["ffnn", "gnn"], {"layers": (4,), "tours": 50})
    with pytest.raises(mp.InputError, match="None of the surrogates gnn, gnn-tours uses layers"):
        check_options(["gnn", "gnn-tours"], {"layers": (4,), "tours": 50})


def test_options_that_a_trained_model_cannot_follow_are_reported(city, caplog):
    model = mp.train_surrogate(city, options=QUICK | {"layers": (3,)})
    assert mp.train_surrogate(city, options=QUICK | {"model": model}).options.layers == (3,)
    assert not caplog.text
    updated = mp.train_surrogate(city, options=QUICK | {"model": model, "layers": (5,)})
    assert updated.options.layers == (3,) and "keeps its layers" in caplog.text
    mp.solve(city, method="ffnn", options={"model": model, "epochs": 3})
    assert "no effect: epochs" in caplog.text


@pytest.mark.parametrize(("name", "default"), [("ffnn", 0.001), ("gnn-tours", 0.003)])
def test_the_learning_rate_is_used(city, name, default):
    usual, stated, higher = (
        mp.train_surrogate(city, name, options=QUICK | rate).history
        for rate in ({}, {"learning_rate": default}, {"learning_rate": 0.02})
    )
    assert usual == stated and not np.allclose(usual, higher)


def test_the_command_takes_a_learning_rate_and_names_unused_flags(mptsp, city):
    mp.write_instance(city, "city.mptsp")
    train = ("train", "city.mptsp", "-o", "m.model", "--epochs", 1)
    assert mptsp(*train, "--tours", 50, "--learning-rate", 0.01).status == 0
    assert mp.load_surrogate("m.model").options.learning_rate == 0.01
    refused = mptsp(*train, "--surrogate", "gnn", "--layers", "8,8")
    assert refused.status == 2 and "does not use --layers" in refused.err
