"""Small random real days, and their optima by enumeration in plain Python.

This states the rules of the day anew, and imports nothing of the product. It takes the product's
options, in the few spellings that `random_day` and `tests.random_rules` use.
"""

from functools import cache
from itertools import pairwise, permutations, product
from math import inf
from typing import NamedTuple

import networkx as nx
import numpy as np

from tests.brute_force import objective_value

SLACK = 1e-7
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


def moment(text):
    hours, colon, minutes = str(text).partition(":")
    return 60 * int(hours) + int(minutes) if colon else float(text)


def span(text):
    ends = str(text).split("-")
    return moment(ends[0]), moment(ends[-1])


def windows_of(G, stop, windows):
    own = G.nodes[stop]
    if windows == "slot" and own.get("slot"):
        return [span(part) for part in own["slot"].split(";")]
    if windows and windows != "slot":
        return [(own["opens"] or -inf, own["closes"] or inf)]
    return [(-inf, inf)]


def leg_time(G, a, b, scenario, now):
    def time(path):
        if "periods" not in G.graph:
            return path["travel_times"][scenario]
        periods = np.array(G.graph["periods"])
        arrivals = periods + path["travel_times"][scenario]
        soonest = [arrivals[k:].min() for k in range(len(periods))]
        return np.interp(now, periods, soonest - periods)

    return min(time(path) for path in G[a][b].values())


def drive_route(G, route, departure, *, closed=True, windows=True, reload=0, rest=None, times=None):
    """The time, the time on the road and the lateness in each scenario.

    `rest` is a break's place in the route, duration and span. The result is None if that span is
    missed, or if a leg has no path.
    """
    places = [*route, route[0]] if closed else route
    if not all(G.has_edge(*leg) for leg in pairwise(places)):
        return None
    times, days = times or (lambda *leg: leg_time(G, *leg)), []
    for scenario in range(len(G.graph["probabilities"])):
        now, road, late = departure, 0, 0
        for place, stop in enumerate(places):
            if place:
                time, spans = (
                    times(places[place - 1], stop, scenario, now),
                    windows_of(G, stop, windows),
                )
                now, road = now + time, road + time
                late += (now > spans[-1][1] + SLACK) * max(now - spans[-1][1], 0)
                if stop != route[0]:
                    now = next((max(now, a) for a, b in spans if now <= b + SLACK), now)
            if stop != route[0] or not place:
                wait = G.nodes[stop]["wait"]
                now += wait[scenario] if isinstance(wait, list) else wait
            elif place < len(places) - 1:
                now += reload
            if rest and place == min(rest.place, len(places) - 1):
                if now > rest.closes + SLACK:
                    return None
                if place < len(places) - 1:  # No break follows the end of the route.
                    now = max(now, rest.opens) + rest.duration
        days.append((now - departure, road, late))
    return np.array(days).T


class Rest(NamedTuple):
    place: int
    duration: float
    opens: float
    closes: float


def cost(G, driven, *, objective="mean", late_weight=None, hard_windows=False, shift=None, **goal):
    """The objective of some driven routes, or None if they break a firm rule."""
    if any(route is None for route in driven):
        return None
    weights = G.graph["probabilities"]
    times, roads, lates = np.swapaxes(driven, 0, 1)
    late = lates.sum(axis=0)
    if (hard_windows and late.any()) or (shift and times.max() > shift + SLACK):
        return None
    if objective == "on-time":
        return weights @ ((late > 0) | (times > (goal.get("deadline") or inf) + SLACK).any(axis=0))
    if objective == "driving":
        return roads.sum(axis=0) @ weights + (late_weight or 0) * late @ weights
    if objective == "overtime" and goal.get("deadline") is None:
        objective = "mean"
    price = 10 if late_weight is None else late_weight
    return (
        sum(objective_value(t, weights, objective, **goal) for t in times) + price * late @ weights
    )


class Way(NamedTuple):
    """A vehicle's visits, with its start for a reload. A choice that is None is open."""

    stops: tuple
    departure: float | None = None
    break_after: int | None = None


