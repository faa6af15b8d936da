"""Small random problems with chosen constraints, and checks of the product against enumeration.

Constraints go by their names in the registry: `problem_with({"clock", "windows"}, seed)`.
Run as a module with the arguments `evaluate 0 500` or `solve 0 500`, it tries that range of seeds
and lists the failures.
"""

import logging
import sys
from itertools import permutations

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.constraints.registry import CONSTRAINTS
from tests.vrp_oracle import CandidateRoute, Enumeration, moment

# The order decides which mixture a seed gives, so add new names at the end.
GENERATED = [
    "clock",
    "windows",
    "several_windows",
    "vehicles",
    "heterogeneous_fleet",
    "separate_departures",
    "capacity",
    "several_loads",
    "pickups",
    "shift",
    "skills",
    "break",
    "reloads",
    "optional_stops",
    "costs",
    "balance",
    "earlier_plan",
    "max_stops",
    "max_distance",
]
# Random service has no exact answer, so it is tested separately. Hard windows come with one of
# `OBJECTIVES`, and every problem has required stops.
NOT_GENERATED = {"random_service", "hard_windows", "required_stops"}
_BY_NAME = {constraint.name: constraint for constraint in CONSTRAINTS}
GENERATED_CONSTRAINTS = [_BY_NAME[name] for name in GENERATED]

OBJECTIVES = [
    {},
    {"objective": "driving", "hard_windows": True},
    {"objective": "cvar", "alpha": 0.6, "weight": 0.7, "late_weight": 2},
    {"objective": "overtime", "deadline": 130, "weight": 3},
    {"objective": "on-time", "deadline": 190},
    {"objective": "driving", "late_weight": 1},
]
_MORNING = 8 * 60
_NEED_LOADS = {"capacity", "several_loads", "pickups", "reloads"}
_NEED_FLEET_TABLE = {"heterogeneous_fleet", "separate_departures", "skills", "costs"}
_ROUTE_LIMITS = {"max_stops", "max_distance"}
_NEED_FLEET = _NEED_FLEET_TABLE | _ROUTE_LIMITS | {"vehicles", "shift", "balance"}
# With these a plan need not have the least objective, which weakens the check, so they are rarer.
_SECONDARY_OBJECTIVES = {"balance", "earlier_plan"}


def random_constraints(seed):
    """A random set of names of constraints."""
    rng = np.random.default_rng([seed, 1])
    share = rng.choice([0.15, 0.3, 0.6])
    return frozenset(
        name
        for name in GENERATED
        if rng.random() < (share / 4 if name in _SECONDARY_OBJECTIVES else share)
    )


def problem_with(constraints, seed, visits=4):
    """A random instance, and options that give it the `constraints`.

    `constraints` is one constraint or a collection of them, each as a name, a class or an object.
    Times are in minutes, or for one instance in five in plain costs with no unit.
    """
    names = _names_of(constraints)
    rng = np.random.default_rng(seed)
    has_unit = rng.random() >= 0.2 or "costs" in names

    def hours(*offsets):
        """Write a time or a span of the day, given in minutes after 08:00."""
        minutes = [_MORNING + int(offset) for offset in offsets]
        return "-".join(f"{m // 60:02}:{m % 60:02}" if has_unit else str(m) for m in minutes)

    has_two_depots = rng.random() < (0.7 if "heterogeneous_fleet" in names else 0.15)
    depots = ["s0", "s1"] if has_two_depots else ["s0"]
    G = _instance(rng, len(depots) + visits, "clock" in names, "min" if has_unit else None)
    options = {"service_time": "wait", "depart": hours(0)} | OBJECTIVES[seed % len(OBJECTIVES)]
    customers = [G.nodes[stop] for stop in G if stop not in depots]
    if names & {"windows", "several_windows"}:
        options["windows"] = "slot"
        G.nodes["s0"]["slot"] = hours(-30, rng.integers(170, 400))
        _add_windows(rng, names, customers, hours)
    else:
        options.pop("hard_windows", None)
    if names & _NEED_LOADS:
        options |= _add_loads(rng, names, customers)
    if "shift" in names:
        options["deadline"] = int(rng.integers(70, 170))
    if "break" in names:
        opens = rng.integers(10, 170)
        options["break_"] = f"{rng.integers(10, 30)} {hours(opens, opens + rng.integers(25, 90))}"
    if "optional_stops" in names:
        options["optional"] = "price"
        for stop in customers[rng.integers(visits) :]:
            stop["price"] = int(rng.integers(5, 90))
    if "skills" in names:
        options["needs"] = "needs"
        for stop, needs in zip(customers, ["cold", "lift", "cold,lift", None], strict=False):
            stop["needs"] = needs if needs == "cold" or rng.random() < 0.6 else None
    if names & _NEED_FLEET_TABLE:
        options["fleet"] = _fleet_table(rng, names, depots, options, hours)
    else:
        options |= _homogeneous_fleet(rng, names, depots)
    if "separate_departures" not in names and has_unit and rng.random() < 0.2:
        options["depart"] = hours(0, 3)
    _vary_depots_and_hours(np.random.default_rng([seed, 2]), G, options, hours)
    _add_route_limits(np.random.default_rng([seed, 3]), names, options, visits)
    if "balance" in names:
        options["balance"] = True
    if "earlier_plan" in names:
        routes = random_routes(Enumeration(G, **options), rng)
        earlier = {vehicle: list(route.stops) for vehicle, route in routes.items()}
        options["from_plan"] = earlier or {"1": []}
    return G, options


