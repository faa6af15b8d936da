import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp
from tests.brute_force import random_instance


def test_a_subset_scales_its_probabilities_and_leaves_the_original_alone():
    G = random_instance(0, 4)
    part = mp.select_scenarios(G, [3, "1"])
    weights = G.graph["probabilities"][[3, 0]]
    assert part.graph["probabilities"] == approx(weights / weights.sum())
    assert part["s0"]["s1"][0]["travel_times"] == approx(G["s0"]["s1"][0]["travel_times"][[3, 0]])
    assert not np.shares_memory(
        part["s0"]["s1"][0]["travel_times"], G["s0"]["s1"][0]["travel_times"]
    )


def test_a_split_is_disjoint_and_whole(city):
    train, test = (part.graph["scenarios"] for part in mp.split_scenarios(city, train=5))
    assert len(train) == 5
    assert sorted(train + test) == sorted(city.graph["scenarios"])


def test_one_scenario_cannot_be_split(city):
    with pytest.raises(mp.InputError, match="Too few scenarios"):
        mp.split_scenarios(mp.select_scenarios(city, [0]))


def test_expansion_resamples_each_paths_times_by_their_probability():
    G = random_instance(2, 4, symmetric=True)
    wide = mp.expand_scenarios(G, 4000)
    assert wide.graph["traffic"] == "simulated"
    for a, b, key, times in wide.edges(keys=True, data="travel_times"):
        given = G[a][b][key]["travel_times"]
        assert set(times) <= set(given)
        assert times.mean() == approx(given @ G.graph["probabilities"], abs=3)
        assert (times == wide[b][a][key]["travel_times"]).all()
