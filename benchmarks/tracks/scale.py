"""The time and the peak memory of `mptsp traffic` on 10 million fixes in one CSV file.

python -m benchmarks.tracks.scale [--fixes 10000000] [--every 10]
"""

import argparse
import tempfile
from itertools import count
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from benchmarks.measuring import run_command, show
from benchmarks.tracks.cities import SimulatedFleet, map_of
from mptsp_graph.instances.network.crs import LON_LAT, reproject

_CITY, _DAYS, _VEHICLES, _WEEKS = "Porto Alegre", 5, 8, 12


def write_inputs(folder: Path, fixes: int, every: int) -> None:
    """Write the stops, and tracks that repeat one week: in other weeks, and with a small delay.

    Without that delay, the copies for other vehicles would be dropped as duplicate tracks.
    """
    fleet, left = SimulatedFleet.simulate(_CITY, _DAYS, _VEHICLES), fixes
    week = fleet.tracks(every)
    places = reproject(fleet.places, fleet.network.metric_crs, LON_LAT)
    pd.DataFrame(places, columns=["lon", "lat"]).to_csv(folder / "stops.csv", index_label="id")
    with (folder / "tracks.csv").open("wb") as file:
        for copy in count():
            tracks = week.head(left).copy()
            tracks["timestamp"] += pd.Timedelta(
                weeks=copy % _WEEKS, seconds=every * (copy // _WEEKS)
            )
            tracks["timestamp"] = tracks["timestamp"].astype("datetime64[s]")
            numbers = tracks["vehicle"] % _VEHICLES + _VEHICLES * (copy // _WEEKS)
            tracks["vehicle"] = "vehicle " + numbers.astype(str)
            options = pyarrow.csv.WriteOptions(include_header=not copy)
            pyarrow.csv.write_csv(pa.Table.from_pandas(tracks), file, options)
            left -= len(tracks)
            if not left:
                return


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fixes", type=int, default=10_000_000)
    parser.add_argument("--every", type=int, default=10)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_inputs(folder, options.fixes, options.every)
        totals, seconds, peak = run_command(
            "traffic",
            f"--network={map_of(_CITY)}",
            f"--traffic={folder / 'tracks.csv'}",
            f"--stops={folder / 'stops.csv'}",
            f"--visits-to={folder / 'visits.csv'}",
            f"--output={folder / 'times.parquet'}",
            f"--output={folder / 'streets.gpkg'}",
            f"--output={folder / 'page.html'}",
        )
    row = {"fixes": options.fixes, "seconds": round(seconds), "peak, GB": round(peak / 1e9, 2)}
    show(_CITY, [row | totals])
