"""The date-times of a plan's layers, as GDAL reads them in every format."""

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mptsp_graph as mp
from tests.export.days import RICH_DAY, RICH_ROUNDS, ROUTES, crossroads, two_depots

TOUR = ["depot", "c", "d", "b", "a"]
# On `TOUR`, every leg takes 10 minutes.
NIGHT = pd.date_range("2027-03-01 23:47", periods=6, freq="10min")


def clocks(column):
    return " ".join(column.dt.strftime("%H:%M"))


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("night")
    endings = ["gpkg", "geojson", "parquet", "shp", "csv", "gpx", "kml"]
    files = [folder / f"r.{ending}" for ending in endings]
    mp.export_plan(crossroads(), TOUR, *files, depart="2027-03-01 23:47")
    return folder


@pytest.mark.parametrize(
    ("file", "layer", "column", "expected"),
    [
        ("r.gpkg", "stops", "arrive_at", NIGHT[:-1]),
        ("r.gpkg", "legs", "depart_at", NIGHT[:-1]),
        ("r.gpkg", "legs", "arrive_at", NIGHT[1:]),
        ("r.geojson", None, "arrive_at", [*NIGHT[:-1], *NIGHT[1:]]),
        ("r.parquet", None, "arrive_at", [*NIGHT[:-1], *NIGHT[1:]]),
        ("r_stops.shp", None, "arrive_at", NIGHT[:-1]),
        ("r.csv", None, "arrive_at", NIGHT[:-1]),
        ("r.gpx", "waypoints", "time", NIGHT[:-1]),
        ("r.gpx", "track_points", "time", NIGHT.repeat(2)[1:-1]),
        ("r.kml", "stops", "timestamp", NIGHT[:-1]),
        ("r.kml", "legs", "end", NIGHT[1:]),
    ],
)
def test_times_past_midnight_stay_right(night, file, layer, column, expected):
    path = night / file
    table = gpd.read_parquet(path) if file == "r.parquet" else gpd.read_file(path, layer=layer)
    assert list(pd.to_datetime(table[column].dropna())) == list(expected)


def test_gdal_keeps_the_day_of_a_clock_time_in_geojson(night):
    stops = gpd.read_file(night / "r.geojson").query("layer == 'stops'")
    assert list(stops.clock_p50) == ["23:47", "23:57", "00:07 +1d", "00:17 +1d", "00:27 +1d"]


def test_waits_breaks_reloads_and_later_departures_count(tmp_path):
    mp.export_plan(two_depots(), RICH_ROUNDS, path := tmp_path / "r.gpkg", **RICH_DAY)
    stops, legs, breaks = (gpd.read_file(path, layer=name) for name in ("stops", "legs", "breaks"))
    assert clocks(stops.arrive_at) == "08:00 08:10 08:50 09:15 09:00 09:10 09:40 09:50"
    assert clocks(legs.depart_at) == "08:00 08:40 09:05 09:15 09:00 09:30 09:40"
    assert clocks(legs.arrive_at) == "08:10 08:50 09:15 09:25 09:10 09:40 09:50"
    assert (clocks(breaks.start_at), clocks(breaks.end_at)) == ("08:10", "08:40")
    description = pyogrio.read_info(path, "stops")["layer_metadata"]["DESCRIPTION"]
    assert "stand-in date 2000-01-01" in description


@pytest.mark.parametrize(
    ("window", "day", "departures"),
    [
        (None, {}, ["2000-01-01 00:00"] * 2),
        (None, {"depart": "8:00"}, ["2000-01-01 08:00"] * 2),
        (None, {"depart": "24.12.2027 08:00"}, ["2027-12-24 08:00"] * 2),
        ("09:00-10:00", {"depart": "2027-03-01 08:00"}, ["2027-03-01 08:00"] * 2),
        ("2027-03-05 09:00 to 2027-03-05 10:00", {"depart": "8:00"}, ["2027-03-05 08:00"] * 2),
        ("2027-03-05 00:30 to 2027-03-05 01:00", {"depart": "23:50"}, ["2027-03-04 23:50"] * 2),
        (
            None,
            {"fleet": [{"depart": "2027-03-02 01:00"}, {"depart": "2027-03-01 22:00"}]},
            ["2027-03-02 01:00", "2027-03-01 22:00"],
        ),
    ],
)
def test_the_date_comes_from_the_departure_the_fleet_or_the_windows(window, day, departures):
    G = crossroads()
    if window:
        G.nodes["c"]["slot"], day = window, day | {"windows": "slot"}
    stops, _ = mp.plan_to_gdfs(G, ROUTES, **day)
    assert list(stops.arrive_at[stops.sequence == 0]) == list(map(pd.Timestamp, departures))


def test_a_departure_in_periods_that_run_past_midnight_keeps_its_date():
    G = crossroads()
    G.graph["periods"] = ["23:00", "02:00"]
    for *_, path in G.edges(data=True):
        path["travel_times"] = [[10, 10]]
    stops, _ = mp.plan_to_gdfs(G, TOUR, depart="2027-03-02 00:30")
    assert stops.arrive_at[0] == pd.Timestamp("2027-03-02 00:30")


@given(seed=st.integers(0, 99), minute=st.integers(0, 1439), free_end=st.booleans())
def test_legs_follow_each_other_and_agree_with_the_clock_columns(seed, minute, free_end):
    G, depart = mp.generate_instance(4, scenarios=1, seed=seed), f"{minute // 60}:{minute % 60:02}"
    stops, legs = mp.plan_to_gdfs(G, list(G), depart=depart, service_time="9min", free_end=free_end)
    assert pd.Series(legs[["depart_at", "arrive_at"]].to_numpy().ravel()).is_monotonic_increasing
    assert list(legs.arrive_at[:3]) == list(stops.arrive_at[1:])
    for moment, text in zip(stops.arrive_at, stops.clock_p50, strict=True):
        clock = pd.Timestamp(f"2000-01-0{1 + text.endswith('+1d')} {text[:5]}")
        assert abs(moment - clock) <= pd.Timedelta("30s")


def test_plain_costs_have_no_date_times_and_a_users_column_is_kept():
    G = crossroads()
    G.nodes["a"]["arrive_at"] = "back door"
    assert mp.plan_to_gdfs(G, TOUR)[0].arrive_at_1.iloc[-1] == "back door"
    G.graph["time_unit"] = None
    stops, legs = mp.plan_to_gdfs(G, TOUR)
    assert (stops.arrive_at.iloc[-1], "depart_at" in legs) == ("back door", False)
