import pytest

import mptsp_graph as mp


def test_a_large_instance_leaves_out_a_depot_as_if_it_were_removed(large_and_plain):
    large, plain = large_and_plain
    depot = list(large)[3]
    plain.remove_node(depot)
    expected = mp.evaluate(plain, list(plain)).expected_time
    assert mp.evaluate(large, list(plain), depots=[depot]).expected_time == pytest.approx(expected)
