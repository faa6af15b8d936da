"""Impute the gaps in a table of times by the median rule.

The logarithm of a time is modelled as a row effect plus a scenario effect, each estimated by
medians, as in Tukey's median polish.
"""

import numpy as np
import pandas as pd

from mptsp_graph.runtime.aliases import Floats, Ints

_MEDIAN_POLISH_SWEEPS = 3


def fill_gaps(values: Floats, classes: Ints | None = None) -> Floats:
    """Replace each NaN with its row's median, scaled by how slow that scenario is over all rows.

    `values` has shape (rows, scenarios) or (rows, scenarios, periods). With periods, a row has a
    median for each period. A row with no data takes the median of the rows that have the same
    number in `classes`.
    """
    classes = np.zeros(len(values), int) if classes is None else classes
    has_data = ~np.isnan(values).reshape(len(values), -1).all(axis=1)
    logs = np.log(values[has_data])
    column_effects = column_levels(logs)
    logs -= column_effects
    row_levels = np.full((len(values), *values.shape[2:]), np.nan)
    row_levels[has_data] = _interpolate_periods(nan_medians(logs, axis=1))
    estimates = fill_by_class(row_levels, classes)[:, None] + column_effects
    if values.ndim == 3:
        logs -= row_levels[has_data][:, None]
        estimates[has_data] += _from_adjacent_periods(logs)
    np.exp(estimates, out=estimates)
    np.copyto(estimates, values, where=~np.isnan(values))
    return np.asarray(estimates)


def column_levels(logs: Floats) -> Floats:
    """Return each scenario's effect: the median excess of the rows' `logs` over their medians.

    The result has the shape of one row: (scenarios,) or (scenarios, periods).
    """
    flat = logs.reshape(len(logs), -1)
    levels = nan_medians(flat - nan_medians(flat, axis=1)[:, None], axis=0).reshape(logs.shape[1:])
    if levels.ndim == 2:
        # A period of a day with nothing observed is like that period on other days.
        day_effects = np.zeros(len(levels))
        for _ in range(_MEDIAN_POLISH_SWEEPS):
            period_effects = _interpolate_periods(
                nan_medians(levels - day_effects[:, None], axis=0)[None]
            )
            day_effects = np.nan_to_num(nan_medians(levels - period_effects, axis=1))
        levels = np.where(np.isnan(levels), day_effects[:, None] + period_effects, levels)
    return np.nan_to_num(levels)


def fill_by_class(row_levels: Floats, classes: Ints) -> Floats:
    """Fill the rows that are NaN with the median of their class, or failing that of all."""
    rows = pd.DataFrame(row_levels)
    class_medians = rows.groupby(classes).transform("median").fillna(rows.median())
    return np.asarray(rows.fillna(class_medians).to_numpy().reshape(row_levels.shape))


def nan_medians(values: Floats, axis: int) -> Floats:
    """As `np.nanmedian`, several times quicker, and silent where all are NaN."""
    ordered = np.sort(values, axis=axis)
    count = (~np.isnan(values)).sum(axis=axis, keepdims=True)
    low, high = (np.take_along_axis(ordered, k, axis) for k in ((count - 1) // 2, count // 2))
    return np.asarray(((low + high) / 2).squeeze(axis))


def _interpolate_periods(patterns: Floats) -> Floats:
    """Interpolate NaN linearly in an array of shape (rows, periods). Return a 1-D one unchanged."""
    if patterns.ndim != 2:
        return patterns
    return np.asarray(pd.DataFrame(patterns).interpolate(axis=1, limit_direction="both"))


def _from_adjacent_periods(residuals: Floats) -> Floats:
    """Predict each residual from the mean of those in the periods just before and after it.

    Congestion persists, so residuals are autocorrelated. The slope is fitted on observed cells.
    """
    known = ~np.isnan(residuals)
    residuals = np.nan_to_num(residuals, copy=False)
    neighbour_means, count = np.zeros_like(residuals), np.zeros(known.shape, np.int8)
    for target, neighbour in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])):
        neighbour_means[..., target] += residuals[..., neighbour]
        count[..., target] += known[..., neighbour]
    neighbour_means /= np.maximum(count, 1)
    neighbour_means *= slope(neighbour_means[known], residuals[known])
    return neighbour_means


def slope(predictor: Floats, response: Floats) -> float:
    """The least-squares slope through the origin, clipped to the range from 0 to 1."""
    return float(
        np.clip(np.vdot(predictor, response) / (np.vdot(predictor, predictor) + 1e-9), 0, 1)
    )
