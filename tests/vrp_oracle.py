"""An independent oracle for the time-dependent VRP with time windows: enumeration in plain Python.

It states every constraint a second time, and imports nothing from the product. It takes the
product's options, in the few spellings that this module and the generator of random problems use.
"""

from functools import cache, partial
from itertools import pairwise, permutations, product
from math import inf
from typing import NamedTuple

import networkx as nx
import numpy as np

from tests.brute_force import objective_value

SLACK = 1e-7
PERIODS = [0, 60, 100, 250, 400]


def random_instance(seed, stops, *, clock=True, scenarios=4, missing=0.0):
    """A random instance with windows, service times and demands. Its times need not be FIFO."""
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
        path_count = rng.integers(1, 3)
        if rng.random() < missing:
            continue
        for _ in range(path_count):
            G.add_edge(a, b, travel_times=rng.uniform(5, 60) * rng.uniform(0.4, 2, shape))
    return G


def moment(text):
    """Read `08:30` as minutes after midnight, or a plain number as it is."""
    hours, colon, minutes = str(text).partition(":")
    return 60 * int(hours) + int(minutes) if colon else float(text)


def span(text):
    """Read `08:00-09:00` as its two ends. A single time is both."""
    ends = str(text).split("-")
    return moment(ends[0]), moment(ends[-1])


def windows_of(G, stop, windows):
    """A stop's windows in order, under the option `windows`."""
    attributes = G.nodes[stop]
    if windows == "slot" and attributes.get("slot"):
        return [span(part) for part in attributes["slot"].split(";")]
    if windows and windows != "slot":
        return [(attributes["opens"] or -inf, attributes["closes"] or inf)]
    return [(-inf, inf)]


def leg_time(G, a, b, scenario, now):
    """The time of the quickest path. A later departure never arrives sooner (FIFO)."""

    def time(path):
        if "periods" not in G.graph:
            return path["travel_times"][scenario]
        periods = np.array(G.graph["periods"])
        arrivals = periods + path["travel_times"][scenario]
        soonest = [arrivals[k:].min() for k in range(len(periods))]
        return np.interp(now, periods, soonest - periods)

    return min(time(path) for path in G[a][b].values())


class BreakChoice(NamedTuple):
    """A break after the stop at `place` in a route. It must begin between `opens` and `closes`."""

    place: int
    duration: float
    opens: float
    closes: float


def simulate_plainly(
    G, route, departure, *, closed=True, windows=True, reload=0, break_=None, times=None
):
    """Simulate a route. Return rows of its duration, driving time and lateness, by scenario.

    `times` replaces `leg_time`, for caching. The result is None if the break cannot begin in time,
    or if a leg has no path.
    """
    start = route[0]
    places = [*route, start] if closed else route
    last = len(places) - 1
    if not all(G.has_edge(*leg) for leg in pairwise(places)):
        return None
    times = times or partial(leg_time, G)
    results = []
    for scenario in range(len(G.graph["probabilities"])):
        now, driving, lateness = departure, 0, 0
        for place, stop in enumerate(places):
            if place > 0:
                time = times(places[place - 1], stop, scenario, now)
                now, driving = now + time, driving + time
                spans = windows_of(G, stop, windows)
                _, last_closing = spans[-1]
                if now > last_closing + SLACK:
                    lateness += now - last_closing
                elif stop != start:  # Wait for the first window that has not closed.
                    now = max(now, next(opens for opens, closes in spans if now <= closes + SLACK))
            if stop != start or place == 0:
                service = G.nodes[stop]["wait"]
                now += service[scenario] if isinstance(service, list) else service
            elif place < last:
                now += reload
            if break_ and place == min(break_.place, last):
                if now > break_.closes + SLACK:
                    return None
                if place < last:  # No break follows the end of the route.
                    now = max(now, break_.opens) + break_.duration
        results.append((now - departure, driving, lateness))
    return np.array(results).T


