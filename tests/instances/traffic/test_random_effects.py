import numpy as np
import pytest

from mptsp_graph.instances.network.sources import read_streets
from mptsp_graph.instances.traffic.imputation.impute import impute_streets
from tests.towns import grid_town


def thinly_seen(network, day_spread, rng):
    shape = len(network.tails), 40, 6
    truth = (
        rng.lognormal(0.3, 0.25, shape[0])[:, None, None]
        * rng.lognormal(0, day_spread, shape[1])[:, None]
        * np.array([1, 1.5, 1.2, 1, 1.1, 1.4])
        * (1 + 2 * (rng.random(shape) < 0.15))  # A red light: the median is far below the mean.
    )
    return truth, (rng.random(shape) < 0.05) & (rng.random(shape[0]) < 0.7)[:, None, None]


@pytest.mark.parametrize(("fill", "day_spread"), [("median", 0.03), ("nearby", 0.2)])
def test_sparse_data_gives_routes_their_true_mean_and_spread(fill, day_spread):
    network, means, spreads = read_streets(grid_town(9)), [], []
    # The mean of one sample is off by some 3%, so several are averaged.
    for rng in map(np.random.default_rng, range(6)):
        truth, is_seen = thinly_seen(network, day_spread, rng)
        filled = impute_streets(network, np.where(is_seen, truth, np.nan), fill, seed=0)
        routes = (rng.random((50, len(truth))) < 0.15) * network.free_seconds
        imputed, true = (np.tensordot(routes, times, 1) for times in (filled.slowdowns, truth))
        means.append(imputed.mean(axis=(0, 1)) / true.mean(axis=(0, 1)))
        spreads.append(imputed.std(axis=1).mean() / true.std(axis=1).mean())
        assert filled.slowdowns[is_seen] == pytest.approx(truth[is_seen])
        counts = is_seen.sum(axis=(1, 2))
        assert filled.observed[counts == 0].max() == 0
        assert filled.observed[counts > 8].min() > 0.6
    assert np.mean(means, axis=0) == pytest.approx(1, abs=0.05)
    assert np.mean(spreads) == pytest.approx(1, abs=0.2)
