import logging

import numpy as np
import pandas as pd
import pytest

import mptsp_graph as mp
from mptsp_graph.instances.tables.calendar_options import Calendar
from mptsp_graph.instances.tables.scenario_columns import header_columns, row_columns
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.parsing.times_of_day import format_clock

# Thursday 15 to Sunday 18 February, at 07:30, 08:00 and 17:00.
STAMPS = pd.DatetimeIndex(
    [f"2024-02-{day} {time}" for day in (18, 15, 16, 17) for time in ("07:30", "08:00", "17:00")]
)
LOCAL = STAMPS.tz_localize("Europe/Berlin")


def rows(columns, **options):
    table = Table("t", pd.DataFrame(columns).assign(seconds=1))
    return row_columns(table, Calendar.parse(**options), "seconds")


def headers(names, **options):
    return header_columns("t", names, Calendar.parse(**options))


def places(when):
    """Each row that is kept, with its scenario and period in words."""
    days, periods = np.divmod(when.numbers, len(when.periods))
    return sorted(
        (int(row), when.scenarios[day], format_clock(when.periods[period]))
        for row, day, period in zip(when.rows, days, periods, strict=True)
    )


def written(layout):
    return STAMPS.strftime(layout)


WANTED = {"period": "30min", "hours": "07:00-09:00", "days": "mon-fri"}
KEPT = [
    (3, "2024-02-15", "07:30"),
    (4, "2024-02-15", "08:00"),
    (6, "2024-02-16", "07:30"),
    (7, "2024-02-16", "08:00"),
]
DATE = written("%Y-%m-%d")
YEAR_TO_DAY = {"year": STAMPS.year, "month": STAMPS.month, "day": STAMPS.day}
LONG = {
    "timestamps": {"timestamp": STAMPS},
    "with a zone": {"timestamp": LOCAL},
    "with an offset": {"DateTime": LOCAL.strftime("%Y-%m-%dT%H:%M:%S%z")},
    "with a zone's name": {"timestamp": written("%a, %d %b %Y %H:%M CET")},
    "American": {"timestamp": written("%m/%d/%Y %I:%M %p")},
    "spreadsheet serials": {
        "timestamp": (STAMPS - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")
    },
    "stamps under time": {"time": written("%d.%m.%Y %H:%M")},
    "departures": {"departure_time": STAMPS},
    "date and stamp": {"date": DATE, "timestamp": STAMPS},
    "date and time": {"date": DATE, "time": written("%H:%M:%S")},
    "date and packed time": {"date": DATE, "time": 100 * STAMPS.hour + STAMPS.minute},
    "date and share of day": {"date": DATE, "time": (STAMPS.hour + STAMPS.minute / 60) / 24},
    "date and decimal hour": {"date": DATE, "hour": STAMPS.hour + STAMPS.minute / 60},
    "date and span": {"date": DATE, "period": written("%H:%M-%H:59")},
    "dates under day": {"day": written("%d/%m/%Y"), "time_of_day": written("%I:%M%p")},
    "scenario and period": {"scenario": DATE, "period": written("%H:%M")},
    "scenario alone": {"scenario": written("%Y-%m-%d %H:%M")},
    "Uber, with minutes": YEAR_TO_DAY
    | {"hour": STAMPS.hour, "minute": STAMPS.minute, "utc_timestamp": LOCAL.tz_convert("UTC")},
}


@pytest.mark.parametrize("layout", LONG)
def test_a_long_table_gives_the_same_days_and_periods_however_it_says_when(layout, caplog):
    assert places(rows(LONG[layout], **WANTED)) == KEPT
    assert not [record for record in caplog.records if record.levelno > logging.INFO]


@pytest.mark.parametrize(
    "layout",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%S+01:00",
        "%d/%m/%Y %H:%M",
        "%Y%m%d_%H%M",
        "kph %Y-%m-%d %Hh%M",
    ],
)
def test_headers_may_be_timestamps(layout):
    assert places(headers(list(written(layout)), **WANTED)) == KEPT


