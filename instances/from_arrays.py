"""`instance_from_arrays`: make an instance from arrays, tensors or labelled matrices."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from mptsp_graph.instances.formats.table_options import TableOptions
from mptsp_graph.instances.formats.time_arrays import array_legs, read_time_array
from mptsp_graph.instances.stops.stop_columns import stops_crs, user_columns
from mptsp_graph.instances.stops.stop_files import StopRows, read_stop_rows
from mptsp_graph.model.labelled_times import plain_probabilities
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.reading import TableFill
from mptsp_graph.parsing.arrays import (
    as_array,
    has_row_numbers,
    is_tensor,
    label_order,
    label_text,
    labels_of,
    numbers_or_seconds,
)
from mptsp_graph.parsing.units import SECONDS_PER_UNIT
from mptsp_graph.runtime.aliases import Floats, StopId
from mptsp_graph.runtime.errors import (
    InputError,
    counted,
    described,
    listing,
    unknown_name_error,
)
from mptsp_graph.runtime.names import normalized_name

_LONGITUDE_HEADERS = {"lon", "lng", "long", "longitude"}


@documented
def instance_from_arrays(
    times: Any,
    ids: Any = None,
    xy: Any = None,
    *,
    crs: object = None,
    lengths: Any = None,
    scenarios: Any = None,
    probabilities: Any = None,
    time_unit: str = "s",
    depot: object = None,
    fill: TableFill = None,
) -> nx.MultiDiGraph:
    """Make an instance from an array of travel times.

    Arrays and tensors are matched by position, and pandas objects and dicts by their labels.
    The values are copied.

    Parameters
    ----------
    times
        An array or tensor of shape `(n, n)`, `(n, n, scenarios)` or `(n, n, paths, scenarios)`,
        where `times[i, j]` leads from stop `i` to stop `j`. It may also be a square DataFrame, or a
        list or dict of matrices with one for each scenario. The diagonal is ignored. A path that is
        NaN or infinite in every scenario does not exist.
    ids
        The stops' ids. The default is the labels of `times` or of `xy`, or else 0, 1, 2 and so on.
    xy
        The stops' coordinates: an array of shape `(n, 2)` with x or longitude first, a GeoSeries,
        or a DataFrame or GeoDataFrame, whose other columns become attributes of the stops.
    crs
        The CRS of `xy`, such as `"EPSG:4326"`, unless `xy` states it. Without one, the stops lie
        in a plane and cannot be put on a map.
    lengths
        The paths' lengths in metres, of shape `(n, n)` or `(n, n, paths)`.
    scenarios
        The scenarios' names. The default is the keys of `times` or the labels of `probabilities`,
        or else "1", "2" and so on.
    probabilities
        The probability of each scenario. By default they are equally likely.
    time_unit
        The unit of the numbers in `times`: `s`, `min` or `h`. Timedeltas are converted to it.
    depot
        The id of the depot. The default is the first stop.

    Returns
    -------
    networkx.MultiDiGraph
        The instance, with a node for each stop and an edge for each path.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> import numpy as np
    >>> dry = np.array([[0, 10], [12, 0]])
    >>> times = np.stack([dry, 1.5 * dry], axis=-1)
    >>> G = mp.instance_from_arrays(times, ids=["depot", "shop"], time_unit="min")
    >>> G["shop"]["depot"][0]["travel_times"].tolist()
    [12.0, 18.0]
    """
    unit = str(TableOptions(time_unit=time_unit, fill=fill).unit)
    stops = None if ids is None else _distinct_names(ids, "ids")
    names = None if scenarios is None else _distinct_names(scenarios, "scenarios")
    if isinstance(times, Mapping) and times:
        keys, matrices = list(times), list(times.values())
        names = names or keys
        times = [matrices[k] for k in label_order(keys, names, "times", "scenarios")]
        times, stops = _stacked(times, stops)
    elif isinstance(times, list | tuple) and times and all(map(_is_matrix, times)):
        times, stops = _stacked(times, stops)
    else:
        times, stops = _in_stop_order(times, stops, "times")
    array, stated_unit = read_time_array("times", times)
    if stated_unit.in_cells:
        array = array / SECONDS_PER_UNIT[unit]

    rows = None if xy is None else _read_places(xy)
    xy_labels = None if rows is None else _place_labels(xy, rows)
    if stops is None and xy_labels is not None:
        _check_count("xy", len(xy_labels), len(array), "stop")
        stops = _distinct_names(xy_labels, "xy")
    stops = list(range(len(array))) if stops is None else stops
    _check_count("ids", len(stops), len(array), "stop")
    legs = array_legs(
        "times", array, replace(stated_unit, name=unit), stops, _lengths(lengths, stops, array)
    )
    if names is None and not has_row_numbers(probabilities):
        names = labels_of(probabilities)
    if names is not None:
        _check_count("scenarios", len(names), len(legs.scenarios), "scenario")
        legs = replace(legs, scenarios=[label_text(name) for name in names])
    legs = replace(legs, probabilities=plain_probabilities(probabilities, legs.scenarios))
    return legs.instance(
        fill,
        None if rows is None else _stop_attributes(xy, rows, stops),
        crs=_crs(xy, rows, crs),
        depot=_depot(stops, depot),
    )


def _distinct_names(values: Any, what: str) -> list[Any]:
    """Return ids or scenario names as plain Python values, which must differ even as text."""
    if isinstance(values, str | bytes | set) or not isinstance(values, Iterable):
        raise InputError(f"{what} must be a list of names in order, not {described(values)}.")
    is_array = is_tensor(values) or isinstance(values, np.ndarray | pd.DataFrame)
    if is_array and as_array(values).ndim != 1:
        raise InputError(
            f"{what} must be a list of names, not {described(values)}. Give coordinates as xy=."
        )
    items = as_array(values).tolist() if is_tensor(values) else list(values)
    names = [_plain_name(name) for name in items]
    for name in names:
        if isinstance(name, list | dict | set | np.ndarray) or pd.isna(name):
            raise InputError(f"{what} holds {described(name)}. Give text or a number for each.")
    if repeated := [name for name, count in Counter(map(str, names)).items() if count > 1]:
        raise InputError(f"{what} repeats {listing(repeated)}. Give each a different name.")
    return names


def _plain_name(name: Any) -> Any:
    if isinstance(name, np.datetime64):
        return pd.Timestamp(name)
    return name.item() if isinstance(name, np.generic) else name


def _is_matrix(value: object) -> bool:
    return getattr(value, "ndim", None) == 2


def _stacked(
    matrices: Sequence[Any], stops: list[StopId] | None
) -> tuple[Any, list[StopId] | None]:
    """Stack a matrix for each scenario on a last axis. Also return the ids, if they are known."""
    arrays, kinds = [], set()
    for number, matrix in enumerate(matrices, 1):
        what = f"Matrix {number} of times"
        ordered, stops = _in_stop_order(matrix, stops, what)
        array, unit = read_time_array(what, ordered)
        arrays.append(array)
        kinds.add((array.shape, unit.in_cells))
        if len(kinds) > 1 or array.shape[2:] != (1, 1):
            raise InputError(
                f"{what} does not fit. Give each scenario a square matrix of one size, and give "
                "all as numbers or all as timedeltas."
            )
    stacked = np.concatenate(arrays, axis=-1)
    if unit.in_cells:
        return pd.to_timedelta(stacked.ravel(), unit="s").to_numpy().reshape(stacked.shape), stops
    return stacked, stops


def _in_stop_order(
    matrix: Any, stops: list[StopId] | None, what: str
) -> tuple[Any, list[StopId] | None]:
    """Order a DataFrame's rows and columns as `stops`, which default to its labels."""
    is_frame = isinstance(matrix, pd.DataFrame)
    if isinstance(matrix, str | PathLike) or (is_frame and len(matrix) != len(matrix.columns)):
        raise InputError(
            f"{what} must be a square matrix, not {described(matrix)}. Open a file, or a table "
            "with columns for the origin and the destination, with read_instance."
        )
    if not is_frame:
        return matrix, stops
    rows, columns = labels_of(matrix, axis=0), labels_of(matrix, axis=1)
    if rows is None and columns is None:
        return matrix, stops
    # If only one axis is labelled, the other is in the same order. But where the labels are
    # 0, 1, 2 in another order, the other axis has them too.
    numbers = list(range(len(matrix)))
    labels = rows or columns or []
    unlabelled = numbers if set(labels) == set(numbers) else labels
    rows, columns = rows or unlabelled, columns or unlabelled
    stops = stops or _distinct_names(rows, f"The index of {what}")
    row_order = label_order(rows, stops, f"The index of {what}", "stops")
    return matrix.iloc[row_order, label_order(columns, stops, f"The top of {what}", "stops")], stops


