"""Imputation of unobserved streets: hide most of a city's traffic, plan, and test on all of it.

Each random mask hides some streets from `build_instance`. The best tour on the imputed times is
then simulated, street by street, on the complete table. The few gaps in that table are filled with
medians.
"""

import argparse
import logging
import time
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd
from scipy.spatial import KDTree

import mptsp_graph as mp
from benchmarks.measuring import data_folder, show
from mptsp_graph.instances.tables.median_imputation import fill_gaps
from mptsp_graph.model.clock import times_at
from mptsp_graph.model.street_map import path_points
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.engine import find_tour
from mptsp_graph.surrogates.comparison.repeats import half_width

FILLS = ("median", "nearby", "gnn")
SHARES = {"a fifth": 0.2, "half": 0.5}
DEPARTURE, SERVICE = 7 * 3600, 300
# How a driver chooses among the plan's paths on each leg:
#   quickest path    the one that is truly quickest that day, as the package's figures assume
#   usual path       the one that the plan expects to be quickest on average
#   scenario's path  the one that the plan expects to be quickest on that day
PATH_POLICIES = ("quickest path", "usual path", "scenario's path")
# "order alone" drives the plan's order of stops on the paths built from the complete table.
POLICIES = (*PATH_POLICIES, "order alone")


class PlannedTour(NamedTuple):
    """An instance built from partial traffic data, its best tour, and the build's CPU time."""

    instance: nx.MultiDiGraph
    tour: list[str]
    build_seconds: float


@dataclass
class City:
    """A street network with its true travel times, and the files of stops to plan (`stop_files`).

    `table` has a row for each edge, and a column for each day or timestamp. `periods` holds seconds
    since midnight, or None if the times do not depend on the time of day.
    """

    streets: nx.MultiDiGraph
    table: pd.DataFrame
    stop_files: list[Path]
    periods: np.ndarray | None = None
    baselines: dict[Path, tuple[nx.MultiDiGraph, dict[str, np.ndarray]]] = field(
        default_factory=dict
    )

    def __post_init__(self) -> None:
        shape = [len(self.table), -1]
        if self.periods is not None:
            shape.append(len(self.periods))
        metres = np.array([self.streets[u][v][0]["length"] for u, v in self.table.index])[:, None]
        paces = fill_gaps((self.table.to_numpy() / metres).reshape(shape))
        self.truth = (paces.reshape(len(metres), -1) * metres).reshape(shape)
        self.rows = {edge: row for row, edge in enumerate(self.table.index)}
        self.nodes = np.array(self.streets.nodes)
        self.tree = KDTree([(node["x"], node["y"]) for node in self.streets.nodes.values()])

    def plan(self, stops: Path, observed: np.ndarray, fill: str, seed: int = 0) -> PlannedTour:
        """Build from the `observed` rows with imputation method `fill`, and find a tour."""
        began = time.process_time()
        period = None if self.periods is None else self.periods[1] - self.periods[0]
        table = self.table[observed]
        G = mp.build_instance(
            self.streets, stops, traffic=table, period=period, fill=fill, seed=seed
        )
        seconds, ids = time.process_time() - began, list(G)
        costs = np.array(
            [
                [path_times(G, a, b).min(axis=0).mean() if a != b else np.inf for b in ids]
                for a in ids
            ]
        )
        tour = find_tour(costs, Settings())
        return PlannedTour(G, [ids[stop] for stop in np.roll(tour, -int(tour.argmin()))], seconds)

    def edges(self, G: nx.MultiDiGraph, a: str, b: str, key: int) -> list[int]:
        """Return the table's rows along path `key` from stop `a` to stop `b`."""
        nodes = self.nodes[self.tree.query(path_points(G, a, b, key))[1]].tolist()
        return [self.rows[u, v] for u, v in pairwise(nodes) if u != v]

    def times_at_clock(self, times: np.ndarray, clock: np.ndarray) -> np.ndarray:
        """Return each path's time on each day, when leaving at that day's `clock`."""
        return times if self.periods is None else times_at(times, self.periods, clock)

    def true_time(self, edge: int, clock: np.ndarray) -> np.ndarray:
        """Return an edge's true time on each day, interpolated between periods."""
        if self.periods is None:
            return self.truth[edge]
        place = np.interp(clock, self.periods, np.arange(len(self.periods)))
        cells = self.truth[edge].ravel()
        return np.interp(
            place + np.arange(0, len(cells), len(self.periods)), np.arange(len(cells)), cells
        )

    def simulate(self, G: nx.MultiDiGraph, tour: list[str]) -> dict[str, np.ndarray]:
        """Return each day's driving time: as predicted, and in truth under each path policy."""
        days = np.arange(self.truth.shape[1])
        clocks = {
            name: np.full(len(days), DEPARTURE, float) for name in ("predicted", *PATH_POLICIES)
        }
        for a, b in zip(tour, [*tour[1:], tour[0]], strict=True):
            paths, expected = [self.edges(G, a, b, key) for key in G[a][b]], path_times(G, a, b)
            usual = np.broadcast_to(expected.mean(axis=1, keepdims=True), expected.shape)
            clocks["predicted"] += (
                self.times_at_clock(expected, clocks["predicted"]).min(axis=0) + SERVICE
            )
            for policy in PATH_POLICIES:
                arrivals = np.tile(clocks[policy], (len(paths), 1))
                for arrival, edges in zip(arrivals, paths, strict=True):
                    for edge in edges:
                        arrival += self.true_time(edge, arrival)
                estimates = {
                    "quickest path": arrivals,
                    "usual path": self.times_at_clock(usual, clocks[policy]),
                    "scenario's path": self.times_at_clock(expected, clocks[policy]),
                }[policy]
                clocks[policy] = arrivals[estimates.argmin(axis=0), days] + SERVICE
        return {name: clock - DEPARTURE - SERVICE * len(tour) for name, clock in clocks.items()}

    def trial(self, mask: int, share: float, fill: str) -> dict[str, float]:
        """Measure the loss against full knowledge, with `share` of the streets observed.

        `mask` seeds the choice of those streets.
        """
        stops = self.stop_files[mask % len(self.stop_files)]
        if stops not in self.baselines:
            full, tour, _ = self.plan(stops, np.ones(len(self.table), bool), "median")
            best = self.simulate(full, tour)
            self.baselines[stops] = full, best | {"order alone": best["quickest path"]}
        full, best = self.baselines[stops]
        observed = np.random.default_rng(mask).random(len(self.table)) < share
        G, tour, seconds = self.plan(stops, observed, fill, mask)
        days = self.simulate(G, tour) | {"order alone": self.simulate(full, tour)["quickest path"]}
        predicted, actual, coverage = days["predicted"], days["quickest path"], G.graph["coverage"]
        errors = coverage.get("hidden_errors", {})
        return {
            policy: 100 * (days[policy].mean() / best[policy].mean() - 1) for policy in POLICIES
        } | {
            "predicted mean, % off": 100 * (predicted.mean() / actual.mean() - 1),
            "predicted spread, % of true": 100 * predicted.std() / actual.std(),
            "days within the 90% quantile, %": 100 * (actual <= np.quantile(predicted, 0.9)).mean(),
            "hidden error, %": 100 * errors.get(fill, np.nan),
            "the median's, %": 100 * errors.get("median", np.nan),
            "fell back": coverage.get("fill", fill) != fill,
            "build CPU s": seconds,
        }


