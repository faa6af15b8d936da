"""Small random real days, and their optima by enumeration in plain Python."""

from itertools import combinations, pairwise, permutations

import networkx as nx
import numpy as np

from tests.brute_force import value

PERIODS = [0, 60, 100, 250, 400]


def random_day(seed, stops, *, clock=True, scenarios=4, missing=0.0):
    """Plain costs that may fall faster than the clock runs, windows, service times and demands."""
    rng = np.random.default_rng(seed)
    G = nx.MultiDiGraph(probabilities=rng.dirichlet(np.ones(scenarios)), time_unit=None)
    if clock:
        G.graph["periods"] = PERIODS
    for k in range(stops):
        opens = rng.uniform(0, 30 * stops) if k else 10.0
        closes = opens + (rng.uniform(30, 45 * stops) if k else 90 * stops)
        G.add_node(
            f"s{k}",
            opens=opens if rng.random() < 0.7 or not k else None,
            closes=closes if rng.random() < 0.8 else None,
            wait=k % 3 * 4,
            load=int(rng.integers(1, 5)),
        )
    shape = (scenarios, len(PERIODS)) if clock else (scenarios,)
    for a, b in permutations(G, 2):
        for _ in range(rng.integers(1, 3) * (rng.random() >= missing)):
            G.add_edge(a, b, travel_times=rng.uniform(5, 60) * rng.uniform(0.4, 2, shape))
    return G


def leg_time(G, a, b, scenario, now):
    def time(path):
        if "periods" not in G.graph:
            return path["travel_times"][scenario]
        periods = np.array(G.graph["periods"])
        arrivals = periods + path["travel_times"][scenario]
        soonest = [arrivals[k:].min() for k in range(len(periods))]
        return np.interp(now, periods, soonest - periods)

    return min(time(path) for path in G[a][b].values())


def drive_route(G, route, departure, *, closed=True, windows=True):
    """The time, the time on the road and the lateness in each scenario, or None with no path."""
    legs = list(pairwise([*route, route[0]] if closed else route))
    if not all(G.has_edge(*leg) for leg in legs):
        return None
    days = []
    for scenario in range(len(G.graph["probabilities"])):
        now, road, late = departure + G.nodes[route[0]]["wait"], 0, 0
        for a, b in legs:
            stop, time = G.nodes[b], leg_time(G, a, b, scenario, now)
            now, road = now + time, road + time
            if windows and stop["closes"] is not None:
                late += max(now - stop["closes"], 0)
            if b != route[0]:
                now = max(now, stop["opens"] or 0) if windows else now
                now += stop["wait"]
        days.append((now - departure, road, late))
    return np.array(days).T


def cost(G, driven, *, objective="mean", late_weight=None, hard_windows=False, shift=None, **goal):
    """The objective of some driven routes, or None if they break a firm rule."""
    if any(route is None for route in driven):
        return None
    weights = G.graph["probabilities"]
    times, roads, lates = np.swapaxes(driven, 0, 1)
    late = lates.sum(axis=0)
    if (hard_windows and late.any()) or (shift and times.max() > shift):
        return None
    if objective == "on-time":
        return weights @ ((late > 0) | (times > goal.get("deadline", np.inf)).any(axis=0))
    if objective == "driving":
        return roads.sum(axis=0) @ weights + (late_weight or 0) * late @ weights
    price = 10 if late_weight is None else late_weight
    return sum(value(t, weights, objective, **goal) for t in times) + price * late @ weights


def optimum(G, *, windows=None, end=None, free_end=False, vehicles=None, capacity=None, **goal):
    """The least objective of any plan, with the fewest vans for `auto`. None if there is none."""
    goal = {key: goal[key] for key in goal if key not in ("service_time", "demand")}
    priced = goal.get("objective") in ("overtime", "on-time") and vehicles != "auto"
    shift = goal.get("deadline") if vehicles and not priced else None
    departure = G.nodes["s0"]["opens"] if windows else 0
    visits, known = sorted(set(G) - {"s0", end}), {}

    def driven(stops):
        if stops not in known:
            route = ["s0", *stops, *([end] if end else [])]
            fits = capacity is None or sum(G.nodes[stop]["load"] for stop in stops) <= capacity
            closed = not (end or free_end)
            known[stops] = fits and drive_route(G, route, departure, closed=closed, windows=windows)
        return None if known[stops] is False else known[stops]

    best = None
    for vans in range(1, (len(visits) if vehicles == "auto" else vehicles or 1) + 1):
        for order in permutations(visits):
            for cuts in combinations(range(1, len(order)), vans - 1):
                routes = [order[a:b] for a, b in pairwise([0, *cuts, len(order)])]
                if routes == sorted(routes):
                    total = cost(G, [driven(route) for route in routes], shift=shift, **goal)
                    best = total if best is None or (total is not None and total < best) else best
        if vehicles == "auto" and best is not None:
            break
    return best
