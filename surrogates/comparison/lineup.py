"""Which methods a comparison runs, and a short description of each."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.solvers.methods import (
    BUILT_IN,
    check_method_supports,
    find_method,
    mean_only_error,
)
from mptsp_graph.solvers.solution import parse_padding
from mptsp_graph.surrogates.training import check_serves
from mptsp_graph.surrogates.vrp import is_one_tour

logger = logging.getLogger(__name__)

DEFAULT = "exact"
_PADDED = ["da+5%", "da+10%", "da+20%"]
# Service times vary more than traffic does, so they call for more padding.
_PADDED_FOR_RANDOM_SERVICE = ["da+35%"]
_DESCRIPTIONS = {
    DEFAULT: "the default method",
    "search": "the default, with no proof",
    "de": "the paper's scenario model",
    "da": "average times, like other routers",
    "distance": "the shortest tour",
    "ffnn": "the paper's neural network",
    "gnn": "a pretrained graph network",
    "gnn-tours": "a graph network on tours",
    "linear": "a linear model, as a control",
}


class PaddedMethod(NamedTuple):
    """A method, and the share by which it lengthens average times."""

    method: str
    padding: float


def split_padding(name: str) -> PaddedMethod:
    """Read `da+10%` as a method and its padding. Any other name has a padding of 0."""
    if name.startswith("da+"):
        return PaddedMethod("da", parse_padding(name.removeprefix("da+")))
    return PaddedMethod(name, 0.0)


def describe(name: str) -> str:
    """Say in a few words what a method is."""
    method, padding = split_padding(name)
    if padding:
        return f"average times, padded by {100 * padding:g}%"
    return _DESCRIPTIONS.get(method, "a custom surrogate")


def methods_beside_baselines(problem: Problem, methods: Sequence[str] | None) -> list[str]:
    """Check the methods, and put the baselines before them."""
    if methods is None:
        methods = _applicable_surrogates(problem)
    elif isinstance(methods, str):
        methods = methods.split(",")
    for name, padding in map(split_padding, methods):
        if padding and not problem.is_vrp:
            raise InputError("With no windows or shift, padding changes no tour. Compare da alone.")
        find_method(name)
        if name not in BUILT_IN:
            check_serves(name, problem)
        check_method_supports(name, problem)
        if name == "de" and not problem.objective.is_linear:
            raise mean_only_error(name, problem.objective)
    return list(dict.fromkeys([DEFAULT, "da", *_baselines(problem), *methods]))


def has_hard_shifts(problem: Problem) -> bool:
    """Whether some vehicle's shift is a hard limit, which the objective does not price."""
    return any(np.isfinite(vehicle.shift) for vehicle in problem.fleet.kinds)


def _baselines(problem: Problem) -> list[str]:
    """What a planner would do without scenarios: pad average times, or take the shortest tour."""
    if problem.windows.exist or has_hard_shifts(problem):  # The shortest tour would miss them.
        if problem.service_distribution is None:
            return _PADDED
        return _PADDED + _PADDED_FOR_RANDOM_SERVICE
    if problem.shares_work or not is_one_tour(problem):
        return []
    if problem.arc_lengths is None:
        logger.warning("The instance has no lengths or coordinates, so no distance-only tour.")
        return []
    return ["distance"]


def _applicable_surrogates(problem: Problem) -> list[str]:
    """The built-in surrogates that can model the problem, with a warning for each that cannot."""
    candidates = ["ffnn", "linear"]
    if problem.is_vrp or (problem.objective.is_linear and problem.arc_lengths is not None):
        candidates.insert(1, "gnn")
    applicable = []
    for name in candidates:
        find_method(name)
        try:
            check_serves(name, problem)
        except InputError as refusal:
            logger.warning("%s is not compared. %s", name, refusal)
        else:
            applicable.append(name)
    return applicable
