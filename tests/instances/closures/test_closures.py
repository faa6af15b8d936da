"""Shapes close or slow the streets that they touch, however they are given."""

import logging

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.instances.network_dataset import builder
from mptsp_graph.model.street_map import path_points
from tests.towns import BLOCK, osm_file, place, stops_at
from tests.tracks import ROAD, ladder

WIDE, TALL = 157.7, 222.3
# On `ladder`, the direct way between these is 4 blocks, and the way round adds two rungs.
STOPS = stops_at(a=(2, 0), b=(6, 0))
DIRECT, ROUND = 4 * WIDE, 4 * WIDE + 4 * TALL
WORKS = shapely.Point(place(3, 0)).buffer(BLOCK / 10)


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return mp.build_network(ladder(tmp_path_factory.mktemp("town")), scenarios=3)


def layer(*shapes, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=4326)


def metres(G):
    return G["a"]["b"][0]["length"]


def random_town(rng, side=6):
    """A grid with one way for each block, some one-way, and random turn restrictions."""
    nodes = {1 + side * column + row: (column, row) for column, row in np.ndindex(side, side)}
    pairs = [(k, k + side) for k in nodes if k + side in nodes]
    pairs += [(k, k + 1) for k in nodes if k % side]
    ways = [(pair, ROAD | ({"oneway": "yes"} if rng.random() < 0.1 else {})) for pair in pairs]
    bans = []
    for via in rng.choice(list(nodes), 12).tolist():
        meeting = [pair for pair in pairs if via in pair]
        start, end = rng.choice(len(meeting), 2, replace=False)
        bans.append((meeting[start], via, meeting[end]))
    return nodes, ways, bans


def write_town(folder, nodes, ways, bans):
    numbers = {pair: number for number, (pair, _) in enumerate(ways, start=1)}
    restrictions = [
        (numbers[start], via, numbers[end], {"restriction": "no_left_turn"})
        for start, via, end in bans
        if start in numbers and end in numbers
    ]
    return osm_file(folder, nodes, ways, restrictions)


@pytest.mark.parametrize("seed", range(6))
def test_random_closures_equal_a_map_without_their_streets(tmp_path, seed):
    rng = np.random.default_rng(seed)
    nodes, ways, bans = random_town(rng)
    lines = [shapely.LineString([place(*nodes[node]) for node in pair]) for pair, _ in ways]
    shapes = [
        shapely.Point(place(*rng.uniform(0, 5, 2))).buffer(0.6 * BLOCK),
        shapely.LineString([place(*corner) for corner in rng.uniform(1, 3.5, (2, 2))]),
        lines[rng.integers(len(lines))].interpolate(0.3, normalized=True),
    ]
    closed = shapely.union_all(shapes).buffer(1e-9)
    links = [link for pair, _ in ways for link in (pair, pair[::-1])]
    traffic = pd.DataFrame(links, columns=["u", "v"]).assign(mon=rng.uniform(10, 60, len(links)))
    places = [(rng.uniform(0, 5), rng.integers(6)) for _ in range(7)]
    stops = stops_at(**{f"s{k}": position for k, position in enumerate(places)})
    options = {"traffic": traffic, "max_snap_distance": 2000}

    G = mp.build_instance(write_town(tmp_path, nodes, ways, bans), stops, avoid=shapes, **options)
    kept = [way for way, line in zip(ways, lines, strict=True) if not line.intersects(closed)]
    assert len(kept) < len(ways)
    reduced = mp.build_instance(write_town(tmp_path, nodes, kept, bans), stops, **options)
    for origin, destination, key, times in G.edges(keys=True, data="travel_times"):
        assert times == approx(reduced[origin][destination][0]["travel_times"], abs=1e-3)
        assert not shapely.LineString(path_points(G, origin, destination, key)).intersects(closed)


