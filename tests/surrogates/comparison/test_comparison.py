import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.surrogates.comparison.repeats import half_width
from mptsp_graph.surrogates.comparison.summary import COST, readable
from tests.surrogates.rush_hour import DAY, rush_hour_city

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


def test_repeats_are_the_means_of_single_splits_with_students_interval(city):
    given = {"methods": ["linear"], "scenarios": 3, "options": {"tours": 100}}
    table = mp.compare(city, repeats=4, seed=5, **given)
    singles = [mp.compare(city, seed=seed, **given) for seed in range(5, 9)]
    gaps = np.array([single.gap_percent for single in singles])
    assert list(table.method) == list(singles[0].method)
    assert table.gap_percent.to_numpy() == approx(gaps.mean(axis=0))
    assert table.gap_percent_ci.to_numpy() == approx(3.18245 * gaps.std(axis=0, ddof=1) / 2, 1e-5)
    assert "repeats=10" in singles[0].attrs["verdict"]


def test_errors_on_the_unseen_scenarios_are_against_those(city):
    unseen = [int(name) - 1 for name in mp.split_scenarios(city, train=1)[1].graph["scenarios"]]
    for *_, path in city.edges(data=True):
        path["travel_times"][:] = path["length"]
        path["travel_times"][unseen] *= 1.25
    row = mp.compare(city, methods=["linear"], scenarios=1).iloc[-1]
    assert (row.mape, row.unseen_mape) == approx((0, 20), abs=1e-3)


def test_with_windows_padding_stands_beside_the_rest_with_chances():
    G = rush_hour_city(4, stops=8)
    table = mp.compare(G, methods=["gnn", "da+7%"], scenarios=3, **DAY).set_index("method")
    baselines = ["exact", "da", "da+5%", "da+10%", "da+20%", "exact+noise"]
    assert list(table.index) == [*baselines, "gnn", "da+7%"]
    train, test = mp.split_scenarios(G, train=3)
    for name, method in {"exact": {}, "da+10%": {"method": "da", "padding": "10%"}}.items():
        plan = mp.solve(train, **method, **DAY)
        evaluation = mp.evaluate(test, plan)
        assert table.test_objective[name] == approx(evaluation.objective)
        assert table.windows_kept_chance[name] == approx(evaluation.windows_kept_chance)
    assert table.foretold_chance["exact"] == approx(mp.solve(train, **DAY).windows_kept_chance)
    assert table.foretold_chance["da"] == 1


def test_a_hard_window_that_is_missed_on_an_unseen_day_has_its_price():
    G, day = rush_hour_city(4, stops=6), DAY | {"objective": "driving", "hard_windows": True}
    unseen = [int(name) - 1 for name in mp.split_scenarios(G, train=1)[1].graph["scenarios"]]
    for *_, path in G.edges(data=True):
        path["travel_times"] *= 0.7
        path["travel_times"][unseen] *= 4
    table = mp.compare(G, methods=["da+90%"], scenarios=1, **day)
    assert (table.windows_kept_chance == 0).all()
    assert (table.test_objective > table.test_time).all()


def test_the_departure_is_chosen_without_the_unseen_days():
    G, day = rush_hour_city(4, stops=6), DAY | {"depart": "07:00-07:40"}
    train, test = mp.split_scenarios(G, train=1)
    evaluation = mp.evaluate(test, plan := mp.solve(train, **day))
    assert mp.compare(G, methods=[], scenarios=1, **day).test_objective[0] == approx(
        evaluation.objective
    )
    assert mp.evaluate(test, plan.tour, **day).objective < evaluation.objective


def test_a_fleet_is_compared_by_the_methods_that_serve_it(caplog):
    G = rush_hour_city(0, stops=5, days=4)
    table = mp.compare(G, vehicles=2, time_limit=0.2, options=QUICK)
    assert list(table.method) == ["exact", "da", "ffnn", "gnn", "linear"]
    with_break = {"vehicles": 2, "depart": "07:00", "break_": "10min 07:10-08:00"}
    assert list(mp.compare(G, time_limit=0.2, **with_break).method) == ["exact", "da", "gnn"]
    assert "ffnn is not compared. The ffnn surrogate cannot model breaks" in caplog.text
    with pytest.raises(mp.InputError, match="cannot model"):
        mp.compare(G, methods=["gnn-tours"], vehicles=2)


