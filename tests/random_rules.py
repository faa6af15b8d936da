"""Small random days that have chosen rules, and the product's answers against enumeration.

`python -m tests.random_rules evaluate 0 500`, or `solve`, tries those seeds and lists the faults.
"""

import logging
import sys
from itertools import permutations

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.evaluation.simulation import total_violation
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.rules import Rule
from tests.real_day import Enumeration, Way, moment

# With service that varies there is no exact answer, so it has tests of its own.
EXACT_RULES = [rule for rule in Rule if rule != Rule.VARYING_SERVICE]
GOALS = [
    {},
    {"objective": "driving", "hard_windows": True},
    {"objective": "cvar", "alpha": 0.6, "weight": 0.7, "late_weight": 2},
    {"objective": "overtime", "deadline": 130, "weight": 3},
    {"objective": "on-time", "deadline": 190},
    {"objective": "driving", "late_weight": 1},
]
_MORNING = 8 * 60
_LOADS = Rule.CAPACITY | Rule.SEVERAL_LOADS | Rule.PICKUPS | Rule.RELOADS
_TABLE = Rule.UNLIKE_VEHICLES | Rule.OWN_DEPARTURES | Rule.SKILLS | Rule.MONEY
_FLEET = _TABLE | Rule.SEVERAL_VEHICLES | Rule.SHIFT | Rule.BALANCE


def mixture(seed):
    rng = np.random.default_rng([seed, 1])
    share = rng.choice([0.15, 0.3, 0.6])
    rarer = Rule.BALANCE | Rule.EARLIER_PLAN  # Each excuses a plan from being the best.
    return Rule(sum(r.value for r in EXACT_RULES if rng.random() < share / (1 + 3 * (r in rarer))))


def day_with(rules, seed, visits=4):
    """An instance in minutes, or now and then in plain costs, and options that give it `rules`."""
    rng = np.random.default_rng(seed)
    plain = rng.random() < 0.2 and Rule.MONEY not in rules

    def hours(*ends):
        minutes = [_MORNING + int(end) for end in ends]
        return "-".join(str(m) if plain else f"{m // 60:02}:{m % 60:02}" for m in minutes)

    depots = ["s0", "s1"][: 1 + (rng.random() < (0.7 if Rule.UNLIKE_VEHICLES in rules else 0.15))]
    G = _instance(rng, len(depots) + visits, Rule.CLOCK in rules, None if plain else "min")
    options = {"service_time": "wait", "depart": hours(0)} | GOALS[seed % len(GOALS)]
    customers = [G.nodes[stop] for stop in G if stop not in depots]
    if rules & (Rule.WINDOWS | Rule.SEVERAL_WINDOWS):
        options["windows"], G.nodes["s0"]["slot"] = "slot", hours(-30, rng.integers(170, 400))
        for stop in customers[: visits - rng.integers(2)]:
            gaps = [(0, 110), (25, 110)]
            if Rule.SEVERAL_WINDOWS in rules:
                gaps = [(0, 30), (5, 40), (10, 60), (20, 70)]
            ends = np.cumsum([rng.integers(*gap) for gap in gaps]).reshape(-1, 2)
            stop["slot"] = ";".join(hours(*span) for span in ends)
    else:
        options.pop("hard_windows", None)
    if rules & _LOADS:
        options |= _loads(rng, rules, customers)
    if Rule.SHIFT in rules:
        options["deadline"] = int(rng.integers(70, 170))
    if Rule.BREAKS in rules:
        opens = rng.integers(10, 170)
        options["break_"] = f"{rng.integers(10, 30)} {hours(opens, opens + rng.integers(25, 90))}"
    if Rule.OPTIONAL_STOPS in rules:
        options["optional"] = "price"
        for stop in customers[rng.integers(visits) :]:
            stop["price"] = int(rng.integers(5, 90))
    if Rule.SKILLS in rules:
        options["needs"] = "needs"
        for stop, needs in zip(customers, ["cold", "lift", "cold,lift", None], strict=False):
            stop["needs"] = needs if needs == "cold" or rng.random() < 0.6 else None
    if rules & _TABLE:
        options["fleet"] = _table(rng, rules, depots, options, hours)
    else:
        options |= {"end": "s1"} if len(depots) > 1 else {"free_end": bool(rng.random() < 0.2)}
        if rules & (_FLEET | _LOADS):
            auto = rng.random() < 0.25 and not rules & (Rule.OPTIONAL_STOPS | Rule.BALANCE)
            fewest = 1 if Rule.RELOADS in rules and not rules & _FLEET else 2
            options["vehicles"] = (
                "auto" if auto and rules & _LOADS else fewest + int(rng.integers(2))
            )
    if Rule.OWN_DEPARTURES not in rules and not plain and rng.random() < 0.2:
        options["depart"] = hours(0, 3)
    _vary_depots_and_hours(np.random.default_rng([seed, 2]), rules, G, options, hours)
    if Rule.BALANCE in rules:
        options["balance"] = True
    if Rule.EARLIER_PLAN in rules:
        ways = random_ways(Enumeration(G, **options), rng)
        options["from_plan"] = {vehicle: list(way.stops) for vehicle, way in ways.items()} or {
            "1": []
        }
    return G, options


