"""Tasks run in worker processes, independently of each other."""

import os

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from mptsp_graph.runtime.option_names import command_line, option
from mptsp_graph.runtime.workers import run_tasks


def work(shared, task):
    """Return a quotient, and the largest thread pool in the worker."""
    if task == "die":
        os._exit(1)
    return np.float64(shared / task), max(pool["num_threads"] for pool in threadpool_info())


def test_a_task_that_raises_or_dies_stops_no_other():
    outcomes = dict(run_tasks(work, 12, [3, 0, "die", 4], 2, None))
    assert (outcomes[0], outcomes[3]) == ((4, 1), (3, 1))
    assert [type(outcomes[number]).__name__ for number in (1, 2)] == [
        "ZeroDivisionError",
        "BrokenProcessPool",
    ]


def name_option(shared, keyword):
    return option(keyword)


def names_in_both_styles(workers=None, scheduler=None):
    """Return how a worker names an option for the command line, and then for Python."""
    names = []
    for active in (True, False):
        with command_line(active):
            [(_, name)] = run_tasks(name_option, None, ["time_limit"], workers, scheduler)
        names.append(name)
    return names


def test_local_workers_name_options_as_their_caller_does():
    assert names_in_both_styles(workers=1) == ["--time-limit", "time_limit="]


def test_dask_workers_name_options_as_their_caller_does():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        names = names_in_both_styles(scheduler=cluster.scheduler_address)
    assert names == ["--time-limit", "time_limit="]
