"""What a study runs: its settings, its runs, and the work of one run."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.scenarios import (
    expand_scenarios,
    sample_scenario_indices,
    split_scenario_indices,
)
from mptsp_graph.runtime.errors import InputError, require_at_least
from mptsp_graph.runtime.option_names import option
from mptsp_graph.solvers.methods import BUILT_IN
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.surrogates.base import PooledSurrogate
from mptsp_graph.surrogates.comparison.trial import run_trial
from mptsp_graph.surrogates.options import Options
from mptsp_graph.surrogates.registry import surrogate_kind

# The number of scenarios in the training pool, and in the test pool.
POOL_SIZE = 500
GRID_LAYERS = [layers for depth in (2, 3) for layers in product((8, 16), repeat=depth)]
GRID_BATCH_SIZES = (256, 512, 1024)
# `de` is run to be timed, so it gets longer than the other methods.
_DE_TIME_FACTOR = 20


class Hyperparameters(NamedTuple):
    """A point of the FFNN's grid search."""

    layers: tuple[int, ...]
    batch_size: int


@dataclass(frozen=True)
class Run:
    """One method on one sample of scenarios. In the `tuning` phase it is scored on validation."""

    phase: str
    method: str
    scenarios: int
    repetition: int
    tours: int | None = None
    layers: tuple[int, ...] | None = None
    batch_size: int | None = None

    @property
    def name(self) -> str:
        """A name that no other run of the study has."""
        parts = [self.phase, self.method, self.scenarios, self.repetition, self.tours]
        parts += [*(self.layers or ()), self.batch_size]
        return "_".join(str(part) for part in parts if part is not None)


@dataclass(frozen=True)
class Protocol:
    """The settings of a study: all that its numbers depend on, beside the instance."""

    methods: tuple[str, ...]
    sizes: tuple[int, ...]
    tours: tuple[int, ...]
    repetitions: int
    de_repetitions: int
    layers: tuple[int, ...] | None
    batch_size: int | None
    solver: str
    time_limit: float
    seed: int

    def __post_init__(self) -> None:
        require_at_least(
            1, repetitions=self.repetitions, the_number_of_training_set_sizes=len(self.tours)
        )
        require_at_least(0, de_repetitions=self.de_repetitions)
        if not self.sizes or not 1 <= min(self.sizes) <= max(self.sizes) < POOL_SIZE:
            raise InputError(
                f"Each scenario set must hold 1 to {POOL_SIZE - 1} scenarios. "
                f"Give sizes in that range, such as {option('sizes', [3, 20, 100])}."
            )
        if not self.time_limit > 0:
            raise InputError("The time limit must be above 0 seconds.")
        # These constructors refuse bad values now, before any run has started.
        Settings(self.solver, seed=self.seed)
        for tours, (layers, batch_size) in product(self.tours, self.grid):
            Options(tours=tours, layers=layers, batch_size=batch_size)

    @property
    def grid(self) -> list[Hyperparameters]:
        """The FFNN's candidate layers and batch sizes: the paper's, but for any that are set."""
        layers = GRID_LAYERS if self.layers is None else [self.layers]
        batch_sizes = GRID_BATCH_SIZES if self.batch_size is None else [self.batch_size]
        return [Hyperparameters(widths, size) for widths in layers for size in batch_sizes]

    def tuning_runs(self) -> list[Run]:
        """The grid search, on the largest scenario set."""
        if "ffnn" not in self.methods or len(self.grid) == 1:
            return []
        return [
            Run("tuning", "ffnn", max(self.sizes), 0, tours, layers, batch_size)
            for tours in self.tours
            for layers, batch_size in self.grid
        ]

    def main_runs(self, tuned: dict[int, Hyperparameters]) -> list[Run]:
        """The repetitions, given the FFNN's hyperparameters for each number of tours."""
        runs = [
            Run("main", "de", size, r)
            for r in range(self.de_repetitions)
            for size in self.sizes[::-1]
        ]
        for repetition, size, method in product(range(self.repetitions), self.sizes, self.methods):
            if method in BUILT_IN or issubclass(surrogate_kind(method), PooledSurrogate):
                runs.append(Run("main", method, size, repetition))
                continue
            for tours in self.tours:
                layers, batch_size = tuned[tours] if method == "ffnn" else (None, None)
                runs.append(Run("main", method, size, repetition, tours, layers, batch_size))
        return runs


@dataclass(frozen=True)
class Experiment:
    """The data that each worker is sent once. Workers resample the scenarios, so less is sent."""

    G: nx.MultiDiGraph
    protocol: Protocol

    @cached_property
    def pools(self) -> tuple[Problem, Problem]:
        """The training pool and the test pool."""
        seed = self.protocol.seed
        expanded = build_problem(expand_scenarios(self.G, 2 * POOL_SIZE, seed=seed))
        first, second = split_scenario_indices(expanded.probabilities, POOL_SIZE, seed)
        # As in the paper, the first-stage costs are the file's.
        return expanded.on_scenarios(first, trusts_given_costs=True), expanded.on_scenarios(second)


def perform(experiment: Experiment, run: Run) -> dict[str, Any]:
    """Do one run. Its scenarios depend on its size and repetition, never on its method."""
    protocol, (pool, test) = experiment.protocol, experiment.pools
    entropy = [protocol.seed, run.phase == "tuning", run.scenarios, run.repetition]
    seed = int(np.random.SeedSequence(entropy).generate_state(1)[0]) // 2
    sample = sample_scenario_indices(pool.probabilities, run.scenarios, seed)
    if run.phase == "tuning":  # Validate on the rest of the training pool, never on the test pool.
        test = pool.on_scenarios(np.setdiff1d(np.arange(POOL_SIZE), sample))
    given = {"tours": run.tours, "layers": run.layers, "batch_size": run.batch_size}
    options = {name: value for name, value in given.items() if value}
    limit = protocol.time_limit * (_DE_TIME_FACTOR if run.method == "de" else 1)
    train = pool.on_scenarios(sample, trusts_given_costs=True)
    settings = Settings(protocol.solver, seed=seed, options=options)
    return run_trial(run.method, train, test, settings, limit).row
