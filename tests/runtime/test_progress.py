import time
from types import SimpleNamespace

import numba
import pytest

import mptsp_graph.runtime.compiled  # noqa: F401
from mptsp_graph.runtime import progress
from mptsp_graph.runtime.workers import run_tasks


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(progress, "time", clock)
    return clock


@pytest.mark.parametrize("slow_item", [0, 2])
def test_the_time_left_leaves_out_compiling(clock, capsys, slow_item):
    with progress.shown():
        for item in progress.track(range(30), "Finding paths", 30):
            clock.now += 2
            if item == slow_item:
                progress.compiling.start()
                progress.compiling.start()  # A compiled function calls another.
                clock.now += 60
                progress.compiling.stop()
                progress.compiling.stop()
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) > 5
    for line in lines:
        done = int(line.split()[2])
        assert line == f"Finding paths: {done} of 30, about 0:00:{2 * (30 - done):02} left"


def test_a_step_that_only_compiles_stays_silent(clock, capsys):
    with progress.shown():
        for _ in progress.track(range(3), "Finding paths", 3):
            progress.compiling.start()
            clock.now += 60
            progress.compiling.stop()
    assert capsys.readouterr().err == ""


def test_numbas_compiling_is_counted_and_its_running_is_not():
    double, before = numba.njit(lambda x: 2 * x), progress.compiling.seconds
    double(1)
    after = progress.compiling.seconds
    time.sleep(0.001)
    double(2)
    assert before < after == progress.compiling.seconds


def compile_for(_, seconds):
    progress.compiling.add(seconds)
    return seconds


def test_workers_that_compile_side_by_side_are_counted_once():
    before = progress.compiling.seconds
    assert dict(run_tasks(compile_for, None, [50, 60, 0], 2, None)) == {0: 50, 1: 60, 2: 0}
    assert progress.compiling.seconds - before == pytest.approx(60)
