import numpy as np
import pytest
from pytest import approx
from scipy.stats import spearmanr

import mptsp_graph as mp
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.workday import Workday
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.surrogates.gnn.hour_features import quickest_times
from mptsp_graph.surrogates.options import Options
from mptsp_graph.surrogates.ranking import Ranking, rank_good_tours
from mptsp_graph.surrogates.sharing import assign_stops
from mptsp_graph.surrogates.tours import label_tours
from mptsp_graph.surrogates.vrp import with_times
from tests.surrogates.rush_hour import rush_hour_city


class Truth(mp.Surrogate):
    """The true value, times a weight."""

    def fit(self, problem, tours, values, settings):
        raise NotImplementedError

    def predict(self, problem, tours):
        return self.weights["sign"] * label_tours(problem, tours)


@pytest.mark.parametrize("fleet", [{}, {"vehicles": 2, "capacity": 7}])
@pytest.mark.parametrize("sign", [1, -1])
def test_scenarios_that_lengthen_every_tour_alike_do_not_change_the_ranking(fleet, sign):
    G = rush_hour_city(0, stops=13, days=2)
    whole = build_problem(G, Workday(windows="none", objective="cvar", **fleet))
    times = quickest_times(whole)[..., :1].astype(float)
    train, test = (with_times(whole, pace * times, whole.probabilities) for pace in (1, 1.25))
    model = Truth("truth", Options())
    model.weights = {"sign": sign}
    ranking = rank_good_tours(model, train, test, assign_stops(train, Settings()), 0)
    assert (ranking.unseen, ranking.seen, ranking.ceiling) == approx((sign, sign, 1), abs=1e-3)
    assert ranking.shift_percent == approx(25)


def test_routes_are_not_ranked_against_each_other():
    predicted, true = np.random.default_rng(0).random((2, 2, 30)) + np.array([[0], [100]])
    ranking = Ranking(predicted.ravel(), true.ravel(), true.ravel(), np.repeat([0, 1], 30))
    each = [spearmanr(*pair).statistic for pair in zip(predicted, true, strict=True)]
    assert ranking.unseen == approx(np.mean(each))


"""The rank correlation by which surrogates are compared."""