def _check_count(what: str, count: int, wanted: int, noun: str) -> None:
    if count != wanted:
        raise InputError(
            f"{what} has {counted(count, 'entry', 'entries')}, but times has "
            f"{counted(wanted, noun)}. Give one for each {noun}."
        )


def _lengths(lengths: Any, stops: list[StopId], times: Floats) -> Floats | None:
    """Return the lengths with the shape (stops, stops, paths)."""
    if lengths is None:
        return None
    shape = times.shape[:3]
    ordered, _ = _in_stop_order(lengths, stops, "lengths")
    try:
        metres, are_timedeltas = numbers_or_seconds(ordered)
    except (TypeError, ValueError):
        metres, are_timedeltas = np.empty(0), False
    if are_timedeltas or metres.shape not in (shape, shape[:2]):
        raise InputError(
            f"lengths must be numbers in the shape {shape[:2]} or {shape}, not "
            f"{described(lengths)}."
        )
    metres = np.broadcast_to(metres.reshape(*shape[:2], -1), shape)
    is_path = np.isfinite(times).any(axis=3) & ~np.eye(len(stops), dtype=bool)[:, :, None]
    if (faulty := is_path & ~(np.isfinite(metres) & (metres >= 0))).any():
        origin, destination, path = np.argwhere(faulty)[0]
        raise InputError(
            f"lengths has {metres[origin, destination, path]:g} from {stops[origin]} to "
            f"{stops[destination]}. Give each path its length in metres."
        )
    return metres


