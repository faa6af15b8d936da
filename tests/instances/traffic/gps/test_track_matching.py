import numpy as np
import pandas as pd
import pytest

import mptsp_graph as mp
from mptsp_graph.instances.network.sources import read_streets
from mptsp_graph.instances.network_dataset import builder
from mptsp_graph.instances.traffic.gps import clusters
from mptsp_graph.instances.traffic.gps.map_matching import MapMatcher
from mptsp_graph.instances.traffic.gps.simulation import TrackSimulator
from mptsp_graph.instances.traffic.source import read_traffic
from tests.towns import grid_town, osm_file, stops_at
from tests.tracks import ROAD, fixes_along, ladder, seconds_by_street

EAST = [(0, 0, 0), (40, 2, 0), (100, 4, 0), (140, 6, 0), (180, 8, 0)]
RIGHT = {(1, 2): 40, (2, 3): 60, (3, 4): 40, (4, 5): 40}


@pytest.mark.parametrize(("every", "noise"), [(1, 5), (5, 3), (20, 0)])
def test_each_street_and_direction_gets_its_true_time(tmp_path, every, noise):
    survey = mp.match_traffic(ladder(tmp_path), fixes_along(EAST, every, noise))
    assert seconds_by_street(survey) == pytest.approx(RIGHT, rel=0.06)
    assert survey.unmatched.empty


def test_a_build_has_the_observed_time_and_free_flow_elsewhere(tmp_path):
    stops = stops_at(depot=(0, 0), shop=(8, 0))
    G = mp.build_instance(ladder(tmp_path), stops, traffic=fixes_along(EAST, 20), paths=1)
    assert G["depot"]["shop"][0]["travel_times"] == pytest.approx([180], abs=0.5)
    assert G["shop"]["depot"][0]["travel_times"] == pytest.approx([126], abs=0.5)
    assert (G.graph["scenarios"], G.graph["traffic"]) == (["2024-03-04"], "observed")


def test_disorder_repeats_blanks_and_jumps_are_counted_and_change_nothing(tmp_path):
    clean = fixes_along(EAST)
    dirty = pd.concat([clean, clean[3:6]], ignore_index=True)
    dirty.loc[10, "lat"] += 0.02
    dirty.loc[14, ["lon", "lat"]] = 0
    survey = mp.match_traffic(ladder(tmp_path), dirty.sample(frac=1, random_state=0))
    assert seconds_by_street(survey) == pytest.approx(RIGHT, rel=0.03)
    assert "1 with no time or position, 3 repeated, 1 far off their track" in survey.notes[0]


@pytest.mark.parametrize(
    ("knots", "reason"),
    [
        (
            [(0, 0, 0), (40, 2, 0), (80, 3, -2), (120, 5, -2), (160, 6, 0), (200, 8, 0)],
            "no drivable",
        ),
        ([(0, 8, 0), (45, 8, 2), (205, 0, 2), (250, 0, 0)], "no legal drive"),
    ],
)
def test_a_drive_off_the_map_or_against_the_rules_is_shown_and_not_forced(tmp_path, knots, reason):
    streets = ladder(tmp_path, ROAD | {"oneway": "yes"})
    survey = mp.match_traffic(streets, fixes_along(knots, noise=3))
    assert set(seconds_by_street(survey)) in ({(1, 2), (4, 5)}, {(5, 15), (11, 1)})
    assert survey.unmatched["reason"][0].startswith(reason)
    assert "of the distance is not matched" in survey.warnings[0]


def test_a_banned_turn_is_not_driven_between_two_fixes(tmp_path):
    fixes = fixes_along([(0, 2, 0.5), (120, 4.5, 2)], 120)
    fixes = pd.concat([fixes_along([(-30, 0.5, 0), (0, 2, 0)], 30)[:1], fixes[1:]])
    for ban, driven in (((1, 2, 10), (2, 3)), ((2, 3, 11), (2, 12))):
        streets = ladder(tmp_path, restrictions=[(*ban, {"restriction": "no_left_turn"})])
        assert driven in seconds_by_street(mp.match_traffic(streets, fixes))


def test_a_long_silence_times_nothing(tmp_path):
    fixes = fixes_along([(0, 0, 0), (40, 2, 0), (640, 6, 0), (680, 8, 0)])
    survey = mp.match_traffic(ladder(tmp_path), pd.concat([fixes[:9], fixes[-9:]]))
    assert seconds_by_street(survey) == pytest.approx({(1, 2): 40, (4, 5): 40}, rel=0.03)
    assert list(survey.unmatched["reason"]) == ["the fixes are over 3 minutes apart"]


def test_tracks_of_another_town_or_of_a_parked_vehicle_are_refused(tmp_path):
    with pytest.raises(mp.InputError, match="no observation matches a street"):
        mp.match_traffic(ladder(tmp_path), fixes_along([(0, 900, 0), (100, 904, 0)]))
    with pytest.raises(mp.InputError, match="no vehicle is seen to drive"):
        mp.match_traffic(ladder(tmp_path), fixes_along([(0, 1, 0), (900, 1, 0)], noise=3))


def test_tracks_beyond_the_streets_around_the_stops_are_not_called_unmatched(
    tmp_path, caplog, monkeypatch
):
    monkeypatch.setattr(builder, "_MAX_CITY_PIECES", 0)  # A small map would be read whole.
    nodes = {k + 1: (2 * k, 0) for k in range(30)}
    streets = osm_file(tmp_path, nodes, [([k, k + 1], ROAD) for k in range(1, 30)])
    fixes = fixes_along([(0, 0, 0), (1160, 58, 0)])
    caplog.set_level("INFO")
    G = mp.build_instance(streets, stops_at(a=(0, 0), b=(2, 0)), traffic=fixes, paths=1)
    assert G.graph["coverage"]["links_unmatched"] == 0
    assert "too far from the stops" in caplog.text


@pytest.mark.parametrize(("seed", "every", "least"), [(0, 10, 0.97), (1, 1, 0.97), (2, 40, 0.85)])
def test_random_rounds_are_found_again_in_any_size_of_batch(seed, every, least, monkeypatch):
    network, rng = read_streets(grid_town(8)), np.random.default_rng(seed)
    lines = rng.choice(network.metric_lines, 12, replace=False)
    places = np.array([line.centroid.coords[0] for line in lines])
    vehicles = TrackSimulator(network, places, 1.4 * network.free_seconds[:, None, None], [0], rng)
    trips = [vehicles.drive(0, 30_000, rng.permutation(12), np.full(10, 200)) for _ in range(3)]
    tracks = [
        vehicles.record(trip, "2024-03-04", every, 10).assign(vehicle=k)
        for k, trip in enumerate(trips)
    ]
    monkeypatch.setattr(clusters, "_BATCH_FIXES", len(tracks[0]) // 2)
    [source] = read_traffic(pd.concat(tracks)).seen.sources
    matcher, size = MapMatcher(network, source.batches), len(network.tails)
    drives = [matcher.match(batch).path for batch in source.batches]
    found = sum(np.bincount(path.streets, path.ends - path.starts, size) for path in drives)
    driven = pd.concat(trip.driven for trip in trips)
    truth = np.bincount(driven["street"], driven["end"] - driven["start"], size)
    assert len(drives) > 1
    assert np.minimum(found, truth).sum() > least * max(found.sum(), truth.sum())
