"""Models of format version 4 keep their options, working day and scenarios in later releases."""

from pytest import approx

import mptsp_graph as mp
from tests.surrogates.test_seen_scenarios import seen_by
from tests.surrogates.test_torch_surrogate import WithDropout
from tests.test_stored_files import V1, V2

V4 = V1.with_name("v4")


def test_the_ffnn_with_windows():
    G, model = mp.read_instance(V2 / "rush-hour.mptsp"), mp.load_surrogate(V4 / "ffnn.model")
    assert (model.options.layers, model.options.learning_rate) == ((3,), 0.01)
    assert model.predict_tours(G, [list(G)]) == approx([5277.83753523], rel=1e-5)
    assert seen_by(model, G) == seen_by(model, G.subgraph(list(G)[:4])) == ({"1", "3"}, True)


def test_a_users_module():
    mp.register_surrogate("with-dropout", WithDropout)
    G, model = mp.read_instance(V1 / "town.mptsp"), mp.load_surrogate(V4 / "with-dropout.model")
    assert (model.options.dropout, model.options.widths) == (0.25, (3, 2))
    tour = ["depot", "007", "Café São João", "e", "d"]
    assert model.predict_tours(G, [tour]) == approx([1181.54071759], rel=1e-5)
