"""`--fill nearby`: a street is as slow as the observed streets that are most like it."""

from itertools import product

import numpy as np

from mptsp_graph.model.street_graph import StreetGraph
from mptsp_graph.runtime.aliases import Floats, Ints

NEIGHBOURS = 12
# The settings to choose from: how fast weight falls with unlikeness, and the trend's own weight.
_POWERS = (1, 2, 3)
_DOUBTS = (0.02, 0.3, 2.0)
_MOST_TRIED = 5000


def fill_from_nearby(
    graph: StreetGraph, usual: Floats, folds: list[Ints], rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Guess every street from all the others, and each fold from the other folds."""
    observed = np.concatenate(folds)
    tested = [_guess(graph, usual, np.setdiff1d(observed, fold), fold) for fold in folds]
    return _guess(graph, usual, observed, np.arange(len(usual))), np.concatenate(tested)


def _guess(graph: StreetGraph, usual: Floats, observed: Ints, streets: Ints) -> Floats:
    """Take the settings under which the observed streets best predict each other."""
    tried = observed[:: len(observed) // _MOST_TRIED + 1]
    logs, free = np.log(usual), graph.free_seconds[tried]
    among_observed = graph.most_alike(tried, observed, NEIGHBOURS)
    typical = float(np.median(np.nan_to_num(among_observed[1][:, 0], posinf=0)))

    def guess(
        own: Ints, alike: tuple[Ints, Floats], trend: Floats, power: int, doubt: float
    ) -> Floats:
        others, apart = alike
        weights = ((1 + apart**2) / (1 + typical**2)) ** (-power / 2)
        above = (weights * (logs - trend)[others]).sum(axis=1) / (weights.sum(axis=1) + doubt)
        return np.asarray(np.exp(trend[own] + above))

    trials = []
    for settings in product(_trends(graph, logs, observed), _POWERS, _DOUBTS):
        guesses = guess(tried, among_observed, *settings)
        # A mean of logs is below the mean time, which is what adds up along a path.
        scale = (free @ usual[tried]) / (free @ guesses)
        misfit = np.sqrt(free) @ (scale * guesses - usual[tried] * np.log(scale * guesses))
        trials.append((misfit, scale, settings))
    _, scale, settings = min(trials, key=lambda trial: trial[0])
    return np.asarray(
        scale * guess(streets, graph.most_alike(streets, observed, NEIGHBOURS), *settings)
    )


def _trends(graph: StreetGraph, logs: Floats, observed: Ints) -> list[Floats]:
    """What a street's class says of it, alone and with its length: short streets are slower."""
    classes = graph.ranks[:, None] == np.unique(graph.ranks[observed])
    lengths = np.log(graph.metres.clip(graph.metres[observed].min(), graph.metres[observed].max()))
    trends = []
    for traits in (classes, np.column_stack([classes, lengths])):
        # A class that was never observed has no column, and lies at the mean.
        centred = traits - traits[observed].mean(axis=0)
        middle = logs[observed].mean()
        ridge = centred[observed].T @ centred[observed] + np.eye(traits.shape[1])
        trends.append(
            middle
            + centred @ np.linalg.solve(ridge, centred[observed].T @ (logs[observed] - middle))
        )
    return trends
