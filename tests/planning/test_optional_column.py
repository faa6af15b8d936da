"""The column of `optional` holds prices. One of yes and no is never taken for that unnoticed."""

import pytest

import mptsp_graph as mp
from tests.road import road


def solve(*cells, **day):
    G = road("Dabc", price=dict(zip("abc", cells, strict=True)))
    return mp.solve(G, optional="price", **day)


@pytest.mark.parametrize(
    "cells",
    [
        (0, 0, 1),
        (0.0, None, 1.0),
        ("no", "No", "YES"),
        (False, False, True),
        ("false", "", "true"),
        (None, None, "x"),
        ("5min", None, "y"),
    ],
)
def test_a_column_of_flags_is_refused_with_the_remedy(cells):
    with pytest.raises(mp.InputError, match="the price of leaving it out, such as 45min"):
        solve(*cells)


@pytest.mark.parametrize(
    ("cells", "day"), [((None, None, 1), {}), ((None, 0, 1), {"fleet": [{"cost_per_hour": 30}]})]
)
def test_ones_that_may_be_prices_draw_a_warning(cells, day, caplog):
    assert "c" in solve(*cells, **day).unserved
    assert "read as a price, not as yes or no" in caplog.text


@pytest.mark.parametrize("cells", [("no", False, "5min"), (None, None, "1min"), (0, 30, 1)])
def test_prices_are_read_without_a_word_and_no_means_required(cells, caplog):
    assert solve(*cells).unserved[-1:] == ["c"]
    assert "yes or no" not in caplog.text