def test_the_forecast_is_that_of_solve_on_the_training_days_alone():
    G, day = rush_hour_city(4, stops=6, days=8), DAY | {"service_spread": "80%"}
    table = mp.compare(G, methods=[], scenarios=3, time_limit=0.3, **day).set_index("method")
    train, test = mp.split_scenarios(G, train=3)
    plan, row = mp.solve(train, method="da", padding="20%", **day), table.loc["da+20%"]
    forecast = plan.forecast.chance, plan.forecast.low, plan.forecast.high
    assert (row.forecast_chance, row.forecast_low, row.forecast_high) == approx(forecast)
    assert row.kept_chance == approx(mp.evaluate(test, plan).windows_kept_chance)
    assert 0 < row.kept_chance < 1


@pytest.mark.parametrize(("spread", "vehicles"), [(None, 1), ("10%", 2)])
def test_padding_lengthens_random_service_times(spread, vehicles):
    G = rush_hour_city(0, stops=3, days=2)
    day = {"service_time": "10h", "deadline": "23h", "vehicles": "auto", "service_spread": spread}
    assert len(mp.solve(G, method="da", padding="20%", depart="07:00", **day).routes) == vehicles


def test_the_latest_days_are_scored_as_solve_scores_them():
    G, day = rush_hour_city(4, stops=6, days=10), DAY | {"holdout_last": "30%"}
    table, plan = mp.compare(G, methods=[], **day), mp.solve(G, **day)
    assert plan.holdout.days == ("8", "9", "10")
    assert table.test_objective[0] == approx(plan.holdout.objective)
    assert (table.attrs["train_scenarios"], table.attrs["test_scenarios"]) == (7, 3)


def test_one_splits_interval_is_about_that_of_the_daily_differences(city):
    table = mp.compare(city, methods=[], scenarios=1).set_index("method")
    train, test = mp.split_scenarios(city, train=1)
    ours, other = (mp.evaluate(test, mp.solve(train, method=m)) for m in ("exact", "distance"))
    daily = pd.Series(100 * (other.times - ours.times) / ours.expected_time)
    assert table.gap_percent_ci["distance"] == approx(half_width(daily), rel=0.25)
    assert table.gap_percent_ci["distance"] > 0


def test_methods_with_the_same_plan_share_a_row_but_not_in_json(mptsp):
    mp.write_instance(rush_hour_city(0, stops=4, days=4, noise=0), "city.mptsp")
    given = ["city.mptsp", "--methods", "search", "--windows", "opens,closes", "--depart", "07:00"]
    rows = mptsp("compare", *given, "--json").json
    assert (len(rows), rows[-1]["same_as"], "same_as" in rows[0]) == (6, "exact", False)
    assert {row["verdict"] for row in rows} == {rows[0]["verdict"]}
    assert rows[0]["verdict"].startswith("On one split, search made the same plan as exact.")
    assert re.search(r"^exact, .*search +\d+ (h|min) ", mptsp("compare", *given).out, re.M)


def test_a_plan_that_saves_a_vehicle_by_overrunning_shifts_is_not_recommended():
    G, day = rush_hour_city(1, stops=5, days=6), {"depart": "07:00", "service_time": "30min"}
    day["deadline"] = 1.1 * mp.solve(G, method="da", **day).expected_time
    day |= {"service_spread": "50%", "vehicles": 4}
    table = mp.compare(G, methods=[], repeats=2, time_limit=0.2, **day)
    assert table.gap_percent[1] < 0
    assert "meets the shifts on" in table.attrs["objections"]["da"]
    assert "use da:" not in table.attrs["verdict"]


def test_with_the_fewest_vehicles_a_plan_that_needs_more_is_not_recommended():
    G = rush_hour_city(0, stops=3, days=2)
    day = {"service_time": "10h", "deadline": "23h", "vehicles": "auto", "service_spread": "1%"}
    table = mp.compare(G, methods=[], depart="07:00", time_limit=0.2, **day)
    assert list(table.set_index("method").vans[["exact", "da+20%"]]) == [1, 2]
    assert table.attrs["objections"]["da+20%"] == "needs more vehicles"


