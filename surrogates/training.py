"""Train a surrogate, and solve with one."""

import logging
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from time import perf_counter
from typing import Unpack

import networkx as nx
import numpy as np

from mptsp_graph.constraints.base import Constraint
from mptsp_graph.constraints.registry import describe as describe_constraints
from mptsp_graph.constraints.registry import unknown_constraints
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.feasibility import check_tour_may_exist
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.scenarios import sample_scenario_indices
from mptsp_graph.model.workday import Workday
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.learning import SurrogateName, SurrogateOptions
from mptsp_graph.options.search import ScenarioSample, Seed
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.runtime.errors import InputError, listing, require_at_least
from mptsp_graph.solvers.methods import mean_only_error
from mptsp_graph.solvers.solution import MethodResult, Settings
from mptsp_graph.solvers.vrp.methods import search_vrp
from mptsp_graph.surrogates.base import PooledSurrogate, Surrogate
from mptsp_graph.surrogates.by_route import ByRoute
from mptsp_graph.surrogates.options import Options, option_values
from mptsp_graph.surrogates.provenance import (
    SEEN_KEY,
    VRP_KEY,
    WORKDAY_KEY,
    check_fit,
    describe,
    stored_workday,
    with_scenarios_of,
)
from mptsp_graph.surrogates.refinement import refine
from mptsp_graph.surrogates.registry import load_surrogate, surrogate_kind
from mptsp_graph.surrogates.sharing import assign_stops
from mptsp_graph.surrogates.tours import label_tours, sample_tours
from mptsp_graph.surrogates.used_options import check_options, options_for
from mptsp_graph.surrogates.vrp import is_one_tour, may_need_repair, repaired

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Trained:
    """A model that is ready to use, and the seconds spent on labelling and on training."""

    model: Surrogate
    label_seconds: float = 0.0
    train_seconds: float = 0.0


@documented
def train_surrogate(
    instances: nx.MultiDiGraph | Sequence[nx.MultiDiGraph],
    surrogate: SurrogateName = "ffnn",
    *,
    scenarios: ScenarioSample = None,
    seed: Seed = 0,
    options: SurrogateOptions = None,
    **workday: Unpack[WorkdayOptions],
) -> Surrogate:
    """Train a surrogate: a model that predicts the objective of a tour. There is no time limit.

    Give the options of the working day that the model will be used with. To update a copy of an
    earlier model, give `options={"model": earlier}`.

    Parameters
    ----------
    instances
        One instance. `gnn` learns across instances, and takes a list of any number.

    Returns
    -------
    Surrogate
        The trained model. Store it with `save`, or pass `solve` `options={"model": model}`.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> G = mp.generate_instance(5, scenarios=10)
    >>> model = mp.train_surrogate(G, "linear", options={"tours": 100})
    >>> mp.solve(G, method="linear", options={"model": model}).method
    'linear'
    """
    graphs = [instances] if isinstance(instances, nx.Graph) else list(instances)
    require_at_least(1, the_number_of_instances=len(graphs))
    check_options([surrogate], options)
    day = Workday().updated(**workday)
    problems = [build_problem(G, day) for G in graphs]
    if scenarios is not None:
        problems = [
            p.on_scenarios(sample_scenario_indices(p.probabilities, scenarios, seed))
            for p in problems
        ]
    for problem in problems:
        check_serves(surrogate, problem)
        require_at_least(3 if problem.is_vrp else 2, the_number_of_stops=problem.size)
        if not problem.shares_work:
            check_tour_may_exist(problem)
    if len({problem.is_vrp for problem in problems}) > 1:
        raise InputError(
            "Some of the instances have a clock or windows and some have neither. Train a model "
            "on each kind."
        )
    settings = Settings(seed=seed, options=dict(options or {}))
    model = _new_or_given(surrogate, problems[0], settings, updating=True)
    if len(problems) > 1 and not isinstance(model, PooledSurrogate):
        raise InputError(f"{surrogate} learns the tours of one instance. Give one, or train gnn.")
    check_fit(model.trained_on, problems[0], updating=True)
    if not isinstance(model, PooledSurrogate):
        _learn(model, problems[0], settings)
        if "layers" in settings.options and tuple(settings.options["layers"]) != tuple(
            model.options.layers
        ):
            logger.warning("An updated model keeps its layers, %s.", model.options.layers)
        return model
    model.fit_across(problems, settings)
    seen = with_scenarios_of(problems, model.trained_on)
    model.trained_on = {"instances": len(problems), "seed": seed, SEEN_KEY: seen}
    model.trained_on[WORKDAY_KEY] = stored_workday(day)
    if problems[0].is_vrp:
        model.trained_on[VRP_KEY] = True
    return model


def check_serves(name: str, problem: Problem) -> None:
    """Refuse a surrogate that cannot model a problem's constraints or objective."""
    kind = surrogate_kind(name, vrp=problem.is_vrp)
    if problem.is_vrp and (unknown := _unsupported_constraints(name, problem)):
        others = [
            other for other in ("ffnn", "gnn") if not _unsupported_constraints(other, problem)
        ]
        raise InputError(
            f"The {name} surrogate cannot model {describe_constraints(unknown)}. "
            f"Use {', '.join([*others, 'exact'])} or search."
        )
    if not (kind.serves_risk or problem.objective.is_linear):
        raise mean_only_error(name, problem.objective)