def _vary_depots_and_hours(rng, rules, G, options, hours):
    """Now and then: a break counted from the departure, a shift's end, and a depot not in use."""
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
            path = next(iter(G.edges(data=True)))[2]
            for leg in ((stop, "yard"), ("yard", stop)):
                G.add_edge(*leg, travel_times=path["travel_times"] / 20, length=100)
        if rows and rng.random() < 0.5:
            rows.append({"count": 0, "start": "yard"})
        else:
            options["depots"] = ["yard"]


def _instance(rng, size, clock, unit):
    days = rng.choice([1, 3, 3])
    G = nx.MultiDiGraph(probabilities=rng.dirichlet(np.full(days, 3)), time_unit=unit)
    if clock:
        G.graph["periods"] = [_MORNING + minutes for minutes in (0, 30, 50, 120, 400)]
    G.add_nodes_from((f"s{k}", {"wait": int(rng.integers(12))}) for k in range(size))
    missing = rng.choice([0, 0, 0, 0.1])
    for a, b in permutations(G, 2):
        metres = rng.uniform(2000, 30_000)
        for _ in range(rng.integers(1, 3) * (rng.random() >= missing)):
            times = rng.uniform(5, 40) * rng.uniform(0.5, 1.7, (days, 5) if clock else days)
            # With a clock, which path is usually the quickest depends on the working hours.
            G.add_edge(a, b, travel_times=times, length=metres * (clock or rng.uniform(0.8, 1.2)))
    return G


def _loads(rng, rules, customers):
    for stop in customers:
        stop.update(kg=int(rng.integers(2, 6)), m3=int(rng.integers(5)), back=int(rng.integers(6)))
    several = Rule.SEVERAL_LOADS in rules
    options = {"demand": "kg,m3", "capacity": "9,5"} if several else {"demand": "kg", "capacity": 7}
    if Rule.PICKUPS in rules:
        options["pickup"] = "back," if several else "back"
    if Rule.RELOADS in rules:
        options["reload"] = int(rng.integers(15))
    return options


def _table(rng, rules, depots, options, hours):
    rows = [{"count": 1}, {"count": int(rng.integers(1, 3))}]
    if len(depots) > 1:
        rows[1] |= [{"start": "s1"}, {"end": "s1"}, {"start": "s1", "end": "s0"}][rng.integers(3)]
    if Rule.UNLIKE_VEHICLES in rules:
        rows[0] |= {"free_end": True} if rng.random() < 0.3 or len(depots) == 1 else {}
        if "capacity" in options:
            rows[0]["capacity"] = "12,7" if Rule.SEVERAL_LOADS in rules else 11
        if "deadline" in options:
            rows[1]["deadline"] = options["deadline"] + int(rng.integers(-30, 50))
        if Rule.BREAKS in rules and rng.random() < 0.5:
            rows[1]["break"] = options.pop("break_")
        if Rule.RELOADS in rules and rng.random() < 0.5:
            rows[1]["reload"] = options.pop("reload")
    if Rule.SKILLS in rules:
        rows[0]["skills"], rows[1]["skills"] = "cold,lift", "lift"
    if Rule.OWN_DEPARTURES in rules:
        for row in rows:
            row["depart"] = hours(first := rng.integers(40), first + rng.integers(1, 6))
    if Rule.MONEY in rules:
        for row, least in zip(rows, (10, 0), strict=True):
            row["cost_per_hour"] = max(least, 20 * int(rng.integers(4)))
            row["fixed_cost"], row["cost_per_km"] = 15 * int(rng.integers(4)), rng.integers(3) / 2
    return rows