def _names_of(constraints):
    if isinstance(constraints, str) or hasattr(constraints, "name"):
        constraints = [constraints]
    names = {getattr(constraint, "name", constraint) for constraint in constraints}
    assert names <= set(GENERATED), f"cannot generate {names - set(GENERATED)}"
    return names


def _instance(rng, size, is_time_dependent, time_unit):
    """One or two paths between each two stops. In some instances, a few pairs have none."""
    scenarios = rng.choice([1, 3, 3])
    G = nx.MultiDiGraph(probabilities=rng.dirichlet(np.full(scenarios, 3)), time_unit=time_unit)
    shape = scenarios
    if is_time_dependent:
        G.graph["periods"] = [_MORNING + minutes for minutes in (0, 30, 50, 120, 400)]
        shape = scenarios, len(G.graph["periods"])
    G.add_nodes_from((f"s{k}", {"wait": int(rng.integers(12))}) for k in range(size))
    missing_share = rng.choice([0, 0, 0, 0.1])
    for origin, destination in permutations(G, 2):
        metres, path_count = rng.uniform(2000, 30_000), rng.integers(1, 3)
        if rng.random() < missing_share:
            continue
        for _ in range(path_count):
            times = rng.uniform(5, 40) * rng.uniform(0.5, 1.7, shape)
            # With time-dependent traffic, which path is usually the quickest depends on the
            # working hours. Equal lengths spare the enumeration from knowing that.
            length = metres if is_time_dependent else metres * rng.uniform(0.8, 1.2)
            G.add_edge(origin, destination, travel_times=times, length=length)
    return G


def _add_windows(rng, names, customers, hours):
    """Give windows to all the customers, or to all but the last."""
    # The range of the step from each opening or closing time to the next.
    steps = [(0, 110), (25, 110)]
    if "several_windows" in names:
        steps = [(0, 30), (5, 40), (10, 60), (20, 70)]
    for stop in customers[: len(customers) - rng.integers(2)]:
        windows = np.cumsum([rng.integers(low, high) for low, high in steps]).reshape(-1, 2)
        stop["slot"] = ";".join(hours(opens, closes) for opens, closes in windows)


def _add_loads(rng, names, customers):
    """Give the customers demands and pickups, and return the options that use them."""
    for stop in customers:
        stop.update(kg=int(rng.integers(2, 6)), m3=int(rng.integers(5)), back=int(rng.integers(6)))
    several = "several_loads" in names
    options = {"demand": "kg,m3", "capacity": "9,5"} if several else {"demand": "kg", "capacity": 7}
    if "pickups" in names:
        options["pickup"] = "back," if several else "back"
    if "reloads" in names:
        options["reload"] = int(rng.integers(15))
    return options


