"""The base class of surrogates: learned models that predict the objective of a tour."""

import hashlib
import inspect
import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial, wraps
from typing import TYPE_CHECKING, Any, ClassVar, Unpack

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from mptsp_graph.constraints.registry import CONSTRAINTS
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.instance import TRAFFIC_LABELS
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.runtime.aliases import FilePath, Floats, Ints
from mptsp_graph.runtime.archive import write_archive
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.solvers.methods import mean_only_error
from mptsp_graph.solvers.solution import MethodResult, Settings
from mptsp_graph.solvers.tsp.engine import find_tour
from mptsp_graph.surrogates.options import STANDARD_OPTIONS, Options, stored_options
from mptsp_graph.surrogates.provenance import check_fit, remembered_workday
from mptsp_graph.surrogates.sharing import single_route_problem
from mptsp_graph.surrogates.tour_ids import Tour, require_one_tour, tours_as_positions
from mptsp_graph.surrogates.tours import label_tours, local_minimum, sample_tours
from mptsp_graph.surrogates.vrp import is_one_tour

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = "mptsp-model"
# Files of version 2 may hold a time-dependent model, and those of version 3 a fleet's model or the
# FFNN's departure. Version 4 adds the options, the working day and the scenarios that were seen.
# Earlier versions are read without migration.
VERSION = 4
# On a time-dependent problem, `propose` takes the best of this many sampled tours.
_CANDIDATES = 2000
_PLOTTED_TOURS = 500
# Training draws its tours from a single integer, so this seed gives others.
_PLOT_SEED = (0, 2)


class NoModuleError(InputError, AttributeError):
    """A model has no PyTorch module. It is an `AttributeError` too, so that `hasattr` works."""


def checksum(header: dict[str, Any], weights: dict[str, NDArray[Any]]) -> str:
    """Digest a model, since a file that lacks a layer would still be a valid archive."""
    covered = [header[key] for key in ("trained_on", "history", "options") if key in header]
    digest = hashlib.sha256(json.dumps(covered).encode())
    for name, array in sorted(weights.items()):
        digest.update(f"{name}{array.shape}{array.dtype.str}".encode() + array.tobytes())
    return digest.hexdigest()


def _refusing_graphs(predict: Callable[..., Floats]) -> Callable[..., Floats]:
    """Wrap a subclass's `predict`, so that a user who passes a graph is told what to call."""

    @wraps(predict)
    def checked(*arguments: Any, **keywords: Any) -> Floats:
        if "G" in keywords or any(
            isinstance(one, nx.Graph) for one in (*arguments, *keywords.values())
        ):
            raise InputError(
                "predict takes the arrays that training passes it, not a graph. Call "
                "model.predict_tours(G, tours), where each tour is a list of stop ids."
            )
        return predict(*arguments, **keywords)

    return checked


