"""Turn a table of past visits into the `VisitLog` that an instance stores.

Repeated rows and visits that were never closed are removed, orders at one address are merged, and
the effects of days and drivers are separated from each stop's durations.
"""

import logging
import math
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from mptsp_graph.instances.visits.shared_stays import merge_shared_stays
from mptsp_graph.instances.visits.visit_table import read_visits
from mptsp_graph.model.service_distribution import stratum_means
from mptsp_graph.model.visits.effects import Effects, logarithms, with_variance
from mptsp_graph.model.visits.log import VisitLog
from mptsp_graph.parsing.durations import format_duration
from mptsp_graph.parsing.tables.ids import positions_in
from mptsp_graph.parsing.units import SECONDS_PER_UNIT, seconds_per_unit
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

# A visit is an outlier, probably closed late in the app, only if it passes all three thresholds.
_OUTLIER_SECONDS = 3600
_OUTLIER_MULTIPLE = 4  # of the median at its stop
_OUTLIER_DEVIATIONS = 3.7  # of the logarithm, which a genuine visit passes once in 10,000
# No visit of this length is believed, whatever the others at its stop.
_MAX_VISIT_SECONDS = 16 * 3600
# The upper quartile of the standard normal distribution
_NORMAL_QUARTILE = 0.6745

# Limits on the size of the stored log
_MAX_PACES = 100
_MAX_OTHER_PLACES = 300
_MAX_VISITS_PER_OTHER_PLACE = 50


class _Paces(NamedTuple):
    """Factors by which service is slower than usual.

    `of_visits` has the combined effect of its day and driver on each visit. `of_days` and
    `of_drivers` are equally likely values for a future day and driver.
    """

    of_visits: Floats
    of_days: Floats
    of_drivers: Floats


def add_visits(G: nx.MultiDiGraph, visits: pd.DataFrame) -> None:
    """Store visits with a `stop`, an `arrival`, a `departure` or `seconds`, and any `driver`."""
    store_visits(G, read_visits(visits))


def store_visits(G: nx.MultiDiGraph, visits: pd.DataFrame) -> None:
    """Store in `G` the log of the `visits` that `read_visits` returned.

    Every row that is merged or left out is reported.
    """
    unit = G.graph.get("time_unit", "s")
    ids = [str(stop) for stop in G]
    visits = _without_repeats(visits)
    places = _number_places(ids, visits["stop"])
    durations = _in_unit(visits, unit)
    unclosed = _find_unclosed(durations, places, SECONDS_PER_UNIT.get(unit))
    _report_unclosed(visits["stop"][unclosed], durations[unclosed], len(visits), unit)
    visits = visits.assign(place=places, duration=durations)[~unclosed].reset_index(drop=True)
    visits, addresses = merge_shared_stays(G, visits, SECONDS_PER_UNIT.get(unit))

    places, durations = visits["place"].to_numpy(), visits["duration"].to_numpy()
    paces = _estimate_paces(visits, places, durations)
    by_place = pd.Series(durations / paces.of_visits).groupby(places)
    other_places = np.unique(places[places >= len(ids)])
    step = max(1, math.ceil(len(other_places) / _MAX_OTHER_PLACES))
    log = VisitLog(
        durations={ids[place]: _rounded(times) for place, times in by_place if place < len(ids)},
        elsewhere=[
            _rounded(by_place.get_group(place)[-_MAX_VISITS_PER_OTHER_PLACE:])
            for place in other_places[::step]
        ],
        day_paces=_rounded(paces.of_days),
        driver_paces=_rounded(paces.of_drivers),
        set_aside=int(unclosed.sum()),
        addresses=[[ids[stop] for stop in address] for address in addresses],
    )
    log.store(G)


def _number_places(ids: list[str], visited: pd.Series) -> Ints:
    """Number each visit's place: a stop by its position in `ids`, and other places after them."""
    codes, names = pd.factorize(visited)
    positions = positions_in(ids, names)
    _check_ids(ids, list(names), positions, codes)
    places: Ints = np.where(positions >= 0, positions, len(ids) + np.arange(len(names)))[codes]
    return places