def _homogeneous_fleet(rng, names, depots):
    """The options for where the routes end, and for the number of vehicles."""
    options = {"end": "s1"} if len(depots) > 1 else {"free_end": bool(rng.random() < 0.2)}
    if names & (_NEED_FLEET | _NEED_LOADS):
        is_limited = names & (_NEED_LOADS | _ROUTE_LIMITS)
        may_be_auto = is_limited and not names & {"optional_stops", "balance"}
        if rng.random() < 0.25 and may_be_auto:
            options["vehicles"] = "auto"
        else:
            fewest = 1 if "reloads" in names and not names & _NEED_FLEET else 2
            options["vehicles"] = fewest + int(rng.integers(2))
    return options


def _fleet_table(rng, names, depots, options, hours):
    """Two types of vehicle. A break or a reload may move from `options` to the second type."""
    first, second = rows = [{"count": 1}, {"count": int(rng.integers(1, 3))}]
    if len(depots) > 1:
        second |= [{"start": "s1"}, {"end": "s1"}, {"start": "s1", "end": "s0"}][rng.integers(3)]
    if "heterogeneous_fleet" in names:
        if rng.random() < 0.3 or len(depots) == 1:
            first["free_end"] = True
        if "capacity" in options:
            first["capacity"] = "12,7" if "several_loads" in names else 11
        if "deadline" in options:
            second["deadline"] = options["deadline"] + int(rng.integers(-30, 50))
        if "break" in names and rng.random() < 0.5:
            second["break"] = options.pop("break_")
        if "reloads" in names and rng.random() < 0.5:
            second["reload"] = options.pop("reload")
    if "skills" in names:
        first["skills"], second["skills"] = "cold,lift", "lift"
    if "separate_departures" in names:
        for row in rows:
            earliest = rng.integers(40)
            row["depart"] = hours(earliest, earliest + rng.integers(1, 6))
    if "costs" in names:
        for row, least_rate in zip(rows, (10, 0), strict=True):
            row["cost_per_hour"] = max(least_rate, 20 * int(rng.integers(4)))
            row["fixed_cost"] = 15 * int(rng.integers(4))
            row["cost_per_km"] = rng.integers(3) / 2
    return rows


