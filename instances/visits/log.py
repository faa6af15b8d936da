"""From rows of visits to the log that an instance keeps."""

import logging

import networkx as nx
import numpy as np
import pandas as pd

from mptsp_graph.instances.tables.ids import positions_in
from mptsp_graph.instances.visits.shared_stays import merge_shared_stays
from mptsp_graph.instances.visits.visit_table import read_visits
from mptsp_graph.model.service_distribution import stratum_means
from mptsp_graph.model.visits.effects import Effects, logarithms, with_variance
from mptsp_graph.model.visits.log import VisitLog
from mptsp_graph.parsing.durations import format_duration
from mptsp_graph.parsing.units import SECONDS_PER_UNIT, seconds_per_unit
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

# A visit counts as left open only if it passes all three: seconds, a multiple of what is usual
# at its stop, and deviations of the logarithm, which an honest visit does once in 10,000.
_LONG, _MANY_TIMES, _DEVIATIONS = 3600, 4, 3.7
_LONGEST = 16 * 3600
_MOST_PACES = 100
_MOST_OTHER_PLACES, _MOST_VISITS_ELSEWHERE = 300, 50


def add_visits(G: nx.MultiDiGraph, visits: pd.DataFrame) -> None:
    """Store visits with a `stop`, an `arrival`, a `departure` or `seconds`, and any `driver`."""
    store_visits(G, read_visits(visits))


