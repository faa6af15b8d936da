import pytest

import mptsp_graph as mp


@pytest.mark.parametrize(("edges", "direction"), [("in_edges", "to"), ("out_edges", "from")])
def test_a_stop_without_paths_is_named(edges, direction):
    G = mp.generate_instance(5, scenarios=2, paths=1)
    G.remove_edges_from(list(getattr(G, edges)("3")))
    with pytest.raises(mp.NoTourError, match=f"No path leads {direction} stop 3"):
        mp.solve(G, vehicles=2)
