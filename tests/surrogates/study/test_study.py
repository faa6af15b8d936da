import json
import subprocess
import sys
import time
from contextlib import ExitStack

import networkx as nx
import pandas as pd
import psutil
import pytest

import mptsp_graph as mp
from mptsp_graph.surrogates.comparison.repeats import half_width
from mptsp_graph.surrogates.study.protocol import Experiment, Protocol, Run, perform

SMALL = {"methods": ["linear"], "sizes": [2, 5], "tours": [100], "repetitions": 12}
FLAGS = ["--methods", "linear", "--sizes", "2,5", "--tours", "100", "--repetitions", "12"]


def numbers(runs):
    return runs[["method", "scenarios", "repetition", "test_time", "gap_percent", "mae"]]


def wait_for(condition):
    while not condition():
        time.sleep(0.01)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    mp.write_instance(mp.generate_instance(8, scenarios=10), folder / "city.mptsp")
    G = mp.read_instance(folder / "city.mptsp")
    return G, folder, mp.run_study(G, folder / "whole", workers=2, **SMALL)


def start_study(folder, output, *more):
    command = [
        sys.executable,
        "-m",
        "mptsp_graph.cli",
        "study",
        folder / "city.mptsp",
        "-o",
        output,
    ]
    return subprocess.Popen([*command, *FLAGS, *more], stdout=subprocess.DEVNULL)


def test_every_method_sees_the_same_scenarios(reference):
    _, folder, runs = reference
    assert len(runs) == 2 + 12 * 2 * 4
    assert runs[runs.method.isin(["de", "linear"])].gap_percent.abs().max() < 1e-6
    assert runs[runs.method == "exact"].true_time.is_unique
    exact = runs[(runs.method == "exact") & (runs.scenarios == 5)].test_time
    assert f"{exact.mean():.0f} ± {half_width(exact):.0f}" in (
        folder / "whole/tables.md"
    ).read_text("utf-8")
    assert len(pd.read_csv(folder / "whole/runs.csv")) == len(runs)
    assert (folder / "whole/solve-time.png").stat().st_size > 10_000


def test_after_a_kill_only_the_missing_runs_are_done(reference, tmp_path):
    G, folder, runs = reference
    with start_study(folder, tmp_path, "--workers", "1") as study:
        wait_for(lambda: len(list(tmp_path.glob("runs/*.json"))) > 5)
        workers = psutil.Process(study.pid).children()
        study.kill()
    wait_for(lambda: not any(w.is_running() and w.status() != "zombie" for w in workers))
    stored = {file: file.stat().st_mtime_ns for file in tmp_path.glob("runs/*.json")}
    assert len(stored) < len(runs)
    assert numbers(mp.run_study(G, tmp_path, workers=1, **SMALL)).equals(numbers(runs))
    assert all(file.stat().st_mtime_ns == written for file, written in stored.items())


def test_dask_gives_the_same_numbers_though_a_worker_is_killed(reference, tmp_path):
    from distributed import Client

    G, folder, runs = reference
    with ExitStack() as stack:

        def dask(*arguments):
            common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *common], stderr=subprocess.DEVNULL
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        dask("scheduler", "--port", "0", "--scheduler-file", tmp_path / "scheduler.json")
        with Client(scheduler_file=tmp_path / "scheduler.json", timeout=120) as client:
            address = client.scheduler.address
            workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
            client.wait_for_workers(2)
        with start_study(folder, tmp_path / "study", "--scheduler", address) as study:
            wait_for(lambda: len(list(tmp_path.glob("study/runs/*.json"))) > 5)
            workers[0].kill()
            assert len(list(tmp_path.glob("study/runs/*.json"))) < len(runs)
        assert study.returncode == 0
        plans = mp.solve_many([G, nx.MultiDiGraph()], scheduler=address)
    assert plans[0].tour == mp.solve(G).tour
    assert isinstance(plans[1], mp.InputError)
    stored = pd.read_csv(tmp_path / "study/runs.csv")
    pd.testing.assert_frame_equal(numbers(stored), numbers(runs), rtol=1e-12, atol=1e-12)


def test_a_failed_run_is_recorded_and_the_rest_go_on(tmp_path):
    G = nx.MultiDiGraph((a, b, {"travel_times": [1, 2]}) for a, b in ["ab", "bc", "ca"])
    runs = mp.run_study(G, tmp_path, methods=["gnn"], sizes=[2], repetitions=1, workers=1)
    assert list(runs.method[runs.error.notna()]) == ["gnn"]
    assert (
        "needs a length" in json.loads((tmp_path / "runs/main_gnn_2_0.json").read_text())["error"]
    )


def test_a_folder_with_other_settings_is_refused(reference, city):
    G, folder, _ = reference
    with pytest.raises(mp.InputError, match=r"other settings: seed \(it has 0\)"):
        mp.run_study(G, folder / "whole", seed=1, **SMALL)
    with pytest.raises(mp.InputError, match="other settings: instance"):
        mp.run_study(city, folder / "whole", **SMALL)
    with pytest.raises(mp.InputError, match="not a study"):
        mp.run_study(G, folder, **SMALL)


def test_the_grid_search_picks_the_best_on_validation(city, tmp_path):
    runs = mp.run_study(
        city,
        tmp_path,
        methods=["ffnn"],
        sizes=[3],
        tours=[40],
        repetitions=1,
        de_repetitions=0,
        layers=[4],
        workers=1,
    )
    tuning, main = (
        runs[(runs.phase == phase) & (runs.method == "ffnn")] for phase in ("tuning", "main")
    )
    assert list(tuning.batch_size) == [256, 512, 1024]
    assert tuning.test_time.isna().all()
    assert (
        tuning.set_index("batch_size").validation_time[main.batch_size.item()]
        == tuning.validation_time.min()
    )


def test_tuning_never_reads_the_test_pool(city):
    protocol = Protocol(("ffnn",), (3,), (100,), 1, 0, None, None, "auto", 30, 0)
    experiment = Experiment(city, protocol)
    vars(experiment)["pools"] = experiment.pools[0], None
    assert len(protocol.tuning_runs()) == 36
    assert perform(experiment, Run("tuning", "exact", 3, 0))["test_time"] > 0
