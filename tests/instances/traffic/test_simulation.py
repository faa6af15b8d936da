import numpy as np
import pytest
from pytest import approx
from scipy.stats import skew

import mptsp_graph as mp
from mptsp_graph.instances.network.sources import read_streets
from mptsp_graph.instances.traffic import simulation
from mptsp_graph.instances.traffic.source import read_traffic
from tests.towns import grid_town


@pytest.fixture(scope="module")
def network():
    return read_streets(grid_town(10))


def slowdowns(network, **options):
    seconds = read_traffic(None, **options).on(network, np.random.default_rng(0)).seconds
    return (seconds.T / network.free_seconds).T


def test_traffic_is_skewed_and_correlated_in_space(network):
    slow = slowdowns(network, scenarios=400)
    places = network.metric_points[network.first_point[:-1]]
    distances = np.hypot(*(places[:, None] - places).T)
    correlations = np.corrcoef(np.log(slow))
    assert slow.min() > 1
    assert skew(slow.ravel()) > 2
    assert (
        correlations[(distances > 0) & (distances < 300)].mean()
        > correlations[distances > 1500].mean() + 0.2
    )


def test_working_days_have_two_peaks_and_weekends_none(network):
    delay = slowdowns(network, scenarios=20, period="1h").mean(axis=(0, 1)) - 1
    assert min(delay[8], delay[17]) > 1.4 * delay[12] > 1.4 * 1.4 * delay[3]
    weekend = slowdowns(network, scenarios=20, period="1h", days="sat,sun").mean(axis=(0, 1))
    assert weekend[13] > max(weekend[8], weekend[18])


def test_hours_without_a_clock_give_moments_of_those_hours(network):
    night, rush = (slowdowns(network, scenarios=20, hours=hours) for hours in ("23-4", "7:30-8:30"))
    assert night.ndim == 2
    assert np.median(rush) - 1 > 5 * (np.median(night) - 1)


def test_traffic_is_correlated_in_time(network):
    logs = np.log(slowdowns(network, scenarios=30, period="15min", hours="10:00-15:00"))
    logs -= logs.mean(axis=1, keepdims=True)
    soon, later = (np.corrcoef(logs[..., 0].ravel(), logs[..., k].ravel())[0, 1] for k in (1, 19))
    assert soon > 0.8 > later > 0.05


def test_incidents_begin_and_end(network, monkeypatch):
    monkeypatch.setattr(simulation, "_MEDIAN_DELAY_BY_RANK", np.full(4, 1e-9))
    blocked = slowdowns(network, scenarios=10, period="5min") > 2
    changes = np.diff(np.pad(blocked, [(0, 0), (0, 0), (1, 1)]).ravel().astype(int))
    minutes = 5 * (np.flatnonzero(changes < 0) - np.flatnonzero(changes > 0))
    assert 60 < np.median(minutes) < 90
    assert blocked.mean() == approx((slowdowns(network, scenarios=200) > 2).mean(), rel=0.3)


def test_a_streets_traffic_does_not_depend_on_far_away_streets():
    whole = grid_town(10)
    limit = np.median([x for _, x in whole.nodes(data="x")])
    west = whole.subgraph(node for node, x in whole.nodes(data="x") if x < limit).copy()

    def westmost(graph):
        network = read_streets(graph)
        first, last = (
            network.points[network.first_point[:-1]],
            network.points[network.first_point[1:] - 1],
        )
        edge = np.quantile([x for _, x in whole.nodes(data="x")], 0.25)
        slow = slowdowns(network, scenarios=5, period="2h")
        ends = np.hstack([first, last])
        return {tuple(row): slow[k] for k, row in enumerate(ends) if max(row[::2]) < edge}

    part, full = westmost(west), westmost(whole)
    assert len(part) > 20
    assert all(part[street] == approx(full[street], rel=1e-3) for street in part)


@pytest.mark.parametrize("options", [{"fill": "gnn"}, {"time_zone": "UTC"}])
def test_options_for_observed_traffic_are_not_ignored(options):
    with pytest.raises(mp.InputError, match="Give traffic="):
        read_traffic(None, **options)


"""Simulated traffic has the statistical properties of real traffic."""
