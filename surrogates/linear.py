"""The linear baseline: ridge regression on the edge-incidence vectors that the FFNN reads."""

from abc import abstractmethod

import numpy as np
from scipy.sparse.linalg import lsqr

from mptsp_graph.model.problem import Problem, tour_costs
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.solvers.methods import solve_proxy_tsp
from mptsp_graph.solvers.solution import MethodResult, Settings
from mptsp_graph.solvers.tsp.engine import find_tour
from mptsp_graph.surrogates.base import Surrogate
from mptsp_graph.surrogates.encoding import incidence, input_legs

# The weight of the L2 penalty.
_RIDGE = 1e-3


class LegwiseSurrogate(Surrogate):
    """A surrogate whose prediction is a sum over legs, so that minimising it is a TSP.

    A TSP ignores time windows, so a time-dependent problem uses the default search of `Surrogate`.
    """

    @abstractmethod
    def leg_values(self, problem: Problem) -> Floats:
        """Return the predicted cost of each leg, without service, of shape (stops, stops)."""

    def predict(self, problem: Problem, tours: Ints) -> Floats:
        return np.asarray(tour_costs(self.leg_values(problem), tours) + problem.total_service)

    def optimise(self, problem: Problem, settings: Settings) -> MethodResult:
        if problem.is_vrp:
            return super().optimise(problem, settings)
        return solve_proxy_tsp(self.leg_values(problem), settings)

    def propose(self, problem: Problem, settings: Settings) -> Ints:
        if problem.is_vrp:
            return super().propose(problem, settings)
        return find_tour(self.leg_values(problem), settings)


class Linear(LegwiseSurrogate):
    """One weight for each leg, shrunk towards its first-stage cost or towards the last fit."""

    _standard_options = frozenset({"tours", "refine", "model"})
    _tolerated_options = frozenset({"layers", "loss", "batch_size", "epochs"})

    def fit(self, problem: Problem, tours: Ints, values: Floats, settings: Settings) -> None:
        legs = input_legs(problem)
        vectors = incidence(legs.of_tours(tours), len(legs)).astype(float)
        prior = self.weights.get("legs", legs.values(problem.first_stage_costs))
        residuals = values - problem.total_service - vectors @ prior
        # All tours have the same number of legs, so the intercept can be spread over the weights.
        intercept = residuals.mean()
        change = lsqr(
            vectors, residuals - intercept, damp=np.sqrt(_RIDGE), atol=1e-9, btol=1e-9, iter_lim=300
        )[0]
        self.weights = {"legs": prior + change + intercept / problem.size}

    def leg_values(self, problem: Problem) -> Floats:
        return input_legs(problem).costs(self.weights["legs"])
