"""Observations as the tables and layers of a survey."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from mptsp_graph.instances.network.crs import LON_LAT
from mptsp_graph.instances.network.network import Network
from mptsp_graph.instances.network.pieces import spans
from mptsp_graph.instances.paths.connecting import OSM_CREDIT
from mptsp_graph.instances.traffic.combined_sources import CombinedSources
from mptsp_graph.instances.traffic.observations import Observations
from mptsp_graph.instances.traffic.observed import require_a_match
from mptsp_graph.instances.traffic.survey.street_ids import end_ids, street_rows
from mptsp_graph.model.survey import TrafficSurvey
from mptsp_graph.parsing.times_of_day import exact_clock
from mptsp_graph.runtime.aliases import Floats, Ints


def survey_of(network: Network, seen: CombinedSources) -> TrafficSurvey:
    """Lay every source on the streets."""
    found = seen.on(network)
    require_a_match(seen, found)
    street_of_point = np.repeat(np.arange(len(network.tails)), np.diff(network.first_point))
    lines = gpd.GeoSeries(
        shapely.linestrings(network.points, indices=street_of_point), crs=network.crs
    )
    streets = _streets(network, found, lines)
    unmatched = pd.DataFrame(
        list(found.unmatched), columns=["name", "reason", "geometry", "metres"]
    )
    return TrafficSurvey(
        times=_times(network, seen, found, lines),
        streets=streets.reset_index(drop=True),
        unobserved=lines.drop(streets.index),
        speeds=_speeds(network, seen, found),
        unmatched=gpd.GeoDataFrame(unmatched, geometry="geometry", crs=LON_LAT).to_crs(network.crs),
        visits=found.visits,
        notes=list(found.notes),
        warnings=list(found.warnings),
        attribution=OSM_CREDIT if network.pieces.is_osm else "",
    )


def _means(groups: Ints, values: Floats, weights: Floats) -> Floats:
    return np.asarray(np.bincount(groups, values * weights) / np.bincount(groups, weights))


def _streets(network: Network, found: Observations, lines: gpd.GeoSeries) -> gpd.GeoDataFrame:
    """The usual speed is a street's length over its mean time, and the spread that of its time."""
    rows, streets = pd.factorize(found.streets, sort=True)
    counts, seconds = np.bincount(rows), _means(rows, found.seconds, found.shares)
    variances = _means(rows, (found.seconds - seconds[rows]) ** 2, found.shares)
    variances = np.where(counts > 1, variances * counts / np.maximum(counts - 1, 1), np.nan)
    metres, (tails, heads) = network.metres[streets], end_ids(network)
    columns = {
        "name": network.of_street("name")[streets],
        "u": tails[streets],
        "v": heads[streets],
        "metres": metres.round(1),
        "observations": counts,
        "seconds": seconds.round(2),
        "usual_kph": (3.6 * metres / seconds).round(1),
        "free_kph": (3.6 * metres / network.free_seconds[streets]).round(1),
        "spread": (np.sqrt(variances) / seconds).round(3),
    }
    return gpd.GeoDataFrame(columns, index=streets, geometry=lines[streets])


def _times(
    network: Network, seen: CombinedSources, found: Observations, lines: gpd.GeoSeries
) -> pd.DataFrame:
    """A row for each street and time. What repeats is categorical, as rows may be millions."""
    size = len(network.tails)
    cells, of_cell = np.unique(found.columns.astype(np.int64) * size + found.streets, False, True)
    columns, streets = np.divmod(cells, size)
    names = street_rows(network, np.unique(streets), lines)
    counts = np.bincount(names["street"], minlength=size)
    cell_of_row = np.repeat(np.arange(len(cells)), counts[streets])
    rows = spans((np.cumsum(counts) - counts)[streets], counts[streets])
    table = names.drop(columns=["street", "share"]).astype("category").iloc[rows]
    days, periods = np.divmod(columns[cell_of_row], len(seen.periods or [0]))
    is_dated = pd.Series(seen.scenarios).str.fullmatch(r"\d{4}-\d\d-\d\d").all()
    table["date" if is_dated else "scenario"] = pd.Categorical.from_codes(days, seen.scenarios)
    if seen.periods:
        table["time"] = pd.Categorical.from_codes(periods, [*map(exact_clock, seen.periods)])
    seconds = (
        _means(of_cell, found.seconds, found.shares)[cell_of_row] * names["share"].to_numpy()[rows]
    )
    table["seconds"] = np.maximum(seconds.round(3), 0.001)
    if seen.is_simulated:
        table["traffic"] = pd.Series("simulated", table.index, "category")
    return table.reset_index(drop=True)


def _speeds(network: Network, seen: CombinedSources, found: Observations) -> pd.DataFrame:
    size = seen.column_count
    days, periods = np.divmod(np.arange(size), len(seen.periods or [0]))
    sums = pd.DataFrame(
        {
            "scenario": np.array(seen.scenarios)[days],
            "observations": np.bincount(found.columns, minlength=size),
            "metres": np.bincount(
                found.columns, network.metres[found.streets] * found.shares, size
            ),
            "seconds": np.bincount(found.columns, found.seconds * found.shares, size),
        }
    )
    if seen.periods:
        sums["hour"] = np.array(seen.periods)[periods] // 3600
    keys = ["scenario", "hour"] if seen.periods else ["scenario"]
    sums = sums[sums["observations"] > 0].groupby(keys, sort=False, as_index=False).sum()
    return sums.assign(kph=3.6 * sums["metres"] / sums["seconds"])
