"""The TSP's linear relaxation: a lower bound, and the legs that a better tour could use."""

from dataclasses import dataclass, field

import numpy as np

from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.solvers.milp.backends import new_model
from mptsp_graph.solvers.milp.cuts import Cut
from mptsp_graph.solvers.milp.legs import Legs, legs_of
from mptsp_graph.solvers.milp.ranges import Scale
from mptsp_graph.solvers.milp.tour_model import TourModel
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.search import nearest

_NEIGHBOURS = 6


@dataclass(frozen=True)
class Relaxation:
    """Every tour costs at least `bound`, plus the reduced cost of each leg that it uses."""

    bound: float
    reduced_costs: Floats
    cuts: list[Cut] = field(default_factory=list)

    def legs_within(self, ceiling: float) -> Bools:
        """The legs that a tour of at most this cost could use."""
        return self.bound + self.reduced_costs <= ceiling + 1e-9 * abs(ceiling)


def cheapest_legs_bound(costs: Floats) -> Relaxation:
    """The bound that needs no solver: each stop is left once and entered once."""
    leaving = costs.min(axis=1, keepdims=True)
    entering = (costs - leaving).min(axis=0)
    return Relaxation(float(leaving.sum() + entering.sum()), costs - leaving - entering)


def relax_tsp(costs: Floats, tour: Ints, directed: bool, settings: Settings) -> Relaxation:
    """Cut the relaxation on a few near legs, and bring in the others that price well.

    The bound is computed from the duals over all legs, so it holds wherever the budget ends.
    """
    scale = Scale.of_tour(costs, tour)
    best = _cut_and_price(scale.apply(costs), tour, directed, settings)
    return Relaxation(best.bound * scale.unit, best.reduced_costs * scale.unit, best.cuts)


def _cut_and_price(costs: Floats, tour: Ints, directed: bool, settings: Settings) -> Relaxation:
    best = cheapest_legs_bound(costs)
    core = legs_of(tour) | _cheapest(best.reduced_costs if directed else costs)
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
        outside = np.where(legs.numbers < 0, reduced, np.inf)
        if outside.min() > -1e-7:
            break
        core |= _cheapest(outside) & (outside < 0.02 * abs(bound) / len(costs))
    return best


def _cheapest(costs: Floats) -> Bools:
    marked = np.zeros(costs.shape, dtype=bool)
    stops = np.arange(len(costs))[:, None]
    marked[stops, nearest(costs, _NEIGHBOURS)] = True
    marked[nearest(costs.T, _NEIGHBOURS), stops] = True
    return marked & np.isfinite(costs)


def _price(
    costs: Floats, directed: bool, duals: Floats, cuts: list[Cut]
) -> tuple[float, Floats, list[Cut]]:
    """Return the Lagrangian bound, every leg's reduced cost, and the cuts that bind."""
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
