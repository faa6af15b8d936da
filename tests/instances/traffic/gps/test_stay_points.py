import pandas as pd
import pytest

import mptsp_graph as mp
from tests.towns import stops_at
from tests.tracks import fixes_along, ladder, seconds_by_street

STOPS = stops_at(depot=(0, 0), shop=(3, 0.1), corner=(5.95, 0.05))


def with_stands(*stands):
    """Eastwards at 40 s a street, and standing for so many seconds at each column."""
    knots, lost = [(0, 0, 0)], 0
    for column, seconds in stands:
        knots += [(20 * column + lost, column, 0), (20 * column + lost + seconds, column, 0)]
        lost += seconds
    return [*knots, (160 + lost, 8, 0)]


@pytest.mark.parametrize("every", [1, 10])
@pytest.mark.parametrize("stops", [STOPS, None])
def test_a_delivery_does_not_slow_its_street(tmp_path, every, stops):
    fixes = fixes_along(with_stands((3, 300)), every, noise=6)
    survey = mp.match_traffic(ladder(tmp_path), fixes, stops=stops)
    assert max(seconds_by_street(survey).values()) == pytest.approx(40, rel=0.15)
    if stops is not None:
        [visit] = survey.visits.itertuples()
        assert visit.stop == "shop"
        assert (visit.departure - visit.arrival).seconds == pytest.approx(300, abs=10)


def test_a_tracker_that_sleeps_at_the_stop_still_gives_the_visit(tmp_path):
    fixes = fixes_along(with_stands((3, 600)), 10)
    survey = mp.match_traffic(ladder(tmp_path), pd.concat([fixes[:7], fixes[-10:]]), stops=STOPS)
    [visit] = survey.visits.itertuples()
    assert (visit.stop, (visit.departure - visit.arrival).seconds) == (
        "shop",
        pytest.approx(600, 0.02),
    )
    assert max(seconds_by_street(survey).values()) < 45


def test_a_red_light_beside_a_stop_is_traffic_and_a_brief_call_mid_street_is_a_visit(tmp_path):
    days = [
        with_stands((3, 400), (5.95, 50)),
        with_stands((3, 45)),
        with_stands((3, 300), (5.95, 50)),
    ]
    fixes = pd.concat(
        fixes_along(day, noise=4, start=f"2024-03-0{4 + k}") for k, day in enumerate(days)
    )
    survey = mp.match_traffic(ladder(tmp_path), fixes, stops=STOPS)
    assert list(survey.visits["stop"]) == ["shop"] * 3
    seconds = seconds_by_street(survey)
    assert (seconds[3, 4], seconds[4, 5]) == pytest.approx((40 + 100 / 3, 40), rel=0.1)


def test_a_queue_that_moves_up_is_traffic_however_long(tmp_path):
    queue = [(column, 70) for column in (5.2, 5.4, 5.55, 5.75, 5.9)]
    survey = mp.match_traffic(ladder(tmp_path), fixes_along(with_stands(*queue), noise=4))
    assert seconds_by_street(survey)[3, 4] == pytest.approx(390, rel=0.05)


def test_nights_in_the_yard_are_no_visits_and_one_file_gives_both_uncertainties(tmp_path):
    knots = []
    for day, stay in enumerate([200, 300, 400, 700]):
        out = with_stands((3, stay))
        knots += [(86400 * day + t, x, y) for t, x, y in [*out, (out[-1][0] + 160, 0, 0)]]
    G = mp.build_instance(ladder(tmp_path), STOPS[:2], traffic=fixes_along(knots, 10, 4), paths=1)
    assert len(G.graph["scenarios"]) == 4
    [(stop, stays)] = G.graph["visit_log"]["durations"].items()
    assert (stop, stays) == ("shop", pytest.approx([200, 300, 400, 700], abs=12))
    plan = mp.solve(G, service_time="observed")
    assert plan.expected_time == pytest.approx(400 + 120, rel=0.1)
