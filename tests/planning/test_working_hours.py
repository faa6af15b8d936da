"""Breaks, shift ends and windows in the night, against figures worked out by hand."""

from datetime import time, timedelta

import pytest

import mptsp_graph as mp
from tests.road import road

# With 90 minutes at each stop, this round leaves a, b, c and d after 100, 200, 300 and 400.
ROUND, SERVICE = list("Dabcd"), {"service_time": "90min"}


def break_of(evaluation):
    [vehicle] = evaluation.vehicles()
    return vehicle["break_after"], vehicle["break_start"], vehicle["expected_time"]


@pytest.mark.parametrize(
    "written",
    [
        "45min 4h-4h30",
        "45min 4-4.5h",
        "45 min 240min-270min",
        "45min after 4:00-4:30",
        "45min between 4 h and 4 h 30 after departure",
        "45min +4h-+4h30",
        "45 after 240-270",
        (timedelta(minutes=45), timedelta(hours=4), timedelta(hours=4.5)),
    ],
)
@pytest.mark.parametrize(("depart", "starts"), [("08:00", "12:00"), ("22:00", "02:00 +1d")])
def test_a_break_may_count_from_the_departure(written, depart, starts):
    evaluation = mp.evaluate(road(ROUND), ROUND, depart=depart, break_=written, **SERVICE)
    assert break_of(evaluation) == (2, starts, 440 + 40 + 45)


@pytest.mark.parametrize("span", ["12h-12h30", "12h00-12h30", "12-12.30h", "12:00-12:30"])
def test_french_hours_remain_times_of_day(span):
    evaluation = mp.evaluate(road(ROUND), ROUND, depart="08:30", break_=f"45min {span}", **SERVICE)
    assert break_of(evaluation) == (2, "12:00", 440 + 10 + 45)


def test_a_relative_break_needs_no_departure():
    plan = mp.solve(road(ROUND), break_="45min 4h-4h30", **SERVICE)
    assert plan.expected_time == 440 + 10 + 45  # The second stop is left after 230 at best.


def test_a_relative_break_follows_each_vehicles_chosen_departure():
    G = road("DabE", slot={"a": "09:00-09:00", "b": "15:00-15:00"})
    rows = [{"depart": "07:00-10:00"}, {"depart": "13:00-16:00", "start": "E"}]
    fleet = [row | {"break": "20min 1h-1h15"} for row in rows]
    plan = mp.solve(G, fleet=fleet, windows="slot", hard_windows=True, service_time="1h")
    vehicles = mp.evaluate(G, plan).vehicles()
    times = [(vehicle["departure"], vehicle["break_start"]) for vehicle in vehicles]
    assert times == [("08:50", "10:00"), ("14:50", "16:00")]


@pytest.mark.parametrize(("day", "minutes"), [({}, 40), ({"free_end": True}, 20)])
def test_no_break_follows_the_end_of_the_route(day, minutes):
    plan = mp.solve(road("Dab"), depart="08:00", break_="30min 08:15-09:00", **day)
    assert break_of(mp.evaluate(road("Dab"), plan)) == (None, None, minutes)


def test_a_route_that_outlasts_the_span_on_some_day_takes_its_break():
    G = road("Dab", days=(1, 2))
    assert mp.solve(G, depart="08:00", break_="30min 08:15-09:00").expected_time == 60 + 30


@pytest.mark.parametrize(
    ("day", "cause"),
    [
        ({"break_": "30min 06:00-07:00"}, "must start by 07:00, and the departure is at 08:00"),
        ({"break_": "30min 12:00-13:00", "deadline": "3h"}, "need not start until 13:00"),
        ({"break_": "30min 4h-5h", "deadline": "3h"}, "5 h 00 min after the departure"),
        ({"break_": "30min 12:00-13:00", "fleet": [{}, {"van": "N", "depart": "22:00"}]}, " N "),
    ],
)
def test_a_break_that_can_never_apply_draws_a_warning(day, cause, caplog):
    mp.evaluate(road("Dab"), {"1": ["a", "b"]}, depart="08:00", **day)
    assert "never applies" in caplog.text and cause in caplog.text