class Surrogate(ABC):
    """A model of what a tour costs. Subclass it, write `fit` and `predict`, and register it.

    To use a trained model, call `predict_tours`, `plot` and `save`, which take graphs and stop ids.
    The other methods are for subclasses, and in them a tour is a row of stop positions. All that a
    model has learned goes into `weights`, which `save` stores and `load_surrogate` restores. For a
    PyTorch module, subclass `TorchSurrogate` instead.

    Attributes
    ----------
    weights
        NumPy arrays by name. Empty until the first `fit`.
    history
        The training and validation loss of each epoch, if there are epochs.
    trained_on
        The fingerprint of the training problem (see `provenance.py`), by which the model refuses an
        instance that it does not fit.
    options
        The options that it was trained with, as attributes.
    option_defaults
        Set this in a subclass to add options, as in `{"dropout": 0.1}`, or to change the default of
        a standard one. Values are numbers, text or lists of them, and are saved with the model.
    serves_risk, serves_real_day
        Set these to False in a subclass that cannot model a risk-averse objective, or cannot model
        time-dependent travel, time windows and fleets (a VRP). It then refuses such problems.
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

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        owner = next(base for base in cls.__mro__ if "predict" in vars(base))
        predict = vars(owner)["predict"]
        # A `predict` that is inherited from another surrogate has been wrapped there.
        if (owner is cls or not issubclass(owner, Surrogate)) and inspect.isfunction(predict):
            cls.predict = _refusing_graphs(predict)  # type: ignore[method-assign]

    @classmethod
    def for_real_day(cls) -> type["Surrogate"]:
        """Return the class to use when a tour's value is more than a sum over its legs.

        "Real day" in this name means a VRP: a problem with time windows, a fleet, or travel times
        that depend on the time of day. By default one class serves both kinds of problem. Override
        this to have another class trained and loaded for such problems under the same name, as
        `gnn` does.
        """
        return cls

    @classmethod
    def _option_names(cls) -> frozenset[str]:
        return cls._standard_options | frozenset(cls.option_defaults)

    @abstractmethod
    def fit(self, problem: Problem, tours: Ints, values: Floats, settings: Settings) -> None:
        """Learn the `values` of `tours` (tours × stops), starting from any present `weights`."""

    @abstractmethod
    def predict(self, problem: Problem, tours: Ints) -> Floats:
        """Predict the value of each row of stop positions. For a graph, use `predict_tours`."""

    @documented
    def predict_tours(
        self, G: nx.MultiDiGraph, tours: Iterable[Tour], **workday: Unpack[WorkdayOptions]
    ) -> Floats:
        """Predict the objective of tours of one vehicle.

        The model remembers the working day that it was trained for, so its options, such as
        `windows`, need not be given again.

        Parameters
        ----------
        G
            The instance. Except for `gnn`, it must have the stops that the model was trained on.
        tours
            A list of tours. Each is a list of all the stop ids in visiting order, or a `Plan`.

        Returns
        -------
        numpy.ndarray
            A prediction for each tour, of the value that `sample_tours` gives. It is an estimate:
            `evaluate` gives the true cost.

        Examples
        --------
        >>> import mptsp_graph as mp
        >>> G = mp.generate_instance(5, scenarios=10)
        >>> model = mp.train_surrogate(G, "linear", options={"tours": 100})
        >>> model.predict_tours(G, [list(G)]).shape
        (1,)
        """
        problem = self._problem_for(G, workday)
        require_one_tour(problem)
        positions = tours_as_positions(problem, tours)
        return np.asarray(self.predict(problem, positions) if len(positions) else [], dtype=float)

    @documented
    def plot(self, G: nx.MultiDiGraph, **workday: Unpack[WorkdayOptions]) -> "Figure":
        """Plot the learning curve, and predicted against true values for newly sampled tours.

        The working day is remembered, as for `predict_tours`. For a model that was trained for a
        fleet, the tours are orders of each vehicle's stops, and the curve is the longest route's.

        Parameters
        ----------
        G
            The instance whose scenarios give the true values. Give scenarios that were held out of
            training to see how the model does on unseen days.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, with two panels. No window is opened.

        Examples
        --------
        >>> import mptsp_graph as mp
        >>> G = mp.generate_instance(5, scenarios=10)
        >>> model = mp.train_surrogate(G, "linear", options={"tours": 100})
        >>> len(model.plot(G).axes)
        2
        """
        from mptsp_graph.surrogates.fit_figure import fit_figure

        problem = self._problem_for(G, workday, warn=False)
        rng, true, predicted = np.random.default_rng(_PLOT_SEED), [], []
        parts = self._tour_models(problem)
        for part, model in parts:
            count = max(_PLOTTED_TOURS // len(parts), 1)
            tours = np.unique(sample_tours(part, count, rng, Budget()), axis=0)
            true.append(label_tours(part, tours))
            predicted.append(model.predict(part, tours))
        traffic = TRAFFIC_LABELS.get(G.graph.get("traffic"))
        title = f"The {self.name} surrogate" + (f" ({traffic})" if traffic else "")
        return fit_figure(
            title, self.history, np.concatenate(true), np.concatenate(predicted), problem.time_unit
        )

    @property
    def module(self) -> Any:
        """A copy of the trained `torch.nn.Module`, in evaluation mode, if the model has one.

        `TorchSurrogate` describes the FFNN's input and output, and `to_pyg` the GNN's input.
        """
        if "module" in vars(self):  # A subclass keeps its module in an attribute of this name.
            return vars(self)["module"]
        if not self.weights:
            raise NoModuleError(f"The {self.name} model has no weights. Train it first.")
        return self._load_module()

    @module.setter
    def module(self, module: Any) -> None:
        vars(self)["module"] = module

    def _load_module(self) -> Any:
        raise NoModuleError(
            f"The {self.name} surrogate has no PyTorch module. What it learned is in `weights`."
        )

    def _problem_for(
        self, G: nx.MultiDiGraph, workday: WorkdayOptions, *, warn: bool = True
    ) -> Problem:
        """Build the problem of `G` on the remembered working day, and check that the model fits.

        With `warn`, say so if its scenarios are not those that the model was trained on.
        """
        if not self.weights:
            raise InputError(f"The {self.name} model has no weights. Train it first.")
        if not isinstance(G, nx.Graph):
            raise InputError(f"The first argument is the instance, not a {type(G).__name__}.")
        problem = build_problem(G, remembered_workday(self.trained_on).updated(**workday))
        check_fit(self.trained_on, problem, updating=not warn)
        if not (self.serves_risk or problem.objective.is_linear):
            raise mean_only_error(self.name, problem.objective)
        return problem

    def _tour_models(self, problem: Problem) -> list[tuple[Problem, "Surrogate"]]:
        """Return each single-vehicle problem that was learned, paired with its model."""
        require_one_tour(problem)
        return [(problem, self)]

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
        """Split a plan into one single-vehicle problem for each of its `routes`.

        Yield each route, the problem of ordering its stops, and the model that predicts for that
        problem. By default that is this model for every route.
        """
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
        header["options"] = (
            stored_options(self.options) if isinstance(self.options, Options) else {}
        )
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
