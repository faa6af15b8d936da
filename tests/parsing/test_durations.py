import pytest

from mptsp_graph.parsing.durations import format_duration, parse_duration
from mptsp_graph.parsing.times_of_day import parse_clock
from mptsp_graph.runtime.errors import InputError


@pytest.mark.parametrize(
    "text",
    [
        "90min",
        "1h30",
        "1:30",
        "1:30:00",
        "1.5h",
        "1,5 h",
        "1 h 30 min",
        "5400",
        "5400s",
        " 90 Minutes",
    ],
)
def test_ninety_minutes(text):
    assert parse_duration(text, "s", "It") == 5400


def test_a_duration_is_given_in_the_instances_unit():
    assert parse_duration("1h30", "min", "It") == parse_duration(90, "min", "It") == 90
    with pytest.raises(InputError, match="plain costs"):
        parse_duration("1h30", None, "It")


@pytest.mark.parametrize("text", ["", "h", "7:75", "nan", "inf", "1,500", "-3", "3 days"])
def test_unreadable_durations(text):
    with pytest.raises(InputError):
        parse_duration(text, "s", "It")


@pytest.mark.parametrize(
    ("text", "hours"), [("08:00", 8), ("8", 8), ("8h30", 8.5), ("2:30 PM", 14.5), ("12am", 0)]
)
def test_times_of_day(text, hours):
    assert parse_clock(text) == hours * 3600


def test_rounding_carries_into_the_hour():
    assert format_duration(7199, "s") == "2 h 00 min"
