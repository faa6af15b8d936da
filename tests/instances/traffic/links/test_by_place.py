"""Lines and detectors are matched to the right streets, and no others. Places are in metres."""

from itertools import pairwise

import geopandas as gpd
import networkx as nx
import numpy as np
import pytest
import shapely
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.instances.network.sources import read_streets
from mptsp_graph.instances.traffic.links.line_matching import LineMatcher
from mptsp_graph.instances.traffic.source import read_traffic

CRS, ORIGIN = "EPSG:32632", (500_000, 5_000_000)
MAIN = [[(0, 0), (200, 0)], [(200, 0), (208, 0)], [(208, 0), (400, 0)], [(400, 0), (900, 0)]]


def layer(shapes, **cells):
    made = [shapely.LineString(s) if isinstance(s, list) else shapely.Point(s) for s in shapes]
    moved = shapely.transform(made, lambda points: points + ORIGIN)
    return gpd.GeoDataFrame(cells, geometry=moved, crs=CRS)


def observed(streets, shapes, kph=18, **cells):
    """The seconds of each observed street, by its ends, and the reasons for what was not used."""
    network = read_streets(
        streets if hasattr(streets, "crs") else layer(streets, kph=[36] * len(streets))
    )
    found = read_traffic(layer(shapes, kph=np.broadcast_to(kph, len(shapes)), **cells)).seen.on(
        network
    )
    points = [tuple(point) for point in (network.points - ORIGIN).round().astype(int).tolist()]
    ends = [
        (points[network.first_point[s]], points[network.first_point[s + 1] - 1])
        for s in found.streets
    ]
    return dict(zip(ends, found.seconds, strict=True)), [left.reason for left in found.unmatched]


def keys(lines):
    return {(line[0], line[-1]) for line in lines}


@pytest.mark.parametrize("offset", [0, 12, -20])
def test_a_line_keeps_to_its_direction_and_off_the_streets_around(offset):
    others = [
        [(200, 0), (200, 90)],
        [(208, 0), (300, 35)],
        [(400, 0), (420, 18), (600, 18), (620, 0)],
        [(100, -80), (130, 80)],
        [(-150, 0), (0, 0)],
    ]
    times, _ = observed(MAIN + others, [[(-10, offset), (905, offset)]])
    assert set(times) == keys([*MAIN[:3], [(400, 0), (620, 0)], [(620, 0), (900, 0)]])
    assert sum(times.values()) == approx(180, rel=0.01)


def test_a_viaduct_and_the_street_below_it_get_separate_speeds():
    streets = layer([[(0, 1), (700, 1)], [(-5, -1), (705, -1)]], kph=[30, 100], oneway="yes")
    times, _ = observed(streets, [[(0, 0.5), (700, 0.5)]], kph=90)
    assert set(times) == {((-5, -1), (705, -1))}


def test_the_parts_of_a_street_add_up_and_a_part_alone_is_not_the_whole():
    parts, street = [[(400, 5), (500, 5)], [(500, 5), (900, 5)]], ((400, 0), (900, 0))
    assert observed(MAIN, parts, kph=[6, 18])[0] == {street: approx(60 + 80, rel=0.01)}
    assert observed(MAIN, parts[:1], kph=6)[0] == {street: approx(60 + 40, rel=0.01)}


def test_a_time_is_for_the_whole_line_though_it_overshoots_its_street():
    network = read_streets(layer(MAIN))
    found = read_traffic(layer([[(380, 4), (900, 4)]], seconds=[104])).seen.on(network)
    assert found.seconds == approx([100], rel=0.01)


def test_what_lies_on_no_street_is_named_with_its_reason():
    streets = layer(MAIN, kph=[36] * 4, oneway="yes")
    shapes = [MAIN[0], MAIN[3][::-1], [(0, 90), (400, 90)], [(300, -99), (300, 99)]]
    times, reasons = observed(streets, [*shapes, [(0, 0), (2e6, 0)]])
    assert set(times) == keys(MAIN[:1])
    assert [reason.split()[-1] for reason in reasons] == ["way", "m", "way", "km"]


def test_a_detector_speaks_for_its_street_in_its_direction():
    streets = [*MAIN, [(600, -99), (600, 99)]]
    times, reasons = observed(streets, [(100, 9), (600, 1), (600, 1)], direction=["", "", "S"])
    assert set(times) == keys([MAIN[0], MAIN[0][::-1], streets[-1][::-1]])
    assert reasons == ["it stands between several streets, and has no compass direction"]


@pytest.mark.parametrize("seed", range(4))
def test_a_noisy_line_along_a_random_walk_covers_that_walk(seed):
    rng = np.random.default_rng(seed)
    corners = 110 * np.indices((7, 7)).transpose(1, 2, 0) + rng.integers(-15, 15, (7, 7, 2))
    at = {(x, y): tuple(corners[x, y].tolist()) for x, y in np.ndindex(7, 7)}
    streets = [[at[x, y], at[to]] for x, y in at for to in ((x + 1, y), (x, y + 1)) if to in at]
    steps = np.cumsum([(0, 0), *rng.permutation([(1, 0), (0, 1)] * 6)], axis=0)
    walk = [at[tuple(step)] for step in steps]
    line = shapely.LineString(walk).offset_curve(rng.uniform(-12, 12), join_style="mitre")
    points = shapely.get_coordinates(line.segmentize(40))
    times, _ = observed(streets, [list(points + rng.normal(0, 2, points.shape))])
    assert set(times) == set(pairwise(walk))


def test_lines_far_from_the_stops_are_not_called_unmatched():
    streets = layer([[(x, 0), (x + 500, 0)] for x in range(0, 20_000, 500)])
    lines = layer([MAIN[0], [(15_000, 5), (16_000, 5)], [(0, 200), (300, 200)]], kph=[18] * 3)
    G = mp.build_instance(streets, layer([(10, 0), (400, 0)]), traffic=lines)
    assert G.graph["coverage"]["links_unmatched"] == 1


def test_routes_through_monacos_tunnels_and_hairpins_are_found_again(data):
    network = read_streets(data / "osm/monaco.osm.pbf")
    graph, rng = nx.DiGraph(), np.random.default_rng(0)
    for street in np.argsort(-network.metres):
        ends = network.tails[street], network.heads[street]
        graph.add_edge(*ends, street=street, weight=network.metres[street])
    nodes = sorted(max(nx.strongly_connected_components(graph), key=len))
    matcher, right, wrong, total = LineMatcher(network), 0, 0, 0
    for _ in range(25):
        path = nx.shortest_path(graph, *rng.choice(nodes, 2, replace=False), "weight")
        streets = [graph.edges[step]["street"] for step in pairwise(path)]
        line = shapely.LineString(shapely.get_coordinates(network.metric_lines[streets]))
        points = shapely.get_coordinates(line.simplify(2)) + rng.uniform(-6, 6, 2)
        covered, _ = matcher.follow(shapely.LineString(points + rng.normal(0, 1, points.shape)), 30)
        right += sum(metres for street, metres in covered.items() if street in streets)
        wrong += sum(metres for street, metres in covered.items() if street not in streets)
        total += line.length
    assert right > 0.97 * total
    assert wrong < 0.02 * total
