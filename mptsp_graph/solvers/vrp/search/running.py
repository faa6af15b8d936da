"""The search's entry point: choose the annealing strategy that suits a problem, and run it."""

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

# The `patience` of a search that only polishes its start.
BRIEF = 0.03


def search(
    vrp: SearchProblem,
    starts: list[Solution],
    vehicles: Ints,
    settings: Settings,
    *,
    patience: float = 1,
) -> Solution:
    """Improve the best of `starts` by simulated annealing, using only `vehicles`.

    `patience` scales the effort. With `patience=0`, stop at the first feasible solution. Unless the
    time limit cuts the search short, the result depends on the seed alone.
    """
    rng, budget = np.random.default_rng(settings.seed), settings.budget
    annealer = Annealer(vrp, rng)
    best = best_of(*(annealer.begin(start, vehicles) for start in starts))
    repairs = len(vehicles) > 1 and not patience
    if repairs:
        best = repair(annealer, best, vehicles, budget)
    if budget.expired or (best.is_feasible and not patience):
        return best
    if patience and suits_halves(vrp, best):
        return cool_in_halves(vrp, best, vehicles, budget, patience, rng)
    improve = reheat_parts if len(vehicles) == 1 else cool
    run_budget = budget.share(SHARES.before_repair) if repairs else budget
    results = run_on_islands(
        lambda thread_rng: improve(Annealer(vrp, thread_rng), best, vehicles, run_budget, patience),
        settings.seed,
    )
    return repair(annealer, best_of(*results), vehicles, budget) if repairs else best_of(*results)
