"""The one TSP engine: search for a tour, bound it, drop hopeless legs, and close the gap."""

import math
from functools import partial

import numpy as np

from mptsp_graph.model.problem import is_symmetric, tour_costs
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import NoTourError
from mptsp_graph.solvers.milp.backends import choose_solver, new_model
from mptsp_graph.solvers.milp.legs import Legs, legs_of
from mptsp_graph.solvers.milp.ranges import Scale, at_its_own_scale, credible, magnitude
from mptsp_graph.solvers.milp.tour_model import TourModel
from mptsp_graph.solvers.solution import Settings, Solution, closes
from mptsp_graph.solvers.tsp.likely_subtours import likely_subtours
from mptsp_graph.solvers.tsp.relaxation import relax_tsp
from mptsp_graph.solvers.tsp.search import search_tour, short_leg

# Past this many legs the MILP neither closes the gap nor keeps to a time limit.
_MOST_LEGS_BRANCHED = 60_000
_HUGE = 1e4  # in short legs


class NoTourFound(NoTourError):
    """The solver proved that the allowed legs hold no tour."""


def solve_tsp(costs: Floats, settings: Settings) -> Solution:
    """Find the cheapest tour, with a proof if time allows. `inf` forbids a leg."""
    costs, paid = _less_huge_tolls(costs)
    tour = find_tour(costs, settings.share(0.6))
    solver = choose_solver(settings.solver)
    value = float(tour_costs(costs, tour))
    if len(costs) < 3:
        return Solution(tour, solver, value + paid, proved=True)
    improve = partial(_close_gap, costs, settings)
    tour, bound = at_its_own_scale(improve, partial(magnitude, costs), tour)
    value = float(tour_costs(costs, tour))
    return Solution(tour, solver, min(bound, value) + paid, closes(bound, value))


def find_tour(costs: Floats, settings: Settings) -> Ints:
    """Search for a good tour. Where legs are so few that the search finds none, a solver tries."""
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


def _less_huge_tolls(costs: Floats) -> tuple[Floats, float]:
    """Take out what every tour pays to leave or enter a stop that huge times have closed off.

    A proof is relative to the whole, and would otherwise say nothing of the other stops' order.
    """
    paid, huge = 0.0, _HUGE * short_leg(costs)
    for axis in (1, 0):
        least = costs.min(axis=axis, keepdims=True)
        if (tolls := np.where((huge < least) & (least < np.inf), least, 0)).any():
            costs, paid = costs - tolls, paid + float(tolls.sum())
    return costs, paid


def _close_gap(costs: Floats, settings: Settings, tour: Ints) -> tuple[Ints, float]:
    directed = not is_symmetric(costs)
    value, scale = tour_costs(costs, tour), Scale.of_tour(costs, tour)
    # With whole costs, a better tour is better by at least 1.
    whole = bool((costs == np.round(costs)).all())

    def rounded(bound: float) -> float:
        noise = 1e-6 * max(scale.unit, 1) + 1e-10 * abs(bound)
        return float(np.ceil(bound - noise)) if whole else bound

    relaxation = relax_tsp(costs, tour, directed, settings)
    bound = rounded(relaxation.bound)
    useful = relaxation.legs_within(value - whole) | legs_of(tour)
    if closes(bound, value) or settings.budget.expired or useful.sum() > _MOST_LEGS_BRANCHED:
        return tour, bound
    legs, scaled = Legs(useful, directed=directed), scale.apply(costs)
    cuts = relaxation.cuts + likely_subtours(scaled, tour)
    model = TourModel(new_model(settings.solver), legs, scaled, cuts)
    found, branched = model.solve(settings.budget, tour)
    if found is not None and tour_costs(costs, found) < value:
        tour = found
    return tour, max(bound, rounded(credible(branched * scale.unit, tour_costs(costs, tour))))
