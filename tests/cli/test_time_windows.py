"""Time windows and time-dependent travel times from the command line."""

import re
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import mptsp_graph as mp

STOPS = """id,x,y,slot,crates
depot,24.94,60.17,,
bakery,24.95,60.17,8:00-8:12,4
school,24.95,60.18,by 8:25,4
clinic,24.94,60.18,after 9am,1
"""
DAY = ["--windows", "slot", "--depart", "08:00", "--service-time", "2min"]
FLEET = ["--capacity", 5, "--demand", "crates"]


@pytest.fixture
def mptsp(mptsp):
    """Each leg takes 10 minutes, but on the wet day it takes 20 by 08:10."""
    ids = ["depot", "bakery", "school", "clinic"]
    rows = [
        f"{a},{b},{day},{period},{20 if day == 'wet' and period != '08:00' else 10}"
        for a in ids
        for b in ids
        for day in ("dry", "wet")
        for period in ("08:00", "08:10", "12:00")
        if a != b
    ]
    Path("times.csv").write_text("origin,destination,scenario,period,time_min\n" + "\n".join(rows))
    Path("stops.csv").write_text(STOPS)
    built = mptsp("build", "--times", "times.csv", "--stops", "stops.csv", "-o", "day.mptsp")
    assert (built.status, "--depart" in built.err) == (0, False)
    return mptsp


def test_the_json_of_a_day_worked_out_by_hand(mptsp):
    plan = mptsp("solve", "day.mptsp", *DAY, "--json").json
    assert plan["routes"] == [["depot", "bakery", "school", "clinic"]]
    assert (plan["windows_kept_chance"], plan["expected_late_stops"]) == (0.5, 0.5)
    assert (plan["driving_time"], plan["expected_time"]) == approx(((40 + 70) / 2, (72 + 82) / 2))
    assert (plan["expected_lateness"], plan["objective"]) == approx((7 / 2, 77 + 35))
    assert (plan["status"], plan["departure"]) == ("optimal", "08:00")


def test_the_terminal_shows_each_stop_against_its_window(mptsp):
    result = mptsp("solve", "day.mptsp", *DAY)
    assert re.search(r"school +08:22 +08:22–08:32 +by 08:25 +50%", result.out)
    assert re.search(r"clinic +08:34 +08:34–08:54 +from 09:00 +16 min", result.out)
    assert "--holdout" in result.err


def test_a_second_vehicle_is_always_on_time_and_each_has_a_row(mptsp):
    result = mptsp("solve", "day.mptsp", *DAY, *FLEET, "-o", "plan.json")
    assert mp.read_plan("plan.json").windows_kept_chance == 1
    assert len(re.findall(r"^\d +\d+% +[12] +[45] ", result.out, re.M)) == 2
    evaluation = mptsp("evaluate", "day.mptsp", "plan.json", "--json").json
    assert sorted(vehicle["load"] for vehicle in evaluation["vehicles"]) == [4, 5]


def test_a_dispatchers_routes_are_evaluated_like_a_plan(mptsp):
    Path("today.csv").write_text("Van;Sequence;Stop\nA;2;bakery\nA;1;school\nB;1;clinic\n")
    result = mptsp("evaluate", "day.mptsp", "today.csv", *DAY, *FLEET, "--json")
    assert result.json["routes"] == [["depot", "school", "bakery"], ["depot", "clinic"]]
    assert result.json["expected_lateness"] == approx((10 + 20) / 2)
    assert "exceeded by vehicle A (8)" in result.err
    assert mptsp("export", "day.mptsp", "today.csv", *DAY, "-o", "mapped.csv").status == 0
    stops = pd.read_csv("mapped.csv").set_index("stop")
    assert (stops.vehicle["clinic"], stops.late_chance["bakery"]) == (2, 1)


def test_too_few_vehicles_are_refused_with_the_number_that_would_do(mptsp):
    result = mptsp("solve", "day.mptsp", *FLEET, "--vehicles", 1, "-o", "plan.json")
    assert (result.status, Path("plan.json").exists()) == (2, False)
    assert "2 vehicles would do" in result.err


def test_the_tradeoff_of_a_day_is_drawn(mptsp):
    rows = mptsp("tradeoff", "day.mptsp", *DAY, "-o", "tradeoff.png", "--json").json
    assert [row["tour"] for row in rows] == [["depot", "bakery", "school", "clinic"]]
    assert Path("tradeoff.png").read_bytes().startswith(b"\x89PNG")


def test_a_fleet_with_no_clock_lists_each_vehicles_stops(mptsp):
    mptsp("generate", "--stops", 5, "-o", "city.mptsp")
    rows = re.findall(
        r"^ *([12]) +\d +(\d) .*\d–\d", mptsp("solve", "city.mptsp", "--capacity", 2).out, re.M
    )
    assert sorted(vehicle for vehicle, _ in rows) == list("111222")
    assert len({stop for _, stop in rows}) == 5