def random_ways(day, rng):
    """Any plan that can be driven, lawful or not. Optional stops may be left out."""
    rounds = {}
    for stop in rng.permutation(day.visits).tolist():
        if day.G.nodes[stop].get(day.options.get("optional")) is None or rng.random() < 0.7:
            vehicle = day.vehicles[number := rng.integers(len(day.vehicles))]
            stops = rounds.setdefault(str(number + 1), [])
            reloads = stops and vehicle.get("reload") is not None and rng.random() < 0.4
            stops += [vehicle["start"], stop] if reloads else [stop]
    return {vehicle: Way(tuple(stops)) for vehicle, stops in rounds.items()}


def _chooses_any_moment(G, options):
    """Enumeration then tries only whole moments, and may be beaten."""
    return G.graph["time_unit"] is None and any("depart" in row for row in options.get("fleet", []))


def ways_of(day, rounds):
    return {
        own.name: Way(
            tuple(stop for stop in own.stops[1:] if stop in day.visits or stop == own.stops[0]),
            None if own.departure is None else moment(own.departure),
            own.break_after,
        )
        for own in rounds
    }


def check_evaluate(G, options, seed):
    """The best plan and some others cost what enumeration says, and break a rule when it says."""
    day, rng = Enumeration(G, **options), np.random.default_rng(seed)
    plans = [random_ways(day, rng) for _ in range(4)]
    plans += (
        [{vehicle: Way(way.stops) for vehicle, way in best[1].items()}]
        if (best := day.best())
        else []
    )
    for ways in filter(None, plans):
        expected = day.best(ways)
        rounds = {
            vehicle: [day.vehicles[int(vehicle) - 1]["start"], *way.stops]
            for vehicle, way in ways.items()
        }
        if len(day.vehicles) == 1 and "end" in options:
            rounds["1"].append(options["end"])
        try:
            trip = mp.evaluate(G, rounds, **options)
        except mp.InputError as error:
            assert expected is None and "No path" in str(error), error
            continue
        is_feasible = not total_violation(build_problem(G, trip.workday), trip)
        if is_feasible:
            assert trip.objective == approx(day.best(ways_of(day, trip.rounds))[0]), ways
        if not _chooses_any_moment(G, options):
            assert is_feasible == (expected is not None), ways
        if expected is not None:
            assert is_feasible and trip.objective <= expected[0] + 1e-6, (
                ways,
                trip.objective,
                expected,
            )


def check_solve(G, options, seed):
    """The plan is lawful, costs what it says and is the best, and no bound or status is false."""
    day = Enumeration(G, **options)
    if (best := day.best()) is None:
        if not _chooses_any_moment(G, options):
            with pytest.raises((mp.NoTourError, mp.InputError)):
                mp.solve(G, seed=seed, time_limit=5, **options)
        return
    plan = mp.solve(G, seed=seed, time_limit=5, **options)
    driven = day.best(ways_of(day, plan.rounds))
    assert driven is not None, f"a firm rule is broken by {plan.rounds}"
    assert plan.objective == approx(driven[0]) == approx(mp.evaluate(G, plan).objective)
    assert (plan.lower_bound or 0) <= best[0] + 1e-5, f"the bound {plan.lower_bound} is over {best}"
    if plan.status == "optimal" or not (options.get("balance") or "from_plan" in options):
        assert not day.fewest or len(plan.rounds) == len(best[1]), f"fewer vehicles serve: {best}"
        assert plan.objective <= best[0] + 1e-5, f"{plan.status} at {plan.objective}, over {best}"


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    check = {"evaluate": check_evaluate, "solve": check_solve}[sys.argv[1]]
    for seed in range(*map(int, sys.argv[2:])):
        G, options = day_with(rules := mixture(seed), seed)
        try:
            check(G, options, seed)
        except (Exception, pytest.fail.Exception) as fault:
            objective = options.get("objective", "mean")
            logging.error("%s, %s, %s: %.500r", seed, objective, rules.name, fault)
