import os

import numpy as np
from threadpoolctl import threadpool_info

from mptsp_graph.runtime.workers import run_tasks


def work(shared, task):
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
