"""The interface that every surrogate has."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.model.rules import Rule
from mptsp_graph.runtime.aliases import FilePath, Floats, Ints
from mptsp_graph.runtime.archive import write_archive
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.solvers.solution import MethodResult, Settings
from mptsp_graph.solvers.tsp.engine import find_tour
from mptsp_graph.surrogates.options import Options
from mptsp_graph.surrogates.sharing import single_route_problem
from mptsp_graph.surrogates.tours import local_minimum, sample_tours
from mptsp_graph.surrogates.vrp import ONE_TOUR, SHARING, is_one_tour

FORMAT = "mptsp-model"
# Version 2 added the models of a real day, and 3 those of a fleet and the FFNN's departure. Each
# reads the earlier ones as they are.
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
    """

    serves_risk: ClassVar[bool] = True
    serves_real_day: ClassVar[bool] = True
    # Any other rule of a real day is declined by name. A fleet is served a route at a time.
    knows: ClassVar[Rule] = ONE_TOUR | SHARING

    def __init__(self, name: str, options: Options) -> None:
        self.name, self.options = name, options
        self.weights: dict[str, NDArray[Any]] = {}
        self.history: list[tuple[float, float]] = []
        self.trained_on: dict[str, Any] = {}

    @classmethod
    def for_real_day(cls) -> type["Surrogate"]:
        """The class that stands for this one where there is a clock or windows."""
        return cls

    @abstractmethod
    def fit(self, problem: Problem, tours: Ints, values: Floats, settings: Settings) -> None:
        """Learn the values of tours, going on from the present `weights` if there are any."""

    @abstractmethod
    def predict(self, problem: Problem, tours: Ints) -> Floats:
        """Predict the value of each tour."""

    def optimise(self, problem: Problem, settings: Settings) -> MethodResult:
        """Find the tour of least prediction. This default is `propose`, with no solver."""
        return MethodResult(self.propose(problem, settings))

    def propose(self, problem: Problem, settings: Settings) -> Ints:
        """Quickly find a tour of low prediction. This default descends through random moves.

        On a real day it picks among plausible tours: a descent would find the windows' blind spots.
        """
        predict = partial(self.predict, problem)
        if not problem.is_vrp:
            start = find_tour(problem.first_stage_costs, settings)
            return local_minimum(predict, problem, start, settings)
        rng = np.random.default_rng(settings.seed)
        tours = sample_tours(problem, _CANDIDATES, rng, settings.budget)
        return np.asarray(tours[predict(tours).argmin()], dtype=np.int64)

    def predict_plan(self, problem: Problem, routes: list[Route]) -> float | None:
        """Predict the value of a whole plan, if that is a time that the model can tell."""
        return float(self.predict(problem, problem.tour_of(routes[0])[None])[0])

    def by_route(
        self, problem: Problem, routes: list[Route]
    ) -> Iterator[tuple[Route, Problem, "Surrogate"]]:
        """Each route of the model's plan, the problem of ordering it, and what predicts that."""
        for route in routes:
            yield (
                route,
                problem if is_one_tour(problem) else single_route_problem(problem, route),
                self,
            )

    def traffic_in_mind(self, problem: Problem) -> Problem:
        """The days on which the model plans: by default, those given."""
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
    """A surrogate that learns across instances, not from tours, and fits any instance."""

    @abstractmethod
    def fit_across(self, problems: list[Problem], settings: Settings) -> None:
        """Learn from instances with many scenarios."""

    @abstractmethod
    def use_shipped_weights(self) -> None:
        """Take the weights that come with the package."""

    def fit(self, problem: Problem, tours: Ints, values: Floats, settings: Settings) -> None:
        self.fit_across([problem], settings)
