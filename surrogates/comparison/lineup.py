"""Which methods a comparison runs, and what each is in a newcomer's words."""

import logging
from collections.abc import Sequence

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
# Service varies more than traffic does.
_PADDED_FURTHER = ["da+35%"]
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


def without_padding(name: str) -> tuple[str, float]:
    """Read `da+10%` as a method and its padding."""
    return ("da", parse_padding(name[3:])) if name.startswith("da+") else (name, 0.0)


def describe(name: str) -> str:
    """Say in a few words what a method is."""
    method, padding = without_padding(name)
    if padding:
        return f"average times, padded by {100 * padding:g}%"
    return _DESCRIPTIONS.get(method, "your own surrogate")


def methods_beside_baselines(problem: Problem, methods: Sequence[str] | None) -> list[str]:
    """Check the methods, and put the baselines before them."""
    if methods is None:
        methods = _surrogates_that_serve(problem)
    elif isinstance(methods, str):
        methods = methods.split(",")
    for name, padding in map(without_padding, methods):
        if padding and not problem.is_vrp:
            raise InputError("With no windows or shift, padding changes no tour. Compare da alone.")
        find_method(name)
        if name not in BUILT_IN:
            check_serves(name, problem)
        check_method_supports(name, problem)
        if name == "de" and not problem.objective.is_linear:
            raise mean_only_error(name, problem.objective)
    return list(dict.fromkeys([DEFAULT, "da", *_baselines(problem), *methods]))


def has_shifts(problem: Problem) -> bool:
    """Whether some vehicle's day has a firm limit, which the objective does not price."""
    return any(np.isfinite(vehicle.shift) for vehicle in problem.fleet.kinds)


def _baselines(problem: Problem) -> list[str]:
    if problem.windows.exist or has_shifts(problem):  # The shortest tour would miss them.
        return _PADDED + _PADDED_FURTHER * (problem.service_distribution is not None)
    if problem.shares_work or not is_one_tour(problem):
        return []
    if problem.arc_lengths is None:
        logger.warning("The instance has no lengths or coordinates, so no distance-only tour.")
        return []
    return ["distance"]


def _surrogates_that_serve(problem: Problem) -> list[str]:
    gnn = problem.is_vrp or (problem.objective.is_linear and problem.arc_lengths is not None)
    serving = []
    for name in ["ffnn", *["gnn"] * gnn, "linear"]:
        find_method(name)
        try:
            check_serves(name, problem)
        except InputError as refusal:
            logger.warning("%s, so it is not compared.", str(refusal).partition(". ")[0])
        else:
            serving.append(name)
    return serving