def cost(G, routes, *, objective="mean", late_weight=None, hard_windows=False, shift=None, **goal):
    """The objective of some simulated routes, or None if they violate a hard constraint."""
    if any(route is None for route in routes):
        return None
    weights = G.graph["probabilities"]
    durations, driving, lateness_by_route = np.swapaxes(routes, 0, 1)
    lateness = lateness_by_route.sum(axis=0)
    if (hard_windows and lateness.any()) or (shift and durations.max() > shift + SLACK):
        return None
    if objective == "on-time":
        overruns = durations > (goal.get("deadline") or inf) + SLACK
        return weights @ ((lateness > 0) | overruns.any(axis=0))
    if objective == "driving":
        return driving.sum(axis=0) @ weights + (late_weight or 0) * lateness @ weights
    if objective == "overtime" and goal.get("deadline") is None:
        objective = "mean"
    late_price = 10 if late_weight is None else late_weight
    time_cost = sum(objective_value(times, weights, objective, **goal) for times in durations)
    return time_cost + late_price * lateness @ weights


class CandidateRoute(NamedTuple):
    """A vehicle's visits, with its start for each reload. A choice that is None is still open."""

    stops: tuple
    departure: float | None = None
    break_after: int | None = None


class EnumeratedPlan(NamedTuple):
    """`routes` holds a `CandidateRoute` by the name of each vehicle that is used."""

    objective: float
    routes: dict


class _RouteCost(NamedTuple):
    """`missed` holds the scenarios in which the route is late, if the objective is a chance."""

    cost: float
    missed: frozenset


