"""Repair a fleet's few infeasible routes, which annealing all routes would be slow to reach."""

import numpy as np

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.solvers.vrp.search.annealer import Annealer, Solution, best_of
from mptsp_graph.solvers.vrp.search.annealing_parameters import draw_parameters, moves_per_call
from mptsp_graph.solvers.vrp.tuning import COOLING, REPAIR, RUIN


def repair(annealer: Annealer, best: Solution, vehicles: Ints, budget: Budget) -> Solution:
    """Search at a low temperature around the infeasible routes, while their violation shrinks."""
    vrp, idle_runs = annealer.vrp, 0
    temperature = vrp.leg * COOLING.last_temperature
    while not (best.is_feasible or budget.expired) and idle_runs < REPAIR.max_idle_runs:
        annealer.begin(best, vehicles)
        violations = zip(best.routes, annealer.route_violations(best.vehicles), strict=True)
        infeasible = Solution([route for route, violation in violations if violation])
        focus = np.intersect1d(infeasible.stops, vrp.visits)
        if not len(focus):
            break
        schedule = draw_parameters(vrp, annealer.rng, COOLING.ruin_share)._replace(
            first_temperature=temperature,
            last_temperature=temperature,
            penalty=max(
                REPAIR.min_penalty, REPAIR.min_cost_in_legs * vrp.leg / best.rank.violation
            ),
        )
        moves = min(REPAIR.ruins_per_stop * RUIN.effort * len(focus), moves_per_call(vrp))
        annealer.walk(schedule, moves, focus)
        has_improved = annealer.best.rank.violation < REPAIR.progress * best.rank.violation
        idle_runs = 0 if has_improved else idle_runs + 1
        best = best_of(best, annealer.best)
    return best
