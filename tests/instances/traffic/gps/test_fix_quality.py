import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mptsp_graph as mp
from tests.towns import stops_at
from tests.tracks import fixes_along, ladder, read_tracks, seconds_by_street

FIXES = fixes_along([(0, 0, 0), (160, 8, 0)], 5)
IS_BAD = FIXES.index.isin([10, 11, 12])
UNIX = (FIXES["timestamp"] - pd.Timestamp(0)).dt.total_seconds().astype(int)


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [
        ("valid", True, False),
        ("Is Valid", "WAHR", "FALSCH"),
        ("gps_status", "A", "V"),
        ("fix_quality", 1, 0),
        ("Fix Type", "3D", "No Fix"),
        ("accuracy", 5.0, 900.0),
        ("horizontalAccuracy", 5, -1),
        ("Accuracy (m)", "4,5 m", "1,200 m"),
        ("provider", "gps", "Network"),
        ("sats", 9, 0),
        ("HDOP", 12, 990),
    ],
)
def test_fixes_that_the_tracker_doubts_are_left_out_and_counted(column, good, bad):
    fixes, report = read_tracks(FIXES.assign(**{column: np.where(IS_BAD, bad, good)}))
    assert list(fixes.seconds) == list(UNIX[~IS_BAD])
    assert report.left_out.total() == 3


@pytest.mark.parametrize(
    "columns",
    [
        {"satellites": 0, "accuracy": 0, "hdop": ""},
        {"accuracy": -1, "source": "import"},
        {"accuracy": 8, "provider": "network", "satellites": np.where(IS_BAD, 0, 9)},
    ],
)
def test_columns_that_say_nothing_leave_nothing_out(columns):
    assert read_tracks(FIXES.assign(**columns))[1].left_out.total() == 0


def test_a_column_that_rules_out_every_fix_can_be_declined(tmp_path):
    with pytest.raises(mp.InputError, match='"valid": "none"'):
        read_tracks(FIXES.assign(valid=0))
    survey = mp.match_traffic(ladder(tmp_path), FIXES.assign(valid=0), columns={"valid": "none"})
    assert len(survey.streets) == 4


def test_the_time_of_the_fix_is_preferred_to_that_of_its_upload(tmp_path):
    uploaded = FIXES["timestamp"].dt.ceil("min") + pd.to_timedelta(FIXES.index % 12 / 2, "s")
    both = FIXES.assign(timestamp=uploaded, GPSTime=FIXES["timestamp"])
    assert list(read_tracks(both)[0].seconds) == list(UNIX)
    assert list(read_tracks(FIXES.assign(gps_time=""))[0].seconds) == list(UNIX)


def test_passages_too_fast_for_their_street_are_left_out_and_counted(tmp_path):
    knots = [(0, 0, 0), (40, 2, 0), (47, 4, 0), (87, 6, 0), (127, 8, 0)]
    survey = mp.match_traffic(ladder(tmp_path), fixes_along(knots, 1))
    assert set(seconds_by_street(survey)) == {(1, 2), (3, 4), (4, 5)}
    assert "1 passage at an implausible speed" in survey.notes[0]
    assert '"timestamp": "NAME"' in survey.warnings[0]
    with pytest.raises(mp.InputError, match="every passage is implausibly fast"):
        mp.match_traffic(ladder(tmp_path), fixes_along([(0, 0, 0), (28, 8, 0)], 1))


@pytest.mark.parametrize(
    ("times", "unset"),
    [
        (UNIX, 0),
        (UNIX.astype(str), "-1"),
        (UNIX * 1000, 315964800000),
        (UNIX, UNIX - 1024 * 7 * 86400),
        *(
            (FIXES["timestamp"].astype(str), f"{date} 00:00:00")
            for date in ("0000-00-00", "0001-01-01", "1970-01-01", "2000-01-01", "2080-01-06")
        ),
    ],
)
def test_times_of_an_unset_clock_are_left_out_and_counted(times, unset):
    fixes, report = read_tracks(FIXES.assign(timestamp=times.mask(IS_BAD, unset)))
    assert list(fixes.seconds) == list(UNIX[~IS_BAD])
    assert report.left_out.total() == 3


