"""Conflation of traffic lines with the street network, tested in Manhattan.

The true times are moved onto lines that are offset, cut and merged, as a data supplier's would be.
Each tour is planned from those lines alone, and then simulated on the true times. The baselines
are a join by edge ids, and a nearest-line join.
"""

import argparse
import logging
import time
from itertools import pairwise
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

import mptsp_graph as mp
from benchmarks.filling import City, manhattan
from benchmarks.measuring import data_folder, show
from mptsp_graph.instances.network.sources import read_streets
from mptsp_graph.instances.traffic.source import read_traffic

UTM = 32618
# The shortest and longest line, in metres. A block is 80 m by 250 m.
LENGTHS = {"30 to 150 m": (30, 150), "50 to 500 m": (50, 500)}
OFFSET_METRES, NOISE_METRES = 12, 1.5


class TourTimes(NamedTuple):
    """A tour's seconds as predicted and on the true times, and the CPU time of its build."""

    predicted: float
    actual: float
    build_seconds: float


def edge_lines(city: City) -> np.ndarray:
    """Return each edge of the table as a straight line, in UTM coordinates."""
    nodes = city.streets.nodes
    ends = [[(nodes[n]["x"], nodes[n]["y"]) for n in edge] for edge in city.table.index]
    return gpd.GeoSeries(shapely.linestrings(ends), crs=4326).to_crs(UTM).to_numpy()


def headings(lines: np.ndarray) -> np.ndarray:
    """Return the unit direction vector of each two-point line."""
    runs = np.diff(shapely.get_coordinates(lines).reshape(-1, 2, 2), axis=1)[:, 0]
    return runs / np.maximum(np.hypot(*runs.T), 1e-9)[:, None]


def roads(city: City, lines: np.ndarray, rng: np.random.Generator) -> list[list[int]]:
    """Chain edges into roads, for as long as an unused edge continues within 30 degrees."""
    directions, unused, chains = headings(lines), set(range(len(lines))), []
    for first in rng.permutation(len(lines)):
        chain, candidates = [], [first]
        while candidates := [edge for edge in candidates if edge in unused]:
            chain.append(edge := candidates[0])
            unused.remove(edge)
            head = city.table.index[edge][1]
            onward = (city.rows[head, other] for other in city.streets[head])
            candidates = [other for other in onward if directions[other] @ directions[edge] > 0.87]
        if chain:
            chains.append(chain)
    return chains


def supplier(
    city: City, lengths: tuple[int, int], seed: int
) -> tuple[gpd.GeoDataFrame, np.ndarray]:
    """Return simulated supplier lines, and the mean time that perfect matching gives each edge."""
    rng, lines = np.random.default_rng(seed), edge_lines(city)
    shapes, times, ideal = [], [], np.zeros(len(lines))
    for chain in roads(city, lines, rng):
        points = shapely.get_coordinates(lines[chain])
        road = shapely.LineString(np.vstack([points[::2], points[-1:]]))
        ends = np.append(0, np.cumsum(shapely.length(lines[chain])))
        cuts = np.cumsum(rng.uniform(*lengths, len(chain) * 50))
        cuts = [0, *cuts[cuts < road.length - lengths[0]], road.length]
        side = rng.uniform(-OFFSET_METRES, OFFSET_METRES)
        for start, end in pairwise(cuts):
            metres = np.diff(ends.clip(start, end))
            seconds = metres / np.diff(ends) @ city.truth[chain]
            ideal[chain] += seconds.mean() * metres / metres.sum()
            drawn = shapely.get_coordinates(substring(road, start, end).offset_curve(side))
            shapes.append(shapely.LineString(drawn + rng.normal(0, NOISE_METRES, drawn.shape)))
            times.append(seconds)
    return gpd.GeoDataFrame(times, columns=city.table.columns, geometry=shapes, crs=UTM), ideal


def nearest_lines(city: City, layer: gpd.GeoDataFrame) -> pd.DataFrame:
    """Join as a GIS would: each edge takes the speed of the nearest line in its direction."""
    lines, shapes = edge_lines(city), layer.geometry.to_numpy()
    middles = shapely.centroid(lines)
    edge, line = shapely.STRtree(shapes).query(middles, "dwithin", 30)
    chords = shapely.shortest_line(shapely.get_point(shapes, 0), shapely.get_point(shapes, -1))
    ahead = (headings(lines)[edge] * headings(chords)[line]).sum(axis=1) > 0.7
    pairs = pd.DataFrame(
        {"edge": edge, "line": line, "m": shapely.distance(middles[edge], shapes[line])}
    )
    edge, line, _ = pairs[ahead].sort_values("m").drop_duplicates("edge").T.to_numpy(int)
    scale = shapely.length(lines[edge]) / shapely.length(shapes[line])
    seconds = layer[city.table.columns].to_numpy()[line] * scale[:, None]
    return pd.DataFrame(seconds, city.table.index[edge], city.table.columns)


def matched_share(city: City, traffic: pd.DataFrame, ideal: np.ndarray) -> float:
    """The share of the streets' length whose mean time is within 10% of a perfect match's."""
    network = read_streets(city.streets)
    seconds = read_traffic(traffic).on(network, np.random.default_rng(0)).seconds.mean(axis=1)
    rows, ids = network.pieces.rows[network.first_pieces], network.pieces.node_ids
    edges = [
        city.rows[int(u), int(v)] for u, v in zip(ids[rows["tail"]], ids[rows["head"]], strict=True)
    ]
    return np.average(np.abs(seconds / ideal[edges] - 1) < 0.1, weights=network.metres)


def tour_times(city: City, traffic: pd.DataFrame) -> TourTimes:
    """Build with this traffic, solve, and simulate the tour on the true times."""
    began = time.process_time()
    G = mp.build_instance(city.streets, city.stop_files[0], traffic=traffic)
    seconds, plan = time.process_time() - began, mp.solve(G)
    actual = city.simulate(G, list(dict.fromkeys(plan.tour)))["quickest path"].mean()
    return TourTimes(predicted=plan.expected_time, actual=actual, build_seconds=seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    seeds = range(parser.parse_args().seeds)
    logging.disable(logging.WARNING)
    city = manhattan(data_folder())
    tour_times(city, city.table)  # Compiling is not to count as building.
    by_ids, rows = tour_times(city, city.table), []
    for name, lengths in LENGTHS.items():
        for seed in seeds:
            layer, ideal = supplier(city, lengths, seed)
            for method, traffic in (("ours", layer), ("nearest line", nearest_lines(city, layer))):
                predicted, actual, seconds = tour_times(city, traffic)
                rows.append(
                    {
                        "lines": name,
                        "method": method,
                        "length matched correctly, %": 100 * matched_share(city, traffic, ideal),
                        "predicted, % over ids": 100 * (predicted / by_ids.predicted - 1),
                        "actual, % over ids": 100 * (actual / by_ids.actual - 1),
                        "build, times ids'": seconds / by_ids.build_seconds,
                    }
                )
                print(rows[-1], flush=True)
    means = pd.DataFrame(rows).groupby(["lines", "method"], sort=False, as_index=False).mean()
    show(f"Means over {len(seeds)} sets of lines", means.round(2).to_dict("records"))


if __name__ == "__main__":
    main()
