"""Time and memory at city scale, with 43 scenarios and 24 periods, against an earlier release.

    python -m benchmarks.city [STOPS...] [--seconds 30] [--no-release]

The first 1,040 stops are Porto Alegre's waste containers. Any more are placed at random along
residential streets.
"""

import argparse
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import shapely

from benchmarks.measuring import (
    RELEASE,
    child_cpu_seconds,
    data_folder,
    released_tree,
    run_command,
    show,
)

SIZES = (250, 500, 1040, 2000, 3000)
BUILD_OPTIONS = ("--scenarios", 43, "--period", "30min", "--hours", "06:00-18:00")
SOLVE_OPTIONS = (
    "--depart",
    "06:00",
    "--service-time",
    "2min",
    "--deadline",
    "8h",
    "--vehicles",
    "auto",
)
MEMORY_LIMIT = 9 * 10**9


def city_stops(count: int) -> pd.DataFrame:
    """Return the longitudes and latitudes of `count` stops."""
    data, rng = data_folder(), np.random.default_rng(0)
    rows = pd.read_csv(data / "stops/porto-alegre-containers.csv", sep=";", decimal=",")
    points = rows[["LONGITUDE", "LATITUDE"]].dropna().to_numpy()
    points = points[np.sort(rng.permutation(len(points))[:count])]
    if missing := count - len(points):
        streets = pyogrio.read_dataframe(
            data / "osm/porto-alegre.osm.pbf", layer="lines", where="highway = 'residential'"
        )
        lines = rng.choice(streets.geometry.to_numpy(), missing)
        along = shapely.line_interpolate_point(lines, rng.random(missing), normalized=True)
        points = np.vstack([points, shapely.get_coordinates(along)])
    return pd.DataFrame(points, columns=["lon", "lat"])


def city_day(count: int, seconds: float, tree: Path | None) -> dict[str, object]:
    """Build, solve and export within `MEMORY_LIMIT`, and return a row of measurements.

    `tree` is the folder of a released version, or None for the installed one.
    """
    row: dict[str, object] = {"stops": f"{count:,}", "version": RELEASE if tree else "this"}

    def run(step: str, *arguments: object) -> dict | None:
        before = child_cpu_seconds()
        result, took, peak = run_command(step, *arguments, tree=tree, most_bytes=MEMORY_LIMIT)
        failed = f"fails within {MEMORY_LIMIT / 1e9:.0f} GB"
        spent = f"{took:.0f} s ({child_cpu_seconds() - before:.0f} of CPU), {peak / 1e9:.2f} GB"
        row[step] = failed if result is None else spent
        return result

    with tempfile.TemporaryDirectory() as name:
        stops, instance, page = (Path(name) / file for file in ("s.csv", "i.mptsp", "r.html"))
        city_stops(count).to_csv(stops, index_label="id")
        sources = "--network", data_folder() / "osm/porto-alegre.osm.pbf", "--stops", stops
        # A few made-up stops fall on streets that the extract's edge cuts off.
        if not run("build", *sources, "--max-snap-distance", 5000, *BUILD_OPTIONS, "-o", instance):
            return row
        row["file"] = f"{instance.stat().st_size / 1e6:,.0f} MB"
        outputs = "-o", page, "-o", page.with_suffix(".gpkg")
        if plan := run("solve", instance, *SOLVE_OPTIONS, "--time-limit", seconds, *outputs):
            visits = Counter(stop for route in plan["routes"] for stop in route[1:])
            assert list(visits.values()) == [1] * (count - 1)
            row |= {"vehicles": len(plan["routes"]), "hours": f"{plan['expected_time'] / 3600:.2f}"}
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=SIZES)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--no-release", action="store_true")
    options = parser.parse_args()
    trees = [None] if options.no_release else [None, released_tree()]
    rows = [city_day(count, options.seconds, tree) for count in options.sizes for tree in trees]
    show("Porto Alegre, in 8-hour shifts with 2 minutes a stop", rows)


if __name__ == "__main__":
    main()
