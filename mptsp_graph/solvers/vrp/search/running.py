"""Run the search that suits a day, on both cores."""

import numpy as np

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.search import run_on_islands
from mptsp_graph.solvers.vrp.search.annealer import Annealer, Solution, best_of
from mptsp_graph.solvers.vrp.search.coolings import cool, cool_in_halves, suits_halves
from mptsp_graph.solvers.vrp.search.reheating import reheat_parts
from mptsp_graph.solvers.vrp.search.repair import repair
from mptsp_graph.solvers.vrp.search_problem import SearchProblem
from mptsp_graph.solvers.vrp.tuning import SHARES

BRIEF = 0.03


def search(
    day: SearchProblem,
    starts: list[Solution],
    vehicles: Ints,
    settings: Settings,
    *,
    patience: float = 1,
) -> Solution:
    """Improve on the best of some routes, with only `vehicles`. With no `patience`, feasible will do.

    Unless the time limit hurries it, the result depends on the seed alone.
    """
    rng, budget = np.random.default_rng(settings.seed), settings.budget
    walker = Annealer(day, rng)
    best = best_of(*(walker.begin(start, vehicles) for start in starts))
    if mends := len(vehicles) > 1 and not patience:
        best = repair(walker, best, vehicles, budget)
    if budget.expired or (best.is_feasible and not patience):
        return best
    if patience and suits_halves(day, best):
        return cool_in_halves(day, best, vehicles, budget, patience, rng)
    improve = reheat_parts if len(vehicles) == 1 else cool
    part = budget.share(SHARES.before_mending) if mends else budget
    rivals = run_on_islands(
        lambda core_rng: improve(Annealer(day, core_rng), best, vehicles, part, patience),
        settings.seed,
    )
    return repair(walker, best_of(*rivals), vehicles, budget) if mends else best_of(*rivals)
