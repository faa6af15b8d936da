import datetime
from itertools import permutations

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mptsp_graph as mp

IDS = ["depot", "b", "a"]
MATRIX = np.array([[0, 1, 2], [3, 0, 4], [5, 6, 0]], dtype=float)
FRAME = pd.DataFrame(MATRIX, IDS, IDS)
SHUFFLED = FRAME.iloc[[2, 0, 1], [1, 2, 0]]


def times_of(G):
    edges = G.edges(keys=True, data="travel_times")
    return {(u, v, key): times.tolist() for u, v, key, times in edges}


def expected(*factors, ids=IDS):
    pairs = permutations(range(3), 2)
    return {(ids[i], ids[j], 0): [f * MATRIX[i, j] for f in factors] for i, j in pairs}


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.lists(st.integers(1, 3), max_size=2))
def test_a_tour_costs_what_the_array_says(seed, axes):
    times = np.random.default_rng(seed).uniform(1, 9, (4, 4, *axes))
    quickest = times.min(axis=2) if len(axes) == 2 else times
    cost = sum(np.mean(quickest[i, j]) for i, j in [(0, 2), (2, 1), (1, 3), (3, 0)])
    G = mp.instance_from_arrays(times)
    assert mp.evaluate(G, [0, 2, 1, 3]).expected_time == pytest.approx(cost)


def test_tensors_are_read_and_copied():
    import torch

    tensor = torch.tensor(MATRIX, requires_grad=True)
    G = mp.instance_from_arrays(tensor, torch.tensor([7, 8, 9]), xy=torch.ones(3, 2))
    tensor.data.zero_()
    assert times_of(G) == expected(1, ids=[7, 8, 9])
    assert mp.evaluate(G, torch.tensor([7, 8, 9])).expected_time == 10


@pytest.mark.parametrize(
    "times", [SHUFFLED, FRAME.reset_index(drop=True), MATRIX.tolist(), pd.DataFrame(MATRIX)]
)
def test_labels_are_matched_to_the_ids(times):
    assert times_of(mp.instance_from_arrays(times, IDS)) == expected(1)


def test_integer_labels_in_another_order_are_labels():
    G = mp.instance_from_arrays(pd.DataFrame(MATRIX).iloc[[2, 0, 1]])
    assert times_of(G) == expected(1, ids=[0, 1, 2])


def test_a_dict_names_the_scenarios_and_a_series_weighs_them():
    G = mp.instance_from_arrays(
        {"dry": FRAME, "wet": 2 * SHUFFLED}, probabilities=pd.Series({"wet": 0.1, "dry": 0.9})
    )
    assert times_of(G) == expected(1, 2)
    assert G.graph["scenarios"] == ["dry", "wet"]
    assert G.graph["probabilities"].tolist() == [0.9, 0.1]


@pytest.mark.parametrize(
    "times",
    [
        FRAME.map(lambda minutes: pd.Timedelta(minutes=minutes)),
        MATRIX.astype(int).astype("timedelta64[m]"),
        [MATRIX.astype(int).astype("timedelta64[m]")],
        [[datetime.timedelta(minutes=m) if m else 0 for m in row] for row in MATRIX],
    ],
)
def test_timedeltas_are_converted(times):
    assert times_of(mp.instance_from_arrays(times, IDS)) == expected(60)
    assert times_of(mp.instance_from_arrays(times, IDS, time_unit="min")) == expected(1)


def test_coordinates_follow_their_labels():
    points = gpd.GeoSeries.from_xy([11, 9, 10], [50, 48, 49], index=["a", "depot", "b"], crs=4326)
    table = pd.DataFrame({"id": points.index, "lon": [11, 9, 10], "lat": [50, 48, 49]})
    for xy in (points, points.to_frame("shape").set_geometry("shape"), table):
        G = mp.instance_from_arrays(FRAME, xy=xy)
        assert dict(G.nodes(data="x")) == {"depot": 9, "b": 10, "a": 11}
        assert G.graph["crs"] == "EPSG:4326"
    assert list(mp.instance_from_arrays(MATRIX, xy=points)) == ["a", "depot", "b"]
    assert mp.instance_from_arrays(MATRIX, xy=np.ones((3, 2))).graph["crs"] is None


