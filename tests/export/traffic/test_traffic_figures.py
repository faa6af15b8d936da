"""What the traffic page says of time zones, streets, speeds and what was not matched."""

import geopandas as gpd
import networkx as nx
import pandas as pd
import pytest
import shapely

import mptsp_graph as mp
from mptsp_graph.export.traffic.page import traffic_page
from mptsp_graph.instances.traffic.survey import matching
from tests.towns import osm_file, place
from tests.tracks import ROAD, fixes_along, ladder

ALONG = [(0, 0, 0), (200, 8, 0)]
OFF_THE_MAP = [*ALONG, (260, 8, -3)]


def in_utc(fixes):
    return fixes.assign(timestamp=fixes["timestamp"].dt.tz_localize("UTC"))


def test_the_page_says_that_hours_are_in_utc_and_that_a_speed_is_assumed(tmp_path, open_page):
    network = ladder(tmp_path, upper={"highway": "residential"})
    loop = [(0, 0, 0), (60, 2, 0), (120, 2, 2), (240, 6, 2)]
    mp.export_traffic(mp.match_traffic(network, in_utc(fixes_along(loop))), tmp_path / "t.html")
    page = open_page(tmp_path / "t.html")
    assert "The hours and days are in UTC" in page.inner_text("#time-zone")
    assert page.evaluate("model('hours').below[0].axis_label") == "Hour (UTC)"
    assert set(page.evaluate("model('Speed').data_source.data.free_flow")) == {
        "36 km/h, from the network",
        "30 km/h, assumed: the network gives none",
    }


@pytest.mark.parametrize(
    ("stamps", "zone", "label"),
    [
        (["2024-03-04T08:00Z"], None, "Hour (UTC)"),
        (["2024-03-04T08:00Z"], "America/Chicago", "Hour (America/Chicago)"),
        (["2024-03-04T08:00+02:00"], None, "Hour (UTC+02:00)"),
        (["2024-03-04 08:00"], None, "Hour (as the data gives it)"),
    ],
)
def test_the_hours_of_a_table_are_labelled_with_their_zone(tmp_path, stamps, zone, label):
    table = pd.DataFrame({"u": 1, "v": 2, "timestamp": stamps, "seconds": 40})
    page = traffic_page(mp.match_traffic(ladder(tmp_path), table, period="1h", time_zone=zone))
    assert label in page
    assert ('id="time-zone"' in page) == (label == "Hour (UTC)")


@pytest.mark.parametrize("kind", ["graph", "layer"])
def test_a_speed_is_assumed_only_where_the_network_gives_none(kind):
    points = [place(column, 0) for column in (0, 2, 4)]
    lines = [shapely.LineString(points[:2]), shapely.LineString(points[1:])]
    network = gpd.GeoDataFrame({"speed_kph": [30, None]}, geometry=lines, crs=4326)
    if kind == "graph":
        network = nx.MultiDiGraph(crs="EPSG:4326")
        network.add_nodes_from((k, {"x": x, "y": y}) for k, (x, y) in enumerate(points))
        network.add_edges_from([(0, 1, {"travel_time": 50}), (1, 2, {})])
    both = gpd.GeoDataFrame({"speed_kph": [20, 20]}, geometry=lines, crs=4326)
    assert "assumed: the network" in traffic_page(mp.match_traffic(network, both))
    if kind == "graph":
        network[1][2][0]["maxspeed"] = "30"
    else:
        network["speed_kph"] = 30
    assert "assumed: the network" not in traffic_page(mp.match_traffic(network, both))


def test_the_total_of_streets_is_the_networks_wherever_the_tracks_are(tmp_path, monkeypatch):
    nodes = {1: (0, 0), 2: (8, 0), 3: (200, 0), 4: (204, 0), 5: (208, 0), 6: (204, 4)}
    network = osm_file(tmp_path, nodes, [([1, 2], ROAD), ([3, 4, 5], ROAD), ([4, 6], ROAD)])
    west, east = fixes_along(ALONG, noise=2), fixes_along([(0, 200, 0), (200, 208, 0)], noise=2)
    assert [mp.match_traffic(network, fixes).totals()["streets"] for fixes in (west, east)] == [
        8,
        8,
    ]

    monkeypatch.setattr(matching, "_MOST_PIECES_READ_WHOLE", 1)
    assert "of 2 around the tracks" in traffic_page(mp.match_traffic(network, west))


@pytest.mark.parametrize(
    ("selection", "trips_off_the_map"),
    [
        ({}, 3),
        ({"hours": "07:00-09:00"}, 1),
        ({"hours": "11:00-13:00"}, 0),
        ({"days": "mon"}, 2),
        ({"days": "mon", "hours": "11:00-02:00"}, 2),
        ({"days": "tue", "hours": "11:00-02:00"}, 0),
    ],
)
def test_hours_and_days_apply_to_unmatched_tracks(tmp_path, selection, trips_off_the_map):
    strays = ["2024-03-04 08:00", "2024-03-04 17:00", "2024-03-05 01:00"]  # From a Monday.
    trips = [fixes_along(OFF_THE_MAP, start=start) for start in strays]
    trips += [fixes_along(ALONG, start=f"2024-03-0{day} 12:00") for day in (4, 5)]
    network = ladder(tmp_path)
    one_trip = mp.match_traffic(network, trips[0]).unmatched["metres"].sum()
    unmatched = mp.match_traffic(network, pd.concat(trips), **selection).unmatched
    assert one_trip > 100
    assert unmatched["metres"].sum() == pytest.approx(trips_off_the_map * one_trip, rel=0.05)


def test_hours_apply_to_unmatched_links(tmp_path):
    stamps = ["2024-03-04 08:00", "2024-03-04 17:00"]
    table = pd.DataFrame({"u": [1, 998], "v": [2, 999], "timestamp": stamps, "seconds": 40})
    network = ladder(tmp_path)
    assert len(mp.match_traffic(network, table, period="1h").unmatched) == 1
    assert mp.match_traffic(network, table, period="1h", hours="07:00-09:00").unmatched.empty
