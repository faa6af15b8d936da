"""Give imputed streets times that vary over scenarios and periods as observed streets' do.

An observed street's log slowdown, relative to its mean, is split into four parts:

- variation that is common to the whole city;
- variation that it shares with similar streets;
- its daily pattern, which is the same in every scenario;
- a residual.

A missing value is built from the first three, plus the residual of a similar observed street (the
donor, as in hot-deck imputation). A slowdown is a time divided by the free-flow time.
"""

import numpy as np
from scipy.sparse import csr_array

from mptsp_graph.instances.tables.median_imputation import slope
from mptsp_graph.instances.traffic.imputation.nearby import NEIGHBOURS
from mptsp_graph.model.street_graph import StreetGraph
from mptsp_graph.runtime.aliases import Floats, Ints

_DONOR_CANDIDATES = 32
_DONORS_PER_STREET = 4
_CELLS_PER_BATCH = 2**21


class Variation:
    """Fits the decomposition to the observed streets, and then fills the gaps with `fill`.

    `slowdowns` has shape (streets, scenarios, periods), with NaN where nothing was observed. `city`
    is the city's level, of shape (scenarios, periods). `usual` is each street's mean relative to
    that level, and NaN for a street that was never observed.
    """

    def __init__(self, graph: StreetGraph, slowdowns: Floats, city: Floats, usual: Floats) -> None:
        self._graph, self._slowdowns, self._city, self._usual = graph, slowdowns, city, usual
        self._observed = observed = np.flatnonzero(~np.isnan(usual))
        # The arrays below have rows for the observed streets only. This maps a street to its row.
        self._row = np.cumsum(~np.isnan(usual)) - 1
        logs = np.log(slowdowns[observed] / city / usual[observed, None, None]).astype(np.float32)
        self._known = known = (~np.isnan(logs)).astype(np.float32)
        logs = np.nan_to_num(logs, copy=False)
        logs -= known * _mean(logs, known, axes=(1, 2))
        common = _mean(logs, known, axes=(0,), prior_count=1)
        logs -= known * common
        self._logs = logs

        shared = known * self._neighbour_mean(observed)
        self._neighbour_slope = slope(shared, logs)
        individual = logs - self._neighbour_slope * shared
        self._pattern = _mean(individual, known, axes=(1,), prior_count=1)
        if logs.shape[2] == 1:  # One period has no daily pattern.
            self._pattern[:] = 0
        self._residuals = individual - known * self._pattern
        # Residuals are skewed, most of all in the rush hours, and so raise the mean time.
        skew = _mean(np.expm1(self._residuals), known, axes=(0, 1), prior_count=1)
        self._common = common + np.log1p(skew)
        self._counts = counts = known.sum(axis=(1, 2))
        # A street with few observations seems steadier than it is, so it is not a donor.
        self._donors = observed[counts >= np.quantile(counts, 0.9) / 2]

    def fill(self, predictions: Floats, rng: np.random.Generator) -> Floats:
        """Return the slowdowns without gaps, given a predicted usual slowdown for each street.

        A street's level is a credibility-weighted mean of its observations and its prediction.
        """
        observed, filled = self._observed, self._slowdowns.astype(np.float32)
        degrees_of_freedom = max((self._counts - 1).sum(), 1)
        residual_variance = np.vdot(self._residuals, self._residuals) / degrees_of_freedom
        prediction_variance = np.var(np.log(self._usual / predictions)[observed]) + 1e-9
        # A prediction is worth this many observations.
        prior_count = residual_variance / prediction_variance
        incomplete = np.flatnonzero(np.isnan(filled).any(axis=(1, 2)))
        batch_count = len(incomplete) * filled[0].size // _CELLS_PER_BATCH + 1
        for streets in np.array_split(incomplete, batch_count):
            given, is_observed = filled[streets], ~np.isnan(self._usual[streets])
            logs = self._common + self._neighbour_slope * self._neighbour_mean(streets)
            logs[is_observed] += self._pattern[self._row[streets[is_observed]]]
            profile = self._city * np.exp(logs)
            profile *= self._city.mean() / profile.mean(axis=(1, 2), keepdims=True)

            known = ~np.isnan(given)
            count = known.sum(axis=(1, 2))
            profile_total = np.where(is_observed, (profile * known).sum(axis=(1, 2)), 1)
            observed_level = np.nansum(given, axis=(1, 2)) / profile_total
            credibility = count / (count + prior_count + 1e-9)
            level = credibility * observed_level + (1 - credibility) * predictions[streets]

            imputed = profile * np.exp(self._donor_residuals(streets, rng))
            # Rescale, so that residuals move time between scenarios but change no period's mean.
            imputed *= (
                level[:, None, None]
                * profile.sum(axis=1, keepdims=True)
                / imputed.sum(axis=1, keepdims=True)
            )
            filled[streets] = np.where(known, given, imputed)
        return filled

    def _neighbour_mean(self, streets: Ints) -> Floats:
        """Average the log deviations of similar observed streets: (streets, scenarios, periods)."""
        neighbours, distances = self._graph.most_similar(streets, self._observed, NEIGHBOURS)
        weights = (1 / np.sqrt(1 + distances**2)).astype(np.float32)
        weights /= weights.sum(axis=1, keepdims=True) + 1e-9
        rows = np.repeat(np.arange(len(streets)), neighbours.shape[1])
        mixing = csr_array(
            (weights.ravel(), (rows, self._row[neighbours].ravel())),
            shape=(len(streets), len(self._logs)),
        )
        total = mixing @ self._logs.reshape(len(self._logs), -1)
        weight = mixing @ self._known.reshape(len(self._known), -1)
        return np.asarray(total / (weight + 1 / NEIGHBOURS)).reshape(-1, *self._logs.shape[1:])

    def _donor_residuals(self, streets: Ints, rng: np.random.Generator) -> Floats:
        """Copy a random similar donor's whole record, so that jams keep their duration.

        Further donors show through only where that donor has gaps.
        """
        candidates, _ = self._graph.most_similar(streets, self._donors, _DONOR_CANDIDATES)
        residuals = np.zeros((len(streets), *self._residuals.shape[1:]), dtype=np.float32)
        for donors in rng.permuted(self._row[candidates], axis=1).T[:_DONORS_PER_STREET]:
            np.copyto(residuals, self._residuals[donors], where=self._known[donors] > 0)
        return residuals


def _mean(values: Floats, known: Floats, axes: tuple[int, ...], prior_count: int = 0) -> Floats:
    """Average the known cells, shrunk towards zero as if `prior_count` more cells were zero."""
    count = known.sum(axes, keepdims=True) + prior_count
    return np.asarray(values.sum(axes, keepdims=True) / count)
