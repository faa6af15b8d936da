import signal
import threading

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp


@pytest.fixture
def star():
    """Six stops, each 10 minutes from every other, with 3 crates each."""
    G = nx.MultiDiGraph(time_unit="min")
    G.add_nodes_from(["depot", *((stop, {"crates": 3}) for stop in "abcdef")])
    G.add_edges_from((a, b, {"travel_times": [9, 11]}) for a in list(G) for b in list(G) if a != b)
    return G


@pytest.fixture(scope="module")
def suburb():
    G = mp.generate_instance(60, scenarios=20, seed=2)
    nx.set_node_attributes(G, {stop: 1 + int(stop) % 4 for stop in G}, "crates")
    return G


def test_the_fewest_vehicles_that_carry_the_load(star):
    plan = mp.solve(star, capacity=6, demand="crates")
    assert [(route[0], len(route)) for route in plan.routes] == [("depot", 3)] * 3
    assert plan.tour == [stop for route in plan.routes for stop in route]
    assert (plan.expected_time, plan.status) == (approx(90), "optimal")


def test_the_fewest_vehicles_that_keep_the_shift_on_every_day(star):
    plan = mp.solve(star, vehicles="auto", deadline="40min")
    assert (len(plan.routes), plan.on_time_chance) == (3, 1)


def test_a_deadline_alone_leaves_one_vehicle(star, caplog):
    caplog.set_level("INFO")
    assert len(mp.solve(star, deadline="40min").routes) == 1
    assert 'vehicles="auto"' in caplog.text


def test_vehicles_that_are_not_needed_stay_at_home_and_the_reason_is_given(star, caplog):
    assert len(mp.solve(star, vehicles=4).routes) == 1
    assert "Nothing limits a route" in caplog.text


def test_one_vehicle_is_the_fleet_of_one(city):
    assert mp.solve(city, vehicles=1).routes == [mp.solve(city).tour]


def test_overtime_prices_the_shift_instead(star):
    plan = mp.solve(star, vehicles=2, deadline="40min", objective="overtime", weight=5)
    assert (plan.objective, plan.on_time_chance) == (approx(80 + 2 * 5 * 2), 0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"capacity": 2, "demand": "crates"}, r"demand of stop a \(3\).*no number of vehicles"),
        ({"vehicles": 2, "capacity": 7, "demand": "crates"}, "18 in all.*3 vehicles would do"),
        ({"vehicles": 4, "capacity": 5, "demand": "crates"}, "6 vehicles would do"),
        ({"vehicles": 2, "deadline": "40min"}, "shift of 40 min.*3 vehicles would do"),
        ({"vehicles": "auto", "deadline": "20min"}, "any number of vehicles.*alone overruns"),
        ({"vehicles": 0}, "whole number from 1"),
        ({"vehicles": 1001}, "limit of 1,000"),
        ({"capacity": 0}, "above 0"),
        ({"demand": "boxes"}, "no column 'boxes'"),
        *(({"vehicles": 2, "method": m}, "plans one vehicle") for m in ("de", "distance")),
    ],
)
def test_what_cannot_be_served_is_explained(star, options, message):
    with pytest.raises(mp.InputError, match=message):
        mp.solve(star, **options)


def test_a_stop_that_fails_alone_is_named_and_more_time_is_not_advised(star):
    star.nodes["e"]["slot"] = "11:00-12:00"
    with pytest.raises(mp.NoTourError, match=r"stop e alone overruns\. Leave later") as error:
        mp.solve(star, vehicles="auto", deadline="1h", windows="slot", depart="07:00")
    assert "time_limit" not in str(error.value)


def test_with_no_time_the_fewest_vehicles_are_not_one_for_each_stop(suburb, caplog):
    caplog.set_level("INFO")
    shift = mp.solve(suburb, method="search").expected_time / 2
    plan = mp.solve(suburb, vehicles="auto", deadline=shift, time_limit=0)
    assert plan.on_time_chance == 1
    assert len(plan.routes) < 15
    assert "Fewer vehicles may serve" in caplog.text


def test_the_gain_over_averages_counts_the_deadline(star):
    plan = mp.solve(star, vehicles=2, deadline="40min", objective="overtime", weight=5)
    assert "the deadline met on 50% of days against" in str(plan)


def test_routes_to_a_second_depot(star, caplog):
    plan = mp.solve(star, capacity=9, demand="crates", end="f")
    assert "demand of stop f is not carried" in caplog.text
    with pytest.raises(mp.InputError, match='give end="f"'):
        mp.evaluate(star, plan.routes)
    free = mp.solve(star, free_end=True)
    assert mp.evaluate(star, free, end=free.tour[-1]).expected_time == approx(60)


def test_a_dispatchers_routes_are_evaluated_with_or_without_the_depot(star, caplog):
    trip = mp.evaluate(star, [["a", "b"], ["depot", *"cdef", "depot"]], capacity=9, demand="crates")
    assert [
        (vehicle["stops"], vehicle["load"], vehicle["expected_time"]) for vehicle in trip.vehicles()
    ] == [
        (2, 6, 30),
        (4, 12, 50),
    ]
    assert "exceeded by vehicle 2 (12)" in caplog.text
    assert mp.evaluate(star, trip.tour, vehicles=2).routes == trip.routes
    with pytest.raises(mp.InputError, match="repeats b"):
        mp.evaluate(star, [["a", "b"], list("bcdef")])


@pytest.mark.parametrize("method", ["exact", "da"])
@pytest.mark.parametrize("seconds", [0, 1])
def test_any_time_limit_serves_every_stop_once_within_capacity(suburb, method, seconds):
    plan = mp.solve(
        suburb, method=method, vehicles=6, capacity=40, demand="crates", time_limit=seconds
    )
    visits = [route[1:] for route in plan.routes]
    assert sorted(np.concatenate(visits)) == sorted(list(suburb)[1:])
    assert max(sum(suburb.nodes[stop]["crates"] for stop in route) for route in visits) <= 40
    assert plan.status == "feasible"


def test_ctrl_c_returns_the_best_plan_so_far(suburb, caplog, monkeypatch):
    import pyvrp

    once, solve = threading.Lock(), pyvrp.solve

    def interrupt_and_solve(*arguments, **options):
        if once.acquire(blocking=False):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return solve(*arguments, **options)

    monkeypatch.setattr(pyvrp, "solve", interrupt_and_solve)
    plan = mp.solve(suburb, vehicles=6, capacity=40, demand="crates", time_limit=None)
    assert len(set(plan.tour)) == 60
    assert "Interrupted" in caplog.text


@pytest.mark.parametrize(
    ("name", "on_time", "capacity", "best"),
    [("C101.txt", 1, 200, 827.3), ("X-n101-k25.vrp", None, 206, 27591)],
)
def test_a_benchmark_files_fleet_and_windows_apply(data, name, on_time, capacity, best):
    G = mp.read_instance(data / "vrp" / name)
    plan = mp.solve(G, objective="driving", hard_windows=True, time_limit=2)
    assert (plan.windows_kept_chance, plan.workday.capacity) == (on_time, capacity)
    assert best - 1e-6 <= plan.objective < 1.2 * best
