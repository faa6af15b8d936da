"""Compare the VRP search with the last release: moves per second, and objectives in equal time.

Run `python -m benchmarks.search_speed`, optionally followed by `moves` or `plans`.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import mptsp_graph as mp
from benchmarks.aarhus import aarhus_day
from benchmarks.measuring import RELEASE, ROOT, data_folder, released_tree, run_command, show

RESULTS = ROOT / "benchmarks" / "results"
SCENARIOS = (10, 100, 1000)
STOPS, DAYS, SECONDS, SEEDS = 150, 200, 10, (0, 1)
SLOTS = ("07:00-11:00", "09:00-13:00", "11:00-15:00")
FLEETS = {
    "one vehicle, 1 minute a stop": ["--service-time", "1min"],
    "four vehicles, 8 minutes a stop": ["--service-time", "8min", "--vehicles", 4],
}


def built_by_the_release(name: str, flags: dict[str, object]) -> Path:
    """Build an instance with the release, so that both versions open it. It is cached."""
    file = RESULTS / f"{name}-{RELEASE}.mptsp"
    if not file.is_file():
        arguments = [word for flag_and_value in flags.items() for word in flag_and_value]
        run_command("build", *arguments, "-o", file, tree=released_tree())
    return file


def moves() -> None:
    folder, options = data_folder() / "aarhus", aarhus_day("round-01")
    file = built_by_the_release(
        "round-01",
        {
            "--network": folder / "streets.graphml",
            "--stops": folder / "rounds/round-01.csv",
            "--traffic": folder / "travel-times.parquet",
            "--period": "15min",
            "--hours": "06:00-19:00",
            "--days": "mon-fri",
        },
    )
    tour = mp.solve(mp.read_instance(file), time_limit=2, **options).tour
    task = [file, json.dumps(options), json.dumps(tour), *map(str, SCENARIOS)]

    def rates(version: str, **settings: str) -> list[float]:
        command = [sys.executable, "-P", Path(__file__).with_name("moves.py"), version, *task]
        return json.loads(subprocess.check_output(command, env=os.environ | settings))

    both = zip(rates("now"), rates("released", PYTHONPATH=str(released_tree())), strict=True)
    rows = [
        {"scenarios": count, "moves a second": round(now, -3), "the release's": round(released, -3)}
        | {"times as many": round(now / released, 2)}
        for count, (now, released) in zip(SCENARIOS, both, strict=True)
    ]
    show("Small moves on an Aarhus route, on one core", rows)


def containers_with_windows() -> Path:
    """Build an instance from a sample of waste containers, with random time windows."""
    data, stops = data_folder(), RESULTS / "containers-with-windows.csv"
    rows = pd.read_csv(data / "stops/porto-alegre-containers.csv", sep=";", dtype=str)
    rows = rows.dropna(subset=rows.filter(regex="(?i)latitude").columns)
    rows = rows.sample(STOPS + 1, random_state=0).sort_index()
    rows["slot"] = ["", *np.random.default_rng(0).choice(SLOTS, STOPS)]
    rows.to_csv(stops, sep=";", index=False)
    return built_by_the_release(
        "containers",
        {
            "--network": data / "osm/porto-alegre.osm.pbf",
            "--stops": stops,
            "--period": "1h",
            "--hours": "07:00-16:00",
            "--scenarios": DAYS,
        },
    )


def plans() -> None:
    day, rows = [containers_with_windows(), "--windows", "slot", "--depart", "07:00"], []
    for name, fleet in FLEETS.items():
        for seed in SEEDS:
            solve = ["solve", *day, *fleet, "--method", "search", "--seed", seed, "--time-limit"]
            now = run_command(*solve, SECONDS)[0]["objective"]
            released = run_command(*solve, SECONDS, tree=released_tree())[0]["objective"]
            rows.append(
                {"day": name, "seed": seed, "objective": round(now)}
                | {"the release's": round(released)}
                | {"% above it": round(100 * (now / released - 1), 2)}
            )
    show(
        f"The objective on {STOPS} stops with windows and {DAYS} simulated days, in {SECONDS} s",
        rows,
    )


def main() -> None:
    RESULTS.mkdir(exist_ok=True)
    tasks = {task.__name__: task for task in (moves, plans)}
    for name in sys.argv[1:] or tasks:
        tasks[name]()


if __name__ == "__main__":
    main()
