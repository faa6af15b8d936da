"""Train a surrogate, and solve with one."""

import logging
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Any, Unpack

import networkx as nx
import numpy as np

from mptsp_graph.model.feasibility import check_tour_may_exist
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.scenarios import sample_columns
from mptsp_graph.model.workday import Workday, WorkdayOptions
from mptsp_graph.runtime.errors import InputError, require_at_least
from mptsp_graph.solvers.methods import mean_only_error
from mptsp_graph.solvers.solution import Settings, Solution
from mptsp_graph.surrogates.base import PooledSurrogate, Surrogate
from mptsp_graph.surrogates.options import Options
from mptsp_graph.surrogates.provenance import check_fit, describe
from mptsp_graph.surrogates.refinement import refine
from mptsp_graph.surrogates.registry import load_surrogate, surrogate_kind
from mptsp_graph.surrogates.tours import label, random_tours

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Trained:
    """A model that is ready for a problem, and the seconds that it took to get there."""

    model: Surrogate
    label_seconds: float = 0.0
    train_seconds: float = 0.0


def train_surrogate(
    instances: nx.MultiDiGraph | Sequence[nx.MultiDiGraph],
    surrogate: str = "ffnn",
    *,
    scenarios: int | None = None,
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
    **workday: Unpack[WorkdayOptions],
) -> Surrogate:
    """Train a surrogate, with no time limit. `options={"model": old}` updates a copy of `old`.

    Parameters
    ----------
    instances
        One instance. `gnn` learns across instances, and takes any number.
    scenarios
        Train on a random sample of this many scenarios.
    options
        `tours`, `layers`, `loss`, `batch_size`, `epochs`, `refine` and `model`.
    """
    graphs = [instances] if isinstance(instances, nx.Graph) else list(instances)
    require_at_least(1, the_number_of_instances=len(graphs))
    problems = [Problem.from_graph(G, Workday().updated(**workday)) for G in graphs]
    if scenarios is not None:
        problems = [
            p.on_scenarios(sample_columns(p.probabilities, scenarios, seed)) for p in problems
        ]
    for problem in problems:
        require_at_least(2, the_number_of_stops=problem.size)
        check_tour_may_exist(problem)
    settings = Settings(seed=seed, options=dict(options or {}))
    model = _new_or_given(surrogate, problems[0], settings)
    if isinstance(model, PooledSurrogate):
        model.fit_across(problems, settings)
        model.trained_on = {"instances": len(problems), "seed": seed}
        return model
    if len(problems) > 1:
        raise InputError(f"{surrogate} learns the tours of one instance. Give one, or train gnn.")
    check_fit(model.trained_on, problems[0], updating=True)
    return _learn_tours(model, problems[0], settings).model


def prepare(name: str, problem: Problem, settings: Settings) -> Trained:
    """Take the given model, or the shipped one, or else train one on the problem."""
    model = _new_or_given(name, problem, settings)
    if model.weights:
        check_fit(model.trained_on, problem)
    elif isinstance(model, PooledSurrogate):
        model.use_shipped_weights()
        return Trained(model)
    if model.weights and (isinstance(model, PooledSurrogate) or not model.options.refine):
        return Trained(model)
    return _learn_tours(model, problem, settings)


def solve_with(name: str, problem: Problem, settings: Settings) -> Solution:
    """The method of `solve`: training and optimising share its time limit."""
    training = settings.share(0.7)
    model = prepare(name, problem, training).model
    if training.budget.expired:
        logger.warning("The time limit cut training short. Raise it, or use `mptsp train` first.")
    return optimise(model, problem, settings)


def optimise(model: Surrogate, problem: Problem, settings: Settings) -> Solution:
    """Find the model's tour. Whatever it proves is about the prediction, and is not passed on."""
    found = model.optimise(problem, settings)
    predicted = float(model.predict(problem, found.tour[None])[0])
    tour = problem.from_start(found.tour)
    return replace(found, tour=tour, lower_bound=None, proved=False, predicted=predicted)


def _new_or_given(name: str, problem: Problem, settings: Settings) -> Surrogate:
    kind, options = surrogate_kind(name), Options.of(settings.options)
    if not (kind.serves_risk or problem.objective.is_linear):
        raise mean_only_error(name, problem.objective)
    if options.model is None:
        return kind(name, options)
    given = options.model
    model = deepcopy(given) if isinstance(given, Surrogate) else load_surrogate(given)
    if model.name != name:
        raise InputError(f"The model is a {model.name}, not a {name}. Ask for {model.name}.")
    model.options = replace(options, model=None)
    return model


def _learn_tours(model: Surrogate, problem: Problem, settings: Settings) -> Trained:
    began = perf_counter()
    tours = random_tours(problem, model.options.tours, np.random.default_rng(settings.seed))
    values = label(problem, tours)
    labelled = perf_counter()
    model.fit(problem, tours, values, settings)
    if model.options.refine:
        refine(model, problem, tours, values, settings)
    model.trained_on = describe(problem)
    return Trained(model, labelled - began, perf_counter() - labelled)
