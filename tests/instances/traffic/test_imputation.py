import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.instances.network.sources import read_streets
from mptsp_graph.instances.tables.median_imputation import fill_gaps
from mptsp_graph.instances.traffic.imputation.impute import impute_streets
from tests.conftest import ROOT
from tests.towns import grid_town, town_stops

RUSH = np.array([1, 2, 1.2, 1])


@pytest.fixture(scope="module")
def network():
    return read_streets(grid_town(12))


@pytest.fixture(scope="module")
def truth(network):
    """Thirty days of four periods. Streets are slower to the east, and if they run north."""
    starts = network.metric_points[network.first_point[:-1]]
    east, north = np.abs(network.metric_points[network.first_point[1:] - 1] - starts).T
    usual = np.exp((starts[:, 0] - starts[:, 0].min()) / np.ptp(starts[:, 0])) * (
        1 + (north > east)
    )
    rng = np.random.default_rng(0)
    days = rng.lognormal(0, 0.1, (30, 1))
    return usual[:, None, None] * days * RUSH * rng.lognormal(0, 0.3, (len(usual), 30, 4))


def hide(truth, share=0.6):
    hidden = np.random.default_rng(1).random(len(truth)) < share
    with_gaps = truth.copy()
    with_gaps[hidden] = np.nan
    return with_gaps, hidden


def error(filled, truth):
    means = (values.reshape(len(values), -1).mean(axis=1) for values in (filled, truth))
    return np.expm1(np.sqrt(np.mean(np.log(np.divide(*means)) ** 2)))


@pytest.fixture(scope="module", params=["nearby", "gnn"])
def result(request, network, truth):
    return request.param, impute_streets(network, hide(truth)[0], request.param, 0)


def test_a_fill_beats_the_median_by_as_much_as_it_reports(result, network, truth):
    (fill, filled), (with_gaps, hidden) = result, hide(truth)
    imputed_error = error(filled.slowdowns[hidden], truth[hidden])
    median = error(fill_gaps(with_gaps, network.ranks)[hidden], truth[hidden])
    assert imputed_error < median / 3
    assert filled.coverage["fill"] == fill
    assert filled.coverage["hidden_errors"] == approx(
        {fill: imputed_error, "median": median}, rel=0.4
    )
    assert filled.slowdowns[~hidden] == approx(truth[~hidden])


def test_filled_streets_and_their_sums_vary_as_observed_ones_do(result, truth):
    hidden = hide(truth)[1]
    filled, real = result[1].slowdowns[hidden], truth[hidden]
    assert np.log(filled).std(axis=1).mean() == approx(np.log(real).std(axis=1).mean(), rel=0.1)
    sums = [values[:200].reshape(-1, 10, 30, 4).sum(axis=1) for values in (filled, real)]
    assert sums[0].std(axis=1).mean() == approx(sums[1].std(axis=1).mean(), rel=0.15)
    assert filled.mean(axis=(0, 1)) == approx(real.mean(axis=(0, 1)), rel=0.05)


def test_a_fill_that_finds_nothing_to_learn_falls_back_and_says_so(network):
    """Every street is as usual but a few, scattered and very slow, which mislead any mean."""
    rng = np.random.default_rng(0)
    usual = np.where(rng.random(len(network.tails)) < 0.1, 30, 1)
    with_gaps, hidden = hide(usual[:, None] * rng.lognormal(0, 0.2, (len(usual), 20)))
    filled = impute_streets(network, with_gaps, "nearby", 0)
    assert filled.coverage["fill"] == "median"
    assert "falls back" in filled.warnings[0]
    by_median = fill_gaps(with_gaps, network.ranks)
    assert filled.slowdowns[hidden].mean(axis=1) == approx(by_median[hidden].mean(axis=1), rel=1e-4)


def test_streets_that_share_a_row_do_not_leak_in_cross_validation(network):
    """Both directions of a street have one speed, which is pure chance."""
    ends = np.sort([network.tails, network.heads], axis=0)
    row = np.unique(ends, axis=1, return_inverse=True)[1].ravel()
    paces = np.random.default_rng(0).lognormal(0, 0.5, (row.max() + 1, 1))
    paces[::3] = np.nan
    slowdowns = paces[row] * (network.metres / network.free_seconds)[:, None]
    errors = impute_streets(network, slowdowns, "nearby", 0).coverage["hidden_errors"]
    assert errors["nearby"] > 0.9 * np.expm1(0.5)


def test_too_few_observed_streets_get_the_median_fill(network, truth):
    with_gaps = hide(truth, 0.98)[0]
    filled = impute_streets(network, with_gaps, "gnn", 0)
    assert "needs 20 observed streets" in filled.warnings[0]
    assert filled.slowdowns == approx(fill_gaps(with_gaps, network.ranks))


def test_a_street_with_a_few_gaps_keeps_its_observed_level(network, truth):
    odd = truth.copy()
    odd[7] *= 4
    with_gaps = odd.copy()
    with_gaps[7, 15:] = np.nan
    filled = impute_streets(network, with_gaps, "nearby", 0).slowdowns
    assert filled[7, 15:].mean() == approx(odd[7, 15:].mean(), rel=0.2)


@pytest.mark.parametrize("shape", [(1,), (3,), (1, 4), (5, 1), (4, 3)])
@pytest.mark.parametrize("spread", [0, 1])
def test_sparse_tables_of_any_shape_are_filled(network, shape, spread):
    rng = np.random.default_rng(len(shape))
    values = rng.lognormal(0, spread, (len(network.tails), *shape))
    values[rng.random(values.shape) < 0.9] = np.nan
    filled = impute_streets(network, values, "nearby", 0).slowdowns
    assert filled.shape == values.shape
    assert (np.isfinite(filled) & (filled > 0)).all()


def test_the_gnn_fill_is_reproducible_and_leaves_the_global_torch_rng_alone(caplog):
    import torch

    streets = grid_town()
    table = pd.DataFrame(list(streets.edges())[::2], columns=["u", "v"])
    table = table.assign(mon_08=table.u - 90, tue_08=table.u - 80, mon_09=table.u - 85)
    caplog.set_level("INFO")
    state = torch.get_rng_state()
    first, again = (
        mp.build_instance(streets, town_stops(), traffic=table, period="1h", fill="gnn")
        for _ in "12"
    )
    assert first.graph["coverage"] == again.graph["coverage"]
    assert first.graph["coverage"]["fill"] == "gnn"
    assert 'fill="gnn" is off by' in caplog.text
    assert torch.equal(state, torch.get_rng_state())


def test_torch_is_loaded_only_for_the_gnn():
    script = """
import sys, pandas, mptsp_graph
from tests.towns import grid_town, town_stops
table = pandas.DataFrame(list(grid_town().edges())[::2], columns=["u", "v"]).eval("wet = u / 4")
G = mptsp_graph.build_instance(grid_town(), town_stops(), traffic=table, fill="nearby")
sys.exit("torch" in sys.modules or "hidden_errors" not in G.graph["coverage"])
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0


"""Imputation of unobserved streets, checked against a made-up city whose truth is known."""