@pytest.mark.parametrize(
    ("name", "day", "time"),
    [
        ("weekday_08", "weekday", "08:00"),
        ("Mon 8am", "Mon", "08:00"),
        ("sat_0815", "sat", "08:15"),
        ("speed_kph_sun_17", "sun", "17:00"),
        ("tue 07:00-08:00 (km/h)", "tue", "07:00"),
        ("08_friday", "friday", "08:00"),
        ("rain_17_30", "rain", "17:30"),
        ("hour_1", "1", "01:00"),
        ("h07", "1", "07:00"),
        ("17:45:00", "1", "17:45"),
    ],
)
def test_a_header_holds_a_day_and_a_time(name, day, time):
    assert places(headers([name], period="15min")) == [(0, day, time)]


@pytest.mark.parametrize(
    "names", [["1", "2", "3"], ["s0", "s1"], ["day_07", "day_08"], ["2019", "2020"], ["2024-02-01"]]
)
def test_numbered_scenarios_are_not_taken_for_hours(names):
    with pytest.raises(mp.InputError, match="needs times of day"):
        headers(names, period="1h")


def test_a_night_belongs_to_the_day_on_which_it_begins():
    stamps = ["2024-02-15 01:00", "2024-02-16 23:00", "2024-02-17 01:00", "2024-02-17 23:00"]
    when = rows({"timestamp": stamps}, period="1h", hours="22:00-02:00", days="mon-fri")
    assert places(when) == [(1, "2024-02-16", "23:00"), (2, "2024-02-16", "01:00 +1d")]


def test_a_kind_of_day_is_followed_by_the_next_in_the_week():
    names = [f"{day}_{hour}" for day in ("weekday", "saturday", "sunday") for hour in ("00", "23")]
    nights = places(headers(names, period="1h", hours="23:00-01:00"))
    assert [(names[row], day) for row, day, time in nights if "+1d" in time] == [
        ("weekday_00", "sunday"),
        ("weekday_00", "weekday"),
        ("sunday_00", "saturday"),
    ]


def test_hours_and_days_choose_scenarios_without_periods():
    when = rows({"timestamp": STAMPS}, hours="17:00-07:45", days="fri-sat")
    assert when.periods is None
    assert when.scenarios == [
        "2024-02-16 17:00",
        "2024-02-17 07:30",
        "2024-02-17 17:00",
        "2024-02-18 07:30",
    ]


def test_periods_start_with_the_hours_and_empty_ones_are_left_out():
    when = rows({"timestamp": STAMPS}, period="1h", hours="06:30-18:00")
    assert list(map(format_clock, when.periods)) == ["07:30", "16:30"]


