import pickle
from dataclasses import asdict
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mptsp_graph as mp
from mptsp_graph.evaluation.forecast.drift import measure_drift
from mptsp_graph.evaluation.forecast.figures import Forecast
from mptsp_graph.model.instance import all_pairs, assemble

ORDER = ["yard", "a", "b", "c", "d", "e"]
DAY = {"depart": "08:00", "windows": "window", "service_time": "5min"}


def days(levels, noise=0.0, seed=0, dated=True, **windows):
    """Every leg takes 10 minutes, times the day's level and random noise."""
    levels = np.asarray(levels, dtype=float)
    times = 600 * levels * np.random.default_rng(seed).lognormal(0, noise, (30, len(levels)))
    stops = {stop: {"window": windows.get(stop)} for stop in ORDER}
    G = assemble(stops, *all_pairs(6), times, traffic="observed")
    if dated:
        G.graph["scenarios"] = list(pd.bdate_range("2024-03-01", periods=len(levels)).astype(str))
    return G


def evaluated(G, **options):
    return mp.evaluate(G, ORDER, **DAY | options)


def simulated_arrivals(spread, count=100_000):
    """Minutes after 08:00 at a to e, with fixed legs."""
    variance = np.log(1 + spread**2)
    service = 5 * np.random.default_rng(1).lognormal(-variance / 2, variance**0.5, (5, count))
    return (10 + service).cumsum(axis=0) - service


@pytest.mark.parametrize("spread", [0.3, 1.0])
def test_a_single_matrix_gives_the_true_chances_ranges_and_quoted_windows(spread):
    evaluation = evaluated(days([1], c="-08:43", e="-09:14"), service_spread=spread)
    arrivals = simulated_arrivals(spread)
    truth = ((arrivals[2] <= 43) & (arrivals[4] <= 74)).mean()
    assert evaluation.forecast.chance == pytest.approx(truth, abs=0.02)
    assert "One day shows nothing" in evaluation.forecast.caveats[0]
    last = evaluation.schedule()[-1]
    assert last["late_chance"] == pytest.approx((arrivals[4] > 74).mean(), abs=0.02)
    assert last["arrive_p90"] == pytest.approx(60 * np.quantile(arrivals[4], 0.9), rel=0.01)
    opens, closes = (
        60 * (int(clock[:2]) - 8) + int(clock[3:])
        for clock in (last["promise_opens"], last["promise_closes"])
    )
    assert ((opens <= arrivals[4]) & (arrivals[4] <= closes)).mean() >= 0.95
    assert closes - opens <= np.ptp(np.quantile(arrivals[4], [0.025, 0.975])) + 10


def test_fixed_service_reports_the_chance_with_a_spread():
    G = days([1], e="-09:14")
    fixed = evaluated(G)
    assert fixed.forecast is None
    assert "promise_opens" not in fixed.schedule()[1]
    assert fixed.chance_if_service_varies == evaluated(G, service_spread="50%").forecast.chance
    assert f"would be {fixed.chance_if_service_varies:.0%}" in str(fixed)
    assert evaluated(G, service_spread="50%").chance_if_service_varies is None


def test_without_time_limits_there_is_no_forecast_but_there_are_windows_to_quote():
    evaluation = mp.evaluate(days(np.ones(10), 0.1), ORDER, depart="08:00")
    assert evaluation.forecast is evaluation.to_dict()["forecast"] is None
    assert [row["promise_opens"] is None for row in evaluation.schedule()] == [True] + [False] * 5


def test_the_forecast_is_right_on_average_for_windows_fitted_to_few_days():
    """The window closes just after the worst of 8 days, which the ninth passes one time in 9."""
    chances, on_time, in_range = [], [], []
    for seed in range(40):
        G = days(np.ones(28), 0.25, seed)
        arrivals = sum(G[i][j][0]["travel_times"] for i, j in pairwise(ORDER)) + 1200
        G.nodes["e"]["window"] = (None, 8 * 3600 + float(arrivals[:8].max()) + 1)
        evaluation = evaluated(mp.select_scenarios(G, range(8)))
        assert evaluation.windows_kept_chance == 1
        chances.append(evaluation.forecast.chance)
        on_time.append((arrivals[8:] <= arrivals[:8].max()).mean())
        in_range.append(evaluation.forecast.low <= on_time[-1] <= evaluation.forecast.high)
    assert np.mean(chances) == pytest.approx(np.mean(on_time), abs=0.07)
    assert np.mean(in_range) >= 0.8


def test_traffic_that_has_grown_is_taken_at_its_latest_level_in_any_order_of_columns():
    grown = days([1] * 10 + [1.3] * 10, 0.02, e="-09:18")
    shuffled = mp.select_scenarios(grown, np.random.default_rng(0).permutation(20).tolist())
    eased = days([1.3] * 10 + [1] * 10, 0.02, e="-09:18")
    assert {evaluated(G).windows_kept_chance for G in (grown, eased)} == {0.5}
    assert max(evaluated(grown).forecast.chance, evaluated(shuffled).forecast.chance) < 0.25
    assert evaluated(eased).forecast.chance > 0.85


