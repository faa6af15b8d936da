import geopandas as gpd
import numpy as np
import osmnx as ox
import pandas as pd
import pytest
import shapely
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.model.street_map import path_via
from tests.towns import grid_town, place, stops_at, town_stops

SHORT, ROUND = 157.7, 157.7 + 2 * 222.3
STOPS = stops_at(a=(0, 0), b=(1, 0))


def line(*places):
    return shapely.LineString([place(*at) for at in places])


def block(**columns):
    """A short line from a to b, and a long one round the block."""
    lines = [line((0, 0), (1, 0)), line((0, 0), (0, 1), (1, 1), (1, 0))]
    return gpd.GeoDataFrame(columns, geometry=lines, crs=4326)


def lengths(lines, stops=STOPS, **options):
    G = mp.build_instance(lines, stops, paths=1, scenarios=20, **options)
    return [metres for *_, metres in G.edges(data="length")]


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({}, [SHORT, SHORT]),
        ({"oneway": [True, False]}, [SHORT, ROUND]),
        ({"ONE_WAY": [1.0, np.nan]}, [SHORT, ROUND]),
        ({"oneway": ["-1", "no"]}, [ROUND, SHORT]),
        ({"oneway": ["F", "B"]}, [SHORT, ROUND]),
        ({"oneway": ["T", "B"]}, [ROUND, SHORT]),
        ({"Oneway": ["TF", None]}, [ROUND, SHORT]),
        ({"Oneway": ["FT", "TF"]}, [SHORT, ROUND]),
        ({"DIR": ["N", "SW"]}, [SHORT, SHORT]),
        ({"DIR": [1, 0]}, [SHORT, ROUND]),
        ({"fclass": ["footway", "residential"]}, [ROUND, ROUND]),
        ({"class": ["A road", "Minor"]}, [SHORT, SHORT]),
        ({"Speed_Limit": [5, 90]}, [ROUND, ROUND]),
        ({"travel_time": [np.inf, 60]}, [ROUND, ROUND]),
        ({"travel_time": [600, 60]}, [ROUND, ROUND]),
        ({"other_tags": ['"lit"=>"no","oneway"=>"yes"', None]}, [SHORT, ROUND]),
    ],
    ids=str,
)
def test_columns_are_found_by_their_usual_names(columns, expected):
    assert lengths(block(**columns)) == approx(expected, abs=1)


def test_a_speed_that_cannot_be_read_is_named(caplog):
    assert lengths(block(speed=["fast", "5,5"])) == approx([SHORT, SHORT], abs=1)
    assert "no speed in 'fast'. 1 line takes the speed of the road's class." in caplog.text


def test_columns_and_the_layer_can_be_named(mptsp):
    block(sens=["yes", "no"], vitesse=[50, 20], genre=["primary", "x"]).to_file(
        "a.gpkg", layer="rues"
    )
    block().to_file("a.gpkg", layer="other")
    STOPS.to_csv("stops.csv")
    command = ["build", "--network", "a.gpkg", "--stops", "stops.csv", "-o", "a.mptsp"]
    assert "--network-layer" in mptsp(*command).err
    named = "--network-layer rues --oneway-column sens --speed-column vitesse --class-column genre"
    assert mptsp(*command, *named.split()).status == 0
    G = mp.read_instance("a.mptsp")
    assert [G[a][b][0]["length"] for a, b in ("ab", "ba")] == approx([SHORT, ROUND], abs=1)
    assert G["a"]["b"][0]["travel_times"].min() < 3.6 * SHORT / 30


@pytest.mark.parametrize("ending", ["shp", "gpkg", "geojson", "parquet"])
def test_every_format_keeps_the_names(tmp_path, ending):
    lines = block(name=["Rue Émile", None]).to_crs(2154)
    (lines.to_parquet if ending == "parquet" else lines.to_file)(tmp_path / f"a.{ending}")
    assert path_via(mp.build_instance(tmp_path / f"a.{ending}", STOPS), "a", "b", 0) == "Rue Émile"


def test_lines_join_where_one_ends_on_another_but_not_where_they_cross():
    shapes = [line((0, 0), (2, 0)), line((1, -1), (1, 1), (1.5, 1), (1.5, 0))]
    lines = gpd.GeoDataFrame(geometry=[shapely.MultiLineString(shapes)], crs=4326)
    metres = 2 * SHORT + 3 * 222.3
    assert lengths(lines, stops_at(a=(0, 0), b=(1, -1))) == approx([metres] * 2, abs=1)


def test_osmnxs_edges_give_what_its_graph_does():
    graph = grid_town()
    edges = ox.graph_to_gdfs(graph, nodes=False)
    edges["oneway"] = [not graph.has_edge(v, u) for u, v, _ in edges.index]
    seconds = np.random.default_rng(0).uniform(10, 60, len(edges))
    traffic = pd.DataFrame({"monday": seconds}, index=edges.index)
    built = [mp.build_instance(one, town_stops(), traffic=traffic) for one in (graph, edges)]
    times = [[row[0] for *_, row in G.edges(data="travel_times")] for G in built]
    assert times[1] == approx(times[0], rel=1e-4)


@pytest.mark.parametrize(
    ("network", "options", "message"),
    [
        (block(oneway=["yes", "sometimes"]), {}, "line 2.*'sometimes' may be driven"),
        (block(), {"speed_column": "pace"}, "pace"),
        (block().set_crs(None, allow_override=True), {}, "no CRS"),
        (block().to_crs(2154).set_crs(4326, allow_override=True), {}, "do not fit its CRS"),
        (block().set_geometry([line((0, 0), (np.inf, 0))] * 2, crs=4326), {}, "line 1: a coord"),
        (town_stops(), {}, "holds no lines"),
        (grid_town(), {"speed_column": "pace"}, "speed_column= is for"),
    ],
)
def test_mistakes_are_explained(network, options, message):
    with pytest.raises(mp.InputError, match=message):
        mp.build_instance(network, STOPS, **options)
