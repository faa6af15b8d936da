"""Only the streets around the stops are used, and that changes no path."""

import pandas as pd
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.instances.network_dataset import builder
from mptsp_graph.runtime import limits
from tests.towns import osm_file, stops_at

STREET = {"highway": "residential"}
STOPS = stops_at(a=(0, 0), b=(1, 0))


@pytest.fixture(autouse=True, params=["city", "large map"])
def size_of_map(request, monkeypatch):
    """A city is read whole and then cropped. Of a large map, only a part is read."""
    if request.param == "large map":
        monkeypatch.setattr(builder, "_MAX_CITY_PIECES", 0)


def river_town(tmp_path, length, bridge=None, far_away=False):
    """Two banks, of a way for each block, that meet at their far end, and perhaps at the stops."""
    nodes = {1 + 2 * row + side: (side, row) for row in range(length + 1) for side in (0, 1)}
    ways = [([node, node + 2], STREET) for node in nodes if node + 2 in nodes]
    ways.append(([2 * length + 1, 2 * length + 2], STREET))
    if bridge:
        ways.append(([1, 2], STREET | bridge))
    if far_away:
        nodes |= {1000 + k: (500 + k, 500) for k in range(300)}
        ways.append((list(range(1000, 1300)), STREET))
    return osm_file(tmp_path, nodes, ways)


@pytest.mark.parametrize("bridge", [None, {"maxspeed": "0.01"}, {"access": "destination"}], ids=str)
def test_the_area_widens_until_it_holds_the_quickest_path(tmp_path, bridge):
    stops = stops_at(a=(0, 1), b=(1, 1))
    G = mp.build_instance(river_town(tmp_path, 60, bridge), stops, paths=1, scenarios=2)
    assert G["a"]["b"][0]["length"] == approx(2 * 59 * 222.3 + 157.4, rel=1e-3)


def test_the_area_widens_for_a_jam_on_one_day(tmp_path):
    traffic = pd.DataFrame({"u": [1, 1, 2], "v": [2, 3, 4], "mon": 20, "tue": [5000, 20, 20]})
    G = mp.build_instance(river_town(tmp_path, 30, STREET), STOPS, traffic=traffic)
    assert min(path["travel_times"][1] for path in G["a"]["b"].values()) < 2000


def test_far_streets_are_not_read_and_change_nothing(tmp_path):
    built = [
        mp.build_instance(river_town(tmp_path, length, STREET, far_away), STOPS, scenarios=5)
        for length, far_away in ((40, False), (200, True))
    ]
    assert len(built[0].graph["street_map"].road_rank) < 40
    assert len({len(G.graph["street_map"].road_rank) for G in built}) == 1
    assert len({G["a"]["b"][0]["travel_times"].tobytes() for G in built}) == 1


def test_observations_beyond_the_area_are_not_unmatched(tmp_path):
    traffic = pd.DataFrame({"u": [1, 101, 101], "v": [2, 103, 999], "mon": 20})
    G = mp.build_instance(river_town(tmp_path, 60, STREET), STOPS, traffic=traffic)
    assert G.graph["coverage"]["links_unmatched"] == 1


def test_observations_that_all_lie_far_away_still_set_the_pace(tmp_path):
    traffic = pd.DataFrame({"u": [101], "v": [103], "mon": 222.3})
    G = mp.build_instance(river_town(tmp_path, 60, STREET), STOPS, traffic=traffic)
    assert G["a"]["b"][0]["travel_times"] == approx([157.7], rel=1e-2)


def test_a_map_that_would_not_fit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 10**8)
    with pytest.raises(mp.TooLargeError, match="memory"):
        mp.build_instance(river_town(tmp_path, 2), STOPS)
