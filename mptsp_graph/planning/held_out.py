"""Which scenarios a plan is made on, and which are kept from it."""

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.model.scenarios import date_ranks, sample_scenario_indices, split_scenario_indices
from mptsp_graph.parsing.numbers import parse_share
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.errors import InputError, counted


def choose_scenarios(
    problem: Problem, count: int | None, holdout: float | None, last: str | float | None, seed: int
) -> tuple[Ints | None, Ints | None]:
    """The scenarios to plan on and those to hold out. None stands for all, and for none."""
    probabilities = problem.probabilities
    possible = int((probabilities > 0).sum())
    if holdout is not None and last is not None:
        raise InputError("--holdout and --holdout-last both keep days out. Give one of them.")
    if holdout is None and last is None:
        if count is None or count == possible:
            return None, None
        return sample_scenario_indices(probabilities, count, seed), None
    share = _share("holdout", holdout) if last is None else _share("holdout-last", last)
    rest = possible - max(round(share * possible), 1)
    seen, unseen = split_scenario_indices(probabilities, rest, seed)
    if count is not None and count > rest:
        raise InputError(
            f"The holdout leaves {counted(rest, 'scenario')} to plan on. Ask for no more."
        )
    if last is None:
        return seen if count is None else sample_scenario_indices(
            probabilities, count, seed
        ), unseen
    ranks = date_ranks(problem.paths.scenarios)
    order = np.arange(len(probabilities)) if ranks is None else np.argsort(ranks, kind="stable")
    seen, unseen = map(np.sort, np.split(order[probabilities[order] > 0], [rest]))
    return seen if count is None else seen[
        sample_scenario_indices(probabilities[seen], count, seed)
    ], unseen


def _share(option: str, value: str | float | None) -> float:
    text = str(value).strip().replace(",", ".")
    share = parse_share(text)
    if not 0 < share < 1:
        raise InputError(f"{option} is a share between 0 and 1, such as 0.3, not {text}.")
    return share
