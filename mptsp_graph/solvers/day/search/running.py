"""Run the search that suits a day, on both cores."""

import numpy as np

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.solvers.day.day import Day
from mptsp_graph.solvers.day.search.coolings import cool, cool_in_halves, suits_halves
from mptsp_graph.solvers.day.search.melting import melt_parts
from mptsp_graph.solvers.day.search.mending import mend
from mptsp_graph.solvers.day.search.walker import Found, Walker, best_of
from mptsp_graph.solvers.day.tuning import SHARES
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.search import on_islands

BRIEF = 0.03


def search(
    day: Day, starts: list[Found], vans: Ints, settings: Settings, *, patience: float = 1
) -> Found:
    """Improve on the best of some routes, with only `vans`. With no `patience`, feasible will do.

    Unless the time limit hurries it, the result depends on the seed alone.
    """
    rng, budget = np.random.default_rng(settings.seed), settings.budget
    walker = Walker(day, rng)
    best = best_of(*(walker.begin(start, vans) for start in starts))
    if mends := len(vans) > 1 and not patience:
        best = mend(walker, best, vans, budget)
    if budget.expired or (best.is_lawful and not patience):
        return best
    if patience and suits_halves(day, best):
        return cool_in_halves(day, best, vans, budget, patience, rng)
    improve = melt_parts if len(vans) == 1 else cool
    part = budget.share(SHARES.before_mending) if mends else budget
    rivals = on_islands(
        lambda core_rng: improve(Walker(day, core_rng), best, vans, part, patience), settings.seed
    )
    return mend(walker, best_of(*rivals), vans, budget) if mends else best_of(*rivals)
