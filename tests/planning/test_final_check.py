"""Every method, crossed with every constraint, gives a feasible plan or a refusal by name."""

import re

import numpy as np
import pytest

import mptsp_graph as mp
from mptsp_graph.constraints.registry import CONSTRAINTS, active_constraints
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.route import Route
from mptsp_graph.model.workday import Workday
from mptsp_graph.solvers import methods
from mptsp_graph.solvers.solution import MethodResult
from mptsp_graph.surrogates.plugin import SURROGATES
from mptsp_graph.surrogates.used_options import options_for
from tests.random_problems import candidate_routes
from tests.road import road
from tests.vrp_oracle import Enumeration

QUICK_TRAINING = {"tours": 50, "epochs": 1, "layers": [2]}
LOADS = {"demand": "kg", "capacity": 4, "vehicles": 2}
# Each is chosen so that the shortest tour, or the plan on average times, breaks what it can.
DAYS = {
    "balance": {"vehicles": 2, "deadline": 130, "balance": True},
    "break": {"break_": "10 08:20-08:25"},
    "capacity": LOADS,
    "several_loads": LOADS | {"demand": "kg,back", "capacity": "9,4"},
    "pickups": LOADS | {"pickup": "back"},
    "clock": {},
    "costs": {"fleet": [{"cost_per_hour": 30, "fixed_cost": 5}]},
    "earlier_plan": {"from_plan": {"1": ["s3", "s1", "s2"]}},
    "vehicles": {"vehicles": 2},
    "heterogeneous_fleet": {"fleet": [{"capacity": 4}, {"capacity": 2}], "demand": "kg"},
    "separate_departures": {"fleet": [{"count": 2, "depart": "08:00-08:02"}]},
    "max_stops": {"max_stops": 2, "vehicles": 2},
    "max_distance": {"fleet": [{"max_distance": 10_000}, {"max_distance": 30_000}]},
    "reloads": LOADS | {"vehicles": 1, "reload": 5},
    "random_service": {"service_spread": "50%", "objective": "cvar"},
    "shift": {"vehicles": 3, "deadline": 115},
    "skills": {"fleet": [{"skills": "lift"}, {"skills": "cold"}], "needs": "needs"},
    "required_stops": {},
    "optional_stops": {"optional": "price"},
    "windows": {"windows": "slot"},
    "several_windows": {"windows": "slot"},
    "hard_windows": {"windows": "slot", "hard_windows": True},
}


def instance(constraint):
    """Three stops along a road, on a quick day and a slow one."""
    G = road(["s0", "s1", "s2", "s3"], days=(1, 1.5))
    G.graph["probabilities"] = np.array([0.5, 0.5])
    for place, stop in enumerate(G):
        G.nodes[stop].update(x=place, y=0, wait=10 * bool(place), kg=2 * bool(place))
        G.nodes[stop]["back"] = G.nodes[stop]["kg"]
    G.nodes["s1"].update(needs="lift")
    G.nodes["s2"].update(slot="08:00-08:32")
    G.nodes["s3"].update(needs="cold", price=5)
    if constraint == "several_windows":
        G.nodes["s1"]["slot"] = "08:00-08:05;09:00-11:00"
    if constraint == "clock":
        G.graph["periods"] = [480, 510, 900]
        for *_, path in G.edges(data=True):
            path["travel_times"] = np.outer(path["travel_times"], [1, 1.4, 1])
    return G, {"service_time": "wait", "depart": "08:00"} | DAYS[constraint]


@pytest.fixture
def plug_in(monkeypatch):
    def register(make_solution):
        method = lambda problem, settings: make_solution(problem)  # noqa: E731
        monkeypatch.setitem(methods._added, "plug-in", lambda: method)
        return "plug-in"

    return register


def test_the_cross_has_every_constraint():
    assert set(DAYS) == {constraint.name for constraint in CONSTRAINTS}
    for name in DAYS.keys() - {"required_stops"}:
        G, options = instance(name)
        problem = build_problem(G, Workday().updated(**options))
        assert name in [constraint.name for constraint in active_constraints(problem)]


@pytest.mark.parametrize("method", [*methods.BUILT_IN, *SURROGATES, "plug-in"])
def test_every_method_keeps_or_refuses_every_constraint(method, plug_in):
    plug_in(lambda problem: MethodResult(np.arange(problem.size)))  # It ignores every constraint.
    quick = options_for(method, QUICK_TRAINING) if method in SURROGATES else None
    labels = "|".join(constraint.label for constraint in CONSTRAINTS)
    for constraint in DAYS:
        G, options = instance(constraint)
        try:
            plan = mp.solve(G, method=method, options=quick, time_limit=0.5, **options)
        except mp.InputError as refusal:
            assert method not in ("exact", "search"), (constraint, refusal)
            assert not isinstance(refusal, mp.NoTourError), (constraint, refusal)
            by_name = rf"The {method} \w+ .*(cannot (keep|model) ({labels})|not the cvar objective)"
            assert re.match(by_name, str(refusal)), (constraint, refusal)
        else:
            checker = Enumeration(G, **options)
            served = [stop for route in plan.routes for stop in route if stop != "s0"]
            assert len(served) == len(set(served)), (constraint, plan.routes)
            assert checker.best(candidate_routes(checker, plan.rounds)), (constraint, plan.rounds)


@pytest.mark.parametrize(
    ("routes", "words"),
    [
        ([(0, [1, 2])], "required stop c is not served"),
        ([(0, [])], "required stop a, b, c is not served"),
        ([(0, [1, 2, 3]), (1, [2])], "stop b is served more than once"),
        ([(0, [1, 2]), (0, [3])], "2 routes for 1 vehicle"),
        ([(0, [1, 2, 0, 3])], "has no reload time"),
    ],
)
def test_a_plug_in_that_breaks_the_basic_constraints_is_refused(plug_in, routes, words):
    routes = [Route(vehicle, np.array(stops, dtype=int)) for vehicle, stops in routes]
    method = plug_in(lambda problem: MethodResult(np.arange(4), routes=routes, proved=True))
    with pytest.raises(mp.InputError, match=words):
        mp.solve(road("Dabc"), method=method, vehicles=2)


def test_a_plug_in_may_leave_optional_stops_out_of_its_tour(plug_in):
    method = plug_in(lambda problem: MethodResult(np.array([1, 2, 0])))
    plan = mp.solve(road("Dabc", price={"c": 5}), method=method, optional="price")
    assert (plan.tour, plan.unserved) == (list("Dab"), ["c"])


def test_the_padding_that_a_refusal_advises_works():
    G, options = instance("shift")
    with pytest.raises(mp.InputError, match=r"da method cannot keep a shift.*padding="):
        mp.solve(G, method="da", **options)
    assert mp.evaluate(G, mp.solve(G, method="da", padding="20%", **options)).is_feasible
    with pytest.raises(mp.NoTourError, match=r"cannot keep a shift on .* 50%\. Lower padding="):
        mp.solve(G, method="da", padding="50%", **options)


def test_a_hard_window_that_is_missed_only_on_a_held_out_day_draws_a_warning(caplog):
    G = road("Dab", days=(1, 1, 3), slot={"a": "-08:15"})
    day = {"windows": "slot", "hard_windows": True, "depart": "08:00"}
    plan = mp.solve(G, holdout_last=0.3, **day)
    assert "Over all days, vehicle 1 misses the hard window of stop a on 33%" in caplog.text
    assert not mp.evaluate(G, plan).is_feasible