@pytest.mark.parametrize(
    "hours",
    [
        {"shift_start": "08:00", "shift_end": "12:00"},
        {"Start time": time(8), "End time": time(12)},
        {"depart": "22:00", "shift_end": "02:00"},
        {"depart": "2027-03-01 22:00", "shift_end": "2027-03-02 02:00"},
        {"depart": "08:00", "shift_end": "12:00", "deadline": "8h"},
        {"depart": "08:00", "shift_end": "18:00", "deadline": "4h"},
        {"shift": "08:00-12:00"},
    ],
)
def test_every_vehicle_is_back_by_the_end_of_its_shift(hours):
    plan = mp.solve(road(ROUND), fleet=[hours | {"count": 2}], service_time="1h")
    evaluation = mp.evaluate(road(ROUND), plan)
    assert sorted(vehicle["expected_time"] for vehicle in evaluation.vehicles()) == [160, 200]


def test_a_shift_end_holds_whichever_departure_is_chosen():
    G = road("Da", slot={"a": "09:00-12:00"})
    day = {"windows": "slot", "fleet": [{"depart": "08:00-11:00", "shift_end": "09:10"}]}
    assert mp.solve(G, **day).rounds[0].departure == "08:50"
    late = mp.evaluate(G, ["D", "a"], service_time="1min", **day)
    assert late.on_time_chance == 0
    with pytest.raises(mp.NoTourError):
        mp.solve(G, service_time="1min", **day)


def test_overtime_counts_from_the_shift_end():
    fleet = [{"depart": "08:00-08:30", "shift_end": "08:30"}]
    plan = mp.solve(road("Dab"), fleet=fleet, objective="overtime", weight=2)
    assert (plan.departure, plan.objective) == ("08:00", pytest.approx(40 + 2 * 10))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"shift_end": "12:00"}, "needs a time to start from"),
        ({"depart": "08:00", "shift_end": "late"}, "not a time of day"),
    ],
)
def test_a_shift_end_that_cannot_be_placed_is_refused(row, message):
    with pytest.raises(mp.InputError, match=message):
        mp.solve(road(), fleet=[row])


def test_a_shift_end_that_may_mean_the_afternoon_draws_a_warning(caplog):
    mp.evaluate(road("Dab"), list("Dab"), fleet=[{"depart": "08:00", "shift_end": "5:00"}])
    assert "21 h 00 min after the departure" in caplog.text


@pytest.mark.parametrize(
    ("slot", "day_leaves", "opens"),
    [
        ("01:00-02:00", "08:00", "01:00 +1d"),
        ("01:00-02:00; 04:00-05:00", "08:00", "01:00 +1d"),
        ("01:00-02:00", "2027-03-01 08:00", "01:00 +1d"),
        ("01:00-06:15", "06:00", "01:00 +1d"),  # Still open at 06:00, but 40 minutes away.
        ("23:00-01:00", "08:00", "23:00"),
    ],
)
@pytest.mark.parametrize("limit", [{"deadline": "8h"}, {}])
def test_a_window_in_the_night_belongs_to_the_night_shift(slot, day_leaves, opens, limit):
    G = road(ROUND, slot={"a": "09:00-10:00", "d": slot})
    fleet = [{"van": "Night", "depart": "22:00"}, {"van": "Day", "depart": day_leaves}]
    plan = mp.solve(G, fleet=fleet, windows="slot", hard_windows=True, **limit)
    vehicle_of = {stop: route.name for route in plan.rounds for stop in route.stops}
    assert (vehicle_of["a"], vehicle_of["d"]) == ("Day", "Night")
    [row] = [row for row in mp.evaluate(G, plan).schedule() if row["stop"] == "d"]
    assert row["window_opens"].endswith(opens)


def test_a_dated_window_stays_on_its_date():
    G = road("Dab", slot={"a": "2027-03-01 09:00-10:00", "b": "2027-03-01 01:00-02:00"})
    fleet = [{"depart": "2027-03-01 08:00"}, {"depart": "22:00"}]
    with pytest.raises(mp.NoTourError, match="stop b"):
        mp.solve(G, fleet=fleet, windows="slot", hard_windows=True)
