"""Comparing the user's models and settings, and refusing a model that saw the test scenarios."""

import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.surrogates.comparison.entries import read_entries
from mptsp_graph.surrogates.comparison.splits import make_splits
from mptsp_graph.surrogates.provenance import SEEN_KEY


def linear_on(G, **keywords):
    return mp.train_surrogate(G, "linear", options={"tours": 100}, **keywords)


def test_a_pooled_model_from_another_city_is_accepted(city):
    other = mp.generate_instance(9, scenarios=12, seed=2)
    model = mp.train_surrogate(other, "gnn", options={"epochs": 1})
    table = mp.compare(city, methods={"theirs": model})
    train, test = mp.split_scenarios(city)
    plan = mp.solve(train, method="gnn", options={"model": model})
    assert table.test_time.iloc[-1] == approx(mp.evaluate(test, plan).expected_time)
    assert "none of them matches" in table.attrs["leakage_checks"]["theirs"]
    with pytest.raises(mp.InputError, match="has seen 6 of the 6 test scenarios"):
        mp.compare(other, methods={"theirs": model})


@pytest.mark.parametrize("as_option", [False, True])
def test_a_model_that_saw_the_test_scenarios_is_refused_with_the_evidence(city, as_option):
    test = mp.split_scenarios(city)[1]
    model = linear_on(test)
    given = (
        {"methods": ["linear"], "options": {"model": model}} if as_option else {"methods": model}
    )
    with pytest.raises(mp.InputError, match="digest of the travel times") as refusal:
        mp.compare(city, **given)
    assert ", ".join(test.graph["scenarios"]) in str(refusal.value)
    assert "mp.split_scenarios(G, train=6, seed=0)[0]" in str(refusal.value)


def test_the_refusal_names_the_split_that_the_model_was_trained_on(city):
    model = linear_on(city, scenarios=4, seed=7)
    with pytest.raises(mp.InputError, match="Compare with scenarios=4 and seed=7"):
        mp.compare(city, methods=[model])
    table = mp.compare(city, methods=[model], scenarios=4, seed=7)
    assert table.method.iloc[-1] == "trained linear"


def test_repeats_keep_a_models_scenarios_for_training_and_draw_the_rest(city):
    seen = mp.split_scenarios(city, train=3)[0]
    positions = {int(name) - 1 for name in seen.graph["scenarios"]}
    splits = make_splits(build_problem(city), read_entries([linear_on(seen)]), range(8), 6, None)
    for train, test in splits.by_seed.values():
        assert positions < set(train)
        assert (len(train), sorted([*train, *test])) == (6, list(range(12)))
    assert not splits.share_test_days


def test_repeats_of_one_split_keep_the_uncertainty_of_its_test_days(city):
    methods = {"mine": linear_on(mp.split_scenarios(city, train=1)[0])}
    once, thrice = (mp.compare(city, methods=methods, scenarios=1, repeats=n) for n in (1, 3))
    assert thrice.test_time.to_numpy() == approx(once.test_time.to_numpy())
    assert thrice.gap_percent_ci.to_numpy() == approx(once.gap_percent_ci.to_numpy(), rel=0.2)
    assert thrice.gap_percent_ci.max() > 0


def test_a_model_of_the_earlier_days_is_tested_on_the_latest(city):
    earlier, later = (linear_on(mp.select_scenarios(city, range(days))) for days in (9, 10))
    assert len(mp.compare(city, methods=[earlier], holdout_last="25%", repeats=2)) == 4
    with pytest.raises(mp.InputError, match=r"seen 1 of the 3 test.*earlier days alone"):
        mp.compare(city, methods=[later], holdout_last="25%")


def test_an_older_model_is_judged_by_its_mean_times_or_else_flagged(city):
    parts = (city, mp.split_scenarios(city)[0], mp.select_scenarios(city, [0, 1]))
    on_all, on_train, unknown = map(linear_on, parts)
    for model in (on_all, on_train, unknown):
        del model.trained_on[SEEN_KEY]
    with pytest.raises(mp.InputError, match="stores the mean leg times"):
        mp.compare(city, methods=[on_all])
    checks = mp.compare(city, methods={"a": on_train, "b": unknown}).attrs["leakage_checks"]
    assert checks["a"].startswith("a has not seen")
    assert checks["b"].startswith("It is not known whether b")


def test_two_sizes_of_the_ffnn_meet(city):
    shared, sizes = {"tours": 200, "epochs": 3}, {"small": (2,), "large": (6, 6)}
    methods = {name: {"method": "ffnn", "layers": layers} for name, layers in sizes.items()}
    table = mp.compare(city, methods=methods, options=shared).set_index("method")
    train = mp.split_scenarios(city)[0]
    for name, layers in sizes.items():
        plan = mp.solve(train, method="ffnn", options=shared | {"layers": layers})
        assert table.predicted_time[name] == approx(plan.predicted_time)
        assert name in table.attrs["verdict_parts"]["head_to_head"]
    assert not np.isclose(table.mae["small"], table.mae["large"])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"methods": ["gnn"], "options": {"layers": (4,)}}, "does not train gnn"),
        ({"methods": [], "options": {"tours": 50}}, "does not train the baselines"),
        ({"methods": ["linear"], "options": {"learning_rate": 0.1}}, "does not use"),
        ({"methods": {"a": {"method": "search", "tours": 50}}}, "does not train a"),
        ({"methods": {"a": {"layer": (4,)}}}, "Did you mean 'layers'"),
        ({"methods": {"exact": "ffnn"}}, "name of a baseline"),
        ({"methods": {1: "ffnn"}}, "keys of methods are names"),
        ({"methods": [3]}, "Cannot compare 3"),
        ({"methods": ["fnn"]}, "Did you mean 'ffnn'"),
        ({"methods": ["missing.model"]}, "missing.model"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(city, given, message):
    with pytest.raises(mp.InputError, match=message):
        mp.compare(city, **given)


def test_the_command_takes_model_files_and_its_advice_works(city, mptsp):
    mp.write_instance(city, "city.mptsp")
    train = ["train", "city.mptsp", "--surrogate", "linear", "--tours", 100, "-o", "my.model"]
    compare = ["compare", "city.mptsp", "--methods", "my.model,gnn", "--json"]
    mptsp(*train)
    assert "Train it again with --scenarios 6 --seed 0." in " ".join(mptsp(*compare).err.split())
    mptsp(*train, "--scenarios", 6, "--seed", 0)
    rows = mptsp(*compare).json
    assert [row["method"] for row in rows[-2:]] == ["my.model", "gnn"]
    assert "my.model" in rows[0]["verdict"]
