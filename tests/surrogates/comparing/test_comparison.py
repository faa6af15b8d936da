import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp

QUICK = {"tours": 300, "layers": (4,), "epochs": 5}


def test_rows_agree_with_solving_on_the_same_split(city):
    table = mp.compare(city, methods=["linear", "de"], scenarios=3, seed=2).set_index("method")
    train, test = mp.split_scenarios(city, train=3, seed=2)
    assert list(table.index) == ["exact", "da", "distance", "linear", "de"]
    for method, row in table.iterrows():
        assert row.test_time == approx(
            mp.evaluate(test, mp.solve(train, method=method)).expected_time
        )
        assert row.gap_percent == approx(100 * (row.test_time / table.test_time["exact"] - 1))
    assert table.true_time["exact"] == approx(mp.solve(city, scenarios=3, seed=2).objective)
    assert table.r2["linear"] > 0.9999


def test_nothing_of_the_test_scenarios_reaches_a_method(city):
    seen = ["true_time", "predicted_time", "mae"]
    before = mp.compare(city, scenarios=3, options=QUICK)
    unseen = [int(name) - 1 for name in mp.split_scenarios(city, train=3)[1].graph["scenarios"]]
    rng = np.random.default_rng(0)
    for *_, path in city.edges(data=True):
        path["travel_times"][unseen] *= rng.uniform(1, 5)
        path["first_stage_cost"] = path["travel_times"].mean()
    after = mp.compare(city, scenarios=3, options=QUICK)
    assert after[seen].equals(before[seen])
    assert (after.test_time > before.test_time).all()


def test_an_objective_of_risk_keeps_the_baselines_and_drops_the_gnn(city):
    table = mp.compare(city, objective="cvar", alpha=0.5, options=QUICK)
    assert list(table.method) == ["exact", "da", "distance", "ffnn", "linear"]
    assert (table.test_objective > table.test_time).all()
    assert table.true_time[0] == approx(table.true_time.min())


def test_too_few_scenarios_to_split(city):
    with pytest.raises(mp.InputError, match="Too few scenarios"):
        mp.compare(city, scenarios=12)


def test_the_report_draws_in_a_browser(town, tmp_path, open_page):
    town.graph["name"] = "<i>{{ 2 }}"
    table = mp.compare(town, options=QUICK, report=tmp_path / "report.html")
    page = open_page(tmp_path / "report.html")
    assert page.inner_text("h1").endswith("<i>{{ 2 }}")
    assert f"{table.test_time[3]:.2f}" in page.inner_text("table")
    # Six maps, three scatter plots and two learning curves.
    assert page.locator(".bk-Figure").count() == 11
