import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from mptsp_graph.inputs.service_spreads import read_spreads
from mptsp_graph.model.service_distribution import ServiceDistribution
from mptsp_graph.model.visits.log import VisitLog
from mptsp_graph.model.visits.partial_pooling import observed_distribution
from mptsp_graph.runtime.errors import InputError


def rng(seed=0):
    return np.random.default_rng(seed)


@pytest.mark.parametrize("spread", [0.3, 1.0])
def test_draws_are_log_normal_about_the_mean(spread):
    distribution = ServiceDistribution.log_normal(
        np.array([0, 300.0, 60]), np.array([spread, spread, 0])
    )
    depot, varying, fixed = distribution.draw(1000, rng())
    sigma = np.sqrt(np.log(1 + spread**2))
    truth = stats.lognorm(sigma, scale=300 * np.exp(-(sigma**2) / 2))
    assert stats.kstest(varying, truth.cdf).statistic < 0.002
    assert varying.std() == pytest.approx(300 * spread, rel=0.02)
    assert not depot.any()
    assert (fixed == 60).all()


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.floats(1, 1e4), min_size=1, max_size=6), st.integers(1, 1500))
def test_any_number_of_draws_has_exactly_the_means(means, count):
    distribution = ServiceDistribution.log_normal(np.array(means), np.full(len(means), 0.8))
    days = distribution.draw(count, rng())
    assert days.mean(axis=1) == pytest.approx(means)
    assert days.min() > 0


def test_few_draws_hold_no_lucky_correlations():
    days = ServiceDistribution.log_normal(np.ones(35), np.full(35, 0.5)).draw(128, rng())
    assert np.abs(np.corrcoef(days) - np.eye(35)).mean() < 0.03  # 0.07 by plain shuffling


def test_no_spread_is_no_law():
    assert ServiceDistribution.log_normal(np.array([0, 5.0]), np.array([0.5, 0])) is None


def test_each_vehicle_has_its_own_driver_and_all_share_the_day():
    distribution = ServiceDistribution(np.ones((4, 1)), np.array([0.9, 1.1]), np.array([0.5, 1.5]))
    alone, fleet = (
        distribution.draw(2000, rng()),
        distribution.draw(2000, rng(), np.array([0, 0, 1, 1])),
    )
    assert np.corrcoef(alone).min() == pytest.approx(1)
    assert np.corrcoef(fleet)[0, 1:3] == pytest.approx([1, 0.04], abs=0.05)


def test_a_stop_borrows_as_far_as_its_visits_are_few():
    draw = rng()
    others = {f"o{k}": list(draw.lognormal(draw.normal(5, 0.3), 0.5, 20)) for k in range(30)}
    log = VisitLog(others | {"often": [600] * 40, "once": [600], "yard": [9000] * 50})
    distribution = observed_distribution(log, ["yard", "often", "once", "new"], [0])
    yard, often, once, new = distribution.means
    assert yard == 0
    assert often == pytest.approx(600, rel=0.02)
    assert new == pytest.approx(np.exp(5 + (0.3**2 + 0.5**2) / 2), rel=0.12)
    assert 1.2 * new < once < 450
    assert (
        distribution.mean_log_errors[1]
        < distribution.mean_log_errors[2]
        < distribution.mean_log_errors[3]
    )


def test_a_stop_with_many_visits_keeps_its_own_shape():
    log = VisitLog({"gate": [60] * 45 + [1200] * 15, "door": list(rng().lognormal(5, 0.3, 60))})
    gate = observed_distribution(log, ["depot", "gate", "door"], [0]).draw(1000, rng())[1]
    assert (gate > 600).mean() == pytest.approx(0.25, abs=0.03)
    assert gate.mean() == pytest.approx(345, rel=0.08)


def stops(column, cells):
    G = nx.MultiDiGraph()
    G.add_nodes_from((k, {column: cell}) for k, cell in enumerate(cells))
    return G


@pytest.mark.parametrize(
    ("spread", "column", "cells", "shares"),
    [
        ("50%", "x", [1, 2], [0.5, 0.5]),
        (0.25, "x", [1, 2], [0.25, 0.25]),
        ("SPREAD", "spread", ["0,5", None], [0.5, 0]),
        ("spread", "spread", ["30 %", "1min"], [0.3, 0.2]),
        ("spread_pct", "spread_pct", [30, "80"], [0.3, 0.8]),
        ("sd (min)", "sd (min)", [1, 2.5], [0.2, 0.5]),
    ],
)
def test_a_spread_is_a_share_or_a_column(spread, column, cells, shares):
    assert read_spreads(stops(column, cells), spread, np.full(2, 300)) == pytest.approx(shares)


@pytest.mark.parametrize("spread", [50, "-10%", "401%", "lots", "5x", float("inf"), "nan"])
def test_a_bad_spread_is_refused(spread):
    with pytest.raises(InputError, match="50%"):
        read_spreads(stops("x", [1]), spread, np.ones(1))
