"""TomTom Traffic Stats: turn a job's nested results into a table with a row for each result.

A job has date ranges and time sets, and each road segment has a result for each pair of them. The
JSON download holds these at its top level. The GeoJSON download holds them in its first feature.
"""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from mptsp_graph.instances.network.crs import LON_LAT
from mptsp_graph.instances.tables.calendar_options import WEEK, Calendar, weekdays
from mptsp_graph.parsing.units import DAY
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.limits import require_memory

Record = Mapping[str, Any]

RESULTS = "segmentTimeResults"
_HOUR = 3600
_BYTES_PER_ROW = 300


class _WeeklySpan(NamedTuple):
    """A part of one day of the week, in seconds after midnight, that belongs to a time set."""

    weekday: int
    start: int
    end: int
    time_set: Any


def segments_in_json(source: str, job: Record) -> gpd.GeoDataFrame:
    """Read the JSON of an area or a route analysis into the layer that the GeoJSON would give."""
    try:
        parts = [job["network"]] if "network" in job else job["routes"]
        rows = [
            {
                "segmentId": str(segment["segmentId"]),
                RESULTS: segment.get(RESULTS),
                "geometry": shapely.LineString(
                    [(point["longitude"], point["latitude"]) for point in segment["shape"]]
                ),
            }
            for part in parts
            for segment in part["segmentResults"]
        ]
    except (KeyError, TypeError, ValueError, shapely.errors.GEOSException) as error:
        raise InputError(
            f"{source} looks like the JSON of TomTom Traffic Stats, but its segments cannot be "
            f"read ({error!r}). Download the job again, as JSON or GeoJSON."
        ) from error
    # Routes that overlap list their shared segments twice.
    distinct = {(row["segmentId"], row["geometry"]): row for row in rows}
    header = {"dateRanges": job.get("dateRanges"), "timeSets": job.get("timeSets")}
    return gpd.GeoDataFrame([header, *distinct.values()], crs=LON_LAT)


def result_rows(source: str, segments: gpd.GeoDataFrame, calendar: Calendar) -> pd.DataFrame:
    """A row for each result, with its segment's shape as hex WKB, and the scenario that it is for.

    If the `calendar` asks for days or hours, a result is repeated for every day and period that
    its time set covers.
    """
    date_ranges, time_sets = (_by_id(segments, column) for column in ("dateRanges", "timeSets"))
    shapes = shapely.to_wkb(segments.geometry.to_numpy(), hex=True, output_dimension=2)
    results = pd.DataFrame(
        [
            (row, result.get("dateRange"), result.get("timeSet"), result.get("averageTravelTime"))
            for row, cell in enumerate(segments[RESULTS])
            for result in _records(cell)
        ],
        columns=["row", "dateRange", "timeSet", "averageTravelTime"],
    )
    if results.empty:
        raise InputError(f"{source}: no segment of this TomTom job has a result. Run it again.")
    pairs = results[["dateRange", "timeSet"]].drop_duplicates()
    has_schedule = all(time_sets.get(id_, {}).get("dayToTimeRanges") for id_ in pairs["timeSet"])
    if calendar.selects_or_bins_times and has_schedule:
        when = _schedule(source, pairs, date_ranges, time_sets, calendar)
    else:
        when = pairs.assign(
            scenario=[
                f"{_name(date_ranges, 'dateRange', dates)} {_name(time_sets, 'timeSet', times)}"
                for dates, times in pairs.itertuples(index=False)
            ]
        )
    row_count = len(results) * len(when) // len(pairs)
    require_memory(_BYTES_PER_ROW * row_count, source, "Use a longer period, or a smaller area.")
    results = results.merge(when, on=["dateRange", "timeSet"])
    rows = results["row"].to_numpy()
    # As objects, the rows of one segment share its text and do not copy it.
    return results.drop(columns=["row", "dateRange", "timeSet"]).assign(
        segmentId=segments["segmentId"].to_numpy()[rows],
        geometry=pd.Series(shapes[rows], dtype=object),
    )


def _records(cell: Any) -> list[Record]:
    """A cell's list of records, which GDAL may have left as JSON text."""
    cell = json.loads(cell) if isinstance(cell, str) else cell
    return list(cell) if np.ndim(cell) == 1 else []


def _by_id(segments: pd.DataFrame, column: str) -> dict[Any, Record]:
    """Return the job's date ranges or time sets, by their id."""
    cells = segments[column].dropna() if column in segments else []
    return {record.get("@id"): record for cell in cells for record in _records(cell)}


def _name(records: Mapping[Any, Record], kind: str, id_: Any) -> str:
    return str(records.get(id_, {}).get("name") or f"{kind} {id_}")


def _schedule(
    source: str,
    pairs: pd.DataFrame,
    date_ranges: Mapping[Any, Record],
    time_sets: Mapping[Any, Record],
    calendar: Calendar,
) -> pd.DataFrame:
    """The scenario (a day) and the time of every period that each result applies to."""
    step = calendar.period or _HOUR
    rows = []
    for dates, group in pairs.groupby("dateRange", sort=False, dropna=False):
        try:
            spans = [span for id_ in group["timeSet"] for span in _spans(id_, time_sets[id_])]
            days = _day_names(dates, date_ranges.get(dates, {}), pairs["dateRange"].nunique() > 1)
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise InputError(
                f"{source}: the days and hours of this TomTom job cannot be read ({error!r}). "
                "Download it again."
            ) from error
        for span in spans:
            # A job often has a time set for the whole day, beside those for its hours.
            narrower = [
                other
                for other in spans
                if other.weekday == span.weekday and other.end - other.start < span.end - span.start
            ]
            starts = [span.start, *range((span.start // step + 1) * step, span.end, step)]
            rows += [
                (dates, span.time_set, days[span.weekday], f"{at // _HOUR:02}:{at // 60 % 60:02}")
                for at in starts
                if span.weekday in days
                and not any(other.start <= at < other.end for other in narrower)
            ]
    return pd.DataFrame(rows, columns=["dateRange", "timeSet", "scenario", "time"])


def _spans(id_: Any, time_set: Record) -> Iterator[_WeeklySpan]:
    """Yield the parts of the week that a time set covers."""
    for day in time_set["dayToTimeRanges"]:
        [weekday] = weekdays(day["dayOfWeek"])
        for time_range in day["timeRanges"]:
            start, end = map(_seconds, time_range.split("-"))
            yield _WeeklySpan(weekday, start, end if end > start else DAY, id_)
            if 0 < end < start:  # It runs past midnight.
                yield _WeeklySpan((weekday + 1) % 7, 0, end, id_)


def _seconds(clock: str) -> int:
    hours, minutes = clock.split(":")[:2]
    return _HOUR * int(hours) + 60 * int(minutes)


def _day_names(id_: Any, date_range: Record, is_one_of_several: bool) -> dict[int, str]:
    """The scenario of each day of the week that a date range includes.

    The range's own name is not used, because a name such as "Weekends" would be read as days.
    """
    included = set(range(7))
    if date_range.get("from") and date_range.get("to"):
        dates = pd.date_range(date_range["from"], date_range["to"])
        if len(dates) == 1:
            return {dates[0].weekday(): f"{dates[0]:%Y-%m-%d}"}
        included = set(dates.weekday)
    for name in date_range.get("excludedDaysOfWeek") or ():
        included -= weekdays(name)
    prefix = f"range{id_} " if is_one_of_several else ""
    return {weekday: prefix + WEEK[weekday] for weekday in included}
