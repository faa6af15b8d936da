import bz2
import gzip

import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd
import pytest
import shapely
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.instances.streets.network.sources import read_network
from mptsp_graph.instances.streets.network.tags import ROAD_CLASSES, free_kph
from mptsp_graph.instances.streets.stops.snapping import Roads
from tests.towns import grid_town, osm_xml, town_stops

NODES = {1: (0, 0), 2: (1, 0), 3: (1, 1), 4: (0, 1)}


def pieces(tmp_path, ways, name="town.osm", pack=bytes):
    (tmp_path / name).write_bytes(pack(osm_xml(NODES, ways).encode()))
    return {(piece.tail, piece.head) for piece in read_network(tmp_path / name).pieces}


@pytest.mark.parametrize(
    ("tags", "driven"),
    [
        ({"highway": "residential"}, {(1, 2), (2, 1)}),
        ({"highway": "residential", "oneway": "yes"}, {(1, 2)}),
        ({"highway": "residential", "oneway": "-1"}, {(2, 1)}),
        ({"highway": "motorway"}, {(1, 2)}),
        ({"highway": "motorway", "oneway": "no"}, {(1, 2), (2, 1)}),
        ({"highway": "primary", "junction": "roundabout"}, {(1, 2)}),
        ({"highway": "primary", "junction": "circular"}, {(1, 2)}),
        ({"highway": "primary", "access": "no", "motorcar": "yes"}, {(1, 2), (2, 1)}),
        ({"highway": "primary", "motor_vehicle": "private"}, set()),
        ({"highway": "service", "tunnel": "yes"}, set()),
        ({"highway": "footway"}, set()),
        ({"waterway": "river"}, set()),
    ],
)
def test_tags_decide_what_may_be_driven(tmp_path, tags, driven):
    other = ([3, 4], {"highway": "primary", "oneway": "yes"})
    assert pieces(tmp_path, [([1, 2], tags), other]) == driven | {(3, 4)}


@pytest.mark.parametrize(
    ("name", "pack"), [("a.osm.gz", gzip.compress), ("a.osm.bz2", bz2.compress)]
)
def test_a_clipped_way_is_not_bridged(tmp_path, name, pack):
    way = ([1, 2, 99, 3, 4], {"highway": "primary", "oneway": "yes"})
    assert pieces(tmp_path, [way], name, pack) == {(1, 2), (3, 4)}


def test_osmnxs_unfiltered_xml_graph_is_put_right(tmp_path):
    ways = [
        ([1, 2, 3], {"highway": "primary", "junction": "circular"}),
        ([3, 4], {"waterway": "river"}),
    ]
    expected = pieces(tmp_path, ways)
    graph = ox.graph_from_xml(tmp_path / "town.osm", simplify=False)
    assert {(piece.tail, piece.head) for piece in read_network(graph).pieces} == expected


@pytest.mark.parametrize(
    ("limit", "kph"),
    [("0", 50), ("none", 50), ("20 mph", 32.187), ("30;50", 40), (["20", "40"], 30)],
)
def test_speed_limits(limit, kph):
    assert free_kph({"maxspeed": limit}, ROAD_CLASSES["primary"]) == approx(kph, abs=0.001)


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
    network = read_network(data / name)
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
        Roads(read_network(graph))