def test_drift_is_distinguished_from_noise():
    noise = np.random.default_rng(0).normal(0, 0.03, 60)
    risen, step = measure_drift(noise)
    assert np.abs(risen).max() < 0.03
    risen, drifting = measure_drift(noise + 0.2 * (np.arange(60) >= 30))
    assert risen[:25].mean() - risen[35:].mean() == pytest.approx(0.2, abs=0.03)
    assert drifting > 3 * step
    assert not measure_drift(np.ones(6))[0].any()


def test_imputed_and_simulated_traffic_widen_the_range_and_are_named():
    G = days(np.ones(30), 0.1, e="-09:14")
    observed = evaluated(G).forecast
    nx.set_edge_attributes(G, 0.1, "observed_share")
    imputed = evaluated(G).forecast
    G.graph["traffic"] = "simulated"
    simulated = evaluated(G).forecast
    assert not observed.caveats
    assert "Only 10%" in imputed.caveats[0]
    assert "simulated" in simulated.caveats[0]
    assert max(imputed.low, simulated.low) < observed.low - 0.1


def test_the_stop_that_fails_is_named_and_not_those_that_it_makes_late():
    G = days(np.ones(20), 0.2, b="-08:25", c="-08:46", e="-11:00")
    evaluation = evaluated(G)
    [risky] = evaluation.forecast.risky_stops
    row = evaluation.schedule()[2]
    assert asdict(risky) == {key: row[key] for key in asdict(risky)}
    G.nodes["b"]["window"] = f"{risky.promise_opens}-{risky.promise_closes}"
    assert evaluated(G).schedule()[2]["late_chance"] <= 0.05 < risky.late_chance


def test_a_fleet_is_on_time_when_every_vehicle_is():
    routes = [["a", "b"], ["c", "d", "e"]]
    evaluation = mp.evaluate(
        days([1], b="-08:27"), routes, **DAY, deadline="58min", service_spread=0.5
    )
    first, second = (vehicle["forecast_chance"] for vehicle in evaluation.vehicles())
    assert first == pytest.approx((simulated_arrivals(0.5)[1] <= 27).mean(), abs=0.01)
    assert second == pytest.approx((simulated_arrivals(0.5)[3] <= 58).mean(), abs=0.02)
    assert evaluation.forecast.chance == pytest.approx(first * second, abs=0.02)
    assert evaluation.forecast.promise == "every window and deadline kept"


def test_an_edit_to_the_graph_does_not_reach_an_earlier_evaluation():
    G = days(np.ones(10), 0.1, e="-09:12")
    before, evaluation = evaluated(G).forecast, evaluated(G)
    G["a"]["b"][0]["travel_times"] = np.full(10, 9000.0)
    assert pickle.loads(pickle.dumps(evaluation)).forecast == before != evaluated(G).forecast


@given(st.integers(1, 6), st.sampled_from([0, 0.5, 4]), st.integers(0, 59), st.booleans())
def test_a_forecast_lies_in_its_range_and_under_each_stops_chance(count, spread, minute, dated):
    G = days(np.ones(count + 1), 0.3, minute, dated, c=f"-08:{minute:02}", e="09:00-09:20")
    G.graph["probabilities"] = np.arange(count + 1) / (count * (count + 1) / 2)
    evaluation = evaluated(G, service_spread=spread or 0.01)
    assert (
        0 <= evaluation.forecast.low <= evaluation.forecast.chance <= evaluation.forecast.high <= 1
    )
    late = [row["late_chance"] for row in evaluation.schedule()]
    assert max(late) - 1e-9 <= 1 - evaluation.forecast.chance <= sum(late) + 1e-9


@pytest.mark.parametrize(
    ("figures", "words", "percent"),
    [
        ((0.85, 0.7, 0.95), "on about 17 days in 20, and between 14 and 19", "85%"),
        ((1, 1, 1), "on nearly every day", ">99%"),
        ((0.98, 0.9, 1), "on nearly every day, and on at least 18 in 20", "98%"),
        ((0.004, 0, 0.05), "on hardly any day, and on at most 1 in 20", "<1%"),
    ],
)
def test_the_forecast_in_words(figures, words, percent):
    assert (Forecast(*figures).in_days, Forecast(*figures).percent) == (words, percent)


def test_the_latest_days_are_held_out_and_a_stored_plan_has_the_same_forecast(tmp_path):
    G = days([1] * 7 + [1.2] * 3, 0.05, a="-08:11", e="-08:24")
    latest, G = G.graph["scenarios"][7:], mp.select_scenarios(G, [9, 0, 8, 1, 2, 7, 3, 4, 5, 6])
    plan = mp.solve(G, holdout_last="30%", time_limit=1, service_spread=0.2, **DAY)
    assert (sorted(plan.holdout.days), plan.planned_scenarios) == (latest, 7)
    assert plan.holdout.windows_kept_interval[1] > 0.5  # Three days, however many draws.
    assert str(plan).startswith("On-time chance")
    mp.export_plan(G, plan, tmp_path / "plan.json")
    stored = mp.read_plan(tmp_path / "plan.json")
    assert stored.forecast == plan.forecast == mp.evaluate(G, stored).forecast


@pytest.mark.parametrize("options", [{"holdout_last": "30"}, {"holdout_last": 0.3, "holdout": 0.3}])
def test_a_bad_holdout_is_refused(options):
    with pytest.raises(mp.InputError, match="holdout_last"):
        mp.solve(days(np.ones(5)), **options)
