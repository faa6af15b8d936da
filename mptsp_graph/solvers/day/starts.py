"""First routes for the search."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.threads import thread_count
from mptsp_graph.solvers.day.rules import Day
from mptsp_graph.solvers.day.walker import Found
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.search import search_tour

_LEAST_PADDING = 0.05


def one_route(day: Day, settings: Settings) -> list[Found]:
    """The stops by their windows, and the shortest tour on average."""
    problem, rules = day.problem, day.rules
    stops = np.append(rules.start, day.visits)
    costs = day.guide[np.ix_(stops, stops)]
    costs[1:, 0] = day.guide[day.visits, -1]
    tour = search_tour(costs, settings.budget, settings.seed)
    order = stops[np.roll(tour, -int(tour.argmin()))[1:]]
    soonest = np.maximum(rules.opens[order], problem.departures[0])
    routes = order, order[::-1], order[np.lexsort((soonest, rules.closes[order]))]
    return [Found([route]) for route in routes]


def fleet_routes(day: Day, matrices: list[Floats], vans: int, settings: Settings) -> list[Found]:
    """PyVRP's routes on each matrix of times, side by side."""
    from mptsp_graph.solvers.day.pyvrp_routes import pyvrp_routes  # It is slow to import.

    threads = min(thread_count(), len(matrices))

    def plan(number: int) -> Found:
        own = settings.share(1 / (len(matrices) - number) if threads == 1 else 1)
        return pyvrp_routes(day, matrices[number], vans, replace(own, seed=own.seed + number))

    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(plan, range(len(matrices))))


def cautious_times(day: Day) -> Floats:
    """Average times, padded as much as a bad day slows the short legs."""
    if day.is_certain:
        return day.guide
    table, legs = day.table, (day.visits, day.near[day.visits, 0])
    paths = table.first[legs][table.paths[legs] > 0]
    totals = table.times[paths].sum(axis=(0, 1))
    firm = day.rules.hard or np.isfinite(day.rules.shift)
    bad_day = totals.max() if firm else np.quantile(totals, 0.9)
    padding = bad_day / (totals @ table.weights or 1) - 1
    return day.guide * (1 + max(float(padding), _LEAST_PADDING))
