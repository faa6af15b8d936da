"""Join several tables of travel times, such as a sheet for each day, into one set of scenarios.

Each table is a `LegTimes`, whose `times` have the shape (paths, scenarios), or (paths, scenarios,
periods). Joining lines up the tables' paths and puts their scenarios side by side. A path is known
by its origin, its destination and its key, which tells apart the alternative paths of one leg.
"""

import logging
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from mptsp_graph.instances.formats.leg_moments import period_names
from mptsp_graph.instances.formats.leg_times import LegTimes, average_cells
from mptsp_graph.instances.tables.calendar_options import Calendar
from mptsp_graph.instances.tables.scenario_columns import header_columns
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.limits import check_instance_size
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

# Joining and averaging hold about six arrays at once, each with 8 bytes for every travel time.
_PEAK_BYTES_PER_TIME = 6 * 8


def join_scenario_tables(
    source: str, parts: list[tuple[str, LegTimes]], calendar: Calendar
) -> LegTimes:
    """Join the tables in `parts`, each of which comes with its file's or sheet's name.

    A table with no scenario labels becomes one scenario under that name. A name such as `monday_08`
    also gives its day and hour, to which `calendar` is applied.
    """
    first = parts[0][1]
    if len(parts) == 1 and (first.has_scenario_labels or not calendar.selects_or_bins_times):
        return first
    _check_compatible(source, [legs for _, legs in parts])
    labels = [
        name if legs.has_one_unnamed_scenario else scenario
        for name, legs in parts
        for scenario in legs.scenarios
    ]
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise InputError(
            f"{source}: two files or sheets hold the scenario {repeated[0]}. Rename one, or put "
            "their rows in one table."
        )
    joined = _join_tables(source, [legs for _, legs in parts], labels)
    if first.has_scenario_labels:
        return joined
    logger.info("%s: %s: %s.", source, counted(len(labels), "table"), listing(labels, 7))
    columns = header_columns(source, labels, calendar)
    path_count = len(joined.keys)
    times = average_cells(
        rows=np.repeat(np.arange(path_count), len(columns.rows)),
        columns=np.tile(columns.numbers, path_count),
        values=joined.times[:, columns.rows].ravel(),
        shape=(path_count, *columns.shape),
    )
    return replace(joined, times=times, scenarios=columns.scenarios, periods=period_names(columns))


def _check_compatible(source: str, parts: list[LegTimes]) -> None:
    """Refuse tables that differ in their units, their kind of ids or their periods."""
    first = parts[0]
    for legs in parts[1:]:
        both = f"{first.source} and {legs.source}"
        if legs.unit.name != first.unit.name:
            raise InputError(
                f"{both} seem to be in different units. Convert one, or give "
                f"{option('time_unit')} if their unit is the same."
            )
        if legs.named != first.named or not (legs.named or legs.stops == first.stops):
            raise InputError(f"{both} cannot be matched stop for stop. Give both the stops' ids.")
        if (legs.has_scenario_labels, legs.periods) != (first.has_scenario_labels, first.periods):
            raise InputError(f"{both} differ in their days or periods. Put the rows in one table.")
    if len(parts) > 1 and any(legs.probabilities is not None for legs in parts):
        raise InputError(f"{source}: probabilities need all scenarios in one table. Join them.")


def _join_tables(source: str, parts: list[LegTimes], labels: list[str]) -> LegTimes:
    """Put the tables' scenarios side by side. A path that a table lacks has NaN there."""
    stops = pd.Index([stop for legs in parts for stop in legs.stops]).unique()
    keys = pd.Index(np.concatenate([pd.unique(legs.keys) for legs in parts]), dtype=object).unique()

    def path_codes(legs: LegTimes) -> np.ndarray:
        """Number each path by its origin, destination and key, the same way in every table."""
        number = stops.get_indexer(legs.stops)
        pairs = number[legs.origins] * len(stops) + number[legs.destinations]
        return np.asarray(pairs * len(keys) + keys.get_indexer(pd.Index(legs.keys, dtype=object)))

    paths = pd.Index(np.concatenate([path_codes(legs) for legs in parts])).unique()
    shape = (len(paths), len(labels), *parts[0].times.shape[2:])
    check_instance_size(
        source,
        stops=len(stops),
        paths=len(paths),
        scenarios=len(labels),
        periods=math.prod(shape[2:]),
        bytes_per_time=_PEAK_BYTES_PER_TIME,
    )
    times, column = np.full(shape, np.nan), 0
    for legs in parts:
        times[paths.get_indexer(path_codes(legs)), column : column + len(legs.scenarios)] = (
            legs.times
        )
        column += len(legs.scenarios)
    pairs, key_codes = np.divmod(paths.to_numpy(), len(keys))
    origins, destinations = np.divmod(pairs, len(stops))
    return LegTimes(
        source=source,
        stops=list(stops),
        origins=origins,
        destinations=destinations,
        keys=keys.to_numpy()[key_codes],
        times=times,
        unit=next((legs.unit for legs in parts if legs.unit.assumed_because), parts[0].unit),
        scenarios=labels,
        periods=parts[0].periods,
        traffic=next((legs.traffic for legs in parts if legs.traffic != "given"), "given"),
        named=parts[0].named,
        points=parts[0].points,
    )