def _unsupported_constraints(name: str, problem: Problem) -> list[Constraint]:
    kind = surrogate_kind(name, vrp=True)
    return unknown_constraints(problem, kind.knows if kind.serves_real_day else ())


def prepare(name: str, problem: Problem, settings: Settings) -> Trained:
    """Take the given model, or the shipped one, or else train one on the problem.

    Options that this surrogate does not use are ignored, so that several can share `settings`.
    """
    updating = bool(settings.options.get("refine"))
    model = _new_or_given(name, problem, settings, updating=updating)
    if model.weights:
        check_fit(model.trained_on, problem)
    elif isinstance(model, PooledSurrogate):
        model.use_shipped_weights()
        return Trained(model)
    if model.weights and (isinstance(model, PooledSurrogate) or not model.options.refine):
        return Trained(model)
    return _learn(model, problem, settings)


def solve_with(name: str, problem: Problem, settings: Settings) -> MethodResult:
    """The method of `solve`: training and optimising share its time limit."""
    check_options([name], settings.options)
    if problem.is_vrp and (problem.size == 2 or not len(problem.visits)):
        check_serves(name, problem)  # There is one tour, and nothing to learn.
        return search_vrp(problem, settings)
    training = settings.share(0.7)
    trained = prepare(name, problem, training)
    unused = sorted(options_for(name, settings.options).keys() - {"model", "refine"})
    if unused and not trained.train_seconds:
        logger.warning(
            "The model is already trained, so these have no effect: %s.", listing(unused)
        )
    if training.budget.expired:
        logger.warning("The time limit cut training short. Raise it, or use `mptsp train` first.")
    return optimise(trained.model, problem, settings)


def optimise(model: Surrogate, problem: Problem, settings: Settings) -> MethodResult:
    """Find the model's plan. Any bound or proof concerns only the prediction, so it is dropped."""
    found = model.optimise(problem, settings.share(0.7) if may_need_repair(problem) else settings)
    if is_one_tour(problem) and not found.routes:
        found = replace(found, routes=problem.routes_of(problem.from_start(found.tour)))
    routes = repaired(problem, found.routes, settings)
    if found.predicted is None or routes is not found.routes:
        found = replace(found, predicted=model.predict_plan(problem, routes))
    return replace(
        found,
        tour=np.concatenate([problem.tour_of(route) for route in routes] or [found.tour]),
        routes=routes,
        lower_bound=None,
        proved=False,
    )


def _new_or_given(name: str, problem: Problem, settings: Settings, *, updating: bool) -> Surrogate:
    """Return a new model, or a copy of the given one. `updating` says that it will be trained."""
    kind = surrogate_kind(name, vrp=problem.is_vrp)
    chosen = options_for(name, settings.options)
    options = Options.of(chosen, kind.option_defaults)
    check_serves(name, problem)
    if options.model is None:
        is_whole = is_one_tour(problem) or issubclass(kind, PooledSurrogate)
        return kind(name, options) if is_whole else ByRoute(name, options, surrogate_kind(name))
    given = options.model
    model = deepcopy(given) if isinstance(given, Surrogate) else load_surrogate(given)
    if model.name != name:
        raise InputError(f"The model is a {model.name}, not a {name}. Ask for {model.name}.")
    earlier = option_values(model.options) if isinstance(model.options, Options) else {}
    if updating:
        # Only the options that may shape the network carry over to further training.
        inherited = {"layers", *kind.option_defaults}
        earlier = {key: value for key, value in earlier.items() if key in inherited}
    defaults = {**kind.option_defaults, **earlier, "refine": False}
    model.options = Options.of(chosen | {"model": None}, defaults)
    return model


def _learn(model: Surrogate, problem: Problem, settings: Settings) -> Trained:
    trained = (
        _learn_routes(model, problem, settings)
        if isinstance(model, ByRoute)
        else _learn_tours(model, problem, settings)
    )
    seen = with_scenarios_of([problem], model.trained_on)
    model.trained_on = describe(problem) | {
        SEEN_KEY: seen,
        WORKDAY_KEY: stored_workday(problem.workday),
    }
    return trained


def _learn_routes(model: ByRoute, problem: Problem, settings: Settings) -> Trained:
    """Assign the stops to vehicles, and train a model for each route.

    The assignment is timed as labelling. A model that is being updated keeps its assignment.
    """
    began, fitting = perf_counter(), 0.0
    if not model.weights:
        model.set_assignment(assign_stops(problem, settings.share(0.5)))
    routes = model.routes
    for number, (route, part, route_model) in enumerate(model.by_route(problem, routes)):
        if len(route.stops) > 1:
            share = settings.share(1 / (len(routes) - number))
            fitting += _learn_tours(route_model, part, share).train_seconds
            model.store_route_model(route, route_model)
    return Trained(model, perf_counter() - began - fitting, fitting)


def _learn_tours(model: Surrogate, problem: Problem, settings: Settings) -> Trained:
    began = perf_counter()
    rng = np.random.default_rng(settings.seed)
    tours = sample_tours(problem, model.options.tours, rng, settings.budget.share(0.5))
    values = label_tours(problem, tours)
    labelled = perf_counter()
    model.fit(problem, tours, values, settings)
    if model.options.refine:
        refine(model, problem, tours, values, settings)
    return Trained(model, labelled - began, perf_counter() - labelled)
