"""The trust region: the tours over which a network is optimised if there are time windows.

A network extrapolates badly from its training tours. So it is optimised only over legs that are
frequent in them, and only over tours that are close to the best of them.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.solvers.milp.legs import Legs
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.surrogates.ffnn.embedding import NetworkObjective
from mptsp_graph.surrogates.ffnn.relu_network import ReluNetwork
from mptsp_graph.surrogates.ffnn.timing import MAX_NEW_LEGS
from mptsp_graph.surrogates.options import FEWEST_TOURS
from mptsp_graph.surrogates.tours import local_minimum

# The share of the training tours that must use a leg for it to count as known.
_MIN_LEG_FREQUENCY = 0.002
# The network trains on this best share of the tours. The worst would dominate the loss, and are
# never chosen.
_TRAINING_QUANTILE = 0.35


def good_tours(values: Floats) -> Bools:
    """Mark the tours that are good enough to train on."""
    return values <= max(
        np.quantile(values, _TRAINING_QUANTILE), np.sort(values)[:FEWEST_TOURS].max()
    )


def known_legs(legs: Legs, tours: Ints, start: Ints) -> Bools:
    """Mark the legs that are frequent in `tours`, or that the tour `start` uses."""
    uses = np.bincount(legs.of_tours(tours).ravel(), minlength=len(legs))
    return np.asarray((uses >= _MIN_LEG_FREQUENCY * len(tours)) | (legs.encode(start) > 0))


@dataclass(frozen=True)
class TrustRegion:
    """The tours that use only `known` legs, and differ from the tour `start` in a few of them.

    `start` lists stop positions, and `known` has an entry for each leg, as numbered by `Legs`.
    """

    start: Ints
    known: Bools

    def search(
        self, objective: NetworkObjective[Any], problem: Problem, settings: Settings
    ) -> Ints:
        """Find a good tour of the region by local search."""
        assert objective.timing is not None
        schedule, is_new = objective.timing.day, objective.legs.encode(self.start) == 0

        def keep_allowed(tours: Ints) -> Ints:
            legs = objective.legs.of_tours(tours)
            near = is_new[legs].sum(axis=1) <= MAX_NEW_LEGS
            known = self.known[legs].all(axis=1)
            return schedule.with_no_more_lateness(self.start, tours[near & known])

        return local_minimum(objective.values, problem, self.start, settings, keep_allowed)

    def restrict(self, objective: NetworkObjective[ReluNetwork]) -> NetworkObjective[ReluNetwork]:
        """Return the objective without the unknown legs, for the MILP."""
        first, *others = objective.network.weights
        return replace(
            objective,
            legs=Legs(np.append(self.known, False)[objective.legs.numbers], directed=True),
            costs=objective.costs[self.known],
            network=replace(objective.network, weights=[first[:, self.known], *others]),
        )
