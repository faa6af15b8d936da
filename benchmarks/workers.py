"""Parallel speed-up: run the same study on one local worker and on two."""

import os
import tempfile

import mptsp_graph as mp
from benchmarks.measuring import data_folder, show, timed

STUDY = {"repetitions": 3, "de_repetitions": 0, "layers": [16, 16], "batch_size": 256}


def cpu_seconds() -> float:
    """Return the CPU time of this process, and of its children that have ended."""
    times = os.times()
    return times.user + times.system + times.children_user + times.children_system


def main() -> None:
    G = mp.read_instance(data_folder() / "siplib/MPTSPs_D3_50.zip")
    run_study = mp.run_study  # Imported now, so that the first study's cores do not count it.
    rows, seconds, results = [], [], []
    for workers in (1, 2):
        before = cpu_seconds()
        with tempfile.TemporaryDirectory() as folder:
            runs, took = timed(run_study, G, folder, workers=workers, **STUDY)
        seconds.append(took)
        results.append(runs.test_time)
        rows.append(
            {
                "workers": workers,
                "seconds": f"{took:.0f}",
                "cores busy": f"{(cpu_seconds() - before) / took:.2f}",
                "times faster": f"{seconds[0] / took:.2f}",
            }
        )
    assert results[0].equals(results[1])
    show(f"A study of {len(runs)} runs on MPTSPs_D3_50", rows)


if __name__ == "__main__":
    main()
