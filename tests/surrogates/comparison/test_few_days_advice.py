"""`solve` and `compare` point to the GNN when a plan with windows rests on few days."""

import logging

import pytest

import mptsp_graph as mp
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.workday import Workday
from mptsp_graph.planning.advice import advise_on_few_days
from tests.surrogates.rush_hour import DAY, rush_hour_city


@pytest.mark.parametrize(
    ("days", "method", "change", "advice"),
    [
        (3, "exact", {}, 'give method="gnn" or service_spread="30%".'),
        (2, "search", {"service_time": None}, 'give method="gnn".'),
        (4, "exact", {}, None),
        (1, "exact", {}, None),
        (3, "gnn", {}, None),
        (3, "exact", {"service_spread": "50%"}, None),
        (3, "exact", {"windows": None}, None),
    ],
)
def test_the_advice_for_a_solve(days, method, change, advice, caplog):
    caplog.set_level(logging.INFO, "mptsp_graph")
    G = rush_hour_city(0, stops=4, days=days)
    advise_on_few_days(G, build_problem(G, Workday(**DAY | change)), method)
    assert advice in caplog.text if advice else "gnn" not in caplog.text


@pytest.mark.parametrize(
    ("methods", "days", "advice"),
    [([], 1, "compare gnn too"), (["gnn"], 3, "consider gnn"), ([], 4, None)],
)
def test_the_advice_in_the_verdict(methods, days, advice):
    G = rush_hour_city(0, stops=4, days=6, noise=0.01)
    verdict = mp.compare(G, methods=methods, scenarios=days, **DAY).attrs["verdict"]
    assert advice in verdict if advice else "gnn" not in verdict


def test_solve_gives_the_advice(caplog):
    G = mp.generate_instance(5, scenarios=2)
    G.add_nodes_from(list(G)[1:], slot="08:00-18:00")
    with caplog.at_level("INFO", logger="mptsp_graph"):
        mp.solve(G, windows="slot", depart="08:00", time_limit=1)
    assert 'method="gnn"' in caplog.text
