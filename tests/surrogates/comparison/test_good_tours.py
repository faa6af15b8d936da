import numpy as np
import pytest
from pytest import approx
from scipy.stats import spearmanr

import mptsp_graph as mp
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.workday import Workday
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.surrogates.comparison.good_tours import TourFit, fit_on_good_tours
from mptsp_graph.surrogates.options import Options
from mptsp_graph.surrogates.tours import label_tours
from mptsp_graph.surrogates.training import prepare
from tests.surrogates.rush_hour import DAY, rush_hour_city


class Oracle(mp.Surrogate):
    """Predicts the true values on the scenarios of `known`."""

    def __init__(self, known):
        super().__init__("oracle", Options())
        self.known, self.weights = known, {"unused": np.zeros(1)}

    def fit(self, problem, tours, values, settings):
        raise NotImplementedError

    def predict(self, problem, tours):
        return label_tours(self.known, tours)


def halves(problem):
    return map(problem.on_scenarios, np.array_split(np.arange(len(problem.probabilities)), 2))


def test_knowing_the_unseen_scenarios_ranks_perfectly_and_the_training_ones_as_the_reference():
    problem = build_problem(mp.generate_instance(20, scenarios=6))
    train, test = halves(problem)
    models = {"training": Oracle(train), "unseen": Oracle(test)}
    fits = fit_on_good_tours(models, train, test, problem.routes_of(np.arange(20)), 0)
    assert (fits["unseen"].ranking, fits["unseen"].unseen_error) == approx((1, 0))
    assert fits["training"].training_error == 0 < fits["training"].unseen_error
    assert 0 < fits["training"].ranking == fits["unseen"].reference_ranking < 1


@pytest.mark.parametrize("fleet", [{}, {"vehicles": 2, "capacity": 5}])
def test_every_surrogate_is_ranked_on_the_same_tours(fleet):
    problem = build_problem(rush_hour_city(0, stops=10, days=4), Workday(**DAY, **fleet))
    train, test = halves(problem)
    settings = Settings(options={"tours": 100})
    models = {name: prepare(name, train, settings).model for name in ("gnn", "linear")}
    fits = fit_on_good_tours(models, train, test, problem.routes_of(np.arange(10)), 0)
    assert np.array_equal(fits["gnn"].on_unseen, fits["linear"].on_unseen)
    assert len(set(fits["gnn"].routes)) == fleet.get("vehicles", 1)
    assert len(fits["gnn"].routes) >= 20
    assert fits["gnn"].ranking > 0.5


def test_routes_are_not_ranked_against_each_other():
    predicted, true = np.random.default_rng(0).random((2, 2, 30)) + np.array([[0], [100]])
    fit = TourFit(predicted.ravel(), true.ravel(), true.ravel(), np.repeat([0, 1], 30))
    each = [spearmanr(*pair).statistic for pair in zip(predicted, true, strict=True)]
    assert fit.ranking == approx(np.mean(each))
