"""Time windows on mean travel times, as constraints of the FFNN's MILP.

This is the usual big-M formulation of the TSP with time windows, with a variable for the start of
service at each stop.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import diags_array, eye_array

from mptsp_graph.model.problem import tour_costs
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.solvers.milp.model import Rows
from mptsp_graph.solvers.milp.tour_model import TourModel
from mptsp_graph.surrogates.deterministic_schedule import DeterministicSchedule

# A tour may last longer than the starting tour by this share, on mean times.
_MAX_EXTRA_DURATION = 0.25
# How many legs may differ from the starting tour. Further from its training tours, the network
# predicts savings that do not exist.
MAX_NEW_LEGS = 4


@dataclass(frozen=True)
class Timing:
    """The part of a tour's cost that is not driving: waiting, service and lateness."""

    day: DeterministicSchedule

    def values(self, tours: Ints) -> Floats:
        """Return that cost for each row of `tours`, on mean travel times."""
        day, problem = self.day, self.day.problem
        values = problem.windows.late_weight * day.lateness(tours)
        if not problem.objective.on_road_only:
            values += day.begins(tours)[:, -1] - tour_costs(day.times, tours)
        return np.asarray(values)

    @property
    def size(self) -> int:
        """An upper bound on the number of variables, and of rows, that `add_to` adds."""
        return 5 * (self.day.problem.size + 1)

    def add_to(self, tour: TourModel, start: Ints, unit: float) -> Floats:
        """Add the schedule to the MILP `tour`, with times divided by `unit`.

        Only tours that are close to the tour `start`, and no more late in total, stay feasible.
        Return the values of the new variables at `start`, for a warm start.
        """
        problem, model, legs = self.day.problem, tour.model, tour.legs
        size, times = problem.size, self.day.times / unit
        opens, closes = (ends / unit for ends in self.day.windows)
        service, begins = (
            np.append(problem.service, 0) / unit,
            self.day.begins(start[None])[0] / unit,
        )
        lateness = np.maximum(begins - closes, 0)
        max_lateness = lateness.sum() + 1e-6
        latest = np.minimum(closes + max_lateness, (1 + _MAX_EXTRA_DURATION) * begins[size])
        latest[problem.start] = 0

        counts_time = not problem.objective.on_road_only
        begin = model.add_variables(np.zeros(size + 1), opens, latest)
        late = model.add_variables(
            np.full(size + 1, problem.windows.late_weight), upper=max_lateness
        )
        time_not_driving = model.add_variables([float(counts_time)], service.sum(), np.inf)
        identity, leg_times = eye_array(size + 1, format="csr"), legs.values(times)
        tails, heads = legs.tails, np.where(legs.heads == problem.start, size, legs.heads)
        # If a leg is used, service at its head starts after the drive from its tail.
        big_m = np.maximum(latest[tails] + service[tails] + leg_times - opens[heads], 0)
        terms = [(identity[tails] - identity[heads], begin), (diags_array(big_m), tour.variables)]
        model.add_rows(Rows.of(terms, "<", big_m - service[tails] - leg_times))
        # Lateness is the time past each closing, and its total is limited.
        model.add_rows(
            Rows.of([(identity, begin), (-identity, late)], "<", np.minimum(closes, latest))
        )
        model.add_rows(Rows.of([(np.ones((1, size + 1)), late)], "<", max_lateness))
        # The route ends after its driving time plus its time not driving.
        terms = [
            (leg_times[None], tour.variables),
            (eye_array(1), time_not_driving),
            (-identity[[size]], begin),
        ]
        model.add_rows(Rows.of(terms, "=", 0))
        shared_legs = [(legs.encode(start)[None], tour.variables)]
        model.add_rows(Rows.of(shared_legs, ">", size - MAX_NEW_LEGS))
        return np.concatenate([begins, lateness, [begins[size] - tour_costs(times, start)]])
