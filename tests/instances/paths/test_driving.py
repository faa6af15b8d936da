"""U-turns, the curb, time-dependent times and street names, each on a map of a few streets."""

import logging
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.model.street_map import observed_share, path_points, path_via
from tests.towns import grid_town, osm_file, place, stops_at, town_stops

STREET, WIDE, TALL = {"highway": "residential"}, 157.7, 222.3
NO_LEFT = {"restriction": "no_left_turn"}
#      5 - 6 - 7
#      |       |
#  1 - 2 - 3 - 4
#          |
#          8, one way to 3
NODES = {1: (0, 0), 2: (1, 0), 3: (2, 0), 4: (3, 0), 5: (1, 1), 6: (2, 1), 7: (3, 1), 8: (2, -1)}
WAYS = [(refs, STREET) for refs in ([1, 2], [2, 3], [2, 5], [3, 4, 7, 6, 5])]
WAYS.append(([8, 3], STREET | {"oneway": "yes"}))


def build(tmp_path, stops, restrictions=(), ways=WAYS, node_tags=None, **options):
    town = osm_file(tmp_path, NODES, ways, restrictions, node_tags)
    return mp.build_instance(town, stops, **{"paths": 1, "scenarios": 1} | options)


def metres(G, *tour):
    return sum(G[a][b][0]["length"] for a, b in pairwise(tour))


@pytest.mark.parametrize("between", [(1, 0), (1.03, 0), (0.97, 0)])
def test_neither_a_u_turn_nor_a_stop_at_the_junction_gets_round_a_ban(tmp_path, between):
    G = build(tmp_path, stops_at(a=(0, 0), b=between, c=(1, 0.5)), [(1, 2, 3, NO_LEFT)])
    assert metres(G, "a", "c") == approx(5 * WIDE + 1.5 * TALL, abs=1)
    assert metres(G, "a", "b", "c") >= metres(G, "a", "c") - 1


def test_a_vehicle_turns_round_where_there_is_no_other_way(tmp_path):
    ways = [*WAYS[:3], ([3, 4], STREET | {"oneway": "yes"})]
    G = build(tmp_path, stops_at(a=(0, 0), c=(1, 1)), [(1, 2, 3, NO_LEFT)], ways)
    assert metres(G, "a", "c") == approx(3 * WIDE + TALL, abs=1)


def test_broken_restrictions_are_skipped_and_counted(tmp_path, caplog):
    broken = [(1, 2, 99, NO_LEFT), (1, 4, 3, NO_LEFT), (1, [98], 3, NO_LEFT)]
    with caplog.at_level(logging.INFO, "mptsp_graph"):
        G = build(tmp_path, stops_at(a=(0, 0), c=(1, 1)), broken)
    assert metres(G, "a", "c") == approx(WIDE + TALL, abs=1)
    assert "Skipped 3 broken turn restrictions" in caplog.text


def test_a_gate_for_visitors_is_no_short_cut(tmp_path):
    gate = {3: {"barrier": "gate", "access": "destination"}}
    G = build(tmp_path, stops_at(a=(0, 0), b=(3, 0)), node_tags=gate)
    assert metres(G, "a", "b") == approx(3 * WIDE + 2 * TALL, abs=1)


@pytest.mark.parametrize(("curb", "sign"), [("right", -1), ("left", 1)])
def test_each_stop_is_served_from_the_requested_side(curb, sign):
    stops = stops_at(a=(0.5, 0.05), b=(0.5, -0.05), c=(2.05, 2.5), d=(3.95, 4.5), e=(1.5, 4.1))
    G = mp.build_instance(grid_town(), stops, curb=curb, scenarios=5)
    for origin, destination, key in G.edges:
        points = path_points(G, origin, destination, key)
        for stop, (dx, dy) in (
            (origin, points[1] - points[0]),
            (destination, points[-1] - points[-2]),
        ):
            at = G.nodes[stop]
            assert np.sign(dx * (at["y"] - at["road_y"]) - dy * (at["x"] - at["road_x"])) == sign
        assert (points[2:] != points[:-2]).any(axis=1).all()


def test_a_stop_that_cannot_be_served_from_its_side_is_named(caplog):
    stops = stops_at(left=(0.5, 1.05), right=(2.5, 0.95), two_way=(0.5, 2.05))
    mp.build_instance(grid_town(), stops, curb="right", scenarios=1)
    assert "cannot be obeyed at 1 stop, where the street is one-way or ends: left." in caplog.text


