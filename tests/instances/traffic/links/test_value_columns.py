import pandas as pd
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.instances.traffic.source import read_traffic


def read(unit=None, **columns):
    rows = pd.DataFrame({"u": [1, 2], "v": [2, 1]} | columns)
    return read_traffic(rows, traffic_unit=unit).seen.sources[0].table


@pytest.mark.parametrize("when", [{}, {"hour": 8}, {"time": "08:00"}])
@pytest.mark.parametrize(
    ("header", "unit", "value"),
    [
        ("Travel time (min)", "seconds", 600),
        ("minutes", "seconds", 600),
        ("mean_secs", "seconds", 10),
        ("avg_speed_kmph", "kph", 10),
        ("Speed [mi/h]", "kph", 16.09344),
        ("speed (m/s)", "kph", 36),
    ],
)
def test_the_header_gives_the_unit(when, header, unit, value):
    seen = read(**when, **{header: 10})
    assert (seen.unit, list(seen.values)) == (unit, approx([value, value]))


def test_a_column_or_the_option_may_give_the_unit():
    assert list(read(hour=8, travel_time=2, units="min").values) == [120, 120]
    assert list(read(hour=8, value=2, units="s").values) == [2, 2]
    assert list(read("minutes", monday=2).values) == [120, 120]


def test_a_minimum_is_no_minute():
    assert list(read(min=1, mean=2, max=3).values) == [1, 2, 3] * 2


@pytest.mark.parametrize(
    "columns",
    [
        {"speed_min": 9},
        {"travel_time_ms": 9000},
        {"mon_minutes": 1, "tue_seconds": 60},
        {"hour": 8, "duration": 9, "units": ["s", "min"]},
    ],
)
def test_an_unclear_unit_is_refused(columns):
    with pytest.raises(mp.InputError, match="traffic_unit="):
        read(**columns)


def test_what_describes_a_street_is_no_scenario(caplog):
    extras = ("length_m", "segment_id", "Speed limit (mph)", "vehicle_count", "speed_mph_stddev")
    assert read(wet=20, dry=10, **dict.fromkeys(extras, 50)).scenarios == ["wet", "dry"]
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


@pytest.mark.parametrize("values", [{"seconds": 9}, {"mon_08": 9, "mon_17": 9}])
def test_a_column_unlike_the_others_draws_a_warning(values, caplog):
    read(**values, vehicles=3)
    assert "taken as a scenario: vehicles." in caplog.text


@pytest.mark.parametrize("when", [{}, {"date": "2024-02-01"}])
def test_rows_that_only_an_unknown_column_tells_apart_draw_a_warning(when, caplog):
    read(u=1, v=2, **when, Wetter=["Regen", "Sonne"], seconds=[9, 5])
    assert "are averaged (1 repeat)" in caplog.text


def test_a_table_of_zeros_is_not_blamed_on_its_ids():
    with pytest.raises(mp.InputError, match="every value in seconds is empty or 0"):
        read(hour=8, seconds=0)