def test_a_whole_track_before_gps_is_used_with_a_warning():
    fixes, report = read_tracks(fixes_along([(0, 0, 0), (160, 8, 0)], start="1970-01-02"))
    assert len(fixes.seconds) == len(FIXES)
    assert "implausible dates" in report.warnings[0]


@pytest.mark.parametrize("dropped", [[], ["vehicle"]])
def test_timestamps_cut_to_the_minute_are_reported(dropped):
    fast = fixes_along([(0, 0, 0), (595, 60, 0)], 15).drop(columns=dropped)
    fixes, report = read_tracks(fast.assign(timestamp=fast["timestamp"].dt.floor("min")))
    assert list(fixes.lon) == list(fast["lon"][::4])
    assert "cut to the minute" in report.warnings[0]
    assert not read_tracks(fast[::4])[1].warnings


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(1, 3), st.integers(5, 7)), min_size=1, max_size=3))
def test_copies_of_a_track_count_once_and_a_convoy_twice(copies):
    follower = FIXES.assign(vehicle="behind", timestamp=FIXES["timestamp"] + pd.Timedelta("5s"))
    thinned = [
        FIXES[::step].round({"lon": decimals, "lat": decimals}).assign(vehicle=f"copy {k}")
        for k, (step, decimals) in enumerate(copies)
    ]
    fixes, report = read_tracks(pd.concat([*thinned, FIXES, follower]))
    assert len(fixes.seconds) == 2 * len(FIXES)
    assert "duplicate track" in report.warnings[0]


@pytest.mark.parametrize(
    ("door", "every", "noise"),
    [
        ((3, 0.9), 1, 3),
        ((3, 0.9), 20, 3),
        ((2.3, 0.05), 5, 4),
        ((3.6, -0.8), 10, 0),
        ((3, -0.5), 5, 2),
    ],
)
def test_a_walk_to_the_door_is_part_of_the_visit(tmp_path, door, every, noise):
    walk = np.hypot(157 * (door[0] - 3), 222 * door[1]) / 1.4
    times = np.cumsum([60, 20, walk, 90, walk, 20])
    places = [(3, 0), (3, 0), door, door, (3, 0), (3, 0)]
    knots = [(time, *place) for time, place in zip(times, places, strict=True)]
    fixes = fixes_along([(0, 0, 0), *knots, (times[-1] + 100, 8, 0)], every, noise)
    survey = mp.match_traffic(ladder(tmp_path), fixes, stops=stops_at(depot=(0, 0), shop=door))
    [visit] = survey.visits.itertuples()
    assert visit.stop == "shop"
    assert (visit.departure - visit.arrival).seconds == pytest.approx(times[-1] - 60, abs=15)
    assert max(seconds_by_street(survey).values()) == pytest.approx(40, rel=0.15)


def test_the_time_lost_in_a_tunnel_stays_in_the_tunnel(tmp_path):
    fixes = fixes_along([(0, 0, 0), (40, 2, 0), (160, 4, 0), (240, 8, 0)], 5)
    in_tunnel = fixes.index.isin(range(8, 34))
    fixes.loc[in_tunnel, "lon"] = fixes["lon"][7]
    survey = mp.match_traffic(ladder(tmp_path), fixes.assign(valid=~in_tunnel))
    right = {(1, 2): 40, (2, 3): 120, (3, 4): 40, (4, 5): 40}
    assert seconds_by_street(survey) == pytest.approx(right, rel=0.03)


def test_vehicles_side_by_side_are_no_duplicates_though_some_fixes_meet():
    knots = [(0, 0, 0), (2000, 100, 0)]
    both = [fixes_along(knots, 1, noise=3, seed=seed, vehicle=seed) for seed in (0, 1)]
    assert read_tracks(pd.concat(both))[1].left_out.total() == 0
