"""A proof is shown only for the instance and the options that it was proved on."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import mptsp_graph as mp
from mptsp_graph.evaluation.fingerprint import fingerprint_of, was_made_for
from mptsp_graph.export.content.claims import with_valid_claims
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.workday import Workday
from mptsp_graph.runtime import limits
from tests.random_problems import problem_with, random_constraints
from tests.road import road
from tests.towns import grid_town, town_stops

DAY = {"windows": "slot", "depart": "08:00-08:03", "demand": "kg", "capacity": 2, "vehicles": 2}


def town():
    return road("Dabc", days=(1, 2), slot={"a": "09:00-10:00"}, kg=dict.fromkeys("abc", 1))


def quicken_unused_legs(G, plan):
    used = set(zip(plan.tour, np.roll(plan.tour, -1), strict=True))
    for origin, destination, path in G.edges(data=True):
        if (origin, destination) not in used:
            path["travel_times"] = np.array(path["travel_times"]) / 10


@pytest.mark.parametrize(
    "edit",
    [
        quicken_unused_legs,
        lambda G, plan: G.add_edge("a", "c", travel_times=[1, 1]),
        lambda G, plan: G.nodes["a"].update(slot="08:00-10:00"),
        lambda G, plan: G.nodes["b"].update(kg=0),
        lambda G, plan: G.graph.update(probabilities=[0.9, 0.1]),
        lambda G, plan: G.graph.update(workday={"service_time": 5}),
    ],
)
def test_an_edit_that_changes_the_problem_withdraws_the_proof(edit):
    plan = mp.solve(G := town(), **DAY)
    assert with_valid_claims(G, plan).status == "optimal"
    edit(G, plan)
    shown = with_valid_claims(G, plan)
    assert (shown.status, shown.lower_bound, shown.gap_percent) == ("feasible", None, None)


@pytest.mark.parametrize("max_distance", [None, "100km"])
def test_the_length_of_an_alternative_path_counts_only_under_a_distance_limit(max_distance):
    G, workday = town(), Workday(max_distance=max_distance)
    # This path is slower on average, but is taken in the second scenario.
    key = G.add_edge("a", "b", travel_times=[30, 15], length=6e3)
    before = fingerprint_of(build_problem(G, workday))
    G["a"]["b"][key]["length"] = 200e3
    has_changed = fingerprint_of(build_problem(G, workday)) != before
    assert has_changed == (max_distance is not None)


def test_an_edit_that_does_not_keeps_it():
    plan = mp.solve(G := town(), **DAY)
    H = nx.MultiDiGraph(name="Renamed", **G.graph)
    H.add_nodes_from(G.nodes(data=True), address="High Street")
    H.add_edges_from(reversed(list(G.edges(data=True))))
    assert was_made_for(H, plan)


@pytest.mark.parametrize("seed", range(9))
def test_a_fingerprint_survives_storing_the_instance_and_the_plan(seed, tmp_path):
    G, options = problem_with(random_constraints(seed), seed, visits=2)
    plan = mp.solve(G, method="search", time_limit=0.5, **options | {"hard_windows": False})
    mp.export_plan(G, plan, tmp_path / "plan.json")
    for name in ("day.mptsp", "day.graphml"):
        mp.write_instance(G, tmp_path / name)
        assert was_made_for(mp.read_instance(tmp_path / name), mp.read_plan(tmp_path / "plan.json"))


def test_a_large_instance_is_digested_without_timing_its_paths(monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "LARGE_INSTANCE_BYTES", 0)
    G = mp.build_instance(grid_town(), town_stops(), scenarios=3)
    plan = mp.solve(G)
    mp.write_instance(G, tmp_path / "large.mptsp")
    monkeypatch.delattr(PathArrays, "times_of")
    assert was_made_for(mp.read_instance(tmp_path / "large.mptsp"), plan)
    assert not was_made_for(mp.build_instance(grid_town(), town_stops(), scenarios=3, seed=9), plan)
    G["depot"]["007"][0]["travel_times"][0] += 1
    assert not was_made_for(G, plan)


@pytest.mark.parametrize("has_fingerprint", [True, False])
def test_the_page_and_the_figure_show_a_proof_only_while_it_holds(has_fingerprint, tmp_path):
    plan = mp.solve(G := mp.generate_instance(8, scenarios=6, seed=1))
    if not has_fingerprint:
        plan = replace(plan, fingerprint=None)

    def claims():
        mp.export_plan(G, plan, tmp_path / "plan.html")
        caption = " ".join(text.get_text() for text in mp.plot_plan(G, plan).texts)
        page = (tmp_path / "plan.html").read_text("utf-8")
        return ["optimal (proved)" in text for text in (caption, page)]

    assert claims() == [True, True]
    quicken_unused_legs(G, plan)
    assert claims() == [False, False]


def test_an_old_plan_whose_proof_cannot_be_repeated_shows_none():
    plan = replace(mp.solve(G := town(), **DAY), fingerprint=None)
    assert (plan.status, with_valid_claims(G, plan).status) == ("optimal", "feasible")


def test_the_reasons_for_leaving_a_stop_out_follow_its_price():
    plan = mp.solve(G := road("Dabc", price={"c": 5}), optional="price")
    G.nodes["c"]["price"] = 7
    assert "its price is 7 min" in mp.evaluate(G, plan).unserved_reasons["c"]
