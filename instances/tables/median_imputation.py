"""Impute the gaps in a table of times by the median rule.

The logarithm of a time is modelled as a row response plus a scenario response, each estimated by
medians, as in Tukey's median polish.
"""

import numpy as np
import pandas as pd

from mptsp_graph.runtime.aliases import Floats, Ints

_MEDIAN_POLISH_SWEEPS = 3


def fill_gaps(values: Floats, classes: Ints | None = None) -> Floats:
    """Fill each NaN with its row's usual value times that scenario's level over all rows.

    Both are medians. `values` is rows × scenarios, or rows × scenarios × periods, where a row's
    usual value is that of the period. A row that is all gaps has the usual value of its class.
    """
    classes = np.zeros(len(values), int) if classes is None else classes
    seen = ~np.isnan(values).reshape(len(values), -1).all(axis=1)
    logs = np.log(values[seen])
    of_column = column_levels(logs)
    logs -= of_column
    of_row = np.full((len(values), *values.shape[2:]), np.nan)
    of_row[seen] = _interpolate_periods(nan_medians(logs, axis=1))
    usual = fill_by_class(of_row, classes)[:, None] + of_column
    if values.ndim == 3:
        logs -= of_row[seen][:, None]
        usual[seen] += _from_adjacent_periods(logs)
    np.exp(usual, out=usual)
    np.copyto(usual, values, where=~np.isnan(values))
    return np.asarray(usual)


def column_levels(logs: Floats) -> Floats:
    """How far the rows are above their own medians in each scenario, or each of its periods."""
    flat = logs.reshape(len(logs), -1)
    levels = nan_medians(flat - nan_medians(flat, axis=1)[:, None], axis=0).reshape(logs.shape[1:])
    if levels.ndim == 2:
        # A period of a day with nothing observed is like that period on other days.
        of_day = np.zeros(len(levels))
        for _ in range(_MEDIAN_POLISH_SWEEPS):
            of_period = _interpolate_periods(nan_medians(levels - of_day[:, None], axis=0)[None])
            of_day = np.nan_to_num(nan_medians(levels - of_period, axis=1))
        levels = np.where(np.isnan(levels), of_day[:, None] + of_period, levels)
    return np.nan_to_num(levels)


def fill_by_class(of_row: Floats, classes: Ints) -> Floats:
    """Fill the rows that are NaN with the median of their class, or failing that of all."""
    rows = pd.DataFrame(of_row)
    of_class = rows.groupby(classes).transform("median").fillna(rows.median())
    return np.asarray(rows.fillna(of_class).to_numpy().reshape(of_row.shape))


def nan_medians(values: Floats, axis: int) -> Floats:
    """As `np.nanmedian`, several times quicker, and silent where all are NaN."""
    ordered = np.sort(values, axis=axis)
    count = (~np.isnan(values)).sum(axis=axis, keepdims=True)
    low, high = (np.take_along_axis(ordered, k, axis) for k in ((count - 1) // 2, count // 2))
    return np.asarray(((low + high) / 2).squeeze(axis))


def _interpolate_periods(patterns: Floats) -> Floats:
    """Interpolate linearly over the periods that a row lacks on every day, if there are periods."""
    bridged = (
        pd.DataFrame(patterns).interpolate(axis=1, limit_direction="both")
        if patterns.ndim == 2
        else patterns
    )
    return np.asarray(bridged)


def _from_adjacent_periods(residuals: Floats) -> Floats:
    """Predict each residual from the mean of those in the periods just before and after it.

    Congestion persists, so residuals are autocorrelated. The slope is fitted on observed cells.
    """
    known = ~np.isnan(residuals)
    residuals = np.nan_to_num(residuals, copy=False)
    around, count = np.zeros_like(residuals), np.zeros(known.shape, np.int8)
    for here, there in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])):
        around[..., here] += residuals[..., there]
        count[..., here] += known[..., there]
    around /= np.maximum(count, 1)
    around *= slope(around[known], residuals[known])
    return around


def slope(predictor: Floats, response: Floats) -> float:
    """The least-squares slope through the origin, clipped to the range from 0 to 1."""
    return float(
        np.clip(np.vdot(predictor, response) / (np.vdot(predictor, predictor) + 1e-9), 0, 1)
    )
