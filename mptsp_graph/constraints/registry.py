"""The registry of all constraints. Every other list of constraints is derived from it."""

import inspect
import pkgutil
from collections.abc import Container, Iterable, Iterator
from importlib import import_module
from typing import cast

from mptsp_graph.constraints import kinds
from mptsp_graph.constraints.base import Constraint, HardConstraint, VehicleBound
from mptsp_graph.constraints.route_limit import RouteLimit
from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.errors import listing


def _discover() -> Iterator[Constraint]:
    """Instantiate each class in `kinds/`, so that a new file cannot be forgotten."""
    for file in pkgutil.iter_modules(kinds.__path__):
        module = import_module(f"{kinds.__name__}.{file.name}")
        for member in vars(module).values():
            is_defined_here = inspect.isclass(member) and member.__module__ == module.__name__
            if is_defined_here and issubclass(member, Constraint):
                yield member()


CONSTRAINTS = tuple(_discover())
HARD_CONSTRAINTS = {c.name: c for c in CONSTRAINTS if isinstance(c, HardConstraint)}


def active_constraints(problem: Problem) -> tuple[Constraint, ...]:
    """The constraints that apply to a problem."""
    # model/ lies below this package, so it can name only a protocol.
    return cast(tuple[Constraint, ...], problem.constraints)


def active_hard_constraints(problem: Problem) -> list[HardConstraint]:
    """The hard constraints that apply to a problem."""
    return [c for c in active_constraints(problem) if isinstance(c, HardConstraint)]


def active_route_limits(problem: Problem) -> list[RouteLimit]:
    """The limits on a sum over a route's legs that apply to a problem."""
    return [c for c in active_constraints(problem) if isinstance(c, RouteLimit)]


def is_active(problem: Problem, *classes: type[Constraint]) -> bool:
    """Whether any of these constraints applies to a problem."""
    return any(isinstance(constraint, classes) for constraint in active_constraints(problem))


def has_route_limit(problem: Problem) -> bool:
    """Whether any active constraint caps the work of one route (see `limits_route`)."""
    return any(constraint.limits_route for constraint in active_constraints(problem))


def unknown_constraints(problem: Problem, known: Container[str]) -> list[Constraint]:
    """The problem's constraints whose names are not among the `known`."""
    return [c for c in active_constraints(problem) if c.name not in known]


def strongest_vehicle_bound(problem: Problem) -> VehicleBound | None:
    """The highest lower bound on the number of vehicles that any constraint gives."""
    bounds = (constraint.vehicle_bound(problem) for constraint in HARD_CONSTRAINTS.values())
    return max(filter(None, bounds), key=lambda bound: bound.vehicles, default=None)


def describe(constraints: Iterable[Constraint]) -> str:
    """Name some constraints for a message."""
    return listing((constraint.label for constraint in constraints), None)
