"""Repair a fleet's few infeasible routes, which annealing all routes would be slow to reach."""

import numpy as np

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.solvers.vrp.search.annealer import Annealer, Solution, best_of
from mptsp_graph.solvers.vrp.search.annealing_parameters import draw_parameters, moves_at_once
from mptsp_graph.solvers.vrp.tuning import COOLING, MENDING, RUIN


def repair(walker: Annealer, best: Solution, vehicles: Ints, budget: Budget) -> Solution:
    """Make cold moves from the stops of those routes, while their violation shrinks."""
    day, idle = walker.day, 0
    cold = day.leg * COOLING.last_temperature
    while not (best.is_feasible or budget.expired) and idle < MENDING.idle_walks:
        walker.begin(best, vehicles)
        breaches = zip(best.routes, walker.verdicts(best.vehicles), strict=True)
        stops = Solution([route for route, breach in breaches if breach]).stops
        if not len(focus := np.intersect1d(stops, day.visits)):
            break
        price = max(MENDING.price, MENDING.legs * day.leg / best.rank[0])
        heat = draw_parameters(day, walker.rng, COOLING.ruins)._replace(
            first=cold, last=cold, price=price
        )
        moves = min(MENDING.ruins_a_stop * RUIN.work * len(focus), moves_at_once(day))
        walker.walk(heat, moves, focus)
        idle = 0 if walker.best.rank[0] < MENDING.progress * best.rank[0] else idle + 1
        best = best_of(best, walker.best)
    return best
