import pytest

import mptsp_graph as mp
from tests.road import road

WINDOWS = {"windows": "slot", "depart": "08:00"}


@pytest.mark.parametrize(
    ("columns", "day", "reason"),
    [
        (
            {"price": {"c": 5}},
            {},
            "serving it would cost about 20 min 00 s, and its price is 5 min",
        ),
        ({"price": {"c": 19}}, {}, "serving it would cost 20 min 00 s, and its price is 19 min"),
        ({"price": {"c": 9}}, {"free_end": True}, "serving it would cost 10 min 00 s"),
        (
            {},
            {},
            "vehicle 1 could serve it for 20 min 00 s, which is less than its price of 1 h 40",
        ),
        ({"price": {"c": "€9"}}, {"fleet": [{"cost_per_km": 1}]}, "cost 10.00, and its price is 9"),
        ({"needs": {"c": "crane"}}, {"needs": "needs"}, "no vehicle meets its needs"),
        ({"kg": {"c": 9}}, {"capacity": 8, "demand": "kg"}, "more than any vehicle"),
        ({}, {"capacity": 2}, "no vehicle has room left"),
        ({}, {"capacity": 2, "reload": 5}, "vehicle 1 could serve it for 1 h 05 min"),
        ({}, {"capacity": 2, "vehicles": 2}, "vehicle 2 could serve it for 1 h 00 min"),
        ({}, {"vehicles": 1, "deadline": 50}, "vehicle 1 would overrun its shift"),
        ({"slot": {"c": "-08:15"}}, WINDOWS | {"hard_windows": True}, "would miss a window"),
        ({"slot": {"c": "-08:15"}}, WINDOWS, "cost 2 h 50 min with lateness"),
        ({"slot": {"b": "-08:20"}}, WINDOWS | {"hard_windows": True}, "could serve it for 20 min"),
        ({}, {"objective": "on-time", "deadline": 50}, "on time on 0% of days, not 100%"),
    ],
)
def test_a_stop_that_is_left_out_has_its_reason(columns, day, reason):
    G = road("Dabc", **{"price": {"c": 100}} | columns)
    evaluation = mp.evaluate(G, list("Dab"), optional="price", **day)
    assert evaluation.unserved == ["c"]
    assert reason in evaluation.to_dict()["unserved_reasons"]["c"]


def test_every_stop_may_be_left_out():
    G = road("Dab", price={"a": 1, "b": 2}, slot={"a": "9:00-10:00"})
    evaluation = mp.evaluate(G, {}, optional="price", vehicles=2, **WINDOWS)
    assert (evaluation.routes, evaluation.objective, evaluation.to_dict()["unserved"]) == (
        [],
        3,
        ["a", "b"],
    )
    assert "2 optional stops: a, b" in str(evaluation)
