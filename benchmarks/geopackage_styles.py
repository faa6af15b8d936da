"""What styles and date-times add to the GeoPackage export of 1,000 stops. The target is a fifth.

    python -m benchmarks.geopackage_styles

The instance has only the legs that the routes drive, as straight lines. That makes the rest of the
export as cheap as it can be, so the share that is added is at its largest.
"""

import gc
import statistics
import tempfile
import time
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

import networkx as nx
import numpy as np

import mptsp_graph as mp
from benchmarks.measuring import show
from mptsp_graph.export.layers import vector
from mptsp_graph.export.layers.date_times import PlanCalendar

STOPS, PATHS, SCENARIOS, REPEATS = 1000, 3, 20, 15
WINDOWS = {"depart": "07:00", "windows": "slot"}
# The number of vehicles, every stop's window, and the options.
CASES = {
    "one tour, no clock": (1, None, {}),
    "20 vehicles, windows": (20, "07:00-12:00", WINDOWS),
    "20 vehicles, dated windows": (20, "2027-03-01 07:00 to 2027-03-01 12:00", WINDOWS),
}


def routes_and_instance(vehicles, window):
    rng = np.random.default_rng(0)
    G = nx.MultiDiGraph(crs="EPSG:4326")
    for stop, (x, y) in enumerate(rng.uniform([24.8, 60.1], [25.1, 60.3], (STOPS, 2))):
        G.add_node(stop, x=x, y=y, slot=window if stop else None)
    routes = [[0, *part.tolist()] for part in np.array_split(np.arange(1, STOPS), vehicles)]
    for route in routes:
        for leg in pairwise([*route, 0]):
            for times in rng.uniform(100, 400, (PATHS, SCENARIOS)):
                G.add_edge(*leg, travel_times=times)
    return routes if vehicles > 1 else routes[0], G


def export_seconds(G, routes, day, *, plain):
    """The CPU time of an export. A `plain` one has neither styles nor date-times."""
    with ExitStack() as stack:
        path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "plan.gpkg"
        if plain:
            stack.enter_context(patch.object(PlanCalendar, "of", return_value=None))
            stack.enter_context(patch.object(vector, "plan_styles", return_value={}))
            stack.enter_context(patch.object(vector, "style_writer", return_value=None))
        gc.collect()
        began = time.process_time()
        mp.export_plan(G, routes, path, **day)
        return time.process_time() - began


def main():
    rows = []
    for name, (vehicles, window, day) in CASES.items():
        routes, G = routes_and_instance(vehicles, window)
        export_seconds(G, routes, day, plain=False)  # The first call imports and compiles.
        runs = [
            [export_seconds(G, routes, day, plain=plain) for plain in (True, False)]
            for _ in range(REPEATS)
        ]
        plain, finished = map(statistics.median, zip(*runs, strict=True))
        added = statistics.median(after / before - 1 for before, after in runs)
        rows.append(
            {
                "plan": name,
                "plain, s": f"{plain:.2f}",
                "with styles and date-times, s": f"{finished:.2f}",
                "added": f"{added:.0%}",
            }
        )
    show(f"GeoPackage export of {STOPS:,} stops, in CPU time", rows)


if __name__ == "__main__":
    main()
