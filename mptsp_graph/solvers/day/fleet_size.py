"""The fewest vans that serve."""

import math

import numpy as np

from mptsp_graph.runtime.limits import MAX_VEHICLES
from mptsp_graph.solvers.day.proof import prove
from mptsp_graph.solvers.day.rules import Day
from mptsp_graph.solvers.day.search import search
from mptsp_graph.solvers.day.starts import cautious_times
from mptsp_graph.solvers.day.walker import Found, Walker
from mptsp_graph.solvers.solution import Settings


def fewest_vans(day: Day, settings: Settings) -> Found:
    """Find lawful routes, and take vans away while they stay so. The result may be unlawful."""
    size = len(day.visits)
    most, fewest = min(size, MAX_VEHICLES), least_vans(day)
    best = _attempt(day, most, None, settings.share(0.5))
    if not best.is_lawful and size == most:
        alone = Walker(day, most).begin(Found(list(day.visits[:, None])))
        best = min(best, alone, key=lambda found: found.rank)
    while best.is_lawful and len(best.routes) > fewest and not settings.budget.expired:
        kept = Found(sorted(best.routes, key=len)[1:], best.leaving)
        fewer = _attempt(day, len(kept.routes), kept, settings.share(0.7))
        if not fewer.is_lawful:
            break
        best = fewer
    return best


def least_vans(day: Day) -> int:
    """No fewer can carry the load, or fit the service and the shortest legs into their shifts."""
    fleet = day.problem.fleet
    vans = 1 if fleet is None else fleet.fewest_by_load
    if 0 < day.rules.shift < np.inf:
        entering = day.least_times[0].min(axis=0)
        work = float((entering + day.rules.service)[day.visits].sum())
        vans = max(vans, math.ceil(min(work / day.rules.shift, len(day.visits))))
    return vans


def _attempt(day: Day, vans: int, start: Found | None, settings: Settings) -> Found:
    from mptsp_graph.solvers.day.pyvrp_routes import pyvrp_routes  # It is slow to import.

    first = pyvrp_routes(day, cautious_times(day), vans, settings.share(0.5), start, firm_only=True)
    found = search(day, [first], min(vans, 2 * len(first.routes) + 2), settings, patience=0)
    if not found.is_lawful:
        found = prove(day, found, vans, settings.budget, quickly=True)[0]
    return found
