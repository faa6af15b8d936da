"""Time windows: an early vehicle waits, and a late arrival is penalised or infeasible.

The class attributes are explained in `Constraint` and `HardConstraint` (`constraints/base.py`).
"""

from collections.abc import Iterator

import numpy as np

from mptsp_graph.constraints.base import Constraint, HardConstraint, Violation
from mptsp_graph.constraints.simulation import RouteOutcome, Simulation
from mptsp_graph.model.problem import Problem
from mptsp_graph.parsing.times_of_day import format_clock
from mptsp_graph.parsing.units import SECONDS_PER_UNIT
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import listing
from mptsp_graph.runtime.option_names import option


def _allow_lateness() -> str:
    return f"leave out {option('hard_windows', True)} to allow lateness at a price"


class TimeWindows(Constraint):
    """Some stop has a time window. Lateness is penalised, unless `HardWindows` forbids it."""

    name = "windows"
    label = "windows"
    in_surrogate_label = True
    depends_on_vehicle = False
    only_restricts = True
    in_dynamic_program = True

    def applies(self, problem: Problem) -> bool:
        return problem.windows.exist


class SeveralWindows(Constraint):
    """Some stop has several windows. A vehicle that arrives in a gap waits for the next."""

    name = "several_windows"
    label = "several windows at a stop"
    depends_on_vehicle = False
    only_restricts = True
    in_dynamic_program = True

    def applies(self, problem: Problem) -> bool:
        return problem.windows.gaps.size > 0


class HardWindows(HardConstraint):
    """No vehicle reaches a stop or a depot after it has closed."""

    name = "hard_windows"
    label = "hard windows"
    violation_phrase = "miss a window"
    in_surrogate_label = True
    depends_on_time = True
    depends_on_vehicle = False
    only_restricts = True
    in_dynamic_program = True

    def applies(self, problem: Problem) -> bool:
        return problem.windows.hard and problem.windows.exist

    def violations(self, simulation: Simulation) -> Iterator[Violation]:
        if not simulation.problem.windows.hard:
            return
        for route in simulation.routes:
            # `lateness` is stops × scenarios. The tolerance applies to the whole route, so a
            # scenario counts once however many stops are late in it.
            if simulation.exceeds_tolerance(simulation.chance(route.lateness.any(axis=0))):
                at_start = np.array([stop == route.stops[0] for stop in route.stops])
                yield from self._at_stops(simulation, route, route.lateness * ~at_start[:, None])
                yield from self._at_depot(simulation, route, route.lateness * at_start[:, None])

    def _at_stops(
        self, simulation: Simulation, route: RouteOutcome, lateness: Floats
    ) -> Iterator[Violation]:
        """Report missed windows. `lateness` is stops × scenarios, with 0 in the depot's rows."""
        if not (chance := simulation.chance(lateness.any(axis=0))):
            return
        chances = (lateness > 0) @ simulation.probabilities
        is_named = (chances > simulation.tolerance) | (chances == chances.max())
        stops = [route.stops[row] for row in np.flatnonzero(is_named)]
        yield self.violation(
            f"vehicle {route.vehicle.name} misses the hard window of stop {listing(stops)}"
            f"{simulation.on_days(chance)}",
            _allow_lateness(),
            route=route,
            stops=stops,
            excess=lateness.sum(axis=0) @ simulation.probabilities,
            chance=chance,
        )

    def _at_depot(
        self, simulation: Simulation, route: RouteOutcome, lateness: Floats
    ) -> Iterator[Violation]:
        """Report late returns. `lateness` is stops × scenarios, with 0 in the customers' rows."""
        if not (chance := simulation.chance(lateness.any(axis=0))):
            return
        problem, depot = simulation.problem, route.stops[0]
        closes = problem.windows.closes[route.vehicle.start]
        seconds_per_unit = SECONDS_PER_UNIT.get(str(problem.time_unit))
        closing = format_clock(closes * seconds_per_unit) if seconds_per_unit else f"{closes:g}"
        returns = "returns to reload" if lateness[route.reloads].any() else "returns"
        yield self.violation(
            f"vehicle {route.vehicle.name} {returns} after its depot ({depot}) closes at {closing}"
            f"{simulation.on_days(chance)}",
            f"let the depot close later, or {_allow_lateness()}",
            route=route,
            stops=[depot],
            excess=lateness.sum(axis=0) @ simulation.probabilities,
            chance=chance,
        )
