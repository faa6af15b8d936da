"""Files that a release wrote open whole in every later one. Never regenerate a fixture."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.model.street_map import observed_share, path_points, path_via
from mptsp_graph.runtime.archive import read_archive, write_archive

V1, V2, V3, V4 = (Path(__file__).parent / "fixtures" / f"v{number}" for number in range(1, 5))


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


@pytest.mark.parametrize("name", ["town.mptsp", "town.graphml"])
def test_an_instance_with_periods_and_street_names(name):
    G = mp.read_instance(V2 / name)
    assert (G.graph["periods"], G.graph["scenarios"]) == (
        ["07:00", "08:00", "09:00"],
        ["2024-02-01", "2024-02-02"],
    )
    times = np.array([times for *_, times in G.edges(data="travel_times")])
    assert (times.shape, times.sum()) == ((21, 2, 3), approx(29726.765))
    assert G["depot"]["007"][0]["travel_times"][1] == approx([122.902626, 214.95972, 115])
    assert (G.nodes["007"]["opens"], G.nodes["depot"]["opens"]) == ("0730", None)
    assert path_via(G, "depot", "007", 0) == "East Street, Süd Avenue"
    assert observed_share(G, "depot", "007", 0) == approx(0.8588365)


def test_a_plan_of_a_fleet_with_windows():
    G, plan = mp.read_instance(V2 / "town.mptsp"), mp.read_plan(V2 / "plan.json")
    stored = json.loads((V2 / "plan.json").read_text("utf-8"))
    assert (plan.routes, plan.departure) == (stored["routes"], stored["departure"])
    assert (len(plan.routes), plan.workday.capacity, plan.workday.late_weight) == (2, 4, 5)
    assert plan.holdout.windows_kept_interval == approx((0.025, 1))
    assert plan.on_averages.objective == stored["on_averages"]["objective"]
    evaluation = mp.evaluate(G, plan)
    assert (evaluation.expected_time, evaluation.driving_time) == approx(
        (plan.expected_time, plan.driving_time)
    )


@pytest.mark.parametrize("name", ["fleet.mptsp", "fleet.graphml"])
def test_an_instance_with_stored_solver_options(name):
    G = mp.read_instance(V2 / name)
    assert G.graph["workday"] == {
        "windows": "opens,closes",
        "service_time": "service",
        "demand": "demand",
        "capacity": 30,
        "vehicles": 2,
    }
    assert (G.graph["time_unit"], G.nodes["1"]["closes"]) == (None, 50)


def test_a_plan_of_a_heterogeneous_fleet():
    G, plan = mp.read_instance(V3 / "vans.mptsp"), mp.read_plan(V3 / "vans-plan.json")
    stored = json.loads((V3 / "vans-plan.json").read_text("utf-8"))
    assert [
        (vehicle.name, vehicle.departure, vehicle.break_after) for vehicle in plan.vehicles
    ] == [
        (vehicle["name"], vehicle["departure"], vehicle["break_after"])
        for vehicle in stored["vehicles"]
    ]
    assert plan.workday.fleet == stored["workday"]["fleet"]
    assert (plan.workday.break_, plan.unserved) == ("30min 08:30-10:00", ["e"])
    assert (plan.changes.removed, plan.balance.longest) == (["gone"], stored["balance"]["longest"])
    evaluation = mp.evaluate(G, plan)
    assert (evaluation.routes, evaluation.rounds) == (stored["routes"], plan.vehicles)
    assert (evaluation.expected_time, evaluation.cost) == approx((plan.expected_time, plan.cost))


def test_the_vehicles_of_an_older_plan_go_by_their_numbers():
    assert [vehicle.name for vehicle in mp.read_plan(V2 / "plan.json").rounds] == ["1", "2"]


@pytest.mark.parametrize("name", ["visits.mptsp", "visits.graphml"])
def test_an_instance_with_past_visits(name):
    log = mp.read_instance(V3 / name).graph["visit_log"]
    assert (log["durations"], log["set_aside"]) == ({"a": [4, 6, 11], "b": [2]}, 1)


def test_a_large_instance_with_its_edits():
    G = mp.read_instance(V3 / "large.mptsp")
    times = np.array([times for *_, times in G.edges(data="travel_times")])
    assert (times.shape, times.sum()) == ((66, 2, 3), approx(73143.98))
    assert G["depot"]["007"][0]["travel_times"][1] == approx([84.1133, 90.817, 87.9039])
    assert G["d"]["e"]["ferry"]["travel_times"].tolist() == [[60, 70, 80], [61, 71, 81]]
    assert (G["d"]["e"][0]["toll"], "length" in G["e"]["d"][0]) == (2.5, False)
    assert not G.has_edge("f", "g")
    assert mp.evaluate(G, ["depot", *sorted(G.nodes - {"depot"})[::-1]]).expected_time == approx(
        1200.611
    )


def test_a_compact_instance_with_its_edits():
    G = mp.read_instance(V4 / "compact.mptsp")
    times = np.array([times for *_, times in G.edges(data="travel_times")])
    assert (times.shape, times.sum(dtype=float)) == ((283, 4, 3), approx(517606.696))
    assert G["s3"]["s4"]["ferry"]["travel_times"].tolist() == [[60] * 3] * 4
    assert (G["s4"]["s5"][0]["toll"], G.has_edge("s6", "s7")) == (2.5, False)


@pytest.mark.parametrize("name", ["compact.mptsp", "closures.graphml"])
def test_an_instance_with_closures_and_shared_addresses(name):
    G = mp.read_instance(V4 / name)
    [closure] = G.graph["closures"]
    assert closure["geometry"].startswith("POLYGON ((7.0051 45.004, ")
    assert (closure["factor"], closure["streets"]) == (None, 2)
    assert G.graph["network_id"] == "8d5bbb2dd922fd4d"
    log = G.graph["visit_log"]
    assert (log["durations"], log["addresses"]) == ({"s1": [360, 480, 600]}, [["s1", "next door"]])
    assert G["s0"]["s1"][0]["travel_times"][0] == approx([79.00818, 89.451385, 96.618965])
    assert G["s2"]["s3"][0]["travel_times"][1] == approx([82.524, 84.9465, 86.7389])
    assert len(path_points(G, "s0", "s1", 0)) == 6


@pytest.mark.parametrize("ending", [".mptsp", ".graphml"])
def test_an_instance_of_estimated_times(tmp_path, ending):
    mp.write_instance(mp.read_instance(V4 / "estimated.mptsp"), tmp_path / f"again{ending}")
    G = mp.read_instance(tmp_path / f"again{ending}")
    assert G.graph["traffic"] == "estimated"
    assert G.graph["straight_lines"] == {"speed_kph": 30, "detour_factor": 1.3}
    assert G["depot"]["d"][0]["travel_times"] == approx([108.824017])


def test_a_users_closures_from_version_3_are_not_taken_for_ours(tmp_path):
    header, arrays = read_archive(V3 / "vans.mptsp", "mptsp-instance", 3)
    header["graph"]["value"] += [["closures", "Sundays"], ["network_id", 7]]
    write_archive(tmp_path / "old.mptsp", header, arrays)
    G = mp.read_instance(tmp_path / "old.mptsp")
    assert (G.graph["closures_1"], G.graph["network_id_1"]) == ("Sundays", 7)
    assert not {"closures", "network_id"} & G.graph.keys()


@pytest.mark.parametrize("name", ["own-names.mptsp", "own-names.graphml"])
def test_a_users_attribute_is_not_taken_for_a_later_one_of_ours(name):
    G = mp.read_instance(V1 / name)
    assert (G.graph["periods_1"], G.graph["workday_1"]) == (["spring", "autumn"], "Monday")
    assert not {"periods", "workday"} & G.graph.keys()


@pytest.mark.parametrize(
    ("folder", "name"),
    [*((V1, n) for n in ("ffnn", "linear", "gnn", "gnn-tours")), (V2, "linear"), (V2, "gnn-tours")],
)
def test_a_model_predicts_as_it_did(folder, name):
    G, stored_plan = mp.read_instance(V1 / "town.mptsp"), mp.read_plan(folder / f"{name}-plan.json")
    now = mp.solve(G, method=name, options={"model": folder / f"{name}.model"})
    assert now.predicted_time == approx(stored_plan.predicted_time, rel=1e-5)


@pytest.mark.parametrize("folder", [V1, V2])
def test_a_study_resumes_with_nothing_to_do(tmp_path, monkeypatch, folder):
    monkeypatch.delattr("mptsp_graph.surrogates.study.runner.run_tasks")
    shutil.copytree(folder / "study", tmp_path / "study")
    G = mp.read_instance(V1 / "town.mptsp")
    runs = mp.run_study(
        G, tmp_path / "study", methods=["linear"], sizes=[2], tours=[50], repetitions=1
    )
    assert list(runs.method) == ["de", "exact", "da", "distance", "linear"]
    assert runs.test_time.notna().all()


def test_a_plan_of_version_4_keeps_its_limits_and_its_proof(tmp_path):
    G, plan = mp.read_instance(V1 / "town.mptsp"), mp.read_plan(V4 / "limits-plan.json")
    day = plan.workday
    assert (day.max_stops, day.max_distance, day.depots) == (2, "50km", "d")
    assert mp.evaluate(G, plan).expected_time == approx(plan.expected_time)
    assert "d" not in plan.tour
    # An export keeps the proof only if today's fingerprint of the instance equals the stored one.
    [exported] = mp.export_plan(G, mp.read_plan(V4 / "proved-plan.json"), tmp_path / "plan.json")
    assert mp.read_plan(exported).status == "optimal"


def test_a_stored_network_is_not_taken_for_an_instance():
    with pytest.raises(mp.InputError, match="is a street network, and has no stops"):
        mp.read_instance(V4 / "ladder.network")


def test_a_plan_keeps_its_forecast_and_an_older_one_has_none():
    plan = mp.read_plan(V3 / "forecast-plan.json")
    assert plan.forecast.in_days == "on about 17 days in 20, and between 11 and 20"
    now = mp.evaluate(mp.read_instance(V3 / "visits.mptsp"), plan).forecast
    assert now.chance == approx(plan.forecast.chance, abs=0.02)
    assert mp.read_plan(V2 / "plan.json").forecast is None
