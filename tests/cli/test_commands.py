"""The commands from end to end: their output, their JSON and their exit status."""

import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import geopandas as gpd
import pytest
from pytest import approx

import mptsp_graph as mp

COMMAND = [sys.executable, "-m", "mptsp_graph.cli"]


@pytest.fixture
def mptsp(mptsp, city):
    mp.write_instance(city, "city.mptsp")
    return mptsp


def test_the_main_job_on_the_benchmark(mptsp, data):
    outputs = ["-o", "plan.json", "-o", "tour.gpkg", "-o", "tour.png"]
    result = mptsp("solve", data / "siplib/MPTSPs_D1_100.zip", *outputs)
    assert "22094.01" in result.out
    assert "optimal (proved)" in result.out
    assert gpd.read_file("tour.gpkg", layer="legs").mean_time.sum() == approx(22094.01)
    assert Path("tour.png").read_bytes().startswith(b"\x89PNG")


def test_json_has_the_documented_keys(mptsp):
    made = mptsp("generate", "--stops", 5, "--scenarios", 4, "-o", "g.mptsp", "--json").json
    assert made == mptsp("info", "g.mptsp", "--json").json
    assert (made["stops"], made["paths"], made["scenarios"]) == (5, 60, 4)
    plan = mptsp("solve", "g.mptsp", "--json").json
    keys = {
        "tour",
        "expected_time",
        "objective",
        "lower_bound",
        "status",
        "method",
        "solver",
        "seconds",
    }
    assert plan.keys() >= keys
    assert (plan["tour"][0], "predicted_time" in plan) == ("1", False)
    assert "predicted_time" in mptsp("solve", "g.mptsp", "--method", "linear", "--json").json
    *baselines, linear = mptsp("compare", "g.mptsp", "--methods", "linear", "--json").json
    assert all(row.keys() >= {"method", "test_time", "gap_percent"} for row in baselines)
    assert linear.keys() >= {"mae", "mape", "r2"}


def test_a_plan_carries_its_workday_into_evaluate_and_export(mptsp):
    day = [
        "--start",
        "3",
        "--free-end",
        "--service-time",
        "5min",
        "--depart",
        "08:00",
        "--deadline",
        "2h",
    ]
    solved = mptsp("solve", "city.mptsp", *day, "-o", "plan.json")
    assert "0  3       08:00  08:00–08:00" in solved.out
    assert "On-time chance" in solved.out
    evaluation = mptsp("evaluate", "city.mptsp", "plan.json", "--values", "--json").json
    assert evaluation["expected_time"] == mp.read_plan("plan.json").expected_time
    assert evaluation["value_of_perfect_information"] > 0
    assert mptsp("export", "city.mptsp", "plan.json", "-o", "a.gpkg", "a.svg", "--json").json == [
        "a.gpkg",
        "a.svg",
    ]
    assert len(gpd.read_file("a.gpkg", layer="legs")) == 8


@pytest.mark.parametrize(
    "text", ["1\n3\n2\n4\n5\n6\n7\n8\n9\n", "1,3,2,4,5,6,7,8,9", "ID\n1\n3\n2\n4\n5\n6\n7\n8\n9"]
)
def test_an_order_of_stops_in_a_file(mptsp, text):
    Path("order.csv").write_text(text)
    assert mptsp("evaluate", "city.mptsp", "order.csv", "--json").json["tour"] == list("132456789")


def test_a_trained_model_is_reused(mptsp):
    assert (
        mptsp(
            "train",
            "city.mptsp",
            "--tours",
            200,
            "--layers",
            "4",
            "--epochs",
            3,
            "-o",
            "m",
            "--json",
        ).json["epochs"]
        == 3
    )
    plan = mptsp("solve", "city.mptsp", "--model", "m", "--json").json
    assert (plan["method"], plan["embedding"]) == ("ffnn", "gurobi-machinelearning")


def test_many_instances_at_once_and_one_fails(mptsp, city):
    city.remove_edges_from(list(city.out_edges("4")))
    mp.write_instance(city, "broken.mptsp")
    result = mptsp("solve", "broken.mptsp", "city.mptsp", "-o", "plans/{name}.json", "--workers", 1)
    assert (result.status, [file.name for file in Path("plans").iterdir()]) == (2, ["city.json"])
    assert "broken.mptsp: No tour exists: no path leaves 4" in result.err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve missing.mptsp -o old.json", "missing.mptsp does not exist"),
        ("solve city.mptsp -o old.json -o tour.doc", "tour.doc: cannot write"),
        ("solve city.mptsp -o old.json --alpha 1.5", "alpha"),
        ("solve city.mptsp city.mptsp -o old.json", "{name}"),
        ("solve city.mptsp --model old.json", "old.json cannot be read as a model"),
        ("solve city.mptsp --method ffnn --layers a", "--layers"),
        ("solve city.mptsp -o old.json/below.json", "Cannot write"),
        ("evaluate city.mptsp old.json", "old.json"),
        ("train city.mptsp -o city.mptsp", "is an input"),
        ("build --stops old.json -o a.mptsp", "--network FILE or --place"),
        ("generate --stops 1000000000 -o a.mptsp", "past the limit"),
    ],
)
def test_bad_input_exits_with_2_and_harms_nothing(mptsp, line, message):
    Path("old.json").write_text("old")
    result = mptsp(*line.split())
    assert result.status == 2
    assert message in result.err
    assert Path("old.json").read_text() == "old"


def test_the_version(mptsp):
    assert mptsp("--version").out == f"mptsp-graph {mp.__version__}\n"


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("method", ["exact", "de"])
def test_ctrl_c_returns_the_best_tour_so_far(method, monkeypatch):
    from mptsp_graph.solvers.milp.highs import HighsModel

    run = HighsModel._run

    def interrupted(self, budget):
        threading.Timer(0.02, os.kill, [os.getpid(), signal.SIGINT]).start()
        monkeypatch.undo()
        while not budget.expired and method == "exact":
            pass
        return run(self, budget)

    monkeypatch.setattr(HighsModel, "_run", interrupted)
    handler_before = signal.getsignal(signal.SIGINT)
    G = mp.generate_instance(40, scenarios=10)
    plan = mp.solve(G, method=method, time_limit=None)
    assert (plan.status, len(plan.tour)) == ("feasible", 40)
    assert 0 < plan.lower_bound < plan.expected_time
    assert signal.getsignal(signal.SIGINT) is handler_before


def test_an_unusable_gurobi_licence_is_no_obstacle(mptsp):
    Path("gurobi.lic").write_text("TYPE=NODE\nVERSION=9\nEXPIRATION=2020-01-01\nKEY=X\nCKEY=X\n")
    environment = os.environ | {"GRB_LICENSE_FILE": str(Path("gurobi.lic").resolve())}
    line = [*COMMAND, "solve", "city.mptsp"]
    options = {"env": environment, "capture_output": True, "text": True}
    learned = subprocess.run(
        [*line, "--method", "ffnn", "--tours", "100", "--epochs", "2"], **options
    )
    forced = subprocess.run([*line, "--solver", "gurobi"], **options)
    assert "ffnn on highs" in learned.stdout
    assert (forced.returncode, "--solver highs" in forced.stderr) == (2, True)
