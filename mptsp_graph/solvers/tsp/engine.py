"""Solve a TSP exactly, by a heuristic followed by branch and cut.

1. A genetic algorithm finds a good tour.
2. The linear relaxation gives a lower bound.
3. Reduced-cost fixing removes the legs that no better tour can use.
4. A MILP on the remaining legs closes the gap.

`costs` has shape (stops, stops), with `inf` for a forbidden leg. A tour is an array of stop
indices.
"""

import math
from functools import partial

import numpy as np

from mptsp_graph.model.problem import is_symmetric, tour_costs
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import NoTourError
from mptsp_graph.solvers.milp.backends import choose_solver, new_model
from mptsp_graph.solvers.milp.legs import Legs, legs_of
from mptsp_graph.solvers.milp.scaling import Scale, checked_bound, magnitude, solve_with_rescaling
from mptsp_graph.solvers.milp.tour_model import TourModel
from mptsp_graph.solvers.solution import MethodResult, Settings, closes
from mptsp_graph.solvers.tsp.likely_subtours import likely_subtours
from mptsp_graph.solvers.tsp.relaxation import relax_tsp
from mptsp_graph.solvers.tsp.search import search_tour, short_leg

# With more legs than this, the MILP neither closes the gap nor keeps to a time limit.
_MAX_MILP_LEGS = 60_000
# A cost this many times that of a typical short leg is huge. Users mark closed legs in this way.
_HUGE = 1e4


class NoTourFound(NoTourError):
    """The solver proved that no tour exists on the allowed legs."""


def solve_tsp(costs: Floats, settings: Settings) -> MethodResult:
    """Return the best tour found and a lower bound. It is proved optimal if time allows."""
    costs, constant = _reduce_huge_costs(costs)
    tour = find_tour(costs, settings.share(0.6))
    solver = choose_solver(settings.solver)
    value = float(tour_costs(costs, tour))
    if len(costs) < 3:
        return MethodResult(tour, solver, value + constant, proved=True)
    improve = partial(_close_gap, costs, settings)
    tour, bound = solve_with_rescaling(improve, partial(magnitude, costs), tour)
    value = float(tour_costs(costs, tour))
    return MethodResult(tour, solver, min(bound, value) + constant, closes(bound, value))


def find_tour(costs: Floats, settings: Settings) -> Ints:
    """Return a good tour. If the heuristic finds none on the allowed legs, a MILP tries."""
    tour = search_tour(costs, settings.budget, settings.seed)
    if math.isfinite(tour_costs(costs, tour)):
        return tour
    legs = Legs(np.isfinite(costs), directed=not is_symmetric(costs))
    model = TourModel(new_model(settings.solver), legs, np.zeros(costs.shape))
    found, bound = model.solve(settings.budget, None)
    if found is not None:
        return found
    if bound == math.inf:
        raise NoTourFound("No tour exists on these legs.")
    raise NoTourError(
        "So many pairs of stops have no path that no tour was found in time. "
        "Raise the time limit, or add paths."
    )


def _reduce_huge_costs(costs: Floats) -> tuple[Floats, float]:
    """Subtract row and column minima that are huge. Return the new costs, and the total.

    Every tour pays these minima. The optimality gap is relative, so with them left in, a proof
    would say nothing about the order of the other stops.
    """
    constant, huge = 0.0, _HUGE * short_leg(costs)
    for axis in (1, 0):
        least = costs.min(axis=axis, keepdims=True)
        if (reductions := np.where((huge < least) & (least < np.inf), least, 0)).any():
            costs, constant = costs - reductions, constant + float(reductions.sum())
    return costs, constant


def _close_gap(costs: Floats, settings: Settings, tour: Ints) -> tuple[Ints, float]:
    """Try to prove `tour` optimal or to improve it. Return the best tour and a lower bound."""
    directed = not is_symmetric(costs)
    value, scale = tour_costs(costs, tour), Scale.of_tour(costs, tour)
    # With integer costs, a better tour is better by at least 1.
    is_integral = bool((costs == np.round(costs)).all())

    def rounded(bound: float) -> float:
        noise = 1e-6 * max(scale.unit, 1) + 1e-10 * abs(bound)
        return float(np.ceil(bound - noise)) if is_integral else bound

    relaxation = relax_tsp(costs, tour, directed, settings)
    bound = rounded(relaxation.bound)
    candidates = relaxation.legs_within(value - 1 if is_integral else value) | legs_of(tour)
    if closes(bound, value) or settings.budget.expired or candidates.sum() > _MAX_MILP_LEGS:
        return tour, bound
    legs, scaled = Legs(candidates, directed=directed), scale.apply(costs)
    cuts = relaxation.cuts + likely_subtours(scaled, tour)
    model = TourModel(new_model(settings.solver), legs, scaled, cuts)
    found, milp_bound = model.solve(settings.budget, tour)
    if found is not None and tour_costs(costs, found) < value:
        tour = found
    return tour, max(
        bound, rounded(checked_bound(milp_bound * scale.unit, tour_costs(costs, tour)))
    )
