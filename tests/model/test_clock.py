import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.model.clock import period_times, times_at, with_fifo_property
from tests.brute_force import instances
from tests.vrp_oracle import random_instance


@given(st.integers(0, 10**6))
def test_leaving_later_never_arrives_sooner(seed):
    rng = np.random.default_rng(seed)
    periods = np.cumsum(rng.uniform(1, 50, 6))
    times = with_fifo_property(rng.uniform(0, 200, (3, 1, 6)), periods)
    moments = np.linspace(-20, 320, 300)
    arrivals = moments + times_at(times.repeat(300, axis=1), periods, moments).min(axis=0)
    assert (np.diff(arrivals) >= -1e-9).all()


def test_a_time_is_interpolated_between_periods_and_held_outside_them():
    times, periods = np.tile([[[600.0, 1200.0]]], (1, 3, 1)), np.array([3600.0, 7200.0])
    assert times_at(times, periods, np.array([0, 4500, 9000]))[0].tolist() == [600, 750, 1200]


@pytest.mark.parametrize(
    "goal", [{}, {"objective": "cvar"}, {"objective": "on-time", "deadline": 150}]
)
@pytest.mark.parametrize("periods", [["08:00"], ["08:00", "09:00"]])
@given(instances(fewest=2, most=6, missing=[0]))
def test_a_clock_that_changes_nothing_gives_the_results_of_none(goal, periods, G):
    plain = mp.solve(G, **goal)
    G.graph["periods"] = periods
    for *_, path in G.edges(data=True):
        path["travel_times"] = np.tile(path["travel_times"][:, None], len(periods))
    timed = mp.solve(G, **goal)
    assert (timed.objective, timed.status) == (approx(plain.objective), plain.status)


def test_periods_may_run_past_midnight():
    assert period_times(["23:00", "00:00", "01:00"], "h").tolist() == [23, 24, 25]


@pytest.mark.parametrize(
    ("periods", "message"),
    [
        ([0, 60, 30, 90, 100], "do not rise"),
        ([0, 60], "a column for each of the 2 periods"),
        (["dawn", "dusk"], "'dawn' is not a time of day"),
        (None, "periods"),
    ],
)
def test_a_bad_clock_is_explained(periods, message):
    G = random_instance(0, 3)
    G.graph.update(periods=periods, scenarios=list("abcd"))
    with pytest.raises(mp.InputError, match=message):
        mp.solve(G)


def test_splits_and_expansion_keep_a_day_whole():
    G = random_instance(0, 3)
    days = G["s0"]["s1"][0]["travel_times"].tolist()
    for copy in (*mp.split_scenarios(G), mp.expand_scenarios(G, 9)):
        assert copy.graph["periods"] == G.graph["periods"]
        assert all(day in days for day in copy["s0"]["s1"][0]["travel_times"].tolist())