def _rounded(values: Floats | pd.Series) -> list[float]:
    """Round to six digits and sort, so that the stored log does not show which visit was when."""
    return [float(f"{value:.6g}") for value in sorted(values)]


def _without_repeats(visits: pd.DataFrame) -> pd.DataFrame:
    """Drop identical rows with an arrival time. An app may write a row for each parcel."""
    repeats = visits.duplicated() & visits["arrival"].notna()
    if repeats.any():
        logger.info(
            "Past visits: %s a visit, which counts once.",
            _counted_rows(int(repeats.sum()), "repeat"),
        )
    return visits[~repeats]


def _counted_rows(count: int, verb: str) -> str:
    """Write a count of rows with a verb that agrees: `1 row repeats`, `2 rows repeat`."""
    return counted(count, f"row {verb}s", f"rows {verb}")


def _check_ids(ids: list[str], names: list[str], positions: Ints, codes: Ints) -> None:
    """Warn of visits to places that are not stops, and refuse a table that has no others."""
    unknown = [
        name or "(empty)" for name, position in zip(names, positions, strict=True) if position < 0
    ]
    if len(unknown) == len(names):
        raise InputError(
            f"The table of visits names none of the stops. It has {listing(unknown, 3)}, and "
            f"the stops are {listing(ids, 3)}. Name the column of their ids with "
            f"{option('columns', {'stop': 'NAME'})}."
        )
    if unknown:
        logger.warning(
            "Past visits: %s no stop of this instance (%s). Such visits are used only to "
            "estimate the usual service time.",
            _counted_rows(int((positions[codes] < 0).sum()), "name"),
            listing(unknown, 5),
        )


def _in_unit(visits: pd.DataFrame, unit: str | None) -> Floats:
    """Return each visit's duration in the instance's unit, which bare numbers are taken to have."""
    seconds: Floats = visits["seconds"].to_numpy(float)
    bare: Floats = visits["bare"].to_numpy(float)
    if unit in SECONDS_PER_UNIT and not np.isnan(bare).all():
        logger.warning(
            "The table of visits does not say the unit of its durations, so they are read in the "
            "instance's, and the usual visit takes %s. For another unit, give %s.",
            format_duration(float(np.nanmedian(bare)), unit),
            option("columns", {"duration": "NAME:min"}),
        )
    if np.isnan(seconds).all():
        return bare
    return np.where(np.isnan(seconds), bare, seconds / seconds_per_unit(unit, "A log of visits"))


def _find_unclosed(durations: Floats, places: Ints, seconds_per_unit: float | None) -> Bools:
    """Mark the visits with no end, or with an end so late that it is an outlier.

    Outliers are found on the logarithms of the durations. A place with enough visits is compared
    with its median, and any other with the median of all visits. `seconds_per_unit` is None for an
    instance of plain costs, where the thresholds in seconds do not apply.
    """
    longest = _MAX_VISIT_SECONDS / seconds_per_unit if seconds_per_unit else np.inf
    possible = (durations >= 0) & (durations < longest)
    if not durations[possible].any():
        return np.asarray(~possible)
    logs = pd.Series(logarithms(durations[possible]))
    by_place = logs.groupby(places[possible])
    lower_medians = by_place.transform("quantile", 0.5, "lower")
    visit_counts = by_place.transform("size")
    # Two visits are enough to judge by, unless even the shorter one lasts for hours.
    is_plausible = np.exp(lower_medians) * (seconds_per_unit or 0) < _MAX_VISIT_SECONDS / 4
    has_enough_visits = (visit_counts > 2) | ((visit_counts == 2) & is_plausible)
    residuals = (logs - by_place.transform("median"))[visit_counts > 2]
    limits = np.where(
        has_enough_visits,
        np.maximum(lower_medians, logs.median()) + _outlier_margin(residuals),
        logs.median() + _outlier_margin(logs),
    )
    is_long = durations[possible] * (seconds_per_unit or np.inf) > _OUTLIER_SECONDS
    unclosed = ~possible
    unclosed[possible] = (logs.to_numpy() > limits) & is_long
    return np.asarray(unclosed)


