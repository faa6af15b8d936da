"""The shift: in a fleet, the deadline limits the duration of each vehicle's route.

The class attributes are explained in `Constraint` and `HardConstraint` (`constraints/base.py`).
"""

from collections.abc import Iterator

import numpy as np

from mptsp_graph.constraints.base import HardConstraint, Violation
from mptsp_graph.constraints.simulation import RouteOutcome, Simulation
from mptsp_graph.model.problem import Problem
from mptsp_graph.parsing.durations import format_duration
from mptsp_graph.runtime.option_names import option


class Shift(HardConstraint):
    """Each vehicle must finish its route within `Vehicle.shift` of its departure.

    An objective that puts a price on the deadline makes the shift infinite, so none is violated.
    """

    name = "shift"
    label = "a shift"
    violation_phrase = "overrun its shift"
    in_surrogate_label = True
    limits_route = True
    depends_on_time = True
    depends_on_vehicle = False
    only_restricts = True
    in_dynamic_program = True

    def applies(self, problem: Problem) -> bool:
        return problem.workday.has_fleet and problem.objective.deadline is not None

    def violations(self, simulation: Simulation) -> Iterator[Violation]:
        problem = simulation.problem
        for route in simulation.routes:
            overrun = np.maximum(route.times - route.vehicle.shift, 0)
            chance = simulation.chance(overrun > 0)
            if not simulation.exceeds_tolerance(chance):
                continue
            shift = format_duration(route.vehicle.shift, problem.time_unit)
            message = (
                f"vehicle {route.vehicle.name} is not back{simulation.on_days(chance)} within its "
                f"shift of {shift}"
            )
            only_stop = route.stops[1:2] if len(route.route.stops) == 1 else []
            if only_stop:
                message += f", which stop {only_stop[0]} alone overruns"
            yield self.violation(
                message,
                _remedy(problem, route),
                route=route,
                stops=only_stop,
                excess=overrun @ simulation.probabilities,
                chance=chance,
            )


def _remedy(problem: Problem, route: RouteOutcome) -> str:
    if np.isfinite(route.vehicle.shift_end):
        remedy = f"lengthen the shift in {option('fleet')}"
    elif any("deadline" in row for row in problem.workday.fleet or []):
        remedy = f"lengthen the deadline in {option('fleet')}"  # The table overrides the option.
    else:
        remedy = f"lengthen {option('deadline')}"
    remedy += f", or allow overtime with {option('objective', 'overtime')}"
    if problem.fleet.fewest:
        remedy += " and a given number of vehicles"
    if problem.windows.opens.max() > route.departure + route.vehicle.shift / 2:
        return f"leave later to wait less for the windows, {remedy}"
    return remedy
