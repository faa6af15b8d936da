"""Breaks: a driver takes one break, which must start within a given time span.

The class attributes are explained in `Constraint` and `HardConstraint` (`constraints/base.py`).
"""

from collections.abc import Iterator

import numpy as np

from mptsp_graph.constraints.base import HardConstraint, Violation
from mptsp_graph.constraints.simulation import Simulation
from mptsp_graph.model.objective import DEADLINE_SLACK
from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.option_names import option


class Breaks(HardConstraint):
    """Each driver's break must start within its span.

    A driver who is early waits for the span, so only a late start is a violation.
    """

    name = "break"
    label = "breaks"
    violation_phrase = "start its break too late"
    depends_on_time = True
    only_restricts = True

    def applies(self, problem: Problem) -> bool:
        return any(vehicle.pause is not None for vehicle in problem.fleet.kinds)

    def violations(self, simulation: Simulation) -> Iterator[Violation]:
        is_in_table = any("break" in row for row in simulation.problem.workday.fleet or [])
        remedy = f"widen the span of {option('break_')}"
        if is_in_table:
            remedy = f"widen the break's span in {option('fleet')}"
        for route in simulation.routes:
            span = route.vehicle.pause
            if span is None or route.rest is None:
                continue
            latest = span.closes + DEADLINE_SLACK * abs(span.closes)
            delay = np.fmax(route.departure + route.rest.begins - latest, 0)
            chance = simulation.chance(delay > 0)
            if not simulation.exceeds_tolerance(chance):
                continue
            if route.rest.duration:
                fault = f"the break of vehicle {route.vehicle.name} starts after its span"
            else:
                fault = f"vehicle {route.vehicle.name} works past the span of its break without one"
            yield self.violation(
                fault + simulation.on_days(chance),
                remedy,
                route=route,
                excess=float(delay @ simulation.probabilities),
                chance=chance,
            )
