import numpy as np
import pandas as pd
import pytest

import mptsp_graph as mp
from mptsp_graph.model.visits.log import VisitLog
from mptsp_graph.model.visits.partial_pooling import observed_distribution
from tests.towns import stops_at
from tests.tracks import fixes_along, ladder

IDS = ["depot", "a", "b", "c"]
STOPS = stops_at(depot=(0, 0), a=(3, 0.1), b=(3, 0.1), c=(3.01, 0.1))
TIMES = pd.DataFrame(
    [(a, b, 60) for a in IDS for b in IDS if a != b], columns=["origin", "destination", "seconds"]
)


def service(G, stops=IDS):
    return observed_distribution(VisitLog.of(G), stops, [0]).means[1:]


def log(*rows, **columns):
    """The same rows on each of three days."""
    return pd.DataFrame(
        {"stop": stop, "arrival": f"2024-03-0{day} {came}", "departure": f"2024-03-0{day} {left}"}
        | columns
        for day in (4, 5, 6)
        for stop, came, left in rows
    )


def test_a_stay_in_the_tracks_is_shared_and_survives_saving(tmp_path):
    knots = [(0, 0, 0), (60, 3, 0), (360, 3, 0), (460, 8, 0)]
    G = mp.build_instance(ladder(tmp_path), STOPS, traffic=fixes_along(knots), paths=1)
    mp.write_instance(G, tmp_path / "a.mptsp")
    G = mp.read_instance(tmp_path / "a.mptsp")
    assert service(G) == pytest.approx([100] * 3, rel=0.03)
    assert service(G, ["depot", "c"]) == pytest.approx([300], rel=0.03)


@pytest.mark.parametrize(
    ("visits", "right"),
    [
        (log(*((stop, "08:00", "08:05") for stop in "abc")), [100] * 3),
        (log(("a", "08:00", "08:03"), ("b", "08:00", "08:04"), ("c", "08:01", "08:05")), [100] * 3),
        (log(("b", "08:00", "08:05")), [100] * 3),
        (log(("a", "08:00", "08:03"), ("c", "08:03", "08:05")), [100] * 3),
        (pd.DataFrame({"stop": [*"abc"], "arrival": "08:00", "departure": "08:05"}), [100] * 3),
        (log(("a", "08:00", "08:03"), ("b", "08:03", "08:04"), ("c", "08:04", "08:05")),
         [180, 60, 60]),
        (pd.DataFrame({"stop": [*"abc"] * 3, "seconds": [180, 60, 60] * 3}), [180, 60, 60]),
    ],
)  # fmt: skip
def test_a_log_gives_an_address_its_stay_once(visits, right):
    G = mp.build_instance(None, STOPS, times=TIMES, visits=visits)
    assert service(G) == pytest.approx(right, rel=0.01)


@pytest.mark.parametrize("columns", [{}, {"driver": "Kim"}])
def test_without_coordinates_equal_times_show_a_shared_stay(columns):
    visits = log(
        ("a", "08:00", "08:06"), ("b", "08:00", "08:06"), ("c", "09:00", "09:06"), **columns
    )
    G = mp.build_instance(None, pd.DataFrame({"id": IDS}), times=TIMES, visits=visits)
    assert service(G) == pytest.approx([180, 180, 360], rel=0.01)


def test_two_drivers_at_the_same_time_share_nothing():
    visits = pd.concat(log((stop, "08:00", "08:05"), driver=stop) for stop in "abc")
    G = mp.build_instance(None, pd.DataFrame({"id": IDS}), times=TIMES, visits=visits)
    assert service(G) == pytest.approx([300] * 3, rel=0.01)


def test_the_shares_together_vary_as_much_as_the_stay():
    stays = list(np.random.default_rng(0).lognormal(5.6, 0.4, 500))
    distribution = observed_distribution(VisitLog({"a": stays}, addresses=[[*"abc"]]), IDS, [0])
    totals = distribution.draw(1000, np.random.default_rng(0)).sum(axis=0)
    assert (totals.mean(), totals.std()) == pytest.approx((np.mean(stays), np.std(stays)), rel=0.1)
