import pandas as pd
import pytest

from mptsp_graph.surrogates.comparison.verdict import verdict

NOISY, BETTER, WORSE = [-9, 3, -4, 5], [-2.1, -1.9, -2, -2], [3, 4, 3, 4]


def runs_of(gaps, over_days=float("nan")):
    table = pd.DataFrame({"split": range(4), "exact": 0.0} | gaps)
    runs = table.melt("split", var_name="method", value_name="gap_percent")
    return runs.assign(gap_over_days=over_days)


@pytest.mark.parametrize(
    ("gaps", "sentence"),
    [
        ({"gnn": NOISY}, "These methods cannot be told apart over 4 splits, so keep to the"),
        ({"gnn": [-0.001] * 4, "da": [0] * 4}, "These methods cannot be told apart"),
        ({"da": WORSE}, "Use exact here: over 4 splits it beats every other method."),
        ({"da": WORSE, "gnn": NOISY}, "Use exact here: over 4 splits it cannot be told apart from"),
        ({"da": WORSE, "gnn": BETTER}, "beats exact by 2.00% on unseen scenarios, and every other"),
        ({"da+5%": BETTER}, 'Use da with padding="5%" here'),
        ({"ffnn": [-30, 9, -4, 5], "gnn": BETTER}, "though it cannot be told apart from ffnn."),
    ],
)
def test_the_verdict_says_only_what_the_splits_support(gaps, sentence):
    assert sentence in verdict(runs_of(gaps), "%")


def test_a_method_that_is_excluded_is_never_chosen():
    runs = runs_of({"da": BETTER, "gnn": WORSE})
    assert verdict(runs, "%").startswith("Use da")
    assert verdict(runs, "%", ["da"]).startswith("Use exact")


def test_splits_that_share_their_unseen_days_do_not_make_a_lead_sure():
    assert "cannot be told apart" in verdict(runs_of({"gnn": BETTER}, over_days=3), "%")
