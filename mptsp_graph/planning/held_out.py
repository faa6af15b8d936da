"""Split the scenarios into those that a plan is made on and those held out to test it."""

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.model.scenarios import date_ranks, sample_scenario_indices, split_scenario_indices
from mptsp_graph.parsing.numbers import parse_share
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.errors import InputError, counted
from mptsp_graph.runtime.option_names import option


def choose_scenarios(
    problem: Problem,
    count: int | None,
    holdout: str | float | None,
    last: str | float | None,
    seed: int,
) -> tuple[Ints | None, Ints | None]:
    """Return the scenarios to plan on (None for all), and those to hold out (None for none).

    `count` is the size of a sample to plan on. `holdout` is a share of the scenarios to hold out at
    random, and `last` a share to hold out from the latest days.
    """
    probabilities = problem.probabilities
    possible = int((probabilities > 0).sum())
    if holdout is not None and last is not None:
        raise InputError(
            f"{option('holdout', holdout)} and {option('holdout_last', last)} both hold days out. "
            "Give one of them."
        )
    if holdout is None and last is None:
        if count is None or count == possible:
            return None, None
        return sample_scenario_indices(probabilities, count, seed), None
    share = _share("holdout", holdout) if last is None else _share("holdout_last", last)
    available = possible - max(round(share * possible), 1)
    seen, unseen = split_scenario_indices(probabilities, available, seed)
    if count is not None and count > available:
        raise InputError(
            f"The holdout leaves {counted(available, 'scenario')} to plan on. Ask for no more."
        )
    if last is None:
        if count is not None:
            # The same seed shuffles the scenarios alike, so the sample lies within `seen`.
            seen = sample_scenario_indices(probabilities, count, seed)
        return seen, unseen
    ranks = date_ranks(problem.paths.scenarios)
    by_date = np.arange(len(probabilities)) if ranks is None else np.argsort(ranks, kind="stable")
    by_date = by_date[probabilities[by_date] > 0]
    seen, unseen = np.sort(by_date[:available]), np.sort(by_date[available:])
    if count is not None:
        seen = seen[sample_scenario_indices(probabilities[seen], count, seed)]
    return seen, unseen


def _share(keyword: str, value: str | float | None) -> float:
    share = parse_share(str(value))
    if not 0 < share < 1:
        raise InputError(
            f"The holdout is a share between 0 and 1, such as 0.3, not {value}. "
            f"Give {option(keyword, 0.3)}, for example."
        )
    return share
