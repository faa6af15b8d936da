"""Filling unobserved streets: hide most of a city's, build, plan, and drive on the true times.

Every figure comes from a real `build_instance`. The tour is the best found on its expected times,
and is then driven street by street through the whole table, whose own few gaps get the median rule.
"""

import argparse
import logging
import time
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd
from scipy.spatial import KDTree

import mptsp_graph as mp
from benchmarks.measuring import data_folder, show
from mptsp_graph.instances.tables.gaps import fill_gaps
from mptsp_graph.model.clock import times_at
from mptsp_graph.model.street_map import path_points
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.engine import find_tour
from mptsp_graph.surrogates.comparing.repeats import half_width

FILLS = ("median", "nearby", "gnn")
SHARES = {"a fifth": 0.2, "half": 0.5}
DEPARTURE, SERVICE = 7 * 3600, 300
# On each leg the driver takes the quickest of the plan's paths that day, as every figure of ours
# assumes; or the one that the plan has quickest on average; or in that scenario. Or keeps just the
# order of the stops, on the paths that full knowledge would have kept.
DRIVERS = ("quickest path", "usual path", "scenario's path", "order alone")


@dataclass
class City:
    """`table` is wide, with a row for each edge. `periods` are None without a clock."""

    streets: nx.MultiDiGraph
    table: pd.DataFrame
    rounds: list[Path]
    periods: np.ndarray | None = None
    known: dict[Path, tuple[nx.MultiDiGraph, dict[str, np.ndarray]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        shape = (len(self.table), -1) + (() if self.periods is None else (len(self.periods),))
        metres = np.array([self.streets[u][v][0]["length"] for u, v in self.table.index])[:, None]
        paces = fill_gaps((self.table.to_numpy() / metres).reshape(shape))
        self.truth = (paces.reshape(len(metres), -1) * metres).reshape(shape)
        self.rows = {edge: row for row, edge in enumerate(self.table.index)}
        self.nodes = np.array(self.streets.nodes)
        self.tree = KDTree([(node["x"], node["y"]) for node in self.streets.nodes.values()])

    def plan(self, stops: Path, observed: np.ndarray, fill: str, seed: int = 0):
        began = time.process_time()
        period = None if self.periods is None else self.periods[1] - self.periods[0]
        table = self.table[observed]
        G = mp.build_instance(
            self.streets, stops, traffic=table, period=period, fill=fill, seed=seed
        )
        seconds, ids = time.process_time() - began, list(G)
        costs = np.array(
            [[foretold(G, a, b).min(axis=0).mean() if a != b else np.inf for b in ids] for a in ids]
        )
        tour = find_tour(costs, Settings())
        return G, [ids[stop] for stop in np.roll(tour, -int(tour.argmin()))], seconds

    def edges(self, G: nx.MultiDiGraph, a: str, b: str, key: int) -> list[int]:
        nodes = self.nodes[self.tree.query(path_points(G, a, b, key))[1]].tolist()
        return [self.rows[u, v] for u, v in pairwise(nodes) if u != v]

    def at(self, times: np.ndarray, clock: np.ndarray) -> np.ndarray:
        return times if self.periods is None else times_at(times, self.periods, clock)

    def true_time(self, edge: int, clock: np.ndarray) -> np.ndarray:
        if self.periods is None:
            return self.truth[edge]
        place = np.interp(clock, self.periods, np.arange(len(self.periods)))
        cells = self.truth[edge].ravel()
        return np.interp(
            place + np.arange(0, len(cells), len(self.periods)), np.arange(len(cells)), cells
        )

    def drive(self, G: nx.MultiDiGraph, tour: list[str]) -> dict[str, np.ndarray]:
        """Each day's driving time: as foretold, and in truth for each kind of driver."""
        days = np.arange(self.truth.shape[1])
        clocks = {name: np.full(len(days), DEPARTURE, float) for name in ("foretold", *DRIVERS[:3])}
        for a, b in zip(tour, [*tour[1:], tour[0]], strict=True):
            paths, expected = [self.edges(G, a, b, key) for key in G[a][b]], foretold(G, a, b)
            usual = np.broadcast_to(expected.mean(axis=1, keepdims=True), expected.shape)
            clocks["foretold"] += self.at(expected, clocks["foretold"]).min(axis=0) + SERVICE
            for driver in DRIVERS[:3]:
                arrivals = np.tile(clocks[driver], (len(paths), 1))
                for arrival, edges in zip(arrivals, paths, strict=True):
                    for edge in edges:
                        arrival += self.true_time(edge, arrival)
                belief = {
                    "quickest path": arrivals,
                    "usual path": self.at(usual, clocks[driver]),
                    "scenario's path": self.at(expected, clocks[driver]),
                }[driver]
                clocks[driver] = arrivals[belief.argmin(axis=0), days] + SERVICE
        return {name: clock - DEPARTURE - SERVICE * len(tour) for name, clock in clocks.items()}

    def trial(self, mask: int, share: float, fill: str) -> dict[str, float]:
        stops = self.rounds[mask % len(self.rounds)]
        if stops not in self.known:
            full, tour, _ = self.plan(stops, np.ones(len(self.table), bool), "median")
            best = self.drive(full, tour)
            self.known[stops] = full, best | {"order alone": best["quickest path"]}
        full, best = self.known[stops]
        observed = np.random.default_rng(mask).random(len(self.table)) < share
        G, tour, seconds = self.plan(stops, observed, fill, mask)
        days = self.drive(G, tour) | {"order alone": self.drive(full, tour)["quickest path"]}
        said, real, coverage = days["foretold"], days["quickest path"], G.graph["coverage"]
        errors = coverage.get("hidden_errors", {})
        return {
            driver: 100 * (days[driver].mean() / best[driver].mean() - 1) for driver in DRIVERS
        } | {
            "foretold mean, % off": 100 * (said.mean() / real.mean() - 1),
            "foretold spread, % of true": 100 * said.std() / real.std(),
            "days within the 90% quantile, %": 100 * (real <= np.quantile(said, 0.9)).mean(),
            "hidden error, %": 100 * errors.get(fill, np.nan),
            "the median's, %": 100 * errors.get("median", np.nan),
            "fell back": coverage.get("fill", fill) != fill,
            "build CPU s": seconds,
        }


def foretold(G: nx.MultiDiGraph, a: str, b: str) -> np.ndarray:
    return np.array([path["travel_times"] for path in G[a][b].values()])


def manhattan(data: Path) -> City:
    table = pd.read_csv(data / "manhattan/travel-times.csv", index_col=["u", "v"])
    streets = ox.load_graphml(data / "manhattan/streets.graphml")
    return City(streets, table.where(table > 0), [data / "manhattan/stops-100.csv"])


def aarhus(data: Path, hours: range, has_clock: bool) -> City:
    """The weekdays. The five parallel links are left out, since a path's shape cannot tell them."""
    streets = ox.load_graphml(data / "aarhus/streets.graphml")
    streets.remove_edges_from([edge for edge in streets.edges(keys=True) if edge[2]])
    rows = pd.read_parquet(data / "aarhus/travel-times.parquet")
    rows = rows[
        (rows.key == 0) & (rows.timestamp.dt.day_of_week < 5) & rows.timestamp.dt.hour.isin(hours)
    ]
    days = pd.bdate_range("2014-08-01", "2014-09-30")
    periods = np.arange(hours.start * 3600, hours.stop * 3600, 900)
    stamps = [day + pd.Timedelta(seconds=period) for day in days for period in periods]
    table = rows.pivot(index=["u", "v"], columns="timestamp", values="seconds")
    table = table.reindex(columns=stamps).rename(columns=str)
    return City(
        streets,
        table,
        sorted((data / "aarhus/rounds").glob("round-*.csv")),
        periods.astype(float) if has_clock else None,
    )


def interval(values: pd.Series, digits: int = 1) -> str:
    half = half_width(values)
    return "" if values.isna().all() else f"{values.mean():.{digits}f} ± {half:.{digits}f}"


def share_of(gains: pd.Series, losses: pd.Series) -> str:
    """The mean gain as a percentage of the mean loss, with the delta method's interval."""
    ratio = gains.mean() / losses.mean()
    return interval(100 * (ratio + (gains - ratio * losses) / losses.mean()), 0)


def measure(name: str, city: City, masks: int) -> None:
    losses, chances = [], []
    for label, share in SHARES.items():
        runs = {
            fill: pd.DataFrame([city.trial(k, share, fill) for k in range(masks)]) for fill in FILLS
        }
        for driver in DRIVERS:
            median, nearby, gnn = (runs[fill][driver] for fill in FILLS)
            losses.append(
                {"observed": label, "driver": driver}
                | {f"{fill} loses, %": interval(runs[fill][driver], 2) for fill in FILLS}
                | {
                    "nearby wins back, %": share_of(median - nearby, median),
                    "gnn wins back, %": share_of(median - gnn, median),
                    "gnn's lead, points": share_of(nearby - gnn, median),
                }
            )
        chances += [
            {"observed": label, "fill": fill}
            | {column: interval(run[column]) for column in run.columns[len(DRIVERS) :]}
            | {"fell back": f"{run['fell back'].sum()} of {masks}"}
            for fill, run in runs.items()
        ]
    show(f"{name}: time lost against full knowledge, {masks} masks, 95% intervals", losses)
    show(f"{name}: what the plan foretold", chances)


def main() -> None:
    data = data_folder()
    cities = {
        "manhattan": lambda: manhattan(data),
        "aarhus": lambda: aarhus(data, range(7, 9), has_clock=False),
        "aarhus-clock": lambda: aarhus(data, range(7, 14), has_clock=True),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--city", choices=cities)
    parser.add_argument("--masks", type=int, help="default: 10 in Manhattan, 16 in Aarhus")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    for name in [options.city] if options.city else cities:
        measure(name, cities[name](), options.masks or (10 if name == "manhattan" else 16))


if __name__ == "__main__":
    main()
