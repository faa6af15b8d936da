"""Fill what was not observed as asked, if on hidden streets that beats the median rule."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mptsp_graph.instances.streets.network.network import Network
from mptsp_graph.instances.streets.traffic.nearby import fill_from_nearby
from mptsp_graph.instances.streets.traffic.variation import Variation
from mptsp_graph.instances.tables.gaps import by_class, column_levels, fill_gaps, medians
from mptsp_graph.model.fills import find_fill
from mptsp_graph.model.street_graph import StreetGraph
from mptsp_graph.runtime.aliases import Floats, Ints

FILLS = ("median", "nearby", "gnn")
_FOLDS = 4
_FEWEST_OBSERVED = 20


@dataclass(frozen=True)
class Filled:
    """Slowdowns with no gaps, with entries for the graph's `coverage` and words for the user."""

    slowdowns: Floats
    coverage: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def fill_streets(network: Network, slowdowns: Floats, fill: str, seed: int) -> Filled:
    """Fill the NaNs among times over free-flow times: streets × scenarios (× periods)."""
    if fill == "median":
        return Filled(fill_gaps(slowdowns, network.ranks))
    gaps = np.isnan(slowdowns).reshape(len(slowdowns), -1)
    if not gaps.any():
        return Filled(
            slowdowns, notes=(f"Every time was observed, so --fill {fill} has nothing to do.",)
        )
    observed = np.flatnonzero(~gaps.all(axis=1))
    if len(observed) < _FEWEST_OBSERVED:
        warning = (
            f"--fill {fill} needs {_FEWEST_OBSERVED} observed streets, and has {len(observed)}. "
            "The median fill is used, whose streets vary less from day to day than real ones."
        )
        return Filled(fill_gaps(slowdowns, network.ranks), {"fill": "median"}, warnings=(warning,))

    city, usual, middles = _levels(slowdowns, observed)
    graph, rng = _graph_of(network, usual, observed), np.random.default_rng(seed)
    twins = graph.twins[observed]
    dealt = rng.permutation(twins.max() + 1)[twins] % _FOLDS
    folds = [observed[dealt == fold] for fold in range(_FOLDS)]
    guess = fill_from_nearby if fill == "nearby" else find_fill(fill)
    guesses, tested = guess(graph, usual, folds, rng)

    hidden = np.concatenate(folds)
    by_median = np.concatenate([_median_guess(middles, network.ranks, fold) for fold in folds])
    errors = {
        name: _error(values, usual[hidden])
        for name, values in ((fill, tested), ("median", by_median))
    }
    report = (
        f"On observed streets that were hidden from it, --fill {fill} is off by "
        f"{errors[fill]:.1%}, and the median fill by {errors['median']:.1%}."
    )
    if not (is_better := errors[fill] < errors["median"]):
        guesses = np.exp(by_class(middles, network.ranks))
        report += " So it falls back to the median fill's times, varied from day to day."
    days = slowdowns.reshape(len(slowdowns), len(city), -1)
    filled = Variation(graph, days, city.reshape(days.shape[1:]), usual).fill(guesses, rng)
    return Filled(
        filled.reshape(slowdowns.shape),
        {"fill": fill if is_better else "median", "hidden_errors": errors},
        notes=(report,) if is_better else (),
        warnings=() if is_better else (report,),
    )


def _error(guesses: Floats, usual: Floats) -> float:
    """The typical share by which a guess is off. In logs, a few jammed streets do not decide it."""
    return float(np.expm1(np.sqrt(np.mean(np.log(guesses / usual) ** 2))))


def _graph_of(network: Network, usual: Floats, observed: Ints) -> StreetGraph:
    # Streets that one row covers have the same speed to the last digit. Where a table has only
    # a few speeds, that tells nothing.
    paces = np.log(usual * network.free_seconds / network.metres)[observed].round(9)
    speeds, numbers = np.unique(paces, return_inverse=True)
    twins = -1 - np.arange(len(usual))
    twins[observed] = numbers if len(speeds) >= _FEWEST_OBSERVED else np.arange(len(observed))
    return StreetGraph(
        tails=network.tails,
        heads=network.heads,
        starts=network.metric_points[network.first_point[:-1]],
        ends=network.metric_points[network.first_point[1:] - 1],
        metres=network.metres,
        free_seconds=network.free_seconds,
        ranks=network.ranks,
        twins=twins,
    )


def _levels(slowdowns: Floats, observed: Ints) -> tuple[Floats, Floats, Floats]:
    """The city's level in each column. Against it, each street's mean and its median log."""
    seen = slowdowns[observed]
    city = np.exp(column_levels(np.log(seen)))
    seen = seen.reshape(len(seen), -1)
    usual, middles = np.full((2, len(slowdowns)), np.nan)
    usual[observed] = np.nansum(seen, axis=1) / (~np.isnan(seen) @ city.ravel())
    middles[observed] = medians(np.log(seen / city.ravel()), axis=1)
    return city, usual, middles


def _median_guess(middles: Floats, ranks: Ints, fold: Ints) -> Floats:
    rest = middles.copy()
    rest[fold] = np.nan
    return np.asarray(np.exp(by_class(rest, ranks)[fold]))