class Enumeration:
    """Every plan of a problem. Vehicles are called 1, 2 and so on."""

    def __init__(self, G, **options):
        self.G, self.options = G, options
        self.windows, self.objective = options.get("windows"), options.get("objective", "mean")
        self.minimises_vehicles = options.get("vehicles") == "auto"
        count = len(G) - 1 if self.minimises_vehicles else options.get("vehicles") or 1
        rows = options.get("fleet") or [{"count": count}]
        shared = {"start": "s0", "break": options.get("break_")} | options
        self.vehicles = [shared | row for row in rows for _ in range(row.get("count", 1))]
        self.shares_departure = not any("depart" in row for row in rows)
        depots = {row.get(end) for row in [*self.vehicles, *rows] for end in ("start", "end")}
        self.visits = sorted(set(G) - depots - set(options.get("depots", ())))
        hourly_rates = [vehicle.get("cost_per_hour") for vehicle in self.vehicles]
        rates = [rate / 60 for rate in hourly_rates if rate]
        self.in_money, self.value_of_time = bool(rates), np.mean(rates or [1])
        self.times = cache(partial(leg_time, G))

    def best(self, given=None):
        """The best plan of all, or the `given` routes with their best departures and breaks.

        It is None if every such plan violates a hard constraint.
        """

        def rank(plan):
            return len(plan.routes) if self.minimises_vehicles else 0, plan.objective

        shared = self.departures(self.vehicles[0]) if self.shares_departure else [None]
        plans = [plan for departure in shared for plan in self._plans(given, departure)]
        return min(plans, key=rank, default=None)

    def departures(self, vehicle):
        """Every whole minute at which a vehicle may leave."""
        if vehicle.get("depart") is None:
            return [self.G.nodes["s0"]["opens"] if self.windows else 0]
        first, last = span(vehicle["depart"])
        return [first + minutes for minutes in range(int(last - first) + 1)]

    def has_paths(self, name, route):
        """Whether each leg of the named vehicle's route has a path."""
        places = _places(self.vehicles[int(name) - 1], route.stops)
        return all(self.G.has_edge(*leg) for leg in pairwise(places))

    def _plans(self, given, departure):
        """Yield the feasible plans, by dynamic programming over the vehicles.

        A state is the stops served, the scenarios missed and the number of vehicles used. Only the
        cheapest partial plan of each state is extended.
        """
        plans = {(frozenset(), frozenset(), 0): EnumeratedPlan(0, {})}
        routes_by_type = {}
        for number, vehicle in enumerate(self.vehicles, 1):
            name, vehicle_type = str(number), repr(vehicle)
            if given is not None and name not in given:
                continue
            if given is not None or vehicle_type not in routes_by_type:
                routes = self._all_routes(vehicle) if given is None else [given[name]]
                routes_by_type[vehicle_type] = self._cheapest_routes(vehicle, routes, departure)
            extended = dict(plans) if given is None else {}  # A vehicle may stay unused.
            for (served, missed, used), plan in plans.items():
                for (stops, misses), (price, route) in routes_by_type[vehicle_type].items():
                    if served & stops:
                        continue
                    state, total = (
                        (served | stops, missed | misses, used + 1),
                        plan.objective + price,
                    )
                    if state not in extended or total < extended[state].objective:
                        extended[state] = EnumeratedPlan(total, plan.routes | {name: route})
            plans = extended
        for (served, missed, _), plan in plans.items():
            unserved = [self.G.nodes[stop] for stop in set(self.visits) - served]
            prices = [stop.get(self.options.get("optional")) for stop in unserved]
            if None in prices:  # A required stop is unserved.
                continue
            if self.objective == "on-time":
                objective = sum(self.G.graph["probabilities"][scenario] for scenario in missed)
            else:
                objective = plan.objective + sum(prices)
            yield EnumeratedPlan(objective, plan.routes)

    def _all_routes(self, vehicle):
        """Every order of every subset of the visits, with every placing of reloads."""
        between = [(), (vehicle["start"],)] if vehicle.get("reload") is not None else [()]
        for size in range(1, len(self.visits) + 1):
            for first, *others in permutations(self.visits, size):
                for reloads in product(between, repeat=size - 1):
                    stops = [first]
                    for reload, stop in zip(reloads, others, strict=True):
                        stops += [*reload, stop]
                    yield CandidateRoute(tuple(stops))

    def _cheapest_routes(self, vehicle, routes, shared_departure):
        """The cost and the cheapest feasible route, by the stops served and scenarios missed."""
        cheapest = {}
        for route in routes:
            if not (self._has_skills(vehicle, route.stops) and self._fits(vehicle, route.stops)):
                continue
            if not self._keeps_route_limits(vehicle, route.stops):
                continue
            for departure in self._route_departures(vehicle, route, shared_departure):
                for break_ in self._breaks(vehicle, route, departure):
                    result = self._route_cost(vehicle, route.stops, departure, break_)
                    if result is None:
                        continue
                    key = frozenset(route.stops) - {vehicle["start"]}, result.missed
                    if key not in cheapest or result.cost < cheapest[key][0]:
                        place = break_.place if break_ else None
                        cheapest[key] = result.cost, CandidateRoute(route.stops, departure, place)
        return cheapest

    def _route_departures(self, vehicle, route, shared_departure):
        allowed = self.departures(vehicle) if shared_departure is None else [shared_departure]
        if route.departure is None:
            return allowed
        is_continuous = self.G.graph["time_unit"] is None
        return [route.departure] if is_continuous or route.departure in allowed else []

    def _has_skills(self, vehicle, stops):
        needs = [self.G.nodes[stop].get(self.options.get("needs")) or "" for stop in stops]
        skills = {"", *vehicle.get("skills", "").split(",")}
        return all(set(need.split(",")) <= skills for need in needs)

    def _keeps_route_limits(self, vehicle, stops):
        if sum(stop != vehicle["start"] for stop in stops) > vehicle.get("max_stops", inf):
            return False
        if "max_distance" not in vehicle:
            return True
        legs = pairwise(_places(vehicle, stops))
        return sum(self._most_metres(*leg) for leg in legs) <= vehicle["max_distance"]

    def _most_metres(self, a, b):
        """The length of the longest path that is the quickest at some time."""
        if not self.G.has_edge(a, b):
            return inf
        paths = list(self.G[a][b].values())
        quickest = np.min([path["travel_times"] for path in paths], axis=0)
        return max(path["length"] for path in paths if np.any(path["travel_times"] == quickest))

    def _fits(self, vehicle, stops):
        """Whether the load is within the capacity throughout, and any reloads are allowed."""
        if vehicle["start"] in stops and vehicle.get("reload") is None:
            return False
        if vehicle.get("capacity") is None:
            return True
        trips = [[]]  # The stops between one loading and the next.
        for stop in stops:
            if stop == vehicle["start"]:
                trips.append([])
            else:
                trips[-1].append(self.G.nodes[stop])
        limits = str(vehicle["capacity"]).split(",")
        demands = self.options["demand"].split(",")
        pickups = self.options.get("pickup", "," * (len(demands) - 1)).split(",")
        for limit, demand, pickup in zip(limits, demands, pickups, strict=True):
            for trip in trips:
                loads = [sum(stop[demand] for stop in trip)]
                for stop in trip:
                    loads.append(loads[-1] - stop[demand] + stop.get(pickup, 0))
                if max(loads) > float(limit):
                    return False
        return True

    def _breaks(self, vehicle, route, departure):
        """Each place at which the break may be taken, or only None if no break is due."""
        if vehicle.get("break") is None:
            return [None]
        duration, *after, hours = vehicle["break"].split()
        opens, closes = (end + (departure if after else 0) for end in span(hours))
        if departure >= closes:
            return [None]
        last = len(route.stops) + 1
        places = range(last + 1) if route.break_after is None else [route.break_after]
        return [BreakChoice(place, float(duration), opens, closes) for place in places]

    def _route_cost(self, vehicle, stops, departure, break_):
        """Cost one schedule of a route. The result is None if it violates a hard constraint."""
        G, options = self.G, self.options
        if "shift_end" in vehicle:
            time_left = moment(vehicle["shift_end"]) - departure
            vehicle = vehicle | {"deadline": min(vehicle.get("deadline", inf), time_left)}
        places = _places(vehicle, stops)
        simulated = simulate_plainly(
            G,
            places,
            departure,
            closed=False,  # `places` includes any return.
            windows=self.windows,
            reload=vehicle.get("reload"),
            break_=break_,
            times=self.times,
        )
        keys = ("objective", "alpha", "weight", "deadline")
        goal = {key: vehicle[key] for key in keys if key in vehicle}
        is_fleet = any(options.get(key) for key in ("vehicles", "fleet"))
        prices_deadline = self.objective in ("overtime", "on-time")
        has_hard_shift = is_fleet and (self.minimises_vehicles or not prices_deadline)
        time_cost = cost(
            G,
            [simulated],
            late_weight=0,
            hard_windows=options.get("hard_windows"),
            shift=vehicle.get("deadline") if has_hard_shift else None,
            **goal,
        )
        if time_cost is None:
            return None
        durations, _, lateness = simulated
        if self.objective == "on-time":
            missed = (lateness > 0) | (durations > vehicle.get("deadline", inf) + SLACK)
            return _RouteCost(0, frozenset(np.flatnonzero(missed).tolist()))
        late_cost = cost(G, [simulated], late_weight=options.get("late_weight"), **goal) - time_cost
        total = time_cost
        if self.in_money:
            kilometres = sum(self._metres(*leg) for leg in pairwise(places)) / 1000
            total = vehicle.get("fixed_cost", 0) + time_cost * vehicle.get("cost_per_hour", 0) / 60
            total += vehicle.get("cost_per_km", 0) * kilometres
        return _RouteCost(total + self.value_of_time * late_cost, frozenset())

    def _metres(self, a, b):
        """The length of the path that is the quickest on average."""
        weights = self.G.graph["probabilities"]
        paths = self.G[a][b].values()
        return min(paths, key=lambda path: np.mean(weights @ path["travel_times"]))["length"]


def _places(vehicle, stops):
    """A route from the vehicle's start to its end."""
    if vehicle.get("free_end"):
        return [vehicle["start"], *stops]
    return [vehicle["start"], *stops, vehicle.get("end") or vehicle["start"]]


def optimum(G, **options):
    """The least objective, with the fewest vehicles for `auto`. None if no plan is feasible."""
    best = Enumeration(G, **options).best()
    return None if best is None else best.objective
