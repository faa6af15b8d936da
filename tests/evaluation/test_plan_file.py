"""The breaks of a plan that release 395a0b4 stored keep their meaning, as times of day."""

import json
from pathlib import Path

import pytest

import mptsp_graph as mp
from tests.road import road

STORED = Path(__file__).parents[1] / "fixtures/v3/early-break-plan.json"
G = road("Dabc")


def test_a_stored_break_in_hours_keeps_its_time_of_day(tmp_path):
    plan = mp.read_plan(STORED)
    assert mp.evaluate(G, plan).expected_time == plan.expected_time
    mp.export_plan(G, plan, again := tmp_path / "again.json")
    assert mp.evaluate(G, mp.read_plan(again)).expected_time == plan.expected_time


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        ("10min 5-6h", 10),
        ("5h-6h 10min", 10),
        ("10min between 5h and 6h", 10),
        ("10min (5 h - 6 h)", 10),
        ("10min @5h00-6h00", 10),
        ("10min 5:00-6h", 10),
        ("10min 5hrs-6hrs", 10),
        ("5 min 5h-6h", 5),
        ("1h 5h-6h", 60),
    ],
)
def test_every_spelling_of_a_stored_span_is_a_time_of_day(tmp_path, text, minutes):
    content = json.loads(STORED.read_text())
    content["workday"]["break"] = text
    (path := tmp_path / "plan.json").write_text(json.dumps(content))
    stored = mp.read_plan(path).workday.break_
    evaluation = mp.evaluate(G, ["D", "a", "break", "b", "c"], depart="04:45", break_=stored)
    assert evaluation.expected_time == 60 + 5 + minutes  # Driving, waiting for 05:00, the break.


def test_a_new_plan_keeps_its_span_since_the_departure(tmp_path):
    plan = mp.solve(G, break_="10min 5h-6h", time_limit=0.2)
    mp.export_plan(G, plan, path := tmp_path / "plan.json")
    assert mp.read_plan(path).workday.break_ == "10min 5h-6h"
