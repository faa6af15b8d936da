"""Depots that no vehicle uses are never served."""

import json
import logging
from pathlib import Path

import numpy as np
import pytest

import mptsp_graph as mp
from tests.road import road

WITH_AN_IDLE_VEHICLE = [{"van": "A", "start": "D"}, {"van": "B", "start": "E", "count": 0}]


@pytest.mark.parametrize("method", ["exact", "search", "de", "da", "distance"])
def test_every_method_leaves_out_a_named_depot(method):
    plan = mp.solve(road(days=(0.5, 1.5)), depots="E", method=method, time_limit=5)
    assert (sorted(plan.tour), plan.expected_time, plan.unserved) == (list("Dabcd"), 80, [])


@pytest.mark.parametrize("depots", ["d,E", " e , d ", ["E", "d"], {"E", "d"}, np.array(["d", "E"])])
def test_depots_are_text_or_a_sequence(depots):
    assert mp.evaluate(road(), list("Dabc"), depots=depots).expected_time == 60


def test_an_id_may_be_a_number_or_hold_a_comma():
    G = road(["D", "a", 7, "Yard, north"])
    assert mp.solve(G, depots="Yard, north").expected_time == 40
    assert mp.solve(G, depots=[7, "Yard, north"]).expected_time == 20
    assert mp.solve(G, depots=7).expected_time == 60


def test_an_unknown_depot_is_refused():
    with pytest.raises(mp.InputError, match=r"depots.*Unknown stop 'north'"):
        mp.solve(road(), depots="E,north")


@pytest.mark.parametrize("idle", [{"start": "E"}, {"end": "e"}, {"start": "E", "end": "gone"}])
def test_the_depot_of_an_idle_vehicle_is_not_served(idle):
    plan = mp.solve(road(), fleet=[{"van": "A"}, {"van": "B", "count": 0} | idle])
    assert (sorted(plan.tour), plan.expected_time) == (list("Dabcd"), 80)


def test_the_instances_unused_depot_is_served_with_a_note(caplog):
    caplog.set_level(logging.INFO, "mptsp_graph")
    assert "D" in mp.solve(road(), start="E").tour
    assert "instance's depot, D" in caplog.text and "depots" in caplog.text
    caplog.clear()
    assert mp.solve(road(), start="E", depots="D").expected_time == 80
    assert "instance's depot" not in caplog.text


def test_a_tour_that_ends_at_a_depot_is_not_served_there():
    day = {"end": "b", "service_time": "5min"}
    assert mp.solve(road("Dab"), **day).expected_time == 30
    assert mp.solve(road("Dab"), depots="b", **day).expected_time == 25


@pytest.mark.parametrize("day", [{"depots": ["E"]}, {"fleet": WITH_AN_IDLE_VEHICLE}])
def test_a_stored_plan_keeps_its_depots(day, tmp_path):
    mp.export_plan(road(), mp.solve(road(), **day), path := tmp_path / "plan.json")
    assert mp.evaluate(road(), mp.read_plan(path)).expected_time == 80


def test_a_plan_older_than_the_option_still_serves_an_idle_vehicles_depot(tmp_path):
    """The fixture was stored by release 395a0b4."""
    plan = mp.read_plan(Path(__file__).parents[1] / "fixtures/v3/idle-depot-plan.json")
    assert mp.evaluate(road(), plan).expected_time == plan.expected_time == 100
    mp.export_plan(road(), plan, path := tmp_path / "again.json")
    assert json.loads(path.read_text())["workday"]["fleet"] == WITH_AN_IDLE_VEHICLE
    assert "E" in mp.evaluate(road(), mp.read_plan(path)).tour
