"""A user's routes under each constraint, against figures worked out by hand."""

from datetime import time, timedelta

import pytest
from pytest import approx

import mptsp_graph as mp
from tests.road import road

TWO_DEPOTS = [{"van": "West", "depart": "08:00"}, {"van": "East", "start": "E", "depart": "09:00"}]
ROUNDS = {"East": ["d", "c"], "West": ["a", "b"]}


def test_each_vehicle_has_its_own_ends_and_hours():
    fleet = [TWO_DEPOTS[0] | {"end": "E", "deadline": "55min"}, TWO_DEPOTS[1] | {"free_end": True}]
    evaluation = mp.evaluate(road(), ROUNDS, fleet=fleet, service_time="5min")
    assert evaluation.routes == [["E", "d", "c"], ["D", "a", "b", "E"]]
    rows = [(v["name"], v["departure"], v["expected_time"]) for v in evaluation.vehicles()]
    assert rows == [("East", "09:00", 30), ("West", "08:00", 60)]
    assert [vehicle["on_time_chance"] for vehicle in evaluation.vehicles()] == [None, 0]
    assert [row["clock_p50"] for row in evaluation.schedule()][:3] == ["09:00", "09:10", "09:25"]


def test_costs_are_money_and_the_expected_time_stays_time():
    costs = {"fixed_cost": 50, "cost_per_hour": 30, "cost_per_km": 0.5}
    evaluation = mp.evaluate(road(), ROUNDS, fleet=[TWO_DEPOTS[0] | costs, TWO_DEPOTS[1]])
    assert (evaluation.cost, evaluation.objective, evaluation.expected_time) == approx((80, 80, 80))


@pytest.mark.parametrize(
    "pause", ["30min 08:15-08:25", (timedelta(minutes=30), time(8, 15), time(8, 25))]
)
def test_a_break_falls_where_it_suits_all_days_alike(pause):
    """On the slow day alone, after a would do; on the quick day alone, after b."""
    evaluation = mp.evaluate(road("Dab", days=(1, 2)), list("Dab"), depart="08:00", break_=pause)
    assert [row["then"] for row in evaluation.schedule()] == ["", "break", ""]
    assert evaluation.times == approx([40 + 5 + 30, 80 + 30])


@pytest.mark.parametrize(
    ("order", "place"),
    [("D break a b D", 0), ("a Break b", 1), ("D a D break b", 2), ("D a b D break", None)],
)
def test_a_route_may_say_where_its_break_falls(order, place):
    evaluation = mp.evaluate(
        road("Dab"), {"X": order.split()}, depart="08:00", break_="5min 8:00-12:00"
    )
    assert evaluation.rounds[0].break_after == place
    with pytest.raises(mp.InputError, match=r"vehicle X lists 1 break.*break_="):
        mp.evaluate(road("Dab"), {"X": order.split()})


def test_a_large_days_shortcut_finds_the_same_departure_and_break(monkeypatch):
    G = road(days=(1, 1.2), slot={"a": "9:00-9:10", "c": "10:00-10:30", "E": "11:00-11:05"})
    day = {"depart": "07:00-10:00", "break_": "30min 9:30-11:00", "windows": "slot"}
    whole = mp.evaluate(G, list(G), **day)
    monkeypatch.setattr("mptsp_graph.evaluation.scheduling._MOST_TRIED", 0)
    assert mp.evaluate(G, list(G), **day).rounds == whole.rounds
    assert whole.rounds[0].departure == "08:58"


def test_nameless_routes_go_to_the_vehicles_of_their_depots(caplog):
    evaluation = mp.evaluate(road(), [list("Edc"), list("Dab")], fleet=TWO_DEPOTS)
    assert [route.name for route in evaluation.rounds] == ["East", "West"]
    assert "given to: East, West" in caplog.text


def test_a_plan_keeps_its_break_and_departure_on_other_days():
    day = {"fleet": [{"depart": "08:00-09:00", "break": "30min 09:00-09:30"}], "windows": "slot"}
    slots = {"a": "08:40-08:45", "b": "09:30-09:40"}
    made = mp.evaluate(road("Dab", slot=slots), list("Dab"), **day)
    plan = mp.Plan(
        *(made.tour, 0, 0, None, "feasible", "search", "none", 0, 1, 1, "min", "given"),
        workday=made.workday,
        vehicles=made.rounds,
    )
    slow = road("Dab", days=(2,), slot=slots)
    assert mp.evaluate(slow, plan).rounds == made.rounds
    assert mp.evaluate(slow, plan.tour, **day).rounds != made.rounds


def test_pickups_ride_until_the_next_reload(caplog):
    G = road("Dabc", kg={"a": 5, "c": 6}, back={"a": 3, "b": 4}, m3={"b": 2})
    day = {"demand": ["kg", "m3"], "pickup": "back,", "capacity": (6, 2), "reload": "15min"}
    [vehicle] = mp.evaluate(G, {"X": [["a", "b"], ["c"]]}, **day).vehicles()
    assert (vehicle["loads"], vehicle["reloads"], vehicle["expected_time"]) == (
        {"kg": 7, "m3": 2},
        1,
        115,
    )
    assert "capacity of 6 kg is exceeded by vehicle X (7)" in caplog.text


def test_a_vehicle_without_the_skill_is_pointed_out(caplog):
    G = road(needs={"a": "Fridge", "b": "west", "c": "fridge"})
    mp.evaluate(
        G, ROUNDS, fleet=[TWO_DEPOTS[0] | {"skills": "FRIDGE"}, TWO_DEPOTS[1]], needs="needs"
    )
    assert [record.message for record in caplog.records] == [
        "Vehicle East does not meet the needs of stop c. Change the routes, or give more vehicles "
        "those skills."
    ]


@pytest.mark.parametrize(
    ("rounds", "message"),
    [
        ({"Wets": list("abcd")}, "Unknown vehicle 'Wets'. Did you mean 'West'"),
        ({"West": list("abEcd")}, "vehicle West lists the depot E"),
        ({"West": list("abc")}, "leaves out d"),
        ([["a"], ["b"], ["c", "d"]], "3 routes, for 2 vehicles"),
    ],
)
def test_rounds_that_do_not_fit_the_fleet_are_refused(rounds, message):
    with pytest.raises(mp.InputError, match=message):
        mp.evaluate(road(), rounds, fleet=TWO_DEPOTS)


def test_bare_numbers_that_are_read_as_seconds_are_pointed_out(city, caplog):
    mp.evaluate(city, list(city), fleet=[{"reload": 15}], depart="08:00", break_="30 11:00-13:00")
    assert "reload of 15 is read as seconds" in caplog.text
    assert "write it like 30min" in caplog.text
