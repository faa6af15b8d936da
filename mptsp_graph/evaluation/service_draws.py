"""Monte Carlo scenarios for random service times: each day of traffic, with several draws.

A *draw* is one random sample of every stop's service time.
"""

import math
from enum import IntEnum

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.runtime.aliases import Ints

# The limit on stops × draws. A large problem gets fewer draws, but at least a fifth of the default.
_MOST_CELLS = 2**21


class DrawPurpose(IntEnum):
    """The use of a set of draws. Each member's value is the default number of draws.

    The purposes are choosing departures and breaks, reporting a plan's figures, and forecasting.
    Each has a separate random stream, so that no figure comes from draws that a plan was fitted to.
    """

    CHOICES = 256
    REPORTING = 2000
    FORECAST = 4000

    def count(self, stops: int) -> int:
        """The number of draws for a problem with this many stops."""
        return int(np.clip(_MOST_CELLS // stops, self // 5, self))

    def generator(self) -> np.random.Generator:
        """Return a generator with a fixed seed, so that a plan's figures are reproducible."""
        return np.random.default_rng(np.random.SeedSequence(0, spawn_key=(self, self)))


def with_service_drawn(problem: Problem, routes: list[Route], purpose: DrawPurpose) -> Problem:
    """Replace each scenario by several adjacent ones, with different draws of the service times.

    The problem is returned unchanged if its service times are fixed or have been drawn already.
    """
    distribution, days = problem.service_distribution, len(problem.probabilities)
    if distribution is None or problem.drawn_service is not None:
        return problem
    draws_per_day = math.ceil(purpose.count(problem.size) / days)
    weights = np.repeat(problem.probabilities / draws_per_day, draws_per_day)
    service = distribution.draw(len(weights), purpose.generator(), drivers_of(problem, routes))
    # Rescale the draws so that each stop's weighted mean is exact. Proofs of optimality rely on it.
    means = service @ weights
    service *= np.divide(problem.service, means, out=np.ones(len(means)), where=means > 0)[:, None]
    return problem.with_draws(np.repeat(np.arange(days), draws_per_day), service, weights)


def drivers_of(problem: Problem, routes: list[Route]) -> Ints:
    """Return each stop's route number. A route's stops share one random driver effect."""
    drivers = np.zeros(problem.size, dtype=np.int64)
    for number, route in enumerate(routes):
        drivers[route.stops] = number
    return drivers
