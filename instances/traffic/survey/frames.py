"""Turn matched observations into the tables and layers of a `TrafficSurvey`."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from mptsp_graph.instances.network.crs import LON_LAT
from mptsp_graph.instances.network.pieces import spans
from mptsp_graph.instances.network.simplifying import StreetsWithPieces
from mptsp_graph.instances.paths.connecting import OSM_CREDIT
from mptsp_graph.instances.traffic.combined_sources import CombinedSources
from mptsp_graph.instances.traffic.observations import Observations
from mptsp_graph.instances.traffic.observed import require_a_match
from mptsp_graph.instances.traffic.survey.street_ids import end_ids, street_rows
from mptsp_graph.model.survey import TrafficSurvey
from mptsp_graph.parsing.times_of_day import exact_clock
from mptsp_graph.runtime.aliases import Floats, Ints


def survey_of(network: StreetsWithPieces, sources: CombinedSources) -> TrafficSurvey:
    """Match every source to the streets, and summarise the result."""
    observations = sources.on(network)
    require_a_match(sources, observations)
    street_of_point = np.repeat(np.arange(len(network.tails)), np.diff(network.first_point))
    lines = gpd.GeoSeries(
        shapely.linestrings(network.points, indices=street_of_point), crs=network.crs
    )
    streets = _street_layer(network, observations, lines)
    unmatched = pd.DataFrame(
        list(observations.unmatched), columns=["name", "reason", "geometry", "metres"]
    )
    return TrafficSurvey(
        times=_time_table(network, sources, observations, lines),
        streets=streets.reset_index(drop=True),
        unobserved=lines.drop(streets.index),
        speeds=_speed_summary(network, sources, observations),
        unmatched=gpd.GeoDataFrame(unmatched, geometry="geometry", crs=LON_LAT).to_crs(network.crs),
        visits=observations.visits,
        notes=list(observations.notes),
        warnings=list(observations.warnings),
        attribution=OSM_CREDIT if network.pieces.is_osm else "",
        _rows_of_assumed_speed=tuple(
            np.flatnonzero(np.isin(streets.index, _streets_of_assumed_speed(network))).tolist()
        ),
    )


def _streets_of_assumed_speed(network: StreetsWithPieces) -> Ints:
    """The streets with a piece for which the network gives neither a speed nor a time."""
    pieces = network.pieces
    is_assumed = pieces.of_road("is_speed_assumed", bool) & ~(pieces.rows["seconds"] > 0)
    return np.asarray(network.piece_streets[is_assumed])


def _weighted_means(groups: Ints, values: Floats, weights: Floats) -> Floats:
    return np.asarray(np.bincount(groups, values * weights) / np.bincount(groups, weights))


def _street_layer(
    network: StreetsWithPieces, observations: Observations, lines: gpd.GeoSeries
) -> gpd.GeoDataFrame:
    """Return a line for each observed street, with its statistics.

    `usual_kph` is its length over its mean time, and `spread` the coefficient of variation of its
    time.
    """
    rows, streets = pd.factorize(observations.streets, sort=True)
    counts, seconds = (
        np.bincount(rows),
        _weighted_means(rows, observations.seconds, observations.shares),
    )
    variances = _weighted_means(
        rows, (observations.seconds - seconds[rows]) ** 2, observations.shares
    )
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


def _time_table(
    network: StreetsWithPieces,
    sources: CombinedSources,
    observations: Observations,
    lines: gpd.GeoSeries,
) -> pd.DataFrame:
    """Return the mean seconds of each street in each scenario and period, as a table of traffic.

    There may be millions of rows, so the columns whose values repeat are categorical.
    """
    size = len(network.tails)
    cells, cell_of_observation = np.unique(
        observations.columns.astype(np.int64) * size + observations.streets, return_inverse=True
    )
    columns, streets = np.divmod(cells, size)
    # A street may need several rows to be named unambiguously, so each cell is repeated for them.
    names = street_rows(network, np.unique(streets), lines)
    counts = np.bincount(names["street"], minlength=size)
    cell_of_row = np.repeat(np.arange(len(cells)), counts[streets])
    rows = spans((np.cumsum(counts) - counts)[streets], counts[streets])
    table = names.drop(columns=["street", "share"]).astype("category").iloc[rows]
    scenarios, periods = np.divmod(columns[cell_of_row], len(sources.periods or [0]))
    is_dated = pd.Series(sources.scenarios).str.fullmatch(r"\d{4}-\d\d-\d\d").all()
    table["date" if is_dated else "scenario"] = pd.Categorical.from_codes(
        scenarios, sources.scenarios
    )
    if sources.periods:
        table["time"] = pd.Categorical.from_codes(periods, [*map(exact_clock, sources.periods)])
    seconds = (
        _weighted_means(cell_of_observation, observations.seconds, observations.shares)[cell_of_row]
        * names["share"].to_numpy()[rows]
    )
    table["seconds"] = np.maximum(seconds.round(3), 0.001)
    if sources.is_simulated:
        table["traffic"] = pd.Series("simulated", table.index, "category")
    return table.reset_index(drop=True)


def _speed_summary(
    network: StreetsWithPieces, sources: CombinedSources, observations: Observations
) -> pd.DataFrame:
    """Return the number of observations and the mean speed of each scenario and hour."""
    size = sources.column_count
    scenarios, periods = np.divmod(np.arange(size), len(sources.periods or [0]))
    sums = pd.DataFrame(
        {
            "scenario": np.array(sources.scenarios)[scenarios],
            "observations": np.bincount(observations.columns, minlength=size),
            "metres": np.bincount(
                observations.columns,
                network.metres[observations.streets] * observations.shares,
                size,
            ),
            "seconds": np.bincount(
                observations.columns, observations.seconds * observations.shares, size
            ),
        }
    )
    if sources.periods:
        sums["hour"] = np.array(sources.periods)[periods] // 3600
    keys = ["scenario", "hour"] if sources.periods else ["scenario"]
    sums = sums[sums["observations"] > 0].groupby(keys, sort=False, as_index=False).sum()
    return sums.assign(kph=3.6 * sums["metres"] / sums["seconds"])
