import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mptsp_graph as mp
from tests.samples import zipped
from tests.towns import grid_town, place, stops_at, town_stops

METRES_PER_ROW = 222.3


def build(stops, network=None, **options):
    return mp.build_instance(network or grid_town(), stops, scenarios=2, **options)


def as_table(stops, x="lon", y="lat"):
    return pd.DataFrame(stops.drop(columns="geometry")).assign(
        **{x: stops.geometry.x, y: stops.geometry.y}
    )


def zipped_shapefile(path, *, prj=True):
    town_stops().to_crs(32632).to_file(path.with_suffix(".shp"))
    parts = {f.name: f.read_bytes() for f in path.parent.iterdir() if prj or f.suffix != ".prj"}
    return zipped(path, parts | {"__MACOSX/._stops.shp": "x"}, "My data/")


def assert_the_towns_stops(G):
    expected = town_stops()
    assert list(G) == list(expected["id"])
    places = [(stop["x"], stop["y"]) for stop in G.nodes.values()]
    assert np.array(places) == approx(expected.get_coordinates().to_numpy(), abs=1e-7)


WRITERS = {
    "csv": lambda path: as_table(town_stops(), "Longitude", "LAT").to_csv(
        path, index=False, sep=";", decimal=","
    ),
    "txt": lambda path: town_stops().to_wkt().to_csv(path, index=False),
    "xlsx": lambda path: as_table(town_stops(), "X", "Y").to_excel(path, index=False),
    "parquet": lambda path: town_stops().to_crs(3857).to_parquet(path),
    "geojson": lambda path: town_stops().to_file(path),
    "gpkg": lambda path: town_stops().to_crs(32632).to_file(path),
    "shp": lambda path: town_stops().to_crs(3035).to_file(path),
    "zip": zipped_shapefile,
    "gpx": lambda path: (
        town_stops()
        .rename(columns={"id": "name"})[["name", "geometry"]]
        .to_file(path, driver="GPX")
    ),
    "kml": lambda path: town_stops().rename(columns={"id": "Name"}).to_file(path, driver="KML"),
}


@pytest.mark.parametrize("ending", WRITERS)
def test_every_format_gives_the_same_stops(tmp_path, ending):
    WRITERS[ending](path := tmp_path / f"mes arrêts.{ending}")
    G = build(path)
    assert_the_towns_stops(G)
    if ending not in ("gpx", "kml"):
        assert G.nodes["e"]["crates"] == 4


def test_a_shapefile_without_its_prj_needs_a_crs(tmp_path):
    path = zipped_shapefile(tmp_path / "stops.zip", prj=False)
    with pytest.raises(mp.InputError, match=r"no \.prj.*crs="):
        build(path)
    assert_the_towns_stops(build(path, crs="EPSG:32632"))


def test_geojson_is_read_in_utf16_and_loses_no_feature(tmp_path):
    path, text = tmp_path / "stops.geojson", town_stops().to_json(drop_id=True, ensure_ascii=False)
    path.write_text(text, encoding="utf-16")
    assert_the_towns_stops(build(path))
    path.write_text(text.replace('"Feature"', '"feature"', 1), encoding="utf-8")
    with pytest.raises(mp.InputError, match="1 feature is malformed"):
        build(path)


def test_columns_the_crs_and_the_depot_can_be_named():
    table = (
        as_table(town_stops().to_crs(32632), "E", "N").rename(columns={"id": "Kunde"}).iloc[:, ::-1]
    )
    G = build(table, x_column="e", y_column="n", id_column="kunde", crs=32632, depot="007")
    assert_the_towns_stops(G)
    assert mp.solve(G).tour[0] == "007"


def test_stops_snap_to_the_middle_of_a_street_and_obey_its_direction():
    G = build(
        stops_at(west=(2.25, 1.1), east=(2.75, 1), twin=(2.25, 0.9), a=(0, 0.25), b=(0, 0.75)),
        paths=1,
    )
    assert G.nodes["west"]["snap_distance"] == approx(0.1 * METRES_PER_ROW, abs=0.1)
    assert [G[a][b][0]["length"] for a, b in ("ab", "ba")] == approx(
        [METRES_PER_ROW / 2] * 2, abs=0.1
    )
    assert G["east"]["west"][0]["length"] > 5 * G["west"]["east"][0]["length"]
    assert G["west"]["twin"][0]["travel_times"].tolist() == [0, 0]
    assert len(mp.plan_to_gdfs(G, mp.solve(G))[0]) == 5


def test_a_road_with_no_way_out_is_not_snapped_to():
    network = grid_town()
    network.add_node(1, **dict(zip("xy", place(0, -1), strict=True)))
    network.add_edge(100, 1, highway="residential")
    G = build(stops_at(a=(0, -0.9), b=(3, 3)), network)
    assert G.nodes["a"]["snap_distance"] == approx(0.9 * METRES_PER_ROW, abs=0.2)


def test_bad_stops_are_listed_together_or_skipped_aloud(caplog):
    stops = stops_at(a=(0, 0), blank=(np.nan, 1), far=(30, 0), b=(1, 1), c=(2, 2))
    with pytest.raises(
        mp.InputError, match=r"no coordinates: blank\..*far \(3,9\d\d m\).*skip_bad_stops=True"
    ):
        build(stops)
    G = build(stops, skip_bad_stops=True)
    assert (list(G), G.graph["skipped_stops"]) == (["a", "b", "c"], ["blank", "far"])
    assert "blank" in caplog.text


@pytest.mark.parametrize(
    ("stops", "options", "message"),
    [
        (as_table(town_stops(), "lat", "lon"), {}, "swapped"),
        (as_table(town_stops().to_crs(32632), "x", "y"), {}, "metres.*crs="),
        (as_table(town_stops(), "a", "b"), {}, "x_column="),
        (town_stops().assign(id="same"), {}, "repeated id"),
        (town_stops(), {"depot": "7"}, "Unknown depot"),
        (town_stops(), {"crs": "metres"}, "Unknown CRS"),
        (stops_at(a=(900, 0)), {"skip_bad_stops": True}, "no stop lies on the network"),
    ],
)
def test_mistakes_are_recognised(stops, options, message):
    with pytest.raises(mp.InputError, match=message):
        build(stops, **options)


def test_the_containers_without_coordinates_are_all_named(data):
    path = data / "stops" / "porto-alegre-containers.csv"
    table = pd.read_csv(path, sep=";", dtype=str)
    blank = ", ".join(table.NRO[table.LATITUDE.isna()])
    with pytest.raises(mp.InputError, match=f"62 rows have no coordinates: {blank}"):
        mp.build_instance(data / "osm" / "porto-alegre.osm.pbf", path)
