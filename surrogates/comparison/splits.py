"""Split the scenarios for a comparison, so that no trained model is tested on one that it saw."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.model.scenarios import sample_scenario_indices, split_scenario_indices
from mptsp_graph.planning.held_out import choose_scenarios
from mptsp_graph.runtime.aliases import Bools, Ints
from mptsp_graph.runtime.errors import InputError, counted
from mptsp_graph.runtime.option_names import on_command_line, option
from mptsp_graph.surrogates.base import Surrogate
from mptsp_graph.surrogates.comparison.entries import Entry
from mptsp_graph.surrogates.provenance import SeenScenarios, describe, scenarios_seen

logger = logging.getLogger(__name__)

# How many seeds are tried, to find the split that a refused model was trained on.
_SEEDS_TRIED = 200


class ScenarioSplit(NamedTuple):
    """Positions in the instance's scenarios."""

    train: Ints
    test: Ints


@dataclass(frozen=True)
class Splits:
    """The splits of a comparison.

    Attributes
    ----------
    by_seed
        Each split, by the seed with which the methods run on it.
    always_training
        The number of scenarios that are never tested on, because a trained model saw them.
    evidence
        For each trained model, how it is known that it has not seen the test scenarios.
    """

    by_seed: dict[int, ScenarioSplit]
    always_training: int
    evidence: dict[str, str]

    @property
    def first(self) -> ScenarioSplit:
        """The split that the plots show."""
        return next(iter(self.by_seed.values()))

    @property
    def share_test_days(self) -> bool:
        """Whether every split is tested on the same scenarios."""
        return all(np.array_equal(split.test, self.first.test) for split in self.by_seed.values())


def make_splits(
    problem: Problem,
    entries: Iterable[Entry],
    seeds: range,
    scenarios: int | None,
    holdout_last: str | float | None,
) -> Splits:
    """Split the scenarios once for each seed, and refuse a model that saw the first test set.

    The first split is that of `split_scenarios`. In the later ones, the scenarios that any model
    saw stay on the training side, and only the others are drawn anew.
    """
    first = _split(problem, scenarios, holdout_last, seeds[0])
    seen, evidence = np.zeros(len(problem.probabilities), dtype=bool), {}
    for entry in entries:
        if entry.model is None:
            continue
        found = _seen_by(entry.model, problem, first)
        if found.seen[first.test].any():
            raise InputError(
                f"Cannot compare {entry.name}: it has seen {found.seen[first.test].sum()} of the "
                f"{counted(len(first.test), 'test scenario')}. {found.reason} "
                f"{_remedy(problem, found.seen, first, seeds[0], holdout_last)}"
            )
        seen |= found.seen
        evidence[entry.name] = _evidence(entry.name, found)
        if not found.is_known:
            logger.warning("%s", evidence[entry.name])
    later = {
        seed: _split(problem, scenarios, holdout_last, seed)
        if holdout_last is not None or not seen.any()
        else _split_keeping(problem, seen, len(first.train), seed)
        for seed in seeds[1:]
    }
    return Splits({seeds[0]: first} | later, int(seen.sum()), evidence)


def _split(
    problem: Problem, scenarios: int | None, last: str | float | None, seed: int
) -> ScenarioSplit:
    """Split the scenarios at random, or so that the `last` share of the days is the test set."""
    if last is None:
        return ScenarioSplit(*split_scenario_indices(problem.probabilities, scenarios, seed))
    earlier, latest = choose_scenarios(problem, scenarios, None, last, seed)
    return ScenarioSplit(np.asarray(earlier), np.asarray(latest))


def _split_keeping(problem: Problem, kept: Bools, count: int, seed: int) -> ScenarioSplit:
    """Split at random into `count` training scenarios, which include the `kept`, and the rest."""
    is_possible = problem.probabilities > 0
    others = np.random.default_rng(seed).permutation(np.flatnonzero(is_possible & ~kept))
    ordered = np.append(np.flatnonzero(is_possible & kept), others)
    return ScenarioSplit(np.sort(ordered[:count]), np.sort(ordered[count:]))


def _seen_by(model: Surrogate, problem: Problem, split: ScenarioSplit) -> SeenScenarios:
    """Which scenarios a model saw. An older file has no digests, but may have mean leg times."""
    found = scenarios_seen(model.trained_on, problem)
    if found.is_known or found.seen.any() or "leg_times" not in model.trained_on:
        return found
    parts = {"training": split.train, "test": split.test, "instance's": np.arange(len(found.seen))}
    for part, positions in parts.items():
        times = describe(problem.on_scenarios(positions))["leg_times"]
        if np.allclose(times, model.trained_on["leg_times"], rtol=1e-6):
            reason = (
                "The model stores the mean leg times that it was trained on, and they are those "
                f"of the {part} scenarios."
            )
            return SeenScenarios(np.isin(np.arange(len(found.seen)), positions), True, reason)
    return found


def _evidence(name: str, found: SeenScenarios) -> str:
    if not found.is_known:
        return f"It is not known whether {name} has seen the test scenarios. {found.reason}"
    return f"{name} has not seen the test scenarios. {found.reason}"


def _remedy(
    problem: Problem, seen: Bools, split: ScenarioSplit, seed: int, last: str | float | None
) -> str:
    """Say how to train the model for this split, or which split it was trained for."""
    if last is not None:
        return "Train it on an instance of the earlier days alone, or hold out fewer days."
    size = len(split.train)
    retrain = f"on mp.split_scenarios(G, train={size}, seed={seed})[0]"
    if on_command_line():
        retrain = f"with {option('scenarios', size)} {option('seed', seed)}"
    count, positions = int(seen.sum()), np.flatnonzero(seen)
    if count < (problem.probabilities > 0).sum():
        for other in range(_SEEDS_TRIED):
            sample = sample_scenario_indices(problem.probabilities, count, other)
            if np.array_equal(sample, positions):
                return (
                    f"Compare with {option('scenarios', count)} and {option('seed', other)}, which "
                    f"is the split that it was trained on, or train it again {retrain}."
                )
    return f"Train it again {retrain}."
