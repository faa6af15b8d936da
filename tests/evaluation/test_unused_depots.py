import pytest

import mptsp_graph as mp
from tests.export.days import crossroads


@pytest.mark.parametrize("routes", [["depot", "a", "b", "c", "d"], [["a", "b"], ["c", "d"]]])
def test_a_listed_depot_without_a_vehicle_is_named_with_the_remedy(routes):
    with pytest.raises(mp.InputError, match=r"list c, but no vehicle starts.*depots="):
        mp.evaluate(crossroads(), routes, depots=["depot", "c"])
    assert "c" in mp.evaluate(crossroads(), routes, depots=["depot"]).tour
