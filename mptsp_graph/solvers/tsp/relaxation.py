"""The linear relaxation of the TSP, solved by cutting planes and column generation.

It gives a lower bound, and reduced costs that rule legs out of any better tour.
"""

from dataclasses import dataclass, field

import numpy as np

from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.solvers.milp.backends import new_model
from mptsp_graph.solvers.milp.cuts import Cut
from mptsp_graph.solvers.milp.legs import Legs, legs_of
from mptsp_graph.solvers.milp.scaling import Scale
from mptsp_graph.solvers.milp.tour_model import TourModel
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.search import nearest

# The LP starts with this many of the cheapest legs out of and into each stop.
_NEIGHBOURS = 6


@dataclass(frozen=True)
class Relaxation:
    """The LP's result: a tour costs at least `bound` plus its legs' `reduced_costs`.

    `reduced_costs` has shape (stops, stops).
    """

    bound: float
    reduced_costs: Floats
    cuts: list[Cut] = field(default_factory=list)

    def legs_within(self, ceiling: float) -> Bools:
        """Mark the legs that a tour costing at most `ceiling` could use (reduced-cost fixing)."""
        return self.bound + self.reduced_costs <= ceiling + 1e-9 * abs(ceiling)


def cheapest_legs_bound(costs: Floats) -> Relaxation:
    """Bound a tour by row and column reduction: each stop is left once and entered once."""
    leaving = costs.min(axis=1, keepdims=True)
    entering = (costs - leaving).min(axis=0)
    return Relaxation(float(leaving.sum() + entering.sum()), costs - leaving - entering)


def relax_tsp(costs: Floats, tour: Ints, directed: bool, settings: Settings) -> Relaxation:
    """Solve the relaxation, starting from the legs of `tour` and each stop's nearest few.

    The bound is Lagrangian, and computed over all legs, so it is valid even if time runs out.
    """
    scale = Scale.of_tour(costs, tour)
    best = _cut_and_price(scale.apply(costs), tour, directed, settings)
    return Relaxation(best.bound * scale.unit, best.reduced_costs * scale.unit, best.cuts)


def _cut_and_price(costs: Floats, tour: Ints, directed: bool, settings: Settings) -> Relaxation:
    """Add cuts, then add legs of negative reduced cost, and repeat. Return the best bound."""
    best = cheapest_legs_bound(costs)
    core = legs_of(tour) | _cheapest_legs(best.reduced_costs if directed else costs)
    cuts: list[Cut] = []
    while not settings.budget.expired:
        legs = Legs(core, directed=directed)
        model = TourModel(new_model(settings.solver), legs, costs, cuts)
        relaxed = model.tighten(settings.budget.share(0.7))
        if relaxed is None:
            break
        bound, reduced, cuts = _price(costs, directed, relaxed.duals, model.cuts)
        if bound > best.bound:
            kept = [cut for cut in model.cuts if not cut.teeth or cut in cuts]
            best = Relaxation(bound, np.maximum(reduced, 0), kept)
        unused_reduced = np.where(legs.numbers < 0, reduced, np.inf)
        if unused_reduced.min() > -1e-7:
            break
        core |= _cheapest_legs(unused_reduced) & (unused_reduced < 0.02 * abs(bound) / len(costs))
    return best


def _cheapest_legs(costs: Floats) -> Bools:
    """Mark the few cheapest legs out of and into each stop."""
    marked = np.zeros(costs.shape, dtype=bool)
    stops = np.arange(len(costs))[:, None]
    marked[stops, nearest(costs, _NEIGHBOURS)] = True
    marked[nearest(costs.T, _NEIGHBOURS), stops] = True
    return marked & np.isfinite(costs)


def _price(
    costs: Floats, directed: bool, duals: Floats, cuts: list[Cut]
) -> tuple[float, Floats, list[Cut]]:
    """Return the Lagrangian bound, every leg's reduced cost, and the binding cuts.

    `duals` has a value for each degree constraint, and then for each of `cuts`.
    """
    n = len(costs)
    degree_rows = 2 * n if directed else n
    leaving, entering = duals[:n], duals[degree_rows - n : degree_rows]
    reduced = costs - leaving[:, None] - entering
    bound = leaving.sum() + entering.sum()
    binding = []
    # Cuts added after the last solve have no dual yet.
    for cut, dual in zip(cuts, duals[degree_rows:], strict=False):
        if dual < 0:
            binding.append(cut)
            bound += dual * cut.limit
            reduced[np.ix_(cut.stops, cut.stops)] -= dual
            for i, j in cut.teeth:
                reduced[[i, j], [j, i]] -= dual
    bound += np.minimum(reduced, 0).sum() / (1 if directed else 2)
    return float(bound), reduced, binding
