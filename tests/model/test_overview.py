import pytest

from mptsp_graph.model.overview import Overview
from tests.samples import time_dependent_instance


@pytest.mark.parametrize(
    ("periods", "unit", "expected"),
    [
        (["23:30", "00:15"], "s", ["23:30", "00:15 +1d"]),
        ([480, 495], "min", ["08:00", "08:15"]),
        ([0, 7.5], None, ["0", "7.5"]),
    ],
)
def test_periods_are_shown_as_times_of_day_where_they_have_a_unit(periods, unit, expected):
    G = time_dependent_instance(periods)
    G.graph["time_unit"] = unit
    assert Overview.of(G).periods == expected


def test_a_tested_fill_is_shown_with_its_error(city):
    errors = {"gnn": 0.32, "median": 0.61}
    coverage = {"streets_observed": 0.2, "times_observed": 0.1}
    city.graph["coverage"] = coverage | {"fill": "gnn", "hidden_errors": errors}
    facts = Overview.of(city).facts()
    assert facts["Filled in"] == 'the rest, by fill="gnn" (32% error in cross-validation)'
    assert "Periods" not in facts
