import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import ttest_rel

from mptsp_graph.surrogates.comparison.differences import Difference, PairedRuns
from mptsp_graph.surrogates.comparison.entries import Entry
from mptsp_graph.surrogates.comparison.verdict import reach_verdict

NOISY, BETTER, WORSE = [-9, 3, -4, 5], [-2.1, -1.9, -2, -2], [3, 4, 3, 4]


def paired_runs(gaps, day_spread=None, train_gaps=None):
    """Equal gaps mean equal plans. With `day_spread`, the splits share their test days."""
    table = pd.DataFrame({"split": range(4), "exact": 0.0} | gaps)
    runs = table.melt("split", var_name="method", value_name="gap_percent")
    noise = np.random.default_rng(0).normal(0, day_spread or 0, 200)
    runs = runs.assign(
        plan=runs.gap_percent,
        legs=[frozenset([gap]) for gap in runs.gap_percent],
        resampled_gaps=[noise * (name != "exact") for name in runs.method],
        train_gap=[(train_gaps or {}).get(name, 0) for name in runs.method],
    )
    return PairedRuns(runs, test_days=20, share_test_days=day_spread is not None)


def verdict_of(gaps, excluded=(), **more):
    paired = paired_runs(gaps, **more)
    requested = ("ffnn", "gnn", "linear")
    entries = {name: Entry(name, name, is_requested=name in requested) for name in paired.names}
    return reach_verdict(paired, entries, excluded)


@pytest.mark.parametrize(
    ("gaps", "sentence"),
    [
        ({"gnn": NOISY}, "No method is clearly best, so keep to the default, exact"),
        ({"gnn": [-0.001] * 4}, "No method is clearly best"),
        ({"gnn": [0] * 4, "da": [0] * 4}, "Every method made the same plans"),
        ({"da": WORSE}, "use exact: it beats every other method."),
        ({"da": WORSE, "gnn": NOISY}, "it cannot be told apart from gnn, and beats the rest."),
        ({"da": WORSE, "gnn": BETTER}, "use gnn: it beats exact by 2.00 ± 0.13%."),
        ({"da+5%": BETTER}, 'use da with padding="5%"'),
        ({"exact+noise": BETTER}, 'use exact with service_spread="30%"'),
        ({"ffnn": [-30, 9, -4, 5], "gnn": BETTER}, "and cannot be told apart from ffnn."),
    ],
)
def test_the_recommendation_says_only_what_the_splits_support(gaps, sentence):
    assert sentence in verdict_of(gaps).recommendation


def test_the_requested_methods_come_first_then_the_best_and_then_why():
    gaps = {"distance": BETTER, "ffnn": WORSE, "gnn": BETTER}
    verdict = verdict_of(gaps, train_gaps={"distance": 4, "gnn": 4, "ffnn": 1})
    assert str(verdict).startswith("Over 4 splits, gnn beats ffnn by 5.50 ± ")
    assert "use distance" in verdict.recommendation
    assert "The plans of gnn equal those of plain distance on every split." in verdict.reasons
    assert "exact overfits: it leads distance by 4.00%" in verdict.reasons
    assert "Even on the training scenarios, exact leads ffnn by 1.00%." in verdict.reasons


def test_identical_plans_are_not_a_statistical_tie():
    verdict = verdict_of({"ffnn": BETTER, "gnn": BETTER})
    assert verdict.head_to_head == "Over 4 splits, ffnn made the same plans as gnn."
    assert "told apart" not in str(verdict)


def test_a_method_that_is_excluded_is_never_chosen():
    gaps = {"da": BETTER, "gnn": WORSE}
    assert "use da" in verdict_of(gaps).recommendation
    assert "use exact" in verdict_of(gaps, ["da"]).recommendation


def test_splits_that_share_their_unseen_days_do_not_make_a_lead_sure():
    assert "cannot be told apart" in verdict_of({"gnn": BETTER}, day_spread=1.5).head_to_head


def test_luck_of_the_days_that_two_methods_share_cancels_between_them():
    verdict = verdict_of({"ffnn": WORSE, "gnn": BETTER}, day_spread=10)
    assert "gnn beats ffnn" in verdict.head_to_head


def test_the_difference_has_the_interval_of_a_paired_t_test():
    difference = paired_runs({"ffnn": NOISY, "gnn": WORSE}).difference("ffnn", "gnn")
    assert difference.interval == approx(tuple(ttest_rel(NOISY, WORSE).confidence_interval()))


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.floats(-100, 100), st.floats(0, 1000))
def test_the_interval_of_two_chances_stays_in_the_possible_range(mean, half_width):
    difference = Difference(mean, half_width, in_points=True)
    low, high = difference.interval
    assert -100 <= low <= mean <= high <= 100
    assert "±" not in difference.text() or abs(mean) + half_width <= 100
