import networkx as nx
import numpy as np
import pytest
from scipy import stats

import mptsp_graph as mp
from mptsp_graph.model.visits.log import VisitLog
from mptsp_graph.runtime.errors import InputError


def line(times=(600,), **settings):
    G = nx.MultiDiGraph(**settings)
    G.add_nodes_from(["yard", "a", "b"])
    G.add_edges_from((i, j, {"travel_times": list(times)}) for i in G for j in G if i != j)
    return G


def test_the_chance_of_a_window_is_that_of_the_log_normal_law():
    G = line()
    G.nodes["b"]["window"] = "08:00-08:27"
    day = {"depart": "08:00", "windows": "window", "service_time": "5min"}
    evaluation = mp.evaluate(G, ["yard", "a", "b"], service_spread="50%", **day)
    sigma = np.sqrt(np.log(1.25))
    truth = stats.lognorm(sigma, scale=300 * np.exp(-(sigma**2) / 2)).cdf(420)
    assert evaluation.windows_kept_chance == pytest.approx(truth, abs=0.001)
    assert evaluation.days == 1


def test_the_mean_is_still_proved_whatever_the_days_weigh():
    G = line((600, 900), probabilities=[0.9, 0.1])
    plan = mp.solve(G, service_time="5min", service_spread=1)
    assert (plan.status, plan.scenarios) == ("optimal", 2)
    assert plan.expected_time == pytest.approx(3 * 630 + 600)


@pytest.mark.parametrize("nothing", [0, "0%"])
def test_a_spread_of_0_is_the_same_as_none(nothing):
    day = {"service_time": "5min", "deadline": "45min"}
    with_0, without = (
        mp.evaluate(line((600, 900)), ["yard", "a", "b"], service_spread=spread, **day).to_dict()
        for spread in (nothing, None)
    )
    assert with_0 == without


def test_observed_service_is_drawn_from_the_log():
    VisitLog({"a": [60, 180] * 50, "b": [600] * 100}).store(G := line())
    evaluation = mp.evaluate(G, ["yard", "a", "b"], service_time="Observed")
    assert evaluation.expected_time == pytest.approx(1800 + 720, rel=0.01)
    assert evaluation.quantile(0.8) - evaluation.quantile(0.2) == pytest.approx(120, rel=0.2)


@pytest.mark.parametrize(
    ("day", "remedy"),
    [
        ({"service_time": "observed"}, "visits="),
        ({"service_spread": "50%"}, 'service_time="5min"'),
        ({"service_spread": "50%", "service_time": "observed"}, "Leave out service_spread="),
    ],
)
def test_service_that_cannot_be_drawn_is_refused(day, remedy):
    with pytest.raises(InputError, match=remedy):
        mp.evaluate(line(), ["yard", "a", "b"], **day)
