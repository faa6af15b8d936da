import pytest

import mptsp_graph as mp
from tests.export.days import crossroads
from tests.road import road


@pytest.mark.parametrize("routes", [["depot", "a", "b", "c", "d"], [["a", "b"], ["c", "d"]]])
def test_a_listed_depot_without_a_vehicle_is_named_with_the_remedy(routes):
    with pytest.raises(mp.InputError, match=r"list c, but no vehicle starts.*depots="):
        mp.evaluate(crossroads(), routes, depots=["depot", "c"])
    assert "c" in mp.evaluate(crossroads(), routes, depots=["depot"]).tour


def test_the_default_depot_of_a_view_stays_in_use_whatever_the_order_of_its_stops():
    view = road([7, 6, 5, 4, 3, 2, 1, 0]).subgraph([7, 1, 2])
    assert next(iter(view)) != 7  # NetworkX lists a small view in the order of a set.
    assert mp.evaluate(view, [7, 2, 1], depots=[7]).tour == [7, 2, 1]


def test_a_start_replaces_a_depot_that_is_not_among_the_stops():
    G = road("abc")
    G.graph["depot"] = "removed"
    assert mp.evaluate(G, list("bca"), start="b").tour == list("bca")
