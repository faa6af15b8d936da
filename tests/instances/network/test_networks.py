import bz2
import gzip
import re

import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd
import pytest
import shapely
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.instances.network.sources import read_streets
from tests.towns import grid_town, osm_xml, town_stops

NODES = {1: (0, 0), 2: (1, 0), 3: (1, 1), 4: (0, 1)}


def steps_of(source):
    network = read_streets(source)
    rows, ids = network.pieces.rows[network.piece_streets >= 0], network.pieces.node_ids.astype(int)
    return set(zip(ids[rows["tail"]].tolist(), ids[rows["head"]].tolist(), strict=True))


def pieces(tmp_path, ways, name="town.osm", pack=bytes):
    (tmp_path / name).write_bytes(pack(osm_xml(NODES, ways).encode()))
    return steps_of(tmp_path / name)


STREET = {"highway": "residential"}


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda xml: xml.replace(' version="0.6"', "").encode(),
        lambda xml: xml.replace("UTF-8", "UTF-16").encode("utf-16"),
        lambda xml: xml.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda xml: re.sub(r"(?s)(<node.*</node>)(.*</way>)", r"\2\1", xml).encode(),
        lambda xml: re.sub(r'(id|ref)="', r'\1="-', xml).encode(),
    ],
    ids=["no version", "UTF-16", "Windows", "ways first", "negative ids"],
)
def test_xml_is_read_however_it_was_written(tmp_path, rewrite):
    (tmp_path / "a.xml").write_bytes(rewrite(osm_xml(NODES, [([1, 2], STREET)])))
    assert {(abs(a), abs(b)) for a, b in steps_of(tmp_path / "a.xml")} == {(1, 2), (2, 1)}


@pytest.mark.parametrize("mark", ["action='delete'", 'visible="false"'])
def test_what_an_editor_deleted_is_gone(tmp_path, mark):
    xml = osm_xml(NODES, [([1, 2], STREET), ([2, 3], STREET), ([1, 4], STREET)])
    for start in ('<way id="2"', '<node id="4"'):
        xml = xml.replace(start, f"{start} {mark}")
    (tmp_path / "a.osm").write_text(xml)
    assert steps_of(tmp_path / "a.osm") == {(1, 2), (2, 1)}


@pytest.mark.parametrize("ways", [[], [([1, 2], {"highway": "footway"})], [([8, 9], STREET)]])
def test_a_map_without_roads_is_refused(tmp_path, ways):
    with pytest.raises(mp.InputError, match="no drivable roads"):
        pieces(tmp_path, ways)


@pytest.mark.parametrize(
    ("name", "pack"), [("a.osm.gz", gzip.compress), ("a.osm.bz2", bz2.compress)]
)
def test_a_clipped_way_is_not_bridged(tmp_path, name, pack):
    way = ([1, 2, 99, 3, 4], {"highway": "primary", "oneway": "yes"})
    assert pieces(tmp_path, [way], name, pack) == {(1, 2), (3, 4)}


@pytest.mark.parametrize("all_oneway", [False, True])
@pytest.mark.parametrize(
    "tags",
    [
        {"highway": "primary", "junction": "circular"},
        {"highway": "motorway"},
        STREET,
        STREET | {"oneway": "-1"},
        STREET | {"vehicle": "no"},
        STREET | {"motor_vehicle:backward": "no"},
        STREET | {"oneway": "yes", "oneway:motor_vehicle": "no"},
    ],
    ids=str,
)
def test_osmnxs_graph_gives_what_the_file_does(tmp_path, monkeypatch, tags, all_oneway):
    monkeypatch.setattr(ox.settings, "useful_tags_way", [*ox.settings.useful_tags_way, *tags])
    monkeypatch.setattr(ox.settings, "all_oneway", all_oneway)
    ways = [([1, 2, 3], tags), ([3, 4], {"waterway": "river"}), ([4, 1], STREET)]
    expected = pieces(tmp_path, ways)
    assert steps_of(ox.graph_from_xml(tmp_path / "town.osm", simplify=False)) == expected


