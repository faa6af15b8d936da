"""Impute the travel times of streets that were not observed (`--fill`).

Times are handled as slowdowns: a time divided by the street's free-flow time. There are two steps.

1. Predict each street's usual slowdown by the method asked for. Cross-validation compares it with
the median of the street's road class, which is used instead if it is no worse.
2. Vary that value over scenarios and periods: by `Variation` if the data is dense, and by
   `RandomEffectsImputer` if it is sparse.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.instances.tables.median_imputation import (
    column_levels,
    fill_by_class,
    fill_gaps,
    nan_medians,
)
from mptsp_graph.instances.traffic.imputation.nearby import fill_from_nearby
from mptsp_graph.instances.traffic.imputation.random_effects import RandomEffectsImputer
from mptsp_graph.instances.traffic.imputation.variation import Variation
from mptsp_graph.instances.traffic.observations import FEWEST_OBSERVED
from mptsp_graph.model.imputers import find_fill
from mptsp_graph.model.street_graph import StreetGraph
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.option_names import option

FILLS = ("median", "nearby", "gnn")
_FOLDS = 4
# Data is sparse if the observed streets lack more than this share of their times.
_SPARSE_MISSING_SHARE = 0.5
# A class's mean is shrunk towards the city's, with the weight of this much free-flow driving.
_CLASS_PRIOR_SECONDS = 60


@dataclass(frozen=True)
class Imputation:
    """Slowdowns without gaps, entries for the graph's `coverage`, and messages for the user.

    With sparse data, `observed` is the weight that each street's observations have in its times.
    """

    slowdowns: Floats
    coverage: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    observed: Floats | None = None


def impute_streets(network: StreetArrays, slowdowns: Floats, fill: str, seed: int) -> Imputation:
    """Impute the NaNs in `slowdowns`, by the method named `fill`.

    `slowdowns` has shape (streets, scenarios) or (streets, scenarios, periods).
    """
    is_missing = np.isnan(slowdowns).reshape(len(slowdowns), -1)
    observed = np.flatnonzero(~is_missing.all(axis=1))
    is_sparse = (
        len(observed) >= FEWEST_OBSERVED and is_missing[observed].mean() > _SPARSE_MISSING_SHARE
    )
    if fill == "median" and not is_sparse:
        return Imputation(fill_gaps(slowdowns, network.ranks))
    if not is_missing.any():
        return Imputation(
            slowdowns,
            notes=(f"Every time was observed, so {option('fill', fill)} has nothing to do.",),
        )
    if len(observed) < FEWEST_OBSERVED:
        warning = (
            f"{option('fill', fill)} needs {FEWEST_OBSERVED} observed streets, and has "
            f"{len(observed)}. "
            "The median fill is used, whose streets vary less from day to day than real ones."
        )
        return Imputation(
            fill_gaps(slowdowns, network.ranks), {"fill": "median"}, warnings=(warning,)
        )

    rng, by_period = np.random.default_rng(seed), slowdowns.reshape(*slowdowns.shape[:2], -1)
    if is_sparse:
        pooling = RandomEffectsImputer(network, by_period)
        class_baseline = partial(_class_means, network, pooling.usual)
        imputed = _predict_usual(network, pooling.usual, class_baseline, fill, rng)
        filled, weights = pooling.fill(imputed.slowdowns, rng)
        return replace(imputed, slowdowns=filled.reshape(slowdowns.shape), observed=weights)
    city_level, usual, median_logs = _levels(slowdowns, observed)
    imputed = _predict_usual(
        network, usual, partial(_class_medians, network, median_logs), fill, rng
    )
    variation = Variation(
        _graph_of(network, usual), by_period, city_level.reshape(by_period.shape[1:]), usual
    )
    filled = variation.fill(imputed.slowdowns, rng)
    return replace(imputed, slowdowns=filled.reshape(slowdowns.shape))


def _predict_usual(
    network: StreetArrays,
    usual: Floats,
    class_baseline: Callable[[Ints], Floats],
    fill: str,
    rng: np.random.Generator,
) -> Imputation:
    """Predict one usual slowdown for each street, by `fill` if it beats the baseline.

    `usual` is NaN for unobserved streets. `class_baseline(held_out)` predicts every street from its
    road class, without using the streets `held_out`.
    """
    baseline = class_baseline(np.empty(0, dtype=int))
    if fill == "median":
        return Imputation(baseline)
    graph, observed = _graph_of(network, usual), np.flatnonzero(~np.isnan(usual))
    observation_groups = graph.observation_groups[observed]
    fold_numbers = rng.permutation(observation_groups.max() + 1)[observation_groups] % _FOLDS
    folds = [observed[fold_numbers == fold] for fold in range(_FOLDS)]
    predict = fill_from_nearby if fill == "nearby" else find_fill(fill)
    predictions, out_of_fold = predict(graph, usual, folds, rng)

    held_out = np.concatenate(folds)
    by_median = np.concatenate([class_baseline(fold)[fold] for fold in folds])
    errors = {
        name: _relative_error(values, usual[held_out])
        for name, values in ((fill, out_of_fold), ("median", by_median))
    }
    report = (
        f"In cross-validation on the observed streets, {option('fill', fill)} is off by "
        f"{errors[fill]:.1%}, and the median fill by {errors['median']:.1%}."
    )
    if errors[fill] < errors["median"]:
        return Imputation(predictions, {"fill": fill, "hidden_errors": errors}, notes=(report,))
    report += " So it falls back to the median fill's times, varied from day to day."
    return Imputation(baseline, {"fill": "median", "hidden_errors": errors}, warnings=(report,))


def _relative_error(predictions: Floats, usual: Floats) -> float:
    """Return the root mean square error in logs, as a share. Logs damp a few jammed streets."""
    return float(np.expm1(np.sqrt(np.mean(np.log(predictions / usual) ** 2))))


def _graph_of(network: StreetArrays, usual: Floats) -> StreetGraph:
    """Convert the network for the imputation methods. `usual` is NaN for unobserved streets."""
    observed = np.flatnonzero(~np.isnan(usual))
    # Streets that one row of a table covers have exactly the same speed, which identifies the
    # groups. That fails if the table has only a few distinct speeds.
    paces = np.log(usual * network.free_seconds / network.metres)[observed].round(9)
    speeds, numbers = np.unique(paces, return_inverse=True)
    observation_groups = -1 - np.arange(len(usual))
    observation_groups[observed] = (
        numbers if len(speeds) >= FEWEST_OBSERVED else np.arange(len(observed))
    )
    return StreetGraph(
        tails=network.tails,
        heads=network.heads,
        starts=network.metric_points[network.first_point[:-1]],
        ends=network.metric_points[network.first_point[1:] - 1],
        metres=network.metres,
        free_seconds=network.free_seconds,
        ranks=network.ranks,
        observation_groups=observation_groups,
    )


class _Levels(NamedTuple):
    """The city's slowdown, and each street's relative to it (NaN if it was not observed)."""

    city: Floats  # One value for each scenario and period.
    street_means: Floats
    street_median_logs: Floats


def _levels(slowdowns: Floats, observed: Ints) -> _Levels:
    """Split the observed slowdowns into a factor for the city and a factor for each street."""
    seen = slowdowns[observed]
    city_level = np.exp(column_levels(np.log(seen)))
    seen = seen.reshape(len(seen), -1)
    usual, median_logs = np.full((2, len(slowdowns)), np.nan)
    usual[observed] = np.nansum(seen, axis=1) / (~np.isnan(seen) @ city_level.ravel())
    median_logs[observed] = nan_medians(np.log(seen / city_level.ravel()), axis=1)
    return _Levels(city=city_level, street_means=usual, street_median_logs=median_logs)


def _class_medians(network: StreetArrays, median_logs: Floats, held_out: Ints) -> Floats:
    """Predict each street by the median of its road class, without the streets `held_out`."""
    rest = median_logs.copy()
    rest[held_out] = np.nan
    return np.asarray(np.exp(fill_by_class(rest, network.ranks)))


def _class_means(network: StreetArrays, usual: Floats, held_out: Ints) -> Floats:
    """Predict each street by the mean of its road class, without the streets `held_out`.

    This is for sparse data. Single passages are skewed by waiting, so their median is too quick.
    """
    weights = np.where(np.isnan(usual), 0, network.free_seconds)
    weights[held_out] = 0
    total_seconds = np.bincount(network.ranks, weights * np.nan_to_num(usual))
    total_free_seconds = np.bincount(network.ranks, weights)
    means = (
        total_seconds + _CLASS_PRIOR_SECONDS * total_seconds.sum() / total_free_seconds.sum()
    ) / (total_free_seconds + _CLASS_PRIOR_SECONDS)
    return np.asarray(means[network.ranks])