class Enumeration:
    """Every plan of a day. Vehicles are called 1, 2 and so on."""

    def __init__(self, G, **options):
        self.G, self.options = G, options
        self.windows, self.objective = options.get("windows"), options.get("objective", "mean")
        self.fewest = options.get("vehicles") == "auto"
        count = len(G) - 1 if self.fewest else options.get("vehicles") or 1
        rows = options.get("fleet") or [{"count": count}]
        shared = {"start": "s0", "break": options.get("break_")} | options
        self.vehicles = [shared | row for row in rows for _ in range(row.get("count", 1))]
        self.together = not any("depart" in row for row in rows)
        depots = {vehicle.get(end) for vehicle in self.vehicles for end in ("start", "end")}
        depots |= {row.get(end) for row in rows for end in ("start", "end")}
        self.visits = sorted(set(G) - depots - set(options.get("depots", ())))
        rates = [
            vehicle["cost_per_hour"] / 60
            for vehicle in self.vehicles
            if vehicle.get("cost_per_hour")
        ]
        self.in_money, self.worth_of_time = bool(rates), np.mean(rates or [1])
        self.times = cache(lambda *leg: leg_time(G, *leg))

    def best(self, given=None):
        """The least objective and its ways by vehicle, of any plan or of the `given` ways.

        It is None if every such plan breaks a firm rule.
        """
        shared = self.departures(self.vehicles[0]) if self.together else [None]
        plans = [plan for departure in shared for plan in self._plans(given, departure)]
        return min(plans, key=lambda p: (self.fewest * len(p[1]), p[0]), default=None)

    def departures(self, vehicle):
        if vehicle.get("depart") is None:
            return [self.G.nodes["s0"]["opens"] if self.windows else 0]
        first, last = span(vehicle["depart"])
        return [first + minutes for minutes in range(int(last - first) + 1)]

    def _plans(self, given, departure):
        """Vehicle by vehicle, keep the cheapest plan for each set of stops, days missed and vehicles used."""
        plans, known = {(frozenset(), frozenset(), 0): (0, {})}, {}
        for number, vehicle in enumerate(self.vehicles, 1):
            if given is not None and str(number) not in given:
                continue
            ways = self._all_ways(vehicle) if given is None else [given[str(number)]]
            if given is not None or repr(vehicle) not in known:
                known[repr(vehicle)] = self._cheapest(vehicle, ways, departure)
            grown = dict(plans) if given is None else {}
            for (served, missed, used), (total, plan) in plans.items():
                for (stops, misses), (price, way) in known[repr(vehicle)].items():
                    key = served | stops, missed | misses, used + 1
                    if not served & stops and total + price < grown.get(key, [inf])[0]:
                        grown[key] = total + price, plan | {str(number): way}
            plans = grown
        for (served, missed, _), (total, plan) in plans.items():
            left = [self.G.nodes[stop] for stop in set(self.visits) - served]
            prices = [own.get(self.options.get("optional")) for own in left]
            if None not in prices:
                chance = sum(self.G.graph["probabilities"][day] for day in missed)
                yield (chance if self.objective == "on-time" else total + sum(prices)), plan

    def _all_ways(self, vehicle):
        between = [(), (vehicle["start"],)] if vehicle.get("reload") is not None else [()]
        for size in range(1, len(self.visits) + 1):
            for first, *others in permutations(self.visits, size):
                for gaps in product(between, repeat=size - 1):
                    pairs = zip(gaps, others, strict=True)
                    yield Way((first, *(stop for gap, last in pairs for stop in (*gap, last))))

    def _cheapest(self, vehicle, ways, shared):
        found = {}
        for way in ways:
            if not (self._is_able(vehicle, way.stops) and self._fits(vehicle, way.stops)):
                continue
            departures = self.departures(vehicle) if shared is None else [shared]
            if way.departure is not None:
                departures = [way.departure] * (
                    self.G.graph["time_unit"] is None or way.departure in departures
                )
            for departure in departures:
                for rest in self._rests(vehicle, way, departure):
                    if (judged := self._judge(vehicle, way.stops, departure, rest)) is not None:
                        key = frozenset(way.stops) - {vehicle["start"]}, judged[1]
                        if judged[0] < found.get(key, [inf])[0]:
                            found[key] = judged[0], Way(way.stops, departure, rest and rest.place)
        return found

    def _is_able(self, vehicle, stops):
        needs = [self.G.nodes[stop].get(self.options.get("needs")) or "" for stop in stops]
        able = {"", *vehicle.get("skills", "").split(",")}
        return all(set(need.split(",")) <= able for need in needs)

    def _fits(self, vehicle, stops):
        if vehicle["start"] in stops and vehicle.get("reload") is None:
            return False
        if vehicle.get("capacity") is None:
            return True
        trips = [[]]
        for stop in stops:
            trips.append([]) if stop == vehicle["start"] else trips[-1].append(self.G.nodes[stop])
        demands = self.options["demand"].split(",")
        pickups = self.options.get("pickup", "," * (len(demands) - 1)).split(",")
        for limit, demand, pickup in zip(
            str(vehicle["capacity"]).split(","), demands, pickups, strict=True
        ):
            for trip in trips:
                loads = [sum(stop[demand] for stop in trip)]
                for stop in trip:
                    loads.append(loads[-1] - stop[demand] + stop.get(pickup, 0))
                if max(loads) > float(limit):
                    return False
        return True

    def _rests(self, vehicle, way, departure):
        if vehicle.get("break") is None:
            return [None]
        duration, *after, hours = vehicle["break"].split()
        opens, closes = (end + (departure if after else 0) for end in span(hours))
        if departure >= closes:
            return [None]
        last = len(way.stops) + 1
        places = range(last + 1) if way.break_after is None else [way.break_after]
        return [Rest(place, float(duration), opens, closes) for place in places]

    def _judge(self, vehicle, stops, departure, rest):
        """A route's cost and the days that it misses, or None if it breaks a firm rule."""
        G, options, start = self.G, self.options, vehicle["start"]
        end = None if vehicle.get("free_end") else vehicle.get("end") or start
        if "shift_end" in vehicle:
            time_left = moment(vehicle["shift_end"]) - departure
            vehicle = vehicle | {"deadline": min(vehicle.get("deadline", inf), time_left)}
        route, closed = [start, *stops, *([end] if end not in (None, start) else [])], end == start
        rules = {"windows": self.windows, "reload": vehicle.get("reload"), "rest": rest}
        driven = drive_route(G, route, departure, closed=closed, times=self.times, **rules)
        goal = {
            key: vehicle[key]
            for key in ("objective", "alpha", "weight", "deadline")
            if key in vehicle
        }
        is_fleet = any(options.get(key) for key in ("vehicles", "fleet"))
        firm = is_fleet and (self.fewest or self.objective not in ("overtime", "on-time"))
        limits = {
            "hard_windows": options.get("hard_windows"),
            "shift": firm and vehicle.get("deadline"),
        }
        if (plain := cost(G, [driven], late_weight=0, **goal, **limits)) is None:
            return None
        times, _, late = driven
        if self.objective == "on-time":
            missed = (late > 0) | (times > vehicle.get("deadline", inf) + SLACK)
            return 0, frozenset(np.flatnonzero(missed).tolist())
        lateness = cost(G, [driven], late_weight=options.get("late_weight"), **goal) - plain
        if self.in_money:
            legs = pairwise([*route, start] if closed else route)
            plain = vehicle.get("fixed_cost", 0) + plain * vehicle.get("cost_per_hour", 0) / 60
            plain += vehicle.get("cost_per_km", 0) * sum(self._metres(*leg) for leg in legs) / 1000
        return plain + self.worth_of_time * lateness, frozenset()

    def _metres(self, a, b):
        weights = self.G.graph["probabilities"]
        paths = self.G[a][b].values()
        return min(paths, key=lambda path: np.mean(weights @ path["travel_times"]))["length"]


def optimum(G, **options):
    """The least objective of any plan, with the fewest vehicles for `auto`. None if there is none."""
    best = Enumeration(G, **options).best()
    return best and best[0]