@pytest.mark.parametrize(
    "column",
    [
        {"timestamp": LOCAL.tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%S.000Z")},
        {"utc_timestamp": LOCAL.tz_convert(None)},
        {"timestamp": [int(stamp.timestamp()) for stamp in LOCAL]},
        {"timestamp": [int(stamp.timestamp()) * 1000 for stamp in LOCAL]},
    ],
)
def test_utc_is_moved_to_the_time_zone_or_draws_a_warning(column, caplog):
    assert places(rows(column, **WANTED, time_zone="europe/berlin")) == KEPT
    assert "UTC" not in caplog.text
    rows(column, **WANTED)
    assert "time_zone=" in caplog.text


@pytest.mark.parametrize(
    ("day", "hours"), [("2024-03-31", [0, 1, 3, 4, 5]), ("2024-10-27", [0, 1, 2, 2, 3])]
)
def test_the_day_the_clocks_change_uses_local_time(day, hours):
    local = pd.date_range(day, periods=5, freq="h", tz="Europe/Berlin")
    right = [(row, day, f"{hour:02}:00") for row, hour in enumerate(hours)]
    assert places(rows({"timestamp": local}, period="1h")) == right
    in_utc = {"timestamp": local.tz_convert("UTC")}
    assert places(rows(in_utc, period="1h", time_zone="Europe/Berlin")) == right


def test_another_zones_timestamps_are_named_and_can_be_moved(caplog):
    caplog.set_level(logging.INFO)
    column = {"timestamp": LOCAL.tz_convert("Asia/Kolkata")}
    rows(column, period="1h")
    assert "UTC+05:30, which is taken as local time" in caplog.text
    assert places(rows(column, **WANTED, time_zone="Europe/Berlin")) == KEPT


def test_mixed_time_zones_need_the_local_zone():
    mixed = {"timestamp": ["2024-07-01T06:00Z", "2024-07-01 09:00 GMT+2"]}
    with pytest.raises(mp.InputError, match="several time zones"):
        rows(mixed, period="1h")
    assert rows(mixed, period="1h", time_zone="Europe/Rome").periods == [8 * 3600, 9 * 3600]


def test_without_options_hours_stay_scenarios_and_one_line_names_the_option(caplog):
    caplog.set_level(logging.INFO)
    assert rows({"date": DATE, "hour": STAMPS.hour}).scenarios[:2] == [
        "2024-02-15 07",
        "2024-02-15 08",
    ]
    assert caplog.text.count('period="1h"') == 1
    caplog.clear()
    assert headers(["01/02/2024", "day_2"]).scenarios == ["01/02/2024", "day_2"]
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("Mon-Fri", range(5)),
        ("sat, sun", [5, 6]),
        ("fri-mon", [4, 5, 6, 0]),
        ("weekends,tues", [1, 5, 6]),
    ],
)
def test_days_are_read_as_people_write_them(text, days):
    assert Calendar.parse(days=text).days == set(days)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"date": DATE}, {"period": "1h"}, "period= needs times of day"),
        ({"hour": [8], "weekday": [1]}, {"days": "mon"}, "days= needs dates"),
        ({"hour": ["late"]}, {"hours": "8-9"}, "'late' is not a time of day"),
        ({"timestamp": STAMPS}, {"days": "mon"}, "nothing in the hours= and days="),
        ({"timestamp": STAMPS}, {"days": "1-5"}, "like mon-fri"),
        ({"timestamp": STAMPS}, {"period": "15"}, "like 15min"),
        ({"timestamp": STAMPS}, {"hours": "8"}, "span of the day"),
        ({"timestamp": STAMPS}, {"time_zone": "Europe/Berln"}, "Europe/Berlin"),
    ],
)
def test_what_cannot_be_served_is_explained(columns, options, message):
    with pytest.raises(mp.InputError, match=message):
        rows(columns, **options)


@pytest.mark.parametrize(
    "columns", [{"timestamp": ["2024-02-15 23:00"]}, {"date": ["2024-02-15"], "hour": [23]}]
)
def test_a_column_of_zones_may_say_utc(columns, caplog):
    columns |= {"Time zone": ["UTC"]}
    assert places(rows(columns, period="1h", time_zone="Asia/Tokyo")) == [
        (0, "2024-02-16", "08:00")
    ]
    assert "UTC" not in caplog.text
    assert places(rows(columns, period="1h")) == [(0, "2024-02-15", "23:00")]
    assert "are in UTC" in caplog.text


def test_a_time_zone_that_changes_nothing_is_said(caplog):
    rows({"date": ["2024-02-15"], "hour": [7]}, time_zone="Asia/Tokyo")
    headers(["mon_07"], period="1h", time_zone="Asia/Tokyo")
    assert caplog.text.count("time_zone= changes nothing") == 2


def test_the_local_hour_wins_over_a_timestamp_named_utc():
    columns = {"date": ["2024-02-15"], "hour": [7], "utc_timestamp": ["2024-02-15T17:30+05:30"]}
    assert places(rows(columns, period="1h")) == [(0, "2024-02-15", "07:00")]


@pytest.mark.parametrize("unit", [" (m/s)", " kmph", " mi/h", "_minutes", "_min", " (min)"])
def test_a_unit_does_not_hide_a_headers_hour(unit):
    assert places(headers([f"Mon 07:00{unit}"], period="1h")) == [(0, "Mon", "07:00")]