def _outlier_margin(logs: pd.Series) -> float:
    """Return how far above the median a logarithm must lie to be an outlier."""
    # The deviation is estimated from the upper quartile alone, since the distribution is skewed.
    deviation = (logs.quantile(0.75) - logs.median()) / _NORMAL_QUARTILE if len(logs) else 0
    return max(_OUTLIER_DEVIATIONS * float(deviation), float(np.log(_OUTLIER_MULTIPLE)))


def _report_unclosed(stops: pd.Series, durations: Floats, total: int, unit: str | None) -> None:
    """Warn of the unclosed visits among `total`, or refuse the table if all are unclosed."""
    if len(stops) == total:
        raise InputError(
            "The table of visits has no visit that was closed: each lacks its end, ends before it "
            "starts, or lasts over 16 hours. Check the columns and their unit, or name them with "
            f"{option('columns')}."
        )
    if not len(stops):
        return
    long = durations[durations > 0]
    reasons = {
        "with a time missing": int(np.isnan(durations).sum()),
        "ending before the start": int((durations < 0).sum()),
        f"lasting {format_duration(min(long, default=0), unit)} or more": len(long),
    }
    logger.warning(
        "Past visits: %d of %s set aside as not closed (%s), at stop %s.",
        len(stops),
        counted(total, "visit"),
        ", ".join(f"{count:,} {reason}" for reason, count in reasons.items() if count),
        listing(stops.unique(), 5),
    )


def _estimate_paces(visits: pd.DataFrame, places: Ints, durations: Floats) -> _Paces:
    """Estimate the effects of days and drivers, by a random-effects model of the log durations.

    A shift is one driver's day. A driver's pace is their lasting effect combined with that of the
    shift.
    """
    days = pd.factorize(visits["day"], use_na_sentinel=False)[0]
    drivers = pd.factorize(visits["driver"], use_na_sentinel=False)[0]
    shifts = pd.factorize(days * (drivers.max() + 1) + drivers)[0]
    # Each factor gives the number of every visit's group.
    factors = {"day": days, "driver": drivers}
    if shifts.max() > max(days.max(), drivers.max()):
        factors["shift"] = shifts
    # A factor needs several groups, of more than two visits on average, to be told from noise.
    factors = {
        name: groups for name, groups in factors.items() if 0 < groups.max() < len(durations) / 2
    }
    visit_effects = np.zeros(len(durations))
    day_effects, shift_effects = np.zeros(days.max() + 1), np.zeros(shifts.max() + 1)
    if factors and durations.any():
        # The first factor is the place, whose effect stays in the stored durations.
        fit = Effects.fit(logarithms(durations), [pd.factorize(places)[0], *factors.values()])
        for (name, groups), effects, variance in zip(
            factors.items(), fit.effects[1:], fit.variances[1:], strict=True
        ):
            visit_effects += effects[groups]
            # Fitted effects are shrunk towards zero, so a future day varies more than they do.
            unshrunk = with_variance(effects, variance * (1 - 1 / len(effects)))[groups]
            if name == "day":
                day_effects += np.bincount(days, unshrunk) / np.bincount(days)
            else:
                shift_effects += np.bincount(shifts, unshrunk) / np.bincount(shifts)
    visit_paces = np.exp(visit_effects)
    if durations.any():  # Dividing by the paces must not change the mean duration.
        visit_paces *= (durations / visit_paces).mean() / durations.mean()
    return _Paces(
        of_visits=visit_paces,
        of_days=_representative_paces(day_effects),
        of_drivers=_representative_paces(shift_effects),
    )


def _representative_paces(effects: Floats) -> Floats:
    """Summarise logarithmic effects as at most `_MAX_PACES` equally likely factors of mean 1."""
    paces = np.sort(np.exp(effects))
    count = min(len(paces), _MAX_PACES) if np.ptp(paces) > 1e-4 else 1
    return stratum_means(paces / paces.mean(), count)