def store_visits(G: nx.MultiDiGraph, visits: pd.DataFrame) -> None:
    """Give the instance its log, from what `read_visits` returns. Every row is accounted for."""
    unit, ids = G.graph.get("time_unit", "s"), [str(stop) for stop in G]
    visits = _without_repeats(visits)
    codes, names = pd.factorize(visits["stop"])
    rows = positions_in(ids, names)
    _check_ids(ids, list(names), rows, codes)
    # The stops keep their positions, and the other places follow.
    places = np.where(rows >= 0, rows, len(ids) + np.arange(len(names)))[codes]
    durations = _in_unit(visits, unit)
    closed = ~_left_open(durations, places, SECONDS_PER_UNIT.get(unit))
    _report_set_aside(visits["stop"][~closed], durations[~closed], len(visits), unit)
    visits = visits.assign(place=places, duration=durations)[closed].reset_index(drop=True)
    visits, addresses = merge_shared_stays(G, visits, SECONDS_PER_UNIT.get(unit))
    places, durations = visits["place"].to_numpy(), visits["duration"].to_numpy()
    visit_paces, day_paces, driver_paces = _paces(visits, places, durations)
    by_place = pd.Series(durations / visit_paces).groupby(places)
    others = np.unique(places[places >= len(ids)])
    step = max(1, -(-len(others) // _MOST_OTHER_PLACES))
    VisitLog(
        {ids[place]: _rounded(times) for place, times in by_place if place < len(ids)},
        [_rounded(by_place.get_group(k)[-_MOST_VISITS_ELSEWHERE:]) for k in others[::step]],
        _rounded(day_paces),
        _rounded(driver_paces),
        int((~closed).sum()),
        [[ids[stop] for stop in address] for address in addresses],
    ).store(G)


def _rounded(values: Floats | pd.Series) -> list[float]:
    """In rising order, so that the file does not tell which visit was when."""
    return [float(f"{value:.6g}") for value in sorted(values)]


def _without_repeats(visits: pd.DataFrame) -> pd.DataFrame:
    """An app may write a row for each parcel of one visit."""
    repeats = visits.duplicated() & visits["arrival"].notna()
    if repeats.any():
        logger.info(
            "Past visits: %s a visit, which counts once.", _rows(int(repeats.sum()), "repeat")
        )
    return visits[~repeats]


def _rows(count: int, verb: str) -> str:
    return counted(count, f"row {verb}s", f"rows {verb}")


def _check_ids(ids: list[str], names: list[str], rows: Ints, codes: Ints) -> None:
    strangers = [name or "(empty)" for name, row in zip(names, rows, strict=True) if row < 0]
    if len(strangers) == len(names):
        raise InputError(
            f"The table of visits names none of the stops. It has {listing(strangers, 3)}, and "
            f"the stops are {listing(ids, 3)}. Name the column of their ids with "
            f"{option('columns', {'stop': 'NAME'})}."
        )
    if strangers:
        logger.warning(
            "Past visits: %s no stop of this instance (%s). Such visits are used only to "
            "estimate the usual service time.",
            _rows(int((rows[codes] < 0).sum()), "name"),
            listing(strangers, 5),
        )


def _in_unit(visits: pd.DataFrame, unit: str | None) -> Floats:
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


def _left_open(durations: Floats, places: Ints, per_unit: float | None) -> Bools:
    """The visits with no end, or with one that came far too late to be true."""
    possible = (durations >= 0) & (durations < (_LONGEST / per_unit if per_unit else np.inf))
    if not durations[possible].any():
        return np.asarray(~possible)
    values = pd.Series(logarithms(durations[possible]))
    by_place = values.groupby(places[possible])
    medians, sizes = by_place.transform("quantile", 0.5, "lower"), by_place.transform("size")
    # Two visits vouch for each other, unless both look like a whole day's work.
    is_known = (sizes > 2) | ((sizes == 2) & (np.exp(medians) * (per_unit or 0) < _LONGEST / 4))
    usual = values.median()

    def fence(above: pd.Series) -> float:
        # Only the slow side counts, since a skewed law's two sides differ.
        deviation = (above.quantile(0.75) - above.median()) / 0.6745 if len(above) else 0
        return max(_DEVIATIONS * float(deviation), float(np.log(_MANY_TIMES)))

    limit = np.where(
        is_known,
        np.maximum(medians, usual) + fence((values - by_place.transform("median"))[sizes > 2]),
        usual + fence(values),
    )
    late = (values.to_numpy() > limit) & (durations[possible] * (per_unit or np.inf) > _LONG)
    left_open = ~possible
    left_open[possible] = late
    return np.asarray(left_open)


def _report_set_aside(stops: pd.Series, durations: Floats, total: int, unit: str | None) -> None:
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


def _paces(visits: pd.DataFrame, places: Ints, durations: Floats) -> tuple[Floats, Floats, Floats]:
    """How much its day and driver slowed each visit, and the likely paces of days and of drivers.

    A driver's pace combines their lasting effect with that of their shift on the day.
    """
    days, drivers = (pd.factorize(visits[c], use_na_sentinel=False)[0] for c in ("day", "driver"))
    shifts = pd.factorize(days * (drivers.max() + 1) + drivers)[0]
    factors = {"day": days, "driver": drivers}
    if shifts.max() > max(days.max(), drivers.max()):
        factors["shift"] = shifts
    # With hardly two visits in a group, its pace cannot be told from chance.
    factors = {k: of for k, of in factors.items() if 0 < of.max() < len(durations) / 2}
    slowing = {"day": np.zeros(len(durations)), "driver": np.zeros(len(durations))}
    likely = {"day": np.zeros(days.max() + 1), "driver": np.zeros(shifts.max() + 1)}
    if factors and durations.any():
        fit = Effects.fit(logarithms(durations), [pd.factorize(places)[0], *factors.values()])
        for (name, groups), effects, variance in zip(
            factors.items(), fit.effects[1:], fit.variances[1:], strict=True
        ):
            whose, members = ("day", days) if name == "day" else ("driver", shifts)
            slowing[whose] += effects[groups]
            whole = with_variance(effects, variance * (1 - 1 / len(effects)))
            likely[whose] += np.bincount(members, whole[groups]) / np.bincount(members)
    visit_paces = np.exp(slowing["day"] + slowing["driver"])
    if durations.any():  # The mean visit stays what it was.
        visit_paces *= (durations / visit_paces).mean() / durations.mean()
    day_paces, driver_paces = (np.sort(np.exp(likely[whose])) for whose in ("day", "driver"))
    return visit_paces, _few(day_paces), _few(driver_paces)


def _few(paces: Floats) -> Floats:
    count = min(len(paces), _MOST_PACES) if np.ptp(paces) > 1e-4 else 1
    return stratum_means(paces / paces.mean(), count)
