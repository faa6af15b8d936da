"""Published heterogeneous-fleet instances, against the best known solutions and PyVRP.

python -m benchmarks.rich_fleets [X110 SDVRPTW ...] [--seconds 30] [--reuse-peer]
"""

import argparse
import json
import math
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from benchmarks.day_peers import peer_pool
from benchmarks.measuring import ROOT, data_folder, run_command, show
from benchmarks.rich_files import RichFile, VehicleRoute, pyvrp_cost

PEER_RESULTS = ROOT / "benchmarks" / "results" / "rich_fleets_pyvrp.json"
SEEDS = (1, 2)


def our_cost(file: RichFile, seconds: float) -> tuple[float, float]:
    """Run `mptsp solve`, and return its plan's independently checked cost and its seconds."""
    options = ["--objective", "driving", "--hard-windows", "--time-limit", seconds]
    try:
        plan, took, _ = run_command("solve", file.path, *options)
        routes = zip(plan["vehicles"], plan["routes"], strict=True)
    except (json.JSONDecodeError, KeyError):  # It found no plan, and has said why.
        return math.inf, math.nan
    solution = [
        VehicleRoute(
            int(vehicle["name"]) - 1, [int(stop) - 1 for stop in route[1:]], vehicle["departure"]
        )
        for vehicle, route in routes
    ]
    return file.cost(solution), took


def peer_cost(path: Path, seconds: float, *, reuse: bool) -> float:
    """Return PyVRP's cost: the better of two seeds run in parallel, so that it uses both cores."""
    cached = json.loads(PEER_RESULTS.read_text()) if PEER_RESULTS.exists() else {}
    key = f"{path.stem} in {seconds:g} s by {version('pyvrp')}"
    if not (reuse and key in cached):
        with peer_pool() as pool:
            runs = [pool.submit(pyvrp_cost, path, seconds, seed) for seed in SEEDS]
            cached[key] = min(run.result() for run in runs)
        PEER_RESULTS.parent.mkdir(exist_ok=True)
        PEER_RESULTS.write_text(json.dumps(cached, indent=1))
    return float(cached[key])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="Only the files whose names hold one of these.")
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--reuse-peer", action="store_true", help="Take PyVRP's last results.")
    options = parser.parse_args()
    paths = [
        path
        for path in sorted((data_folder() / "vrp-rich").glob("*.vrp"))
        if any(name.lower() in path.stem.lower() for name in options.names or [""])
    ]
    if not paths:
        parser.error("No file in vrp-rich has such a name.")
    rows = []
    for path in paths:
        file = RichFile(path)
        (ours, took), (_, best) = our_cost(file, options.seconds), file.published()
        peer = peer_cost(path, options.seconds, reuse=options.reuse_peer)
        rows.append(
            {"file": path.stem, "% above the best known": 100 * (ours / best - 1)}
            | {"PyVRP, % above it": 100 * (peer / best - 1), "seconds of the command": took}
        )
        print(f"{path.stem}: {ours:.1f}, PyVRP {peer:.1f}, best known {best:.1f}", flush=True)
    table = pd.DataFrame(rows).set_index("file")
    table.loc["mean"] = table.mean()
    title = f"Heterogeneous fleets, in {options.seconds:g} s each. With inf, no plan was feasible"
    show(title, table.round(2).reset_index().to_dict("records"))


if __name__ == "__main__":
    main()
