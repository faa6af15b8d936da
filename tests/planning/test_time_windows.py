import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import mptsp_graph as mp
from tests.vrp_oracle import random_instance, simulate_plainly

DAY = {"windows": "slot", "depart": "08:00"}


@pytest.fixture
def bridge():
    """Going by a first saves a minute, and reaches b too late on one day in four."""
    G = nx.MultiDiGraph(time_unit="min")
    G.add_nodes_from(["depot", "a", ("b", {"slot": "-08:25"})])
    G.add_edges_from((a, b, {"travel_times": [10] * 8}) for a in list(G) for b in list(G) if a != b)
    G["a"]["b"][0]["travel_times"] = [5, 5, 5, 21] * 2
    return G


@given(st.integers(0, 10**6), st.booleans())
def test_the_simulation_is_that_of_plain_python(seed, clock):
    G = random_instance(seed, 6, clock=clock)
    evaluation = mp.evaluate(G, list(G), windows="opens,closes", service_time="wait")
    (times, road, late), weights = simulate_plainly(G, list(G), 10), G.graph["probabilities"]
    assert evaluation.times == approx(times)
    assert (evaluation.driving_time, evaluation.expected_lateness) == approx(
        (road @ weights, late @ weights)
    )
    assert evaluation.windows_kept_chance == approx((late == 0) @ weights)
    assert evaluation.objective == approx((times + 10 * late) @ weights)


def test_planning_on_the_days_keeps_a_window_that_averages_miss(bridge):
    plan, usual = mp.solve(bridge, **DAY), mp.solve(bridge, method="da", **DAY)
    assert (plan.tour, plan.windows_kept_chance, plan.status) == (["depot", "b", "a"], 1, "optimal")
    assert (usual.windows_kept_chance, usual.expected_lateness) == (0.75, 1.5)
    assert (usual.expected_late_stops, usual.lower_bound) == (0.25, None)
    assert "kept on 100% of days against 75%, 1 min 00 s longer" in repr(plan)


def test_padding_lengthens_the_average_times(bridge):
    chances = [
        mp.solve(bridge, method="da", padding=padding, **DAY).windows_kept_chance
        for padding in ("10%", 0.4)
    ]
    assert chances == [0.75, 1]


def test_each_stop_has_its_window_wait_and_chance(bridge):
    bridge.nodes["a"]["slot"] = "08:12-"
    _, a, b = mp.evaluate(bridge, ["a", "b"], **DAY).schedule()
    assert (a["window_opens"], a["window_closes"], a["expected_wait"]) == ("08:12", None, 2)
    assert (b["clock_p50"], b["clock_p90"], b["late_chance"]) == ("08:17", "08:33", 0.25)


def test_a_holdout_gives_the_chance_an_interval(bridge):
    held_out = mp.solve(bridge, holdout=0.25, hard_windows=True, seed=0, **DAY).holdout
    assert held_out.windows_kept_chance == 1
    assert held_out.windows_kept_interval == approx((0.025**0.5, 1))


def test_the_best_departure_is_chosen_and_stored(tmp_path):
    G = random_instance(3, 6)
    G.graph["time_unit"] = "min"
    G.nodes["s0"].update(opens=None, closes=None)
    day = {"windows": "opens,closes", "service_time": "wait"}
    plan = mp.solve(G, depart="00:00-00:40", **day)
    each = [mp.solve(G, depart=f"00:{minute:02}", **day).objective for minute in range(41)]
    assert (plan.objective, plan.status) == (approx(min(each)), "optimal")
    assert plan.departure == f"00:{np.argmin(each):02}" != "00:00"
    mp.export_plan(G, plan, tmp_path / "plan.json")
    stored = mp.read_plan(tmp_path / "plan.json")
    assert (stored, mp.evaluate(G, stored).objective) == (plan, approx(plan.objective))


def test_twelve_stops_with_no_help_from_windows_are_proved():
    assert mp.solve(random_instance(1, 12, scenarios=20), service_time="wait").status == "optimal"


def test_a_window_that_cannot_be_met_is_named(bridge, caplog):
    bridge.nodes["a"]["slot"] = "07:00-08:05"
    assert mp.solve(bridge, **DAY).windows_kept_chance == 0
    assert "window of stop a cannot be met on any day" in caplog.text
    with pytest.raises(mp.NoTourError, match=r"No tour exists.*stop a.*hard_windows=True"):
        mp.solve(bridge, hard_windows=True, **DAY)


def test_a_tour_past_the_last_period_draws_a_warning(caplog):
    G = random_instance(0, 4)
    mp.solve(G)
    assert caplog.text == ""
    mp.solve(G, service_time=200)
    assert "runs past the last period, 400" in caplog.text


def test_columns_that_look_like_windows_are_pointed_out_and_not_used(bridge, caplog):
    caplog.set_level("INFO")
    assert mp.solve(bridge).windows_kept_chance is None
    assert 'windows="slot"' in caplog.text


def test_driving_counts_only_the_road(bridge, caplog):
    assert mp.solve(bridge, objective="driving", service_time=5).objective == 29
    assert mp.solve(bridge, objective="driving", **DAY).objective == 29
    assert "Lateness costs nothing" in caplog.text
    assert mp.solve(bridge, objective="driving", late_weight=1, **DAY).objective == 30


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "de"}, "de method cannot model .*windows"),
        ({"padding": "10%"}, 'method="da"'),
        ({"method": "da", "padding": 10}, "like 10%"),
        ({"late_weight": -1}, "0 or more"),
        ({"depart": "09:00-07:00"}, "ends before it begins"),
        ({"depart": "07:00-later"}, "07:00-09:00"),
        ({"windows": None, "hard_windows": True}, "needs windows"),
    ],
)
def test_a_bad_option_is_explained(bridge, options, message):
    with pytest.raises(mp.InputError, match=message):
        mp.solve(bridge, **DAY | options)


def test_the_tradeoff_and_the_values_of_information_price_lateness(bridge):
    assert mp.tradeoff(bridge, **DAY).tour.tolist() == [["depot", "b", "a"]]
    values = mp.information_values(bridge, **DAY)
    assert values.value_of_stochastic_solution == approx(29 + 15 - 30)
    assert values.value_of_perfect_information == approx(0.75 * 5)


@pytest.mark.parametrize("marker", [1e6, 1e14, 1e30])
def test_a_leg_closed_by_a_huge_time_is_as_good_as_missing(marker):
    G, day = random_instance(2, 8), {"windows": "opens,closes", "service_time": "wait"}
    closed = list(G.edges(keys=True))[::3]
    for edge in closed:
        G.edges[edge]["travel_times"][:] = marker
    plan = mp.solve(G, **day)
    G.remove_edges_from(closed)
    assert (plan.objective, plan.status) == (approx(mp.solve(G, **day).objective), "optimal")


@pytest.mark.parametrize(("name", "best"), [("n20w20.001.txt", 378), ("rc_201.2.txt", 711.54)])
def test_published_tours_with_windows_are_proved(data, name, best):
    G = mp.read_instance(data / "tsptw" / name)
    plan = mp.solve(G, objective="driving", hard_windows=True)
    assert (plan.objective, plan.status) == (approx(best, abs=0.01), "optimal")
