import datetime

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mptsp_graph as mp


def there_and_back(times, **attributes):
    G = nx.MultiDiGraph(**{"scenarios": ["dry", "wet"], "probabilities": [0.9, 0.1]} | attributes)
    G.add_edges_from([("depot", "shop"), ("shop", "depot")], travel_times=times)
    return G


def cost(G, **workday):
    return mp.evaluate(G, list(G), **workday).expected_time


@pytest.mark.parametrize(
    ("times", "attributes"),
    [
        (pd.Series({"wet": 100, "dry": 10}), {}),
        ({"wet": 100, "dry": 10}, {}),
        (pd.Series([10, 100], index=[57, 12]), {}),
        (pd.Series([100, 10], index=[2, 1]), {"scenarios": ["1", "2"]}),
        (pd.to_timedelta([10, 100], unit="s"), {}),
        (pd.Series(pd.to_timedelta([100, 10], unit="min"), ["wet", "dry"]), {"time_unit": "min"}),
        ([datetime.timedelta(seconds=10), datetime.timedelta(seconds=100)], {}),
        (np.array([10, 100], dtype="timedelta64[s]"), {}),
        ([10, 100], {"probabilities": pd.Series({"wet": 0.1, "dry": 0.9})}),
        (
            pd.Series({"wet": 100, "dry": 10}),
            {"scenarios": None, "probabilities": {"dry": 0.9, "wet": 0.1}},
        ),
        (
            pd.Series([100, 10], pd.to_datetime(["2024-03-05", "2024-03-04"])),
            {"scenarios": ["2024-03-04", "2024-03-05"]},
        ),
    ],
)
def test_labels_and_units_are_respected(times, attributes, tmp_path):
    G = there_and_back(times, **attributes)
    assert cost(G) == pytest.approx(38)
    mp.write_instance(G, tmp_path / "city.mptsp")
    assert cost(mp.read_instance(tmp_path / "city.mptsp")) == pytest.approx(38)


def test_a_tensor_may_need_gradients():
    import torch

    assert cost(there_and_back(torch.tensor([10.0, 100], requires_grad=True))) == pytest.approx(38)


def test_a_frame_is_matched_to_scenarios_and_periods():
    times = pd.DataFrame({"20:00": [7, 7], "08:00": [100, 10], "09:00": [100, 10]}, ["wet", "dry"])
    G = there_and_back(times, periods=["08:00", "09:00", "20:00"])
    assert cost(G, depart="08:00") == pytest.approx(38)


def test_other_labels_are_refused():
    with pytest.raises(mp.InputError, match="labelled dry, snow, but the scenarios are dry, wet"):
        cost(there_and_back(pd.Series({"dry": 10, "snow": 100})))
