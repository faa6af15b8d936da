"""Check simulated routes against every hard constraint, and put the result into words."""

from collections.abc import Iterable

from mptsp_graph.constraints.base import Violation
from mptsp_graph.constraints.registry import HARD_CONSTRAINTS
from mptsp_graph.constraints.simulation import Simulation

_MOST_NAMED_PER_CONSTRAINT = 2


def find_violations(simulation: Simulation) -> list[Violation]:
    """Every violation of a hard constraint. The routes are feasible if there is none."""
    return [
        violation
        for constraint in HARD_CONSTRAINTS.values()
        for violation in constraint.violations(simulation)
    ]


def by_constraint(violations: Iterable[Violation]) -> dict[str, list[Violation]]:
    """Group violations by constraint, with those that name stops first, then the worst."""
    groups: dict[str, list[Violation]] = {}
    for violation in violations:
        groups.setdefault(violation.constraint, []).append(violation)
    for group in groups.values():
        group.sort(key=lambda violation: (not violation.stops, -violation.excess))
    return groups


def summarise(violations: Iterable[Violation]) -> str:
    """The worst violations of each constraint, as clauses of one sentence."""
    clauses = []
    for group in by_constraint(violations).values():
        clause = "; ".join(violation.message for violation in group[:_MOST_NAMED_PER_CONSTRAINT])
        if others := group[_MOST_NAMED_PER_CONSTRAINT:]:
            clause += f" (and {len(others)} more like this)"
        clauses.append(clause)
    return "; ".join(clauses)


def remedies(violations: Iterable[Violation]) -> list[str]:
    """Return the remedy for the worst violation of each violated constraint."""
    return list(dict.fromkeys(group[0].remedy for group in by_constraint(violations).values()))


def as_sentence(clause: str) -> str:
    """Give a clause a capital letter and a full stop."""
    return f"{clause[:1].upper()}{clause[1:]}."