def _add_route_limits(rng, names, options, visits):
    """Give each limit as an option, and sometimes another in a row of the fleet's table."""
    draws = {
        "max_stops": lambda: int(rng.integers(max(visits // 3, 1), max(visits, 2))),
        "max_distance": lambda: int(rng.integers(35_000, 20_000 * max(visits, 3))),
    }
    for name in sorted(names & _ROUTE_LIMITS):
        options[name] = draws[name]()
        for row in options.get("fleet", [])[:1]:
            if rng.random() < 0.5:
                row[name] = draws[name]()


def _vary_depots_and_hours(rng, G, options, hours):
    """Sometimes count a break from the departure, fix a shift's end, or add an unused depot."""
    rows = options.get("fleet", [])
    for holder, key in [(options, "break_"), *((row, "break") for row in rows)]:
        if key in holder and rng.random() < 0.5:
            opens = rng.integers(10, 110)
            holder[key] = f"{rng.integers(10, 30)} after {opens}-{opens + rng.integers(25, 90)}"
    for row in rows:
        if "deadline" in options and rng.random() < 0.6:
            row["shift_end"] = hours(rng.integers(80, 190))
    if rng.random() < 0.2:
        G.add_node("yard", wait=5)
        for stop in list(G)[:-1]:  # So near that a route would gain by passing through it.
            _, _, path = next(iter(G.edges(data=True)))
            for leg in ((stop, "yard"), ("yard", stop)):
                G.add_edge(*leg, travel_times=path["travel_times"] / 20, length=100)
        if rows and rng.random() < 0.5:
            rows.append({"count": 0, "start": "yard"})
        else:
            options["depots"] = ["yard"]


def random_routes(enumeration, rng):
    """Random routes by vehicle name, feasible or not. Optional stops may be left out."""
    routes = {}
    for stop in rng.permutation(enumeration.visits).tolist():
        price = enumeration.G.nodes[stop].get(enumeration.options.get("optional"))
        if price is None or rng.random() < 0.7:
            number = rng.integers(len(enumeration.vehicles))
            vehicle = enumeration.vehicles[number]
            stops = routes.setdefault(str(number + 1), [])
            if stops and vehicle.get("reload") is not None and rng.random() < 0.4:
                stops.append(vehicle["start"])
            stops.append(stop)
    return {name: CandidateRoute(tuple(stops)) for name, stops in routes.items()}


def candidate_routes(enumeration, routes):
    """Convert a plan's `rounds` into the enumeration's routes, by vehicle name."""
    converted = {}
    for route in routes:
        start, *stops = route.stops
        converted[route.name] = CandidateRoute(
            stops=tuple(stop for stop in stops if stop in enumeration.visits or stop == start),
            departure=None if route.departure is None else moment(route.departure),
            break_after=route.break_after,
        )
    return converted


def _has_continuous_departures(G, options):
    """Whether the product may leave at any moment. Enumeration tries whole ones, and may lose."""
    return G.graph["time_unit"] is None and any("depart" in row for row in options.get("fleet", []))


def check_evaluate(G, options, seed):
    """For the best plan and some random ones, cost and feasibility agree with enumeration."""
    enumeration, rng = Enumeration(G, **options), np.random.default_rng(seed)
    plans = [random_routes(enumeration, rng) for _ in range(4)]
    if best := enumeration.best():
        plans.append({name: CandidateRoute(route.stops) for name, route in best.routes.items()})
    for routes in filter(None, plans):
        expected = enumeration.best(routes)
        orders = {
            name: [enumeration.vehicles[int(name) - 1]["start"], *route.stops]
            for name, route in routes.items()
        }
        if len(enumeration.vehicles) == 1 and "end" in options:
            orders["1"].append(options["end"])
        if not all(enumeration.has_paths(name, route) for name, route in routes.items()):
            with pytest.raises(mp.InputError, match="No path"):
                mp.evaluate(G, orders, **options)
            continue
        evaluation = mp.evaluate(G, orders, **options)
        if evaluation.is_feasible:
            as_scheduled = enumeration.best(candidate_routes(enumeration, evaluation.rounds))
            assert evaluation.objective == approx(as_scheduled.objective), routes
        if not _has_continuous_departures(G, options):
            assert evaluation.is_feasible == (expected is not None), routes
        if expected is not None:
            assert evaluation.is_feasible, routes
            assert evaluation.objective <= expected.objective + 1e-6, (routes, expected)


def check_solve(G, options, seed):
    """The plan is feasible and optimal, and its objective, bound and status are true."""
    enumeration = Enumeration(G, **options)
    best = enumeration.best()
    if best is None:
        if not _has_continuous_departures(G, options):
            with pytest.raises(mp.NoTourError):
                mp.solve(G, seed=seed, time_limit=5, **options)
        return
    plan = mp.solve(G, seed=seed, time_limit=5, **options)
    checked = enumeration.best(candidate_routes(enumeration, plan.rounds))
    assert checked is not None, f"a hard constraint is violated by {plan.rounds}"
    assert plan.objective == approx(checked.objective) == approx(mp.evaluate(G, plan).objective)
    limit = best.objective + 1e-5
    assert (plan.lower_bound or 0) <= limit, f"the bound {plan.lower_bound} is over {best}"
    if plan.status == "optimal" or not (options.get("balance") or "from_plan" in options):
        if enumeration.minimises_vehicles:
            assert len(plan.rounds) == len(best.routes), f"fewer vehicles are enough: {best}"
        assert plan.objective <= limit, f"{plan.status} at {plan.objective}, over {best}"


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    check = {"evaluate": check_evaluate, "solve": check_solve}[sys.argv[1]]
    for seed in range(*map(int, sys.argv[2:])):
        names = random_constraints(seed)
        G, options = problem_with(names, seed)
        try:
            check(G, options, seed)
        except (Exception, pytest.fail.Exception) as failure:
            objective = options.get("objective", "mean")
            logging.error("%s, %s, %s: %.500r", seed, objective, sorted(names), failure)
