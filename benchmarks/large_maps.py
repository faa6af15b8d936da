"""Building in large extracts: time against the small one and the last release, and memory."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import extracts
from benchmarks.measuring import ROOT, data_folder, released_tree, run_command, show

STOPS, REPEATS = 100, 3
# As many nodes on roads as 100 copies of Porto Alegre, and the stops in 10 km of its middle.
GRID_SIDE, CITY_BLOCKS = 1850, 90
KEPT = ROOT / "benchmarks" / "results"


def tiled(city: Path, copies: int) -> Path:
    if not (path := KEPT / f"tiled-{copies}.osm.pbf").is_file():
        extracts.tile(city, copies, path)
    return path


def generated() -> Path:
    if not (path := KEPT / "grid.osm.pbf").is_file():
        extracts.grid(GRID_SIDE, path)
    return path


def some_containers(data: Path, target: Path) -> Path:
    rows = pd.read_csv(data / "stops/porto-alegre-containers.csv", sep=";", decimal=",")
    rows.dropna(subset="LATITUDE").sample(STOPS, random_state=0).to_csv(target, index=False)
    return target


def grid_stops(target: Path) -> Path:
    blocks = GRID_SIDE / 2 + CITY_BLOCKS * np.random.default_rng(0).uniform(-0.5, 0.5, (STOPS, 2))
    pd.DataFrame(blocks * extracts.GRID_DEGREES, columns=["lon", "lat"]).to_csv(target)
    return target


def against_the_city(city: Path, stops: Path, output: Path) -> None:
    """The best of a few runs each, taken in turn. The first run of a version also compiles."""
    runs = {
        "Porto Alegre": (city, None),
        "tiled 20 times": (tiled(city, 20), None),
        "Porto Alegre, by the last release": (city, released_tree()),
    }
    best = dict.fromkeys(runs, np.full(2, np.inf))
    for _ in range(REPEATS):
        for name, (network, tree) in runs.items():
            before = sum(os.times()[2:4])
            _, seconds, _ = run_command(
                "build", "--network", network, "--stops", stops, "-o", output, tree=tree
            )
            best[name] = np.minimum(best[name], (seconds, sum(os.times()[2:4]) - before))
    rows = [
        {"extract": name, "seconds": f"{own[0]:.1f}", "CPU seconds": f"{own[1]:.1f}"}
        | {"times the first": "{:.2f} (CPU {:.2f})".format(*own / best["Porto Alegre"])}
        for name, own in best.items()
    ]
    show(f"Building {stops.stem}", rows)


def guarded_build(name: str, network: Path, stops: Path, output: Path) -> dict[str, Any]:
    """The peak, and the least room that the guards had left at any moment since the first."""
    report = output.with_suffix(".json")
    options = ["--network", network, "--stops", stops, "--skip-bad-stops", "-o", output]
    command = [sys.executable, "-m", "benchmarks.guarded", report, "build", *options]
    before = os.times()
    subprocess.run(command, check=True, cwd=ROOT, stdout=subprocess.DEVNULL)
    spent = np.subtract(os.times(), before)
    guards = pd.DataFrame(json.loads(report.read_text()))
    guards["allowed"] = guards["allowed"].cummax()
    guards = guards[guards["what"].str.startswith("Reading OpenStreetMap").cummax()]
    return {
        "build": name,
        "seconds": f"{spent[4]:.0f}",
        "CPU seconds": f"{spent[2:4].sum():.0f}",
        "peak GB": f"{guards['peak'].max() / 1e9:.2f}",
        "allowed for, GB": f"{guards['allowed'].max() / 1e9:.2f}",
        "least guard over peak": f"{(guards['allowed'] / guards['peak']).min():.2f}",
    }


def solve_and_export(instance: Path) -> None:
    plan, seconds, peak = run_command("solve", instance, "-o", instance.with_suffix(".html"))
    row = {"seconds": f"{seconds:.0f}", "peak GB": f"{peak / 1e9:.1f}"}
    show("Solving and exporting the last", [row | {"gap": f"{plan['gap_percent']:.1f}%"}])


def main() -> None:
    data = data_folder().resolve()
    city = data / "osm/porto-alegre.osm.pbf"
    KEPT.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        output, stops = folder / "a.mptsp", some_containers(data, folder / "100 containers.csv")
        against_the_city(city, stops, output)
        against_the_city(city, data / "stops/porto-alegre-landmarks.csv", output)
        builds = {
            "100 containers": (city, stops),
            "100 containers, tiled 100 times": (tiled(city, 100), stops),
            "100 stops in the generated city": (generated(), grid_stops(folder / "grid.csv")),
            "all 1,040 containers": (city, data / "stops/porto-alegre-containers.csv"),
        }
        show("Memory", [guarded_build(name, *files, output) for name, files in builds.items()])
        solve_and_export(output)


if __name__ == "__main__":
    main()
