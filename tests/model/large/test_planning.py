"""A large instance gives the plans that the plain graph gives, without timing every path."""

import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.model.arrays import PathArrays

WINDOWS = {"windows": "slot", "depart": "07:00", "service_time": "3min"}


@pytest.mark.parametrize(
    "options",
    [
        {"holdout": 0.34},
        WINDOWS | {"vehicles": 2, "holdout_last": "34%"},
        WINDOWS | {"vehicles": 2, "service_spread": "50%", "scenarios": 4},
    ],
    ids=["one vehicle", "a fleet", "varying service"],
)
def test_a_plan_is_as_good_and_its_figures_are_exact(large_and_plain, options, monkeypatch):
    large, plain = large_and_plain
    best = mp.solve(plain, method="search", time_limit=1, **options)
    if "periods" in large.graph:
        blocks = PathArrays.blocks

        def only_if_held(paths):
            assert paths.holds_all_times
            return blocks(paths)

        monkeypatch.setattr(PathArrays, "blocks", only_if_held)
    plan = mp.solve(large, method="search", time_limit=1, **options)
    assert plan.objective == approx(best.objective, rel=0.01)
    ours, theirs = (mp.evaluate(G, plan) for G in large_and_plain)
    assert plan.expected_time == ours.expected_time == theirs.expected_time
    assert ours.forecast == theirs.forecast
