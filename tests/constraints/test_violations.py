import json

import pytest
from pytest import approx

import mptsp_graph as mp
from tests.road import road

HARD = {"windows": "slot", "hard_windows": True, "depart": "08:00"}


@pytest.mark.parametrize(
    ("columns", "day", "expected", "words"),
    [
        ({}, {"capacity": 2}, ("capacity", (), 1, 1), "capacity of 2 is exceeded by vehicle 1 (3)"),
        ({}, {"vehicles": 1, "deadline": 100}, ("shift", (), 10, 0.5), "shift of 1 h 40 min"),
        ({"slot": {"b": "-08:30"}}, HARD, ("hard_windows", ("b",), 5, 0.5), "b on 50% of days"),
        ({"slot": {"D": "08:00-08:50"}}, HARD, ("hard_windows", ("D",), 40, 1), "closes at 08:50"),
        (
            {"needs": {"b": "crane"}},
            {"needs": "needs", "fleet": [{"skills": "lift"}]},
            ("skills", ("b",), 1, 1),
            "needs of stop b",
        ),
    ],
)
def test_a_violation_says_what_is_broken_where_and_by_how_much(columns, day, expected, words):
    evaluation = mp.evaluate(road("Dabc", days=(1, 2), **columns), list("Dabc"), **day)
    [violation] = evaluation.violations
    assert (violation.constraint, violation.stops) == expected[:2]
    assert (violation.excess, violation.chance) == approx(expected[2:])
    assert words in violation.message and words in str(evaluation)
    stored = json.loads(json.dumps(evaluation.to_dict()))
    assert (stored["is_feasible"], stored["violations"][0]["vehicle"]) == (False, "1")


@pytest.mark.parametrize(
    "day",
    [
        {"windows": "slot", "depart": "08:00"},
        {"deadline": 10},
        {"vehicles": 1, "deadline": 10, "objective": "overtime"},
        {"vehicles": 1, "deadline": 60, "capacity": 3},
    ],
)
def test_a_limit_that_is_soft_or_just_met_is_no_violation(day):
    assert mp.evaluate(road("Dabc", slot={"b": "-08:10"}), list("Dabc"), **day).is_feasible


def test_more_routes_than_vehicles_are_infeasible(caplog):
    routes = [["a"], ["b"], ["c"]]
    assert mp.evaluate(road("Dabc"), routes, vehicles="auto").is_feasible
    assert not mp.evaluate(road("Dabc"), routes, vehicles=2).is_feasible
    assert "There are 3 routes for 2 vehicles" in caplog.text


def test_with_random_service_a_rare_overrun_is_allowed():
    day = {"vehicles": 1, "service_time": 10, "service_spread": "50%"}
    rare, often = (mp.evaluate(road("Da"), list("Da"), deadline=d, **day) for d in (42, 33))
    assert rare.is_feasible and rare.on_time_chance < 1
    assert often.violations[0].chance == approx(1 - often.on_time_chance)


@pytest.mark.parametrize(
    ("loads", "ends"), [({"demand": "kg"}, {"free_end": True}), ({"pickup": "kg"}, {"end": "E"})]
)
def test_a_depot_that_closes_before_the_reload_is_named(loads, ends):
    G = road(kg=dict.fromkeys("abcd", 5), slot={"D": "08:00-08:30"})
    day = {"capacity": 10, "vehicles": 1, "reload": "15min", "time_limit": 1} | HARD | loads | ends
    with pytest.raises(mp.NoTourError, match=r"reload after its depot \(D\) closes at 08:30") as e:
        mp.solve(G, **day)
    assert "let the depot close later" in str(e.value) and "exceeded" not in str(e.value)
    G.nodes["D"]["slot"] = "08:00-09:00"
    assert mp.solve(G, **day).tour.count("D") == 2
