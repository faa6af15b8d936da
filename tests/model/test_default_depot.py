"""A graph that names no depot has its first stop as one, even in a view that reorders them."""

import pandas as pd
import pytest

import mptsp_graph as mp
from mptsp_graph.instances.visits.shared_stays import merge_shared_stays
from tests.road import road


@pytest.fixture
def view():
    view = road([7, 6, 5, 4, 3, 2, 1, 0], days=(1, 2)).subgraph([7, 1, 2])
    assert next(iter(view)) != 7  # NetworkX lists a small view in the order of a set.
    return view


def test_other_scenarios_keep_the_depot(view):
    copies = mp.select_scenarios(view, [0]), mp.expand_scenarios(view, 3), *mp.split_scenarios(view)
    assert [G.graph["depot"] for G in copies] == [7] * 4


def test_a_long_table_starts_with_the_depot(view, tmp_path):
    mp.write_instance(view, tmp_path / "times.csv")
    assert mp.read_instance(tmp_path / "times.csv").graph["depot"] == "7"


def test_the_depot_shares_no_stay_with_the_stops_at_its_address(view):
    view.graph["crs"] = "EPSG:4326"
    for stop in view:
        view.nodes[stop].update(x=25, y=60)
    places = [list(view).index(stop) for stop in (1, 2)]
    visits = pd.DataFrame({"place": places, "start": 9e4, "duration": 5, "driver": 0, "day": 0})
    _, addresses = merge_shared_stays(view, visits, 60)
    assert addresses == [sorted(places)]