@pytest.mark.parametrize(
    "tags", [{"tunnel": "yes"}, {"bridge": "yes"}, {"highway": "motorway", "oneway": "no"}]
)
def test_an_ordinary_street_is_preferred_if_it_is_about_as_near(tmp_path, tags, caplog):
    ways = [*WAYS[:2], ([2, 5], STREET | tags), WAYS[3]]
    G = build(tmp_path, stops_at(near=(1, 0.15), far=(1, 0.5)), ways=ways, max_snap_distance=60)
    assert [G.nodes[stop]["snap_distance"] for stop in G] == approx([0.15 * TALL, 0], abs=0.1)
    assert "as no ordinary street is near: far" in caplog.text


def test_a_warning_names_each_moved_stop_and_the_cause(tmp_path, caplog):
    ways = [*WAYS[:2], ([2, 5], STREET | {"access": "private"}), *WAYS[3:]]
    build(tmp_path, stops_at(a=(1, 0.3), b=(2, -0.2), c=(4, 0), d=(0, 0)), ways=ways)
    assert [record.message for record in caplog.records if record.levelname == "WARNING"] == [
        "1 stop moved because the nearest road is tagged access=private: a (67 m).",
        "1 stop moved because the nearest road is cut off from the other stops, or cannot be both "
        "reached and left: b (44 m).",
        "1 stop moved more than 100 m, as no ordinary street is nearer: c (158 m).",
    ]


def test_via_names_the_main_streets_in_order(tmp_path):
    names = ["Quay, East", "Zeta Road", "Alpha Road"]
    ways = [([1, 2], names[0]), ([2, 3, 4], names[1]), ([4, 7], names[2])]
    ways = [(refs, STREET | {"name": name}) for refs, name in ways]
    G = build(tmp_path, stops_at(a=(0.95, 0), b=(3, 1)), ways=ways)
    mp.write_instance(G, tmp_path / "a.mptsp")
    G = mp.read_instance(tmp_path / "a.mptsp")
    assert path_via(G, "a", "b", 0) == "Zeta Road, Alpha Road"
    assert path_via(G, "b", "a", 0) == "Alpha Road, Zeta Road"
    assert observed_share(G, "a", "b", 0) is None


def build_with_periods(tmp_path, seconds):
    rows = [
        (u, v, f"2024-03-04 {time}", value)
        for (u, v), values in seconds.items()
        for time, value in zip(("08:00", "08:15", "08:30"), values, strict=True)
    ]
    traffic = pd.DataFrame(rows, columns=["u", "v", "timestamp", "seconds"])
    stops = stops_at(a=(0, 0), b=(2, 0))
    return build(tmp_path, stops, ways=WAYS[:2], traffic=traffic, period="15min", scenarios=None)


def test_a_path_meets_each_street_at_the_time_it_gets_there(tmp_path):
    G = build_with_periods(tmp_path, {(1, 2): [450, 450, 450], (2, 3): [100, 300, 900]})
    assert G["a"]["b"][0]["travel_times"][0] == approx([450 + 200, 450 + 600, 450 + 900])
    assert [observed_share(G, *ends, 0) for ends in ("ab", "ba")] == [1, 0]


def test_leaving_later_never_arrives_sooner(tmp_path):
    G = build_with_periods(tmp_path, {(1, 2): [5000, 100, 100], (2, 3): [50, 50, 50]})
    assert G["a"]["b"][0]["travel_times"][0] == approx([1050, 150, 150])


def test_a_huge_observed_time_is_driven_round_or_through(tmp_path):
    traffic = pd.DataFrame(
        {"u": [1, 2, 2, 3, 5], "v": [2, 3, 5, 4, 6], "day 1": [1e12, 1e9, 9, 9, 9]}
    )
    G = build(tmp_path, stops_at(a=(0, 0), b=(2, 0)), traffic=traffic, scenarios=None)
    line = shapely.LineString(path_points(G, "a", "b", 0))
    assert line.is_simple
    assert line.coords[-1] == approx(place(2, 0))


@pytest.mark.parametrize(("free", "complaint"), [(10**9, "of memory"), (3 * 10**9, "not exist")])
def test_a_large_instance_needs_memory_for_its_paths_but_not_their_times(
    monkeypatch, free, complaint
):
    monkeypatch.setattr("mptsp_graph.runtime.limits.free_memory", lambda: free)
    stops = pd.concat([town_stops()] * 300).assign(id=range(2100))
    with pytest.raises(mp.InputError, match=complaint):
        mp.build_instance("absent.osm.pbf", stops, period="5min")
