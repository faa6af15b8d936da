"""Scenarios for service that varies: each day of traffic several times, with service drawn anew."""

from enum import IntEnum

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.runtime.aliases import Ints

# Stops × draws. A large day takes fewer draws, though never under a fifth.
_MOST_CELLS = 2**21


class DrawPurpose(IntEnum):
    """What draws are for, and how many that takes. No use sees another's, or a search's."""

    CHOICES = 256
    FIGURES = 2000
    FORECAST = 4000

    def count(self, stops: int) -> int:
        """How many draws a day of this size gets."""
        return int(np.clip(_MOST_CELLS // stops, self // 5, self))

    def generator(self) -> np.random.Generator:
        """The same numbers every time, so that a plan's figures depend on the plan alone."""
        return np.random.default_rng(np.random.SeedSequence(0, spawn_key=(self, self)))


def with_service_drawn(problem: Problem, routes: list[Route], use: DrawPurpose) -> Problem:
    """The problem with a day's draws side by side. It is unchanged if there is nothing to draw."""
    law, days = problem.service_distribution, len(problem.probabilities)
    if law is None or problem.drawn_service is not None:
        return problem
    each = -(-use.count(problem.size) // days)
    weights = np.repeat(problem.probabilities / each, each)
    service = law.draw(len(weights), use.generator(), drivers_of(problem, routes))
    # Days of unequal weight must not move the mean, on which a proof for the mean rests.
    means = service @ weights
    service *= np.divide(problem.service, means, out=np.ones(len(means)), where=means > 0)[:, None]
    return problem.with_draws(np.repeat(np.arange(days), each), service, weights)


def drivers_of(problem: Problem, routes: list[Route]) -> Ints:
    """By stop, the number of the route that serves it."""
    drivers = np.zeros(problem.size, dtype=np.int64)
    for number, route in enumerate(routes):
        drivers[route.stops] = number
    return drivers
