"""The one TSP engine: search for a tour, bound it, drop hopeless legs, and close the gap."""

import math

import numpy as np

from mptsp_graph.model.problem import is_symmetric, tour_costs
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import NoTourError
from mptsp_graph.solvers.milp.backends import choose_solver, new_model
from mptsp_graph.solvers.milp.legs import Legs, legs_of
from mptsp_graph.solvers.milp.tour_model import TourModel
from mptsp_graph.solvers.solution import Settings, Solution, closes
from mptsp_graph.solvers.tsp.likely_subtours import likely_subtours
from mptsp_graph.solvers.tsp.relaxation import relax_tsp
from mptsp_graph.solvers.tsp.search import search_tour

# Past this many legs the MILP neither closes the gap nor keeps to a time limit.
_MOST_LEGS_BRANCHED = 60_000


class NoTourFound(NoTourError):
    """The solver proved that the allowed legs hold no tour."""


def solve_tsp(costs: Floats, settings: Settings) -> Solution:
    """Find the cheapest tour, with a proof if time allows. `inf` forbids a leg."""
    tour = find_tour(costs, settings.share(0.6))
    solver = choose_solver(settings.solver)
    value = float(tour_costs(costs, tour))
    if len(costs) < 3:
        return Solution(tour, solver, value, proved=True)
    unit = _unit(costs, tour)
    tour, bound = _close_gap(costs / unit, tour, settings)
    value = float(tour_costs(costs, tour))
    return Solution(tour, solver, min(bound * unit, value), closes(bound * unit, value))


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


def _close_gap(costs: Floats, tour: Ints, settings: Settings) -> tuple[Ints, float]:
    directed = not is_symmetric(costs)
    value = tour_costs(costs, tour)
    # With whole costs, a better tour is better by at least 1.
    whole = bool((costs == np.round(costs)).all())

    def rounded(bound: float) -> float:
        return float(np.ceil(bound - 1e-6 - 1e-10 * abs(bound))) if whole else bound

    relaxation = relax_tsp(costs, tour, directed, settings)
    bound = rounded(relaxation.bound)
    useful = relaxation.legs_within(value - whole) | legs_of(tour)
    if closes(bound, value) or settings.budget.expired or useful.sum() > _MOST_LEGS_BRANCHED:
        return tour, bound
    legs = Legs(useful, directed=directed)
    cuts = relaxation.cuts + likely_subtours(costs, tour)
    model = TourModel(new_model(settings.solver), legs, costs, cuts)
    found, branched = model.solve(settings.budget, tour)
    if found is not None and tour_costs(costs, found) < value:
        tour = found
    return tour, max(bound, rounded(branched)) if branched < math.inf else bound


def _unit(costs: Floats, tour: Ints) -> float:
    """A power of two that brings the tour's legs into the range that solver tolerances suit."""
    typical = float(tour_costs(np.abs(costs), tour)) / len(tour)
    return 1.0 if typical == 0 or 1 <= typical <= 1e6 else 2.0 ** round(math.log2(typical / 100))