def _read_places(xy: Any) -> StopRows:
    rows = read_stop_rows(xy, name="xy")
    rows.require_order()
    return rows


def _place_labels(xy: Any, rows: StopRows) -> list[Any] | None:
    """Return the ids that come with the coordinates: an index, keys, or a column of ids."""
    is_indexed = isinstance(xy, pd.Series | pd.DataFrame)
    if is_indexed and not has_row_numbers(xy):
        return labels_of(xy)
    if rows.id_column is not None:
        return list(rows.table.frame[rows.id_column])
    return None


def _stop_attributes(xy: Any, rows: StopRows, stops: list[StopId]) -> dict[Any, dict[str, Any]]:
    """Return each stop's coordinates and other columns, by its id."""
    _check_count("xy", len(rows.points), len(stops), "stop")
    labels = _place_labels(xy, rows)
    if labels is None and has_row_numbers(xy) and {*map(str, xy.index)} == {*map(str, stops)}:
        labels = list(xy.index)
    order = range(len(stops)) if labels is None else label_order(labels, stops, "xy", "stops")
    if (is_blank := ~np.isfinite(rows.points[order]).all(axis=1)).any():
        blank = listing(stops[number] for number in np.flatnonzero(is_blank))
        raise InputError(f"xy has no coordinates for {blank}. Add them, or leave xy out.")
    columns = user_columns(rows).to_dict("records") or [{} for _ in stops]
    points = rows.points.tolist()
    return {
        stop: {"x": points[row][0], "y": points[row][1]} | columns[row]
        for stop, row in zip(stops, order, strict=True)
    }


def _crs(xy: Any, rows: StopRows | None, given: object) -> str | None:
    """Return the CRS that was given or that `xy` states. A column `lon` states degrees."""
    if rows is None:
        if given is not None:
            raise InputError("crs is that of the coordinates. Give xy too, or leave crs out.")
        return None
    headers = {normalized_name(header) for header in getattr(xy, "columns", ())}
    if given is None and rows.crs is None and not headers & _LONGITUDE_HEADERS:
        return None
    crs = stops_crs(rows, given)
    if crs.is_geographic and (np.abs(rows.points[:, 1]) > 90).any():
        raise InputError("xy has a latitude past 90. Give the longitude first, then the latitude.")
    return str(crs.to_string())


def _depot(stops: list[StopId], depot: object) -> StopId:
    by_text = {str(stop): stop for stop in stops}
    if depot is not None and str(depot) not in by_text:
        raise unknown_name_error("depot", depot, stops)
    return stops[0] if depot is None else by_text[str(depot)]