def path_times(G: nx.MultiDiGraph, a: str, b: str) -> np.ndarray:
    """Return the instance's travel times for every path from `a` to `b`."""
    return np.array([path["travel_times"] for path in G[a][b].values()])


def manhattan(data: Path) -> City:
    table = pd.read_csv(data / "manhattan/travel-times.csv", index_col=["u", "v"])
    streets = ox.load_graphml(data / "manhattan/streets.graphml")
    return City(streets, table.where(table > 0), [data / "manhattan/stops-100.csv"])


def aarhus(data: Path, hours: range, is_time_dependent: bool) -> City:
    """Load the weekdays, without the five parallel links that geometry cannot tell apart."""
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
        periods.astype(float) if is_time_dependent else None,
    )


def interval(values: pd.Series, digits: int = 1) -> str:
    """Format the mean with its 95% confidence interval."""
    half = half_width(values)
    return "" if values.isna().all() else f"{values.mean():.{digits}f} ± {half:.{digits}f}"


def share_of(gains: pd.Series, losses: pd.Series) -> str:
    """The mean gain as a percentage of the mean loss, with the delta method's interval."""
    ratio = gains.mean() / losses.mean()
    return interval(100 * (ratio + (gains - ratio * losses) / losses.mean()), 0)


def measure(name: str, city: City, mask_count: int) -> None:
    """Print a city's losses and prediction errors, for each observed share and method."""
    losses, chances = [], []
    for label, share in SHARES.items():
        runs = {
            fill: pd.DataFrame([city.trial(k, share, fill) for k in range(mask_count)])
            for fill in FILLS
        }
        for policy in POLICIES:
            median, nearby, gnn = (runs[fill][policy] for fill in FILLS)
            losses.append(
                {"observed": label, "policy": policy}
                | {f"{fill} loses, %": interval(runs[fill][policy], 2) for fill in FILLS}
                | {
                    "nearby wins back, %": share_of(median - nearby, median),
                    "gnn wins back, %": share_of(median - gnn, median),
                    "gnn's lead, points": share_of(nearby - gnn, median),
                }
            )
        chances += [
            {"observed": label, "fill": fill}
            | {column: interval(run[column]) for column in run.columns[len(POLICIES) :]}
            | {"fell back": f"{run['fell back'].sum()} of {mask_count}"}
            for fill, run in runs.items()
        ]
    show(f"{name}: time lost against full knowledge, {mask_count} masks, 95% intervals", losses)
    show(f"{name}: what the plan predicted", chances)


def main() -> None:
    data = data_folder()
    cities = {
        "manhattan": lambda: manhattan(data),
        "aarhus": lambda: aarhus(data, range(7, 9), is_time_dependent=False),
        "aarhus-clock": lambda: aarhus(data, range(7, 14), is_time_dependent=True),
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
