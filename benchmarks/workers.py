"""The same study on one local worker and on two."""

import tempfile

import mptsp_graph as mp
from benchmarks.measuring import show, timed

STUDY = {"sizes": [3, 20], "repetitions": 8, "layers": [8, 8], "batch_size": 256, "tours": [5000]}


def main() -> None:
    G, seconds, results = mp.generate_instance(25), [], []
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            runs, took = timed(mp.run_study, G, folder, workers=workers, **STUDY)
        seconds.append(took)
        results.append(runs.test_time)
    assert results[0].equals(results[1])
    row = {"one worker s": f"{seconds[0]:.0f}", "two workers s": f"{seconds[1]:.0f}"}
    show(f"A study of {len(runs)} runs", [row | {"ratio": f"{seconds[0] / seconds[1]:.2f}"}])


if __name__ == "__main__":
    main()
