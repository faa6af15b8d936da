"""The limits in docs/formats.md hold for a graph that is built in Python, not read from a file."""

import networkx as nx
import numpy as np
import pytest

import mptsp_graph as mp
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.workday import Workday
from mptsp_graph.runtime import limits
from tests.road import road


def two_stops(shape, **attributes):
    G = nx.MultiDiGraph(time_unit="min", **attributes)
    G.add_edges_from([("a", "b"), ("b", "a")], travel_times=np.ones(shape))
    return G


def with_scenarios(count):
    return two_stops(count), {}


def with_periods(count):
    return two_stops((1, count), periods=list(range(count))), {}


def with_vehicles(count):
    return road(), {"vehicles": count}


def with_rows(count):
    return road(), {"fleet": [{"van": f"v{row}"} for row in range(count)]}


def with_windows(count):
    slots = [f"{8 + k // 6}:{k % 6}0-{8 + k // 6}:{k % 6}5" for k in range(count)]
    return road("Da", slot={"a": slots}), {"windows": "slot", "depart": "07:00"}


def with_load_columns(count):
    columns = {f"load{kind}": {"a": 1} for kind in range(count)}
    return road("Da", **columns), {"demand": list(columns)}


def with_listed_loads(count):
    return road("Da", load={"a": " ".join("1" * count)}), {
        "demand": "load",
        "capacity": [9] * count,
    }


def with_spread(percent):
    return road(), {"service_time": "5min", "service_spread": f"{percent}%"}


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (with_scenarios, 100_000),
        (with_periods, 1_440),
        (with_vehicles, 1_000),
        (with_rows, 1_000),
        (with_windows, 32),
        (with_load_columns, 16),
        (with_listed_loads, 16),
        (with_spread, 400),
    ],
)
def test_the_limit_is_accepted_and_one_more_is_refused(make, limit):
    def build(count):
        G, options = make(count)
        return build_problem(G, Workday().updated(**options))

    build(limit)
    with pytest.raises(mp.InputError, match=f"(limit of|from 0 to) {limit:,}"):
        build(limit + 1)


def test_too_many_stops_are_refused_before_any_array_is_made():
    G = nx.MultiDiGraph()
    G.add_nodes_from(range(5_001))
    with pytest.raises(mp.TooLargeError, match="5,001 stops is past the limit of 5,000"):
        mp.solve(G)


def test_too_many_travel_times_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_TRAVEL_TIMES", 10)
    build_problem(two_stops(5))
    with pytest.raises(mp.TooLargeError, match="12 travel times"):
        build_problem(two_stops(6))
