import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp
from tests.brute_force import optimum, random_instance, scenario_times


def test_edits_to_the_graph_are_honoured(city):
    first = mp.solve(city).tour
    for path in city[first[0]][first[1]].values():
        path["travel_times"] *= 100
    city.remove_edges_from([(first[1], first[0], key) for key in range(3)])
    city.remove_node(first[4])
    tour = mp.solve(city).tour
    assert first[1] not in (tour[1], tour[-1])
    assert len(tour) == 8


def test_a_subgraph_view_is_an_instance(city):
    assert sorted(mp.solve(city.subgraph("1357")).tour) == list("1357")


def test_a_sample_is_reported_on_all_scenarios_and_never_as_optimal(city):
    exact, de = (mp.solve(city, method=method, scenarios=2, seed=3) for method in ("exact", "de"))
    assert exact.objective == approx(de.objective)
    assert exact.status == "feasible"
    assert exact.expected_time == mp.evaluate(city, exact).expected_time != exact.objective
    assert mp.solve(city, scenarios=12).status == "optimal"


def test_a_holdout_is_disjoint_and_its_interval_holds_its_estimate():
    G = mp.generate_instance(8, scenarios=200)
    plan = mp.solve(G, holdout=0.25, deadline="9h")
    held_out = plan.holdout
    assert (plan.planned_scenarios, held_out.scenarios) == (150, 50)
    assert 150 * plan.objective + 50 * held_out.expected_time == approx(200 * plan.expected_time)
    assert (
        held_out.expected_time_interval[0]
        < held_out.expected_time
        < held_out.expected_time_interval[1]
    )
    assert held_out.on_time_interval == approx((0.025 ** (1 / 50), 1))


def test_a_tail_of_few_scenarios_draws_a_warning(city, caplog):
    mp.solve(mp.generate_instance(5, scenarios=500), objective="cvar")
    assert caplog.text == ""
    mp.solve(city, objective="cvar")
    assert "on 2 of the 12" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "nowhere"}, "Unknown stop 'nowhere'"),
        ({"end": "2", "free_end": True}, "not both"),
        ({"objective": "cvar", "alpha": 1}, "alpha"),
        ({"objective": "cvar", "weight": 2}, "weight"),
        ({"objective": "on-time"}, "needs a deadline"),
        ({"objective": "median"}, "Unknown objective"),
        ({"service_time": "-5min"}, "negative"),
        ({"service_time": "unloading"}, "nor a column"),
        ({"deadline": "soon"}, "not a duration"),
        ({"depart": "25:00"}, "time of day"),
        ({"method": "exakt"}, "Did you mean 'exact'"),
        ({"solver": "cplex"}, "Unknown solver"),
        ({"scenarios": 13}, "1 to 12"),
        ({"holdout": 30}, "share"),
        ({"time_limit": -1}, "time limit"),
        ({"seed": -1}, "seed"),
        ({"options": {"refine": True}}, "no such option"),
    ],
)
def test_a_bad_option_is_explained(city, options, message):
    with pytest.raises(mp.InputError, match=message):
        mp.solve(city, **options)


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (np.full(12, -1), "time -1"),
        (np.full(12, np.nan), "time nan"),
        ([1, 2], "2 travel times"),
        ("x", "no numeric"),
    ],
)
def test_a_bad_time_names_its_path(city, times, message):
    city["2"]["5"][1]["travel_times"] = times
    with pytest.raises(mp.InputError, match=f"Path 1 from stop 2 to stop 5 .*{message}"):
        mp.solve(city)


def test_probabilities_must_sum_to_1(city):
    city.graph["probabilities"] *= 0.9
    with pytest.raises(mp.InputError, match=r"sum to 0\.9"):
        mp.solve(city)


def test_information_values_are_those_of_brute_force():
    G = random_instance(4, 6)
    weights, best = G.graph["probabilities"], optimum(G)[0]
    alone = []
    for scenario in np.eye(5):
        G.graph["probabilities"] = scenario
        alone.append(optimum(G)[0])
    G.graph["probabilities"] = weights
    values = mp.information_values(G)
    assert values.proved
    assert values.value_of_perfect_information == approx(best - weights @ alone)
    assert values.value_of_stochastic_solution == approx(
        weights @ scenario_times(G, mp.solve(G, method="da").tour) - best
    )


def test_the_tradeoff_runs_from_the_best_mean_to_the_best_cvar():
    G = random_instance(1, 6, scenarios=20)
    table = mp.tradeoff(G)
    assert len(table) > 1
    assert table.expected_time.iloc[0] == approx(optimum(G)[0])
    assert table.cvar.iloc[-1] == approx(optimum(G, objective="cvar")[0])
    assert table.cvar.is_monotonic_decreasing
    assert len(mp.plot_tradeoff(table).axes[0].get_legend().texts) == len(table)


def test_a_plan_shows_names_as_text_in_a_notebook(city):
    import networkx as nx

    html = mp.solve(nx.relabel_nodes(city, {"1": "<b>"}), start="<b>")._repr_html_()
    assert "&lt;b&gt;" in html
    assert "simulated traffic" in html
