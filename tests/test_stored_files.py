"""Files that a release wrote open whole in every later one. Never regenerate a fixture."""

import shutil
from pathlib import Path

import pytest
from pytest import approx

import mptsp_graph as mp

V1 = Path(__file__).parent / "fixtures" / "v1"


@pytest.mark.parametrize("name", ["town.mptsp", "town.graphml"])
def test_an_instance_and_its_plan(name):
    G, plan = mp.read_instance(V1 / name), mp.read_plan(V1 / "plan.json")
    assert (G.graph["crs"], G.graph["traffic"], G.nodes["007"]["crates"]) == (
        "EPSG:4326",
        "simulated",
        1,
    )
    assert (plan.workday.objective, plan.workday.end, plan.holdout.scenarios) == (
        "overtime",
        "d",
        2,
    )
    assert mp.evaluate(G, plan).expected_time == approx(plan.expected_time)
    legs = mp.plan_to_gdfs(G, plan)[1]
    assert legs.to_crs(32632).length.to_numpy() == approx(legs["length"].to_numpy(), rel=2e-3)


@pytest.mark.parametrize("name", ["ffnn", "linear", "gnn", "gnn-tours"])
def test_a_model_predicts_as_it_did(name):
    G, then = mp.read_instance(V1 / "town.mptsp"), mp.read_plan(V1 / f"{name}-plan.json")
    now = mp.solve(G, method=name, options={"model": V1 / f"{name}.model"})
    assert now.predicted_time == approx(then.predicted_time, rel=1e-5)


def test_a_study_resumes_with_nothing_to_do(tmp_path, monkeypatch):
    monkeypatch.delattr("mptsp_graph.surrogates.study.runner.run_tasks")
    shutil.copytree(V1 / "study", tmp_path / "study")
    G = mp.read_instance(V1 / "town.mptsp")
    runs = mp.run_study(
        G, tmp_path / "study", methods=["linear"], sizes=[2], tours=[50], repetitions=1
    )
    assert list(runs.method) == ["de", "exact", "da", "distance", "linear"]
    assert runs.test_time.notna().all()
