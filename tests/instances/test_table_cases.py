"""Tables and exports that once went wrong, through the command line."""

import geopandas as gpd
import pytest
from pytest import approx

import mptsp_graph as mp
from tests.conftest import ROOT

CASES = ROOT / "tests" / "fixtures" / "cases"


def build(mptsp, case, stops="stops.csv"):
    files = "--network", CASES / case / "town.osm", "--stops", CASES / case / stops
    result = mptsp("build", *files, "--paths", 1, "-o", "town.mptsp")
    assert result.status == 0, result.err
    return result


@pytest.mark.parametrize(
    ("name", "time", "unit", "stops"),
    [
        ("square-matrix/square.csv", 2760, "s", "depot florist"),
        ("square-matrix/square.xlsx", 2760, "s", "depot florist"),
        ("square-matrix/table.json", 2760, "s", "0 2"),
        ("od-table-headers/ors.csv", 0.7666, "h", "depot florist"),
        ("od-table-headers/pgr.csv", 2760, "s", "1 3"),
        ("od-table-headers/qneat.csv", 2760, "s", "depot florist"),
    ],
)
def test_each_tools_table_gives_the_best_tour(mptsp, name, time, unit, stops):
    result = mptsp("solve", CASES / name, "--json")
    assert (result.json["expected_time"], result.json["time_unit"]) == (approx(time), unit)
    assert result.json["tour"][::2] == stops.split()  # The tour takes as long either way.
    assert ("--time-unit" in result.err) == (not name.endswith(("json", "ors.csv")))


@pytest.mark.parametrize("name", ["times.csv", "times-unreachable.csv"])
def test_r5pys_minutes_are_not_taken_for_seconds_in_silence(mptsp, name):
    command = "solve", CASES / "r5-minutes" / name, "--service-time", "5min", "--deadline", "45min"
    warning = mptsp(*command).err
    assert "r5py writes such a table in minutes" in warning
    assert "--time-unit" in warning
    assert ("no path, for 2 legs" in warning) == (name != "times.csv")
    plan = mptsp(*command, "--time-unit", "min", "--json").json
    assert (plan["driving_time"], plan["expected_time"], plan["on_time_chance"]) == (46, 61, 0)


def test_degrees_minutes_and_seconds_land_on_the_road(mptsp):
    build(mptsp, "stops-dms")
    distances = [metres for _, metres in mp.read_instance("town.mptsp").nodes(data="snap_distance")]
    assert distances == approx([0, 0, 0], abs=1)


def test_a_stop_of_several_points_is_named(mptsp):
    assert "b (3 points)" in build(mptsp, "stops-multipoint", "stops.geojson").err


@pytest.mark.parametrize("ending", ["shp", "SHP"])
def test_a_shapefiles_names_are_cut_between_letters(mptsp, ending):
    build(mptsp, "shapefile-names")
    assert "Descripción to Descripci" in mptsp("solve", "town.mptsp", "-o", f"route.{ending}").err
    assert list(gpd.read_file(f"route_stops.{ending}")["Descripci"]) == ["patio", "tienda"]


def test_a_leg_of_no_length_is_an_empty_line(mptsp):
    build(mptsp, "zero-length-leg")
    assert mptsp("solve", "town.mptsp", "-o", "route.gpkg").status == 0
    legs = gpd.read_file("route.gpkg", layer="legs")
    assert list(legs.is_empty) == [False, True, False]
    assert legs.is_valid.all()
