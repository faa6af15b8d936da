import networkx as nx
import pytest

import mptsp_graph as mp
from tests.road import road


def both_sides():
    """Two stops on either side of the depot. Each side is a round trip of 20 km."""
    return road("baDcd")


def test_by_itself_it_plans_the_fewest_vehicles_and_may_be_met_exactly():
    plan = mp.solve(both_sides(), start="D", max_distance="20km", time_limit=1)
    assert sorted(sorted(route[1:]) for route in plan.routes) == [["a", "b"], ["c", "d"]]
    assert len(mp.solve(both_sides(), start="D", max_distance="25mi", time_limit=1).routes) == 1


def test_too_few_vehicles_are_refused_by_name():
    words = r"40.0 km, over the distance limit of 30.0 km\. 2 vehicles would do.* max_distance="
    with pytest.raises(mp.NoTourError, match=words):
        mp.solve(both_sides(), start="D", max_distance="30km", vehicles=1, time_limit=1)


def test_a_stop_out_of_reach_is_refused_or_left_out():
    G = road("Dabc", price={"c": 1000})
    words = r"stop c within its distance limit.* at least 30.0 km.* Raise max_distance="
    with pytest.raises(mp.NoTourError, match=words):
        mp.solve(G, max_distance="25km")
    plan = mp.solve(G, max_distance="25km", optional="price", time_limit=1)
    assert mp.evaluate(G, plan).unserved_reasons["c"].endswith("exceed its limit on distance")


def test_a_stop_that_is_in_reach_only_by_way_of_others_is_served():
    G = road("Dab")
    G["D"]["b"][0]["length"] = 90e3
    assert mp.solve(G, max_distance="20km", time_limit=1).routes == [list("Dab")]


@pytest.mark.parametrize(("bypass_times", "metres"), [([15, 15], 17_000), ([11, 21], 10_000)])
def test_a_longer_path_counts_only_if_it_may_be_taken(bypass_times, metres):
    G = road("Da", days=(1, 2))
    G.graph["probabilities"] = [0.9, 0.1]
    G.add_edge("D", "a", travel_times=bypass_times, length=12e3)
    assert mp.evaluate(G, list("Da"), max_distance=metres).is_feasible
    [violation] = mp.evaluate(G, list("Da"), max_distance=metres - 1).violations
    assert (violation.constraint, violation.excess) == ("max_distance", 1)
    assert "just over the distance limit" in violation.message


def test_the_way_to_a_reload_counts():
    day = {"vehicles": 1, "capacity": 1, "reload": 5, "max_distance": "25km"}
    [violation] = mp.evaluate(road("Dab"), {"1": [["a"], ["b"]]}, **day).violations
    assert violation.excess == 5000


def test_plain_costs_stand_in_for_missing_lengths():
    G = nx.MultiDiGraph(time_unit=None)
    G.add_edges_from((a, b, {"travel_times": [10]}) for a in "Dab" for b in "Dab" if a != b)
    assert len(mp.solve(G, max_distance=25, time_limit=1).routes) == 2
