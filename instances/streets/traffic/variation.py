"""From a guess at each street's usual slowdown to days that differ as observed ones do."""

import numpy as np
from scipy.sparse import csr_array

from mptsp_graph.instances.streets.traffic.nearby import NEIGHBOURS
from mptsp_graph.instances.tables.gaps import slope
from mptsp_graph.model.street_graph import StreetGraph
from mptsp_graph.runtime.aliases import Floats, Ints

_LENDERS = 32
_LOANS = 4
_CELLS_AT_ONCE = 2**21


class Variation:
    """Parts the observed streets' ups and downs, in logs, into four.

    They are the city's, those shared with like streets, the street's own daily pattern, and the
    rest: its luck. A gap takes the first three, and the luck of an observed street like its own.
    """

    def __init__(self, graph: StreetGraph, slowdowns: Floats, city: Floats, usual: Floats) -> None:
        """`slowdowns` is streets × scenarios × periods, and `city` is the same for one street."""
        self._graph, self._slowdowns, self._usual = graph, slowdowns, usual
        self._observed = observed = np.flatnonzero(~np.isnan(usual))
        self._row = np.cumsum(~np.isnan(usual)) - 1
        logs = np.log(slowdowns[observed] / city / usual[observed, None, None]).astype(np.float32)
        self._known = known = (~np.isnan(logs)).astype(np.float32)
        logs = np.nan_to_num(logs, copy=False)
        logs -= known * _mean(logs, known, (1, 2))
        common = _mean(logs, known, (0,), doubt=1)
        self._city = city
        logs -= known * common
        self._logs = logs
        shared = known * self._of_neighbours(observed)
        self._share = slope(shared, logs)
        own = logs - self._share * shared
        self._pattern = _mean(own, known, (1,), doubt=1) * (logs.shape[2] > 1)
        self._luck = own - known * self._pattern
        # Luck is skewed, the more so in the rush hours, and so lifts their mean.
        self._common = common + np.log1p(_mean(np.expm1(self._luck), known, (0, 1), doubt=1))
        self._counts = counts = known.sum(axis=(1, 2))
        # A street seen a few times seems steadier than it is, so it lends nothing.
        self._lenders = observed[counts >= np.quantile(counts, 0.9) / 2]

    def fill(self, guesses: Floats, rng: np.random.Generator) -> Floats:
        """Return the slowdowns with no gaps. A street never observed has its guess as its mean."""
        observed, filled = self._observed, self._slowdowns.astype(np.float32)
        # How many observations a guess is worth: their scatter, against that of the guesses.
        scatter = np.vdot(self._luck, self._luck) / max((self._counts - 1).sum(), 1)
        worth = scatter / (np.var(np.log(self._usual / guesses)[observed]) + 1e-9)
        gappy = np.flatnonzero(np.isnan(filled).any(axis=(1, 2)))
        for streets in np.array_split(gappy, len(gappy) * filled[0].size // _CELLS_AT_ONCE + 1):
            part, seen = filled[streets], ~np.isnan(self._usual[streets])
            logs = self._common + self._share * self._of_neighbours(streets)
            logs[seen] += self._pattern[self._row[streets[seen]]]
            shape = self._city * np.exp(logs)
            shape *= self._city.mean() / shape.mean(axis=(1, 2), keepdims=True)
            known = ~np.isnan(part)
            count = known.sum(axis=(1, 2))
            own = np.nansum(part, axis=(1, 2)) / np.where(seen, (shape * known).sum(axis=(1, 2)), 1)
            trust = count / (count + worth + 1e-9)
            level = trust * own + (1 - trust) * guesses[streets]
            made = shape * np.exp(self._borrowed_luck(streets, rng))
            # Luck moves time between days, and adds none: averages stay as they were guessed.
            made *= (
                level[:, None, None]
                * shape.sum(axis=1, keepdims=True)
                / made.sum(axis=1, keepdims=True)
            )
            filled[streets] = np.where(known, part, made)
        return filled

    def _of_neighbours(self, streets: Ints) -> Floats:
        others, apart = self._graph.most_alike(streets, self._observed, NEIGHBOURS)
        weights = (1 / np.sqrt(1 + apart**2)).astype(np.float32)
        weights /= weights.sum(axis=1, keepdims=True) + 1e-9
        rows = np.repeat(np.arange(len(streets)), others.shape[1])
        mixing = csr_array(
            (weights.ravel(), (rows, self._row[others].ravel())), (len(streets), len(self._logs))
        )
        total, weight = (
            mixing @ cells.reshape(len(cells), -1) for cells in (self._logs, self._known)
        )
        return np.asarray(total / (weight + 1 / NEIGHBOURS)).reshape(-1, *self._logs.shape[1:])

    def _borrowed_luck(self, streets: Ints, rng: np.random.Generator) -> Floats:
        """One lender's whole record, so that jams keep their length. Others fill its own gaps."""
        alike = self._row[self._graph.most_alike(streets, self._lenders, _LENDERS)[0]]
        luck = np.zeros((len(streets), *self._luck.shape[1:]), dtype=np.float32)
        for lenders in rng.permuted(alike, axis=1).T[:_LOANS]:
            np.copyto(luck, self._luck[lenders], where=self._known[lenders] > 0)
        return luck


def _mean(values: Floats, known: Floats, axes: tuple[int, ...], doubt: int = 0) -> Floats:
    """The mean of the known cells, drawn towards zero as if `doubt` more cells were zero."""
    return np.asarray(values.sum(axes, keepdims=True) / (known.sum(axes, keepdims=True) + doubt))