def test_padding_is_no_path_and_the_instance_can_be_stored(tmp_path):
    times = np.stack([MATRIX, np.full((3, 3), np.nan)], axis=-1)[..., None]
    times[0, 1, 1] = 0.5
    G = mp.instance_from_arrays(times, IDS, lengths=100 * MATRIX, depot="a")
    assert times_of(G) == expected(1) | {("depot", "b", 1): [0.5]}
    mp.write_instance(G, tmp_path / "city.mptsp")
    stored = mp.read_instance(tmp_path / "city.mptsp")
    assert (times_of(stored), stored.graph["depot"]) == (times_of(G), "a")
    assert stored["a"]["b"][0]["length"] == 600


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"times": np.ones((5, 3, 3))}, "moveaxis"),
        ({"times": np.stack([MATRIX] * 3)}, "moveaxis"),
        ({"times": -MATRIX}, "from 0 to 1 is -1"),
        ({"times": [[0, 1], [1]]}, "only numbers"),
        ({"times": "times.csv"}, "read_instance"),
        ({"times": [MATRIX, MATRIX[:2, :2]]}, "Matrix 2"),
        ({"times": FRAME, "ids": ["x", "y", "z"]}, "labelled depot, b, a"),
        ({"ids": ["a", "b"]}, "2 entries, but times has 3 stops"),
        ({"ids": [1, "1", 2]}, "repeats 1"),
        ({"ids": np.ones((3, 2))}, "xy="),
        ({"xy": np.ones((2, 3))}, "x and y for each stop"),
        ({"xy": [(0, 0), (1, 1), (np.nan, 1)]}, "no coordinates for 2"),
        ({"xy": [(40, 120)] * 3, "crs": 4326}, "longitude first"),
        ({"lengths": np.ones(3)}, "lengths must be"),
        ({"scenarios": ["a", "b"]}, "1 scenario"),
        ({"probabilities": [0.5]}, "sum to 0.5"),
        ({"time_unit": "days"}, "time unit"),
        ({"depot": "x"}, "Unknown depot"),
    ],
)
def test_bad_arrays_are_refused_with_the_cause(arguments, cause):
    with pytest.raises(mp.InputError, match=cause):
        mp.instance_from_arrays(**{"times": MATRIX} | arguments)


LONG = FRAME.rename_axis(index="origin", columns="destination").stack()


@pytest.mark.parametrize(
    ("times", "factors"),
    [
        (FRAME, [1]),
        (LONG, [1]),
        (FRAME.to_dict("index"), [1]),
        (LONG.reset_index(name="time").to_dict("records"), [1]),
        (FRAME.map(lambda minutes: pd.Timedelta(minutes=minutes)), [60]),
        (pd.to_timedelta(LONG, unit="min"), [60]),
        ([FRAME, 2 * SHUFFLED, 3 * LONG], [1, 2, 3]),
        ({"dry": FRAME, "wet": 2 * SHUFFLED}, [1, 2]),
    ],
)
def test_tables_of_times_may_be_objects(times, factors):
    stops = pd.DataFrame({"id": IDS})
    for G in (mp.read_instance(times), mp.build_instance(None, stops, times=times)):
        assert {leg: t for leg, t in times_of(G).items() if leg[0] != leg[1]} == expected(*factors)


def test_arrays_of_times_are_matched_to_the_stops_in_order():
    stops = pd.DataFrame({"id": IDS})
    for times in ([MATRIX, 2 * MATRIX], np.stack([MATRIX, 2 * MATRIX], axis=-1)):
        assert times_of(mp.build_instance(None, stops, times=times)) == expected(1, 2)


def test_a_long_table_gives_lengths():
    G = mp.read_instance(LONG.to_frame("time").assign(length=100 * LONG))
    assert G["a"]["b"][0]["length"] == 600
