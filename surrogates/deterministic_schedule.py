"""The schedule of one vehicle when each leg has one fixed travel time.

This deterministic TSP with time windows is the part of the problem that the FFNN's MILP can state.
"""

from dataclasses import dataclass

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.surrogates.vrp import from_start


@dataclass(frozen=True, eq=False)
class DeterministicSchedule:
    """Computes schedules from `times`, a matrix of shape (stops, stops).

    Results are measured from `departure`. They have an entry for each stop and a last one for the
    end of the route. `tours` always has shape (tours, stops).
    """

    problem: Problem
    times: Floats
    departure: float

    @property
    def windows(self) -> tuple[Floats, Floats]:
        """The opening and closing times. The depot's closing time applies to the return."""
        problem, windows = self.problem, self.problem.windows
        return_by = windows.closes[problem.start] if problem.is_round_trip else np.inf
        opens = np.append(np.maximum(windows.opens - self.departure, 0), 0)
        closes = np.append(windows.closes, return_by) - self.departure
        opens[problem.start], closes[problem.start] = 0, np.inf
        return opens, closes

    def begins(self, tours: Ints) -> Floats:
        """Return when service begins, of shape (tours, stops + 1). An early vehicle waits."""
        problem, opens, rows = self.problem, self.windows[0], np.arange(len(tours))
        tours = from_start(problem, tours)
        steps = self.times[tours, np.roll(tours, -1, axis=1)] + problem.service[tours]
        places = np.c_[tours[:, 1:], np.full(len(tours), problem.size)]
        begins, now = np.zeros((len(tours), problem.size + 1)), np.zeros(len(tours))
        for place, step in zip(places.T, steps.T, strict=True):
            begins[rows, place] = now = np.maximum(now + step, opens[place])
        return begins

    def lateness(self, tours: Ints) -> Floats:
        """Return each tour's total time past the closing of windows."""
        closes = self.windows[1]
        has_closing = np.isfinite(closes)
        return np.asarray(
            np.maximum(self.begins(tours)[:, has_closing] - closes[has_closing], 0).sum(axis=1)
        )

    def with_no_more_lateness(self, tour: Ints, tours: Ints) -> Ints:
        """Return those of `tours` whose total lateness is no greater than that of `tour`."""
        return np.asarray(tours[self.lateness(tours) <= self.lateness(tour[None])[0] * (1 + 1e-9)])
