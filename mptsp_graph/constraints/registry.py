"""The one list of constraints. Whatever needs a list of some of them derives it from here."""

import inspect
import pkgutil
from collections.abc import Iterable, Iterator
from importlib import import_module
from weakref import WeakKeyDictionary

from mptsp_graph.constraints import kinds
from mptsp_graph.constraints.base import Constraint, HardConstraint
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.rules import Rule
from mptsp_graph.runtime.errors import listing


def _discover() -> Iterator[Constraint]:
    """Make one of each class in `kinds/`, so that a new file cannot be forgotten."""
    for file in pkgutil.iter_modules(kinds.__path__):
        module = import_module(f"{kinds.__name__}.{file.name}")
        for member in vars(module).values():
            is_defined_here = inspect.isclass(member) and member.__module__ == module.__name__
            if is_defined_here and issubclass(member, Constraint):
                yield member()


CONSTRAINTS = tuple(_discover())
HARD_CONSTRAINTS = {c.name: c for c in CONSTRAINTS if isinstance(c, HardConstraint)}

_active: WeakKeyDictionary[Problem, tuple[Constraint, ...]] = WeakKeyDictionary()


def active_constraints(problem: Problem) -> tuple[Constraint, ...]:
    """The constraints that apply to a problem."""
    if problem not in _active:
        found = [constraint for constraint in CONSTRAINTS if constraint.applies(problem)]
        # The fewest vehicles are one, unless some constraint may stand in its way.
        one_is_enough = problem.fleet.fewest and not any(c.may_need_more_vehicles for c in found)
        if one_is_enough or len(problem.fleet.vehicles) == 1:
            found = [constraint for constraint in found if not constraint.needs_several_vehicles]
        _active[problem] = tuple(found)
    return _active[problem]


def is_active(problem: Problem, *classes: type[Constraint]) -> bool:
    """Whether any of these constraints applies to a problem."""
    return any(isinstance(constraint, classes) for constraint in active_constraints(problem))


def has_route_limit(problem: Problem) -> bool:
    """Whether something caps the work of one route."""
    return any(constraint.limits_route for constraint in active_constraints(problem))


def unknown_constraints(problem: Problem, known: Rule) -> list[Constraint]:
    """The problem's constraints that are not among the `known` flags."""
    return [c for c in active_constraints(problem) if c.flag is None or c.flag not in known]


def describe(constraints: Iterable[Constraint]) -> str:
    """Name some constraints for a message."""
    return listing((constraint.label for constraint in constraints), None)
