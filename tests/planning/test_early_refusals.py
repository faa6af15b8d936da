import pytest

import mptsp_graph as mp
from tests.road import road

FLEET = [
    {"van": "Cool", "capacity": 5, "skills": "fridge", "depart": "10:00", "deadline": "2h"},
    {"van": "Big", "capacity": 20, "skills": "lift", "depart": "07:00", "deadline": "8h"},
]
COLD = {"a": "fridge", "b": "Fridge"}


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"needs": {"a": "frigde"}}, r"stop a \(frigde\)\. The vehicles' skills are: fridge, lift"),
        ({"needs": {"b": "fridge, lift"}}, r"all the needs of stop b \(fridge, lift\)"),
        (
            {"needs": COLD, "kg": {"a": 6}},
            r"stop a \(6\).*holds \(5\).*capacity of vehicle Cool to 6",
        ),
        ({"back": {"c": 21}}, r"pickup of stop c \(21\).*vehicle Big to 21"),
        ({"kg": {"a": 15, "b": 5, "c": 5, "d": 2}}, r"come to 27 \(kg\).*hold 25\. Add 2 of"),
        ({"needs": COLD, "kg": {"a": 3, "b": 4}}, "of stop a, b come to 7.*only vehicle Cool"),
        ({"needs": COLD, "slot": {"a": "8:00-9:00"}}, "a closes at 09:00.*Cool, leaves at 10:00"),
        ({"needs": COLD, "slot": {"b": "13:00-"}}, "b, which opens at 13:00.*Cool.*by 1 h 00 min"),
    ],
)
def test_the_stop_the_constraint_and_the_remedy_are_named(columns, message, monkeypatch):
    monkeypatch.delattr("mptsp_graph.planning.solving.run_method")
    G = road(
        **{"needs": {"a": ""}, "kg": {"a": 0}, "back": {"a": 0}, "slot": {"d": "7:00-"}} | columns
    )
    day = {"demand": "kg", "pickup": "back", "needs": "needs", "windows": "slot"}
    with pytest.raises(mp.NoTourError, match=message):
        mp.solve(G, fleet=FLEET, hard_windows=True, **day)
