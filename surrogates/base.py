"""The interface that every surrogate has."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from mptsp_graph.constraints.registry import CONSTRAINTS
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.runtime.aliases import FilePath, Floats, Ints
from mptsp_graph.runtime.archive import write_archive
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.solvers.solution import MethodResult, Settings
from mptsp_graph.solvers.tsp.engine import find_tour
from mptsp_graph.surrogates.options import STANDARD_OPTIONS, Options
from mptsp_graph.surrogates.sharing import single_route_problem
from mptsp_graph.surrogates.tours import local_minimum, sample_tours
from mptsp_graph.surrogates.vrp import is_one_tour

FORMAT = "mptsp-model"
# Files of version 2 may hold a time-dependent model, and those of version 3 a fleet's model or the
# FFNN's departure. Earlier versions are read without migration.
VERSION = 3
_CANDIDATES = 2000


def checksum(header: dict[str, Any], weights: dict[str, NDArray[Any]]) -> str:
    """Digest a model, since a file that lacks a layer would still be a valid archive."""
    digest = hashlib.sha256(json.dumps([header["trained_on"], header["history"]]).encode())
    for name, array in sorted(weights.items()):
        digest.update(f"{name}{array.shape}{array.dtype.str}".encode() + array.tobytes())
    return digest.hexdigest()


class Surrogate(ABC):
    """A model of what a tour costs. Subclass it, write `fit` and `predict`, and register it.

    A tour is a row of stop positions. All that a model has learned goes into `weights`, which
    `save` stores and `load_surrogate` restores.

    Attributes
    ----------
    weights
        NumPy arrays by name. Empty until the first `fit`.
    history
        The training and validation loss of each epoch, if there are epochs.
    trained_on
        What the model was trained on, so that it can refuse an instance that it does not fit.
    serves_risk, serves_real_day
        Set these to False in a subclass that cannot model an objective of risk, or cannot model
        time-dependent travel, time windows and fleets. It then declines such problems.
    knows
        The names of the constraints that it can model. It declines any other by name. By default
        they are those that the values of the tours account for, such as time windows, and those
        that depend only on which stops a vehicle has, such as a capacity. For the latter, the
        search assigns the stops to vehicles, and one model is trained for each route.

    Examples
    --------
    See `register_surrogate`.
    """

    serves_risk: ClassVar[bool] = True
    serves_real_day: ClassVar[bool] = True
    knows: ClassVar[frozenset[str]] = frozenset(
        constraint.name
        for constraint in CONSTRAINTS
        if constraint.in_surrogate_label or not constraint.depends_on_order
    )
    option_defaults: ClassVar[Mapping[str, Any]] = {}
    # The standard options that it uses. A user's subclass may read any of them.
    _standard_options: ClassVar[frozenset[str]] = STANDARD_OPTIONS
    # Options that it does not use, but accepts with a warning so that older programs still run.
    _tolerated_options: ClassVar[frozenset[str]] = frozenset()

    def __init__(self, name: str, options: Options) -> None:
        self.name, self.options = name, options
        self.weights: dict[str, NDArray[Any]] = {}
        self.history: list[tuple[float, float]] = []
        self.trained_on: dict[str, Any] = {}

    @classmethod
    def for_real_day(cls) -> type["Surrogate"]:
        """Return the class to use on a time-dependent problem or a fleet: by default, this one."""
        return cls

    @classmethod
    def _option_names(cls) -> frozenset[str]:
        return cls._standard_options | frozenset(cls.option_defaults)

    @abstractmethod
    def fit(self, problem: Problem, tours: Ints, values: Floats, settings: Settings) -> None:
        """Learn the `values` of `tours` (tours × stops), starting from any present `weights`."""

    @abstractmethod
    def predict(self, problem: Problem, tours: Ints) -> Floats:
        """Predict the value of each tour."""

    def optimise(self, problem: Problem, settings: Settings) -> MethodResult:
        """Find the tour of least prediction. This default is `propose`, with no solver."""
        return MethodResult(self.propose(problem, settings))

    def propose(self, problem: Problem, settings: Settings) -> Ints:
        """Quickly find a tour with a low prediction. This default is a stochastic local search.

        On a time-dependent problem it takes the best of some sampled tours instead, because a local
        search would end at tours whose lateness the model has never seen.
        """
        predict = partial(self.predict, problem)
        if not problem.is_vrp:
            start = find_tour(problem.first_stage_costs, settings)
            return local_minimum(predict, problem, start, settings)
        rng = np.random.default_rng(settings.seed)
        tours = sample_tours(problem, _CANDIDATES, rng, settings.budget)
        return np.asarray(tours[predict(tours).argmin()], dtype=np.int64)

    def predict_plan(self, problem: Problem, routes: list[Route]) -> float | None:
        """Predict the value of a whole plan, or return None if it is not a time."""
        return float(self.predict(problem, problem.tour_of(routes[0])[None])[0])

    def by_route(
        self, problem: Problem, routes: list[Route]
    ) -> Iterator[tuple[Route, Problem, "Surrogate"]]:
        """Yield each route, the problem of ordering its stops, and the model of that problem."""
        for route in routes:
            yield (
                route,
                problem if is_one_tour(problem) else single_route_problem(problem, route),
                self,
            )

    def traffic_in_mind(self, problem: Problem) -> Problem:
        """Return the problem with the scenarios that the model plans on: by default, as given."""
        return problem

    def save(self, path: FilePath) -> None:
        """Store the model atomically, as JSON and plain arrays."""
        if not self.weights:
            raise InputError(f"The {self.name} model has no weights to save. Train it first.")
        header = {"format": FORMAT, "version": VERSION, "surrogate": self.name}
        header |= {"trained_on": self.trained_on, "history": self.history}
        weights = {name: np.asarray(array) for name, array in self.weights.items()}
        if any(array.dtype.kind not in "biuf" for array in weights.values()):
            raise InputError(f"The weights of {self.name} must all be arrays of numbers.")
        write_archive(path, header | {"checksum": checksum(header, weights)}, weights)

    def __repr__(self) -> str:
        size = sum(np.size(array) for array in self.weights.values())
        return f"<{self.name} surrogate with {size:,} weights>"


class PooledSurrogate(Surrogate):
    """A surrogate that is trained across instances, not on tours, and so suits any instance."""

    _standard_options = frozenset({"epochs", "learning_rate", "model"})

    @abstractmethod
    def fit_across(self, problems: list[Problem], settings: Settings) -> None:
        """Learn from instances with many scenarios."""

    @abstractmethod
    def use_shipped_weights(self) -> None:
        """Take the weights that come with the package."""

    def fit(self, problem: Problem, tours: Ints, values: Floats, settings: Settings) -> None:
        self.fit_across([problem], settings)
