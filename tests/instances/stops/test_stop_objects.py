import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import mptsp_graph as mp
from mptsp_graph.instances.stops.stop_columns import stop_ids
from mptsp_graph.instances.stops.stop_files import read_stop_rows

PAIRS = [(9.995, 56.0), (10.02, 56.001)]
POINTS = gpd.GeoSeries(shapely.points(PAIRS), crs=4326)
NAMED = POINTS.set_axis(["a", "b"])
STREETS = gpd.GeoDataFrame(geometry=[shapely.LineString([(9.99, 56), (10.03, 56)])], crs=4326)


def features(*index):
    index = pd.MultiIndex.from_tuples(index, names=["element", "id"])
    return gpd.GeoDataFrame(geometry=list(POINTS), index=index, crs=4326)


@pytest.mark.parametrize(
    ("stops", "ids"),
    [
        (PAIRS, "1 2"),
        (np.array(PAIRS), "1 2"),
        (pd.DataFrame(PAIRS), "1 2"),
        (list(POINTS), "1 2"),
        (POINTS, "1 2"),
        (POINTS.values, "1 2"),
        (NAMED, "a b"),
        (pd.Series(PAIRS, ["a", "b"]), "a b"),
        ([NAMED[:1], NAMED[1:].to_crs(3857)], "a b"),
        (dict(zip("ab", PAIRS, strict=True)), "a b"),
        (dict(NAMED), "a b"),
        ({"id": ["a", "b"], "lon": POINTS.x, "lat": POINTS.y}, "a b"),
        ([{"id": stop, "geometry": point} for stop, point in NAMED.items()], "a b"),
        ({stop: {"lat": p.y, "lon": p.x} for stop, p in NAMED.items()}, "a b"),
        (features(("node", 11), ("way", 12)), "11 12"),
        (features(("node", 11), ("way", 11)), "node/11 way/11"),
        (features(("node", 11), ("way", 11)).reset_index(), "node/11 way/11"),
        (features(("node", 11), ("way", 11)).geometry, "node/11 way/11"),
    ],
)
def test_stops_may_be_any_natural_object(stops, ids):
    rows = read_stop_rows(stops)
    assert rows.points == pytest.approx(np.array(PAIRS))
    assert list(stop_ids(rows)) == ids.split()


@pytest.mark.parametrize("stops", [None, 5, [], [1, 2], np.ones((2, 3)), ["a", "b"], {}, object()])
def test_anything_else_is_refused(stops):
    with pytest.raises(mp.InputError, match="a row of x and y for each stop"):
        read_stop_rows(stops)


def test_a_large_area_is_served_from_its_edge():
    campus = shapely.box(10.01, 56.0002, 10.029, 56.02)
    stops = gpd.GeoDataFrame({"id": ["depot", "campus"]}, geometry=[POINTS[0], campus], crs=4326)
    G = mp.build_instance(STREETS, stops, scenarios=2)
    assert G.nodes["campus"]["snap_distance"] == pytest.approx(22.3, abs=1)
    with pytest.raises(mp.InputError, match="campus"):
        mp.build_instance(STREETS, stops, scenarios=2, max_snap_distance=10)


def test_an_instance_is_not_a_street_network(tmp_path):
    G = mp.build_instance(STREETS, POINTS, scenarios=2)
    mp.write_instance(G, tmp_path / "city.graphml")
    mp.write_instance(G, tmp_path / "city.gpkg")
    exports = (tmp_path / "city.gpkg", mp.to_osmnx(G), mp.instance_to_gdfs(G)[1])
    for network in (G, tmp_path / "city.graphml", *exports):
        with pytest.raises(mp.InputError, match="is an instance"):
            mp.build_instance(network, POINTS)


@pytest.mark.parametrize("with_plan", [False, True])
@pytest.mark.parametrize("layer", ["customers", "stops"])
def test_exports_in_a_users_geopackage_are_not_read_as_its_inputs(tmp_path, layer, with_plan):
    project, roads = tmp_path / "project.gpkg", tmp_path / "roads.gpkg"
    gpd.GeoDataFrame({"id": ["new", "newer"]}, geometry=POINTS).to_file(project, layer=layer)
    STREETS.to_file(roads)
    works = gpd.GeoDataFrame({"factor": [2]}, geometry=POINTS[:1])
    yesterday = mp.build_instance(STREETS, NAMED, scenarios=2, avoid=works)
    for path in (project, roads):
        mp.write_instance(yesterday, path)
        if with_plan:
            mp.export_plan(yesterday, mp.evaluate(yesterday, ["a", "b"]), path)
    assert list(mp.build_instance(roads, project, scenarios=2)) == ["new", "newer"]
