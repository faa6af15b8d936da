"""Small maps that each show one way to misread a street."""

import geopandas as gpd
import osmnx as ox
import pandas as pd
import pytest
from pytest import approx

import mptsp_graph as mp
from tests.conftest import ROOT

CASES = ROOT / "tests" / "fixtures" / "cases"


def build(network, **options):
    path = CASES / network
    return mp.build_instance(path, path.with_name("stops.csv"), paths=1, **options)


def legs(G, name):
    return [value for *_, value in G.edges(data=name)]


@pytest.mark.parametrize(
    ("network", "metres"),
    [
        ("barrier-bollard/town.osm", 1800),
        ("access-destination/town.osm", 1800),
        ("maxheight/town.osm", 1800),
        ("snap-motorway/town.osm", 500),
        ("pedestrian-delivery/town.osm", 1000),
        ("ferry/town.osm", 2550),
        ("small-island/town.osm", 900),
        ("antimeridian/town.osm", 1492),
        ("osmnx-all-oneway/town.graphml", 498),
        ("osmnx-consolidated-units/feet.graphml", 606),
        ("osmnx-consolidated-units/mercator.graphml", 606),
        ("lines-network/roads.geojson", 1050),
    ],
)
def test_the_length_of_both_legs(network, metres):
    assert legs(build(network, scenarios=2), "length") == approx([metres] * 2, abs=5)


def test_a_lower_vehicle_passes_under_the_bar():
    G = build("maxheight/town.osm", scenarios=1, vehicle_height=1.7)
    assert legs(G, "length") == approx([1000] * 2, abs=5)


def test_a_stop_on_a_road_for_destinations_is_reached():
    stops = pd.DataFrame({"id": ["depot", "shop"], "lon": [10, 10.0069739], "lat": 50})
    G = mp.build_instance(CASES / "access-destination/town.osm", stops, scenarios=1)
    assert legs(G, "length") == approx([500] * 2, abs=5)


def test_a_ferry_takes_its_duration():
    assert all(600 < times.min() < 1200 for times in legs(build("ferry/town.osm"), "travel_times"))


def test_speed_limits_by_code():
    rural, twin, walk = (
        build(f"maxspeed-implicit/{name}.osm", scenarios=3)["depot"]["shop"][0]["travel_times"]
        for name in ("town", "twin-100", "walk")
    )
    assert rural == approx(twin)
    assert (walk >= 10 * twin).all()


def test_a_street_merged_with_a_footway_is_named_as_the_cause(caplog):
    build("osmnx-mixed-edge/town.graphml", scenarios=1)
    assert "merged by osmnx with a footway or the like: shop (390 m)" in caplog.text


def test_lines_may_be_a_geodataframe():
    folder = CASES / "lines-network"
    lines = gpd.read_file(folder / "roads.geojson").to_crs(25832)
    G = mp.build_instance(lines, folder / "stops.csv", paths=1, scenarios=1)
    assert legs(G, "length") == approx([1050] * 2, abs=5)


def test_a_skipped_depot_is_an_error():
    with pytest.raises(mp.InputError, match="depot yard"):
        build("depot-skipped/town.osm", skip_bad_stops=True)


def test_a_leg_of_no_length_is_a_valid_or_empty_line():
    G = build("zero-length-leg/town.osm", scenarios=1)
    lines = mp.plan_to_gdfs(G, list(G))[1].geometry
    assert (lines.is_valid | lines.is_empty).all()


def test_a_time_stays_on_its_piece():
    G = build("edge-times-smeared/town.osm", traffic=CASES / "edge-times-smeared/traffic.csv")
    assert G["depot"]["shop"][0]["travel_times"] == approx([60, 60], abs=0.01)
    # Simulated delays come on top of a graph's own times.
    times = build("edge-times-smeared/town.graphml")["depot"]["shop"][0]["travel_times"]
    assert 60 < times.min() < 75


@pytest.mark.parametrize(
    ("network", "traffic", "kph"),
    [
        ("whole.osm", "inner-nodes.csv", [50, 50]),
        ("simplified", "inner-nodes.csv", [50, 50]),
        ("split.osm", "old-way-id.csv", [20]),
    ],
)
def test_ubers_rows_stay_on_their_piece_and_direction(network, traffic, kph):
    folder = CASES / "uber"
    streets = (
        ox.graph_from_xml(folder / "whole.osm") if network == "simplified" else folder / network
    )
    G = mp.build_instance(streets, folder / "stops.csv", traffic=folder / traffic)
    speeds = [3.6 * path["length"] / path["travel_times"][0] for *_, path in G.edges(data=True)]
    assert speeds[: len(kph)] == approx(kph, rel=1e-3)