@pytest.mark.parametrize(
    ("tags", "in_the_file", "once_lost"),
    [
        ({"highway": "motorway", "oneway": "no"}, {(1, 2), (2, 1)}, {(1, 2)}),
        (STREET | {"junction": "circular", "oneway": "no"}, {(1, 2), (2, 1)}, {(1, 2)}),
        (STREET | {"oneway": "reversible"}, set(), {(1, 2), (2, 1)}),
        (STREET | {"vehicle": "no"}, set(), {(1, 2), (2, 1)}),
    ],
    ids=str,
)
def test_the_tags_that_osmnx_loses_unless_set_to_keep_them(
    tmp_path, monkeypatch, tags, in_the_file, once_lost
):
    def through_osmnx():
        graph = ox.graph_from_xml(tmp_path / "town.osm", simplify=False, retain_all=True)
        return steps_of(graph) - other

    other = {(3, 4), (4, 3)}
    assert pieces(tmp_path, [([1, 2], tags), ([3, 4], STREET)]) - other == in_the_file
    assert through_osmnx() == once_lost
    monkeypatch.setattr(ox.settings, "useful_tags_way", [*ox.settings.useful_tags_way, "vehicle"])
    monkeypatch.setattr(ox.settings, "all_oneway", True)
    assert through_osmnx() == in_the_file


def test_what_an_osmnx_graph_lacks_is_said_once(caplog):
    mp.build_instance(grid_town(), town_stops(), scenarios=1)
    assert caplog.text.count("no turn restrictions") == 1


def test_an_infinite_travel_time_closes_an_edge():
    graph = grid_town()
    graph[100][110][0]["travel_time"] = np.inf
    assert steps_of(grid_town()) - steps_of(graph) == {(100, 110)}


def test_projected_and_simplified_graphs_give_the_same_lengths():
    streets = ox.distance.add_edge_lengths(grid_town())
    graphs = [streets, ox.project_graph(streets), ox.simplify_graph(streets)]
    traffic = pd.DataFrame({"osm_way_id": [500], "speed_kph": [30]})
    built = [mp.build_instance(graph, town_stops(), traffic=traffic) for graph in graphs]
    times = [mp.solve(G).expected_time for G in built]
    assert times == approx([times[0]] * 3, rel=2e-3)
    assert built[1].graph["crs"] == "EPSG:32632"


@pytest.mark.parametrize(
    "name",
    [
        *(f"osm/{name}" for name in ("andorra.osm.pbf", "monaco.osm.pbf", "porto-alegre.osm.pbf")),
        *("osm/campo-grande.osm.gz", "osm/moscow.osm.gz", "manhattan/streets.graphml"),
        *("graphml/campinas.graphml.gz", "graphml/piedmont.graphml"),
    ],
)
def test_routes_on_real_networks_are_continuous_and_legal(data, name):
    network = read_streets(data / name)
    points = network.points[np.random.default_rng(0).integers(len(network.points), size=12)]
    points += 5e-5
    stops = pd.DataFrame(points, columns=["lon", "lat"])
    G = mp.build_instance(data / name, stops, scenarios=8, skip_bad_stops=True)
    _, legs = mp.plan_to_gdfs(G, plan := mp.solve(G))
    assert len(G) >= 9
    starts, ends = (shapely.get_point(legs.geometry.array, k) for k in (0, -1))
    assert shapely.distance(ends, np.roll(starts, -1)).max() < 1e-6

    # Every step of every path lies on a directed edge of the source, and runs its way.
    inner = np.setdiff1d(np.arange(len(network.points) - 1), network.first_point - 1)
    edges = np.stack([network.points[inner], network.points[inner + 1]], axis=1)
    index = shapely.STRtree(shapely.linestrings(edges))
    for line in mp.alternatives_to_gdf(G, plan).geometry:
        path = shapely.get_coordinates(line)
        moving = np.flatnonzero(np.hypot(*np.diff(path, axis=0).T) > 1e-6)
        step, edge = index.query(
            shapely.points((path[moving] + path[moving + 1]) / 2), "dwithin", 1e-7
        )
        along = (np.diff(path, axis=0)[moving][step] * (edges[edge, 1] - edges[edge, 0])).sum(
            axis=1
        )
        assert len(set(step[along > 0])) == len(moving)


def test_a_network_without_a_way_back_is_refused():
    graph = nx.MultiDiGraph(grid_town().edge_subgraph([(100, 101, 0)]))
    with pytest.raises(mp.InputError, match="both reached and left"):
        mp.build_instance(graph, town_stops()[:1])