def test_a_baseline_that_finds_no_plan_is_named(caplog):
    G = rush_hour_city(1, stops=5, days=4, noise=0)
    shift = 1.1 * mp.solve(G, depart="07:00").expected_time
    table = mp.compare(G, methods=[], vehicles=1, deadline=shift, depart="07:00", time_limit=0.3)
    assert "da+20%" in table.attrs["without_plan"]
    assert "da+20%" not in set(table.method)
    assert "da+20% is not compared" in caplog.text


@pytest.mark.parametrize(
    "constraints",
    [
        {"capacity": 3, "demand": "crates", "pickup": "empties", "reload": "5min", "vehicles": 1},
        {"optional": "price", "fleet": [{"van": "<b>", "count": 2, "cost_per_hour": 40}]},
        {"optional": "nothing"},
        {"vehicles": 2, "balance": True, "from_plan": {"1": ["1", "2"], "2": ["4", "3"]}},
        {"vehicles": 2, "objective": "on-time", "deadline": "90min", "free_end": True},
    ],
    ids=lambda constraints: " ".join(constraints),
)
def test_each_kind_of_constraint_is_compared_and_drawn(constraints, tmp_path):
    G = rush_hour_city(2, stops=5, days=4)
    for stop in list(G)[1:]:
        G.nodes[stop].update(crates=2, empties=1, price=9 * int(stop), nothing=1)
    day = DAY | constraints | {"service_spread": "30%", "time_limit": 0.1, "holdout_last": 0.5}
    methods = ["gnn" if "reload" in constraints else "search"]
    table = mp.compare(G, methods=methods, report=tmp_path / "page.html", **day)
    assert table.test_objective[0] == approx(mp.solve(G, **day).holdout.objective, rel=0.05)
    assert table.method.iloc[-1] == methods[0]
    assert not re.search(r"\bnan\b", (tmp_path / "page.html").read_text().split("<main")[1])


def test_the_noise_baseline_is_planned_with_noise_and_scored_without():
    G = rush_hour_city(5, stops=8, days=4, noise=0.3)
    row = mp.compare(G, methods=[], scenarios=1, **DAY).set_index("method").loc["exact+noise"]
    train, test = mp.split_scenarios(G, train=1)
    tour = mp.solve(train, service_spread="30%", **DAY).tour
    assert tour != mp.solve(train, **DAY).tour
    assert row.test_objective == approx(mp.evaluate(test, tour, **DAY).objective)
    assert not row.proved


@pytest.mark.parametrize("change", [{"service_spread": "50%"}, {"service_time": None}])
def test_the_noise_baseline_needs_fixed_service(change):
    with pytest.raises(mp.InputError, match="needs time windows and fixed service"):
        mp.compare(rush_hour_city(0, stops=4), methods=["exact+noise"], **DAY | change)


def test_only_a_method_that_was_stopped_is_marked(city):
    assert not mp.compare(city, methods=["search"]).hit_time_limit.any()
    G = rush_hour_city(0, stops=30, days=4)
    table = mp.compare(G, methods=[], time_limit=0, depart="07:00")
    assert table.hit_time_limit.all()
    assert "exact hit the time limit" in table.attrs["verdict"]
    assert readable(table)[COST].method[0].startswith("exact*")


def test_no_interval_of_a_chance_is_wider_than_a_chance_can_be():
    G, day = rush_hour_city(0, stops=6, days=3, noise=0.4), DAY | {"deadline": "100min"}
    table = mp.compare(G, methods=[], repeats=2, scenarios=1, objective="on-time", **day)
    assert table.gap_percent_ci.max() == 100
    assert table[["kept_chance_ci", "test_objective_ci"]].max(axis=None) <= 1
    assert "too little data for an interval" in readable(table)[COST].to_string()


def test_the_verdict_on_the_benchmark_speaks_of_the_two_networks_first(d3_50):
    table = mp.compare(d3_50, methods=["ffnn", "gnn"], scenarios=3, time_limit=2, options=QUICK)
    verdict = table.attrs["verdict"]
    assert verdict.startswith("On one split, gnn beats ffnn by")
    assert "exact overfits" in verdict