@pytest.mark.parametrize(
    "avoid",
    [
        WORKS,
        WORKS.wkt,
        [WORKS],
        shapely.Point(place(3, 0.05)),
        shapely.Point(*place(3, 0), 80),
        shapely.LineString([place(3, -1), place(3, 1)]),
        shapely.GeometryCollection([shapely.MultiPoint([place(3, 0), place(40, 40)])]),
        shapely.Polygon([place(2.5, -0.2), place(3.5, 0.2), place(3.5, -0.2), place(2.5, 0.2)]),
        layer(WORKS).to_crs(3857),
        layer(WORKS, factor=[None]),
        layer(WORKS, factor=[np.inf]),
        layer(WORKS).geometry.to_crs(32632),
        pd.DataFrame([place(3, 0)], columns=["lon", "lat"]),
    ],
    ids=lambda avoid: type(avoid).__name__,
)
def test_every_kind_of_shape_closes_its_street(network, avoid):
    G = mp.build_instance(network, STOPS, avoid=avoid)
    assert metres(G) == approx(ROUND, abs=2)
    [closure] = G.graph["closures"]
    assert (closure["factor"], closure["streets"]) == (None, 2)
    assert shapely.from_wkt(closure["geometry"]).distance(WORKS) < 1e-6


@pytest.mark.parametrize("ending", ["gpkg", "geojson", "shp", "fgb", "parquet", "csv"])
def test_a_factor_multiplies_the_times_in_any_file(network, tmp_path, ending):
    path, whole_road = tmp_path / f"works.{ending}", layer(WORKS, WORKS, Factor=[1.5, 1.2])
    if ending == "csv":
        path.write_text(f"WKT;Factor\n{WORKS.wkt};1,5\n{WORKS.wkt};1,2\n")
    elif ending == "parquet":
        whole_road.to_crs(32632).to_parquet(path)
    else:
        whole_road.to_crs(32632).to_file(path)
    stops = stops_at(a=(2, 0), b=(4, 0))
    slowed, usual = (mp.build_instance(network, stops, avoid=avoid) for avoid in (path, None))
    assert slowed["a"]["b"][0]["travel_times"] == approx(1.5 * usual["a"]["b"][0]["travel_times"])
    assert [closure["factor"] for closure in slowed.graph["closures"]] == [1.5, 1.2]
    assert "closures" not in usual.graph


def test_a_large_factor_makes_the_way_round_quicker(network):
    G = mp.build_instance(network, STOPS, avoid=layer(WORKS, factor=[50]))
    assert metres(G) == approx(ROUND, abs=2)


def test_all_layers_and_all_files_count(mptsp, tmp_path):
    STOPS.to_csv("stops.csv", index=False)
    layer(WORKS, name=["Water main"]).to_file("works.gpkg", layer="areas")
    layer(shapely.Point(place(5, 1))).to_file("works.gpkg", layer="points")
    layer(shapely.Point(place(7, 0)), factor=[2]).to_file("slow.geojson")
    layer().to_file("none.geojson")
    files = [f"--avoid={name}" for name in ("works.gpkg", "slow.geojson", "none.geojson")]
    build = ["build", "--network", ladder(tmp_path), "--stops", "stops.csv", *files]
    for name in ("today.mptsp", "today.graphml"):
        said = mptsp(*build, "-o", name).err
        closures = mp.read_instance(name).graph["closures"]
        assert [(one["factor"], one["streets"]) for one in closures] == [
            (None, 2),
            (None, 0),
            (2, 2),
        ]
    assert "Shape 1 of works.gpkg (layer areas) (Water main) closes 2 streets" in said
    assert "Warning: Shape 1 of works.gpkg (layer points) touches no street" in said
    assert "158 m away" in said
    assert "slows 2 streets by a factor of 2" in said
    assert "Warning: none.geojson holds no shapes" in said
    assert "is an input" in mptsp(*build, "-o", "works.gpkg").err


