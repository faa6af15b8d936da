"""Build time and memory in large OpenStreetMap extracts.

Time is compared with the city's extract alone, and with an earlier release. Peak memory is compared
with the estimates that the build checks before each step.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import extracts
from benchmarks.measuring import (
    ROOT,
    child_cpu_seconds,
    data_folder,
    released_tree,
    run_command,
    show,
)

STOPS, REPEATS = 100, 3
# As many nodes on roads as 100 copies of Porto Alegre, and the stops in 10 km of its middle.
GRID_SIDE, CITY_BLOCKS = 1850, 90
CACHE = ROOT / "benchmarks" / "results"


def tiled(city: Path, copies: int) -> Path:
    """Return the cached extract that holds `copies` copies of the city."""
    if not (path := CACHE / f"tiled-{copies}.osm.pbf").is_file():
        extracts.tile(city, copies, path)
    return path


def generated() -> Path:
    """Return the cached extract of a generated grid city."""
    if not (path := CACHE / "grid.osm.pbf").is_file():
        extracts.grid(GRID_SIDE, path)
    return path


def some_containers(data: Path, target: Path) -> Path:
    """Write a sample of Porto Alegre's waste containers as a file of stops."""
    rows = pd.read_csv(data / "stops/porto-alegre-containers.csv", sep=";", decimal=",")
    rows.dropna(subset="LATITUDE").sample(STOPS, random_state=0).to_csv(target, index=False)
    return target


def grid_stops(target: Path) -> Path:
    """Write random stops in the middle of the generated city."""
    blocks = GRID_SIDE / 2 + CITY_BLOCKS * np.random.default_rng(0).uniform(-0.5, 0.5, (STOPS, 2))
    pd.DataFrame(blocks * extracts.GRID_DEGREES, columns=["lon", "lat"]).to_csv(target)
    return target


def against_the_city(city: Path, stops: Path, output: Path) -> None:
    """Print the best of a few interleaved runs, since a version's first run also compiles."""
    runs = {
        "Porto Alegre": (city, None),
        "tiled 20 times": (tiled(city, 20), None),
        "Porto Alegre, by the last release": (city, released_tree()),
    }
    best = dict.fromkeys(runs, np.full(2, np.inf))
    for _ in range(REPEATS):
        for name, (network, tree) in runs.items():
            before = child_cpu_seconds()
            _, seconds, _ = run_command(
                "build", "--network", network, "--stops", stops, "-o", output, tree=tree
            )
            best[name] = np.minimum(best[name], (seconds, child_cpu_seconds() - before))
    rows = [
        {"extract": name, "seconds": f"{times[0]:.1f}", "CPU seconds": f"{times[1]:.1f}"}
        | {"times the first": "{:.2f} (CPU {:.2f})".format(*times / best["Porto Alegre"])}
        for name, times in best.items()
    ]
    show(f"Building {stops.stem}", rows)


def measure_memory(name: str, network: Path, stops: Path, output: Path) -> dict[str, Any]:
    """Return a build's peak memory, and the lowest ratio of estimate to peak at any step."""
    report = output.with_suffix(".json")
    options = ["--network", network, "--stops", stops, "--skip-bad-stops", "-o", output]
    command = [sys.executable, "-m", "benchmarks.guarded", report, "build", *options]
    began, cpu_before = time.perf_counter(), child_cpu_seconds()
    subprocess.run(command, check=True, cwd=ROOT, stdout=subprocess.DEVNULL)
    seconds, cpu_seconds = time.perf_counter() - began, child_cpu_seconds() - cpu_before
    checks = pd.DataFrame(json.loads(report.read_text()))
    checks["allowed"] = checks["allowed"].cummax()
    checks = checks[checks["what"].str.startswith("Reading OpenStreetMap").cummax()]
    return {
        "build": name,
        "seconds": f"{seconds:.0f}",
        "CPU seconds": f"{cpu_seconds:.0f}",
        "peak GB": f"{checks['peak'].max() / 1e9:.2f}",
        "allowed for, GB": f"{checks['allowed'].max() / 1e9:.2f}",
        "least allowed over peak": f"{(checks['allowed'] / checks['peak']).min():.2f}",
    }


def solve_and_export(instance: Path) -> None:
    plan, seconds, peak = run_command("solve", instance, "-o", instance.with_suffix(".html"))
    row = {"seconds": f"{seconds:.0f}", "peak GB": f"{peak / 1e9:.1f}"}
    show("Solving and exporting the last", [row | {"gap": f"{plan['gap_percent']:.1f}%"}])


def main() -> None:
    data = data_folder().resolve()
    city = data / "osm/porto-alegre.osm.pbf"
    CACHE.mkdir(exist_ok=True)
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
        show("Memory", [measure_memory(name, *files, output) for name, files in builds.items()])
        solve_and_export(output)


if __name__ == "__main__":
    main()