def test_stops_that_are_cut_off_are_named(network, caplog):
    stops = stops_at(a=(1, 0), b=(2, 2), on_it=(5.2, 0), beyond=(8, 1))
    river = shapely.LineString([place(5, -1), place(5, 3)])
    with pytest.raises(mp.InputError, match=r"closures cut off 1 stop, .*: beyond\."):
        mp.build_instance(network, stops, avoid=river, max_snap_distance=200)
    with caplog.at_level(logging.WARNING):
        G = mp.build_instance(
            network, stops, avoid=river, max_snap_distance=200, skip_bad_stops=True
        )
    assert (list(G), G.graph["skipped_stops"]) == (["a", "b", "on_it"], ["beyond"])
    assert "cut off 1 stop: on_it. Each is served from" in caplog.text
    assert "cut off 1 stop: beyond. Each is left out" in caplog.text
    with pytest.raises(mp.InputError, match=r"depot beyond .* closure around it"):
        mp.build_instance(
            network, stops, avoid=river, max_snap_distance=200, skip_bad_stops=True, depot="beyond"
        )


@pytest.mark.parametrize("is_large", [False, True])
def test_the_way_round_may_lie_far_from_the_stops(tmp_path, monkeypatch, is_large):
    if is_large:
        monkeypatch.setattr(builder, "_MAX_CITY_PIECES", 0)
    nodes = {2 * row + column + 1: (column, row) for row in range(41) for column in (0, 1)}
    ways = [([k, k + 2], ROAD) for k in range(1, 81)] + [([1, 2], ROAD), ([81, 82], ROAD)]
    stops, bridge = stops_at(a=(0, 1), b=(1, 1)), shapely.Point(place(0.5, 0))
    G = mp.build_instance(osm_file(tmp_path, nodes, ways), stops, avoid=bridge, scenarios=1)
    assert metres(G) == approx(2 * 39 * TALL + WIDE, rel=1e-3)


def test_coordinates_without_a_crs(network):
    in_metres = layer(WORKS).to_crs(32632).geometry[0]
    with pytest.raises(mp.InputError, match="states no CRS"):
        mp.build_instance(network, STOPS, avoid=in_metres)
    G = mp.build_instance(network, STOPS, avoid=in_metres, crs=32632)
    assert metres(G) == approx(ROUND, abs=2)
    assert metres(mp.build_instance(network, STOPS, avoid=[])) == approx(DIRECT, abs=2)


@pytest.mark.parametrize(
    ("avoid", "message"),
    [
        (layer(WORKS, factor=[0.5]), "2 means half the speed"),
        (layer(WORKS, factor=["slow"]), "slow"),
        (layer(WORKS, None), "Shape 2 of the closures has no geometry"),
        (layer(shapely.Point(400_000, 5_000_000)), "do not fit its CRS"),
        (WORKS.buffer(1), "close every street"),
        (pd.DataFrame({"street": ["High Street"]}), "has no shapes"),
        ("POLYGON ((1 2", "not valid WKT"),
        ("missing.gpkg", "does not exist"),
        (7, "cannot take"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_closures_are_refused(network, avoid, message):
    with pytest.raises(mp.InputError, match=message):
        mp.build_instance(network, STOPS, avoid=avoid)


def test_closures_need_streets():
    with pytest.raises(mp.InputError, match="leave out avoid="):
        mp.build_instance(None, STOPS, straight_lines="30kph", avoid=WORKS)


def test_an_array_of_geometries_keeps_its_crs(network):
    shapes = layer(WORKS).to_crs(3857).geometry.values
    assert metres(mp.build_instance(network, STOPS, avoid=shapes)) == approx(ROUND, rel=0.01)


@pytest.mark.parametrize("has_users_layer", [False, True])
def test_exported_paths_and_stops_close_nothing(network, tmp_path, caplog, has_users_layer):
    path = tmp_path / "project.gpkg"
    if has_users_layer:
        layer(WORKS).to_file(path, layer="works")
    yesterday = mp.build_instance(network, STOPS, avoid=WORKS)
    mp.write_instance(yesterday, path)
    G = mp.build_instance(network, STOPS, avoid=path)
    assert len(G.graph["closures"]) == 1
    assert metres(G) == approx(ROUND, rel=0.01)
    assert "are not read as closures" in caplog.text
