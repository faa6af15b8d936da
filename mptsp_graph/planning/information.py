"""The value of the stochastic solution (VSS), and that of perfect information (EVPI)."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Unpack

import networkx as nx
import numpy as np

from mptsp_graph.evaluation.simulation import simulate
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.problem import Problem, tour_costs
from mptsp_graph.model.route import Route
from mptsp_graph.model.workday import Workday
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.search import TimeLimit
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.parsing.durations import format_time
from mptsp_graph.planning.early_refusals import check_stops_can_be_served
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.display import Displayable
from mptsp_graph.runtime.errors import NoTourError
from mptsp_graph.runtime.progress import track
from mptsp_graph.solvers.methods import run_method
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.tsp.engine import solve_tsp
from mptsp_graph.solvers.warm_up import warm_up


@dataclass(frozen=True, repr=False)
class InformationValues(Displayable):
    """Differences in expected time and priced lateness, which belong to the instance.

    Where the vehicles have costs they are money, and `time_unit` is None.

    Attributes
    ----------
    value_of_stochastic_solution
        The expected time of the tour planned on mean times, minus that of the best tour. In
        stochastic programming this is written EEV − RP.
    value_of_perfect_information
        The expected time of the best tour, minus that of planning anew for each scenario
        (wait-and-see). This is written RP − WS.
    proved
        Whether every tour behind these was proved optimal within the time limit.
    """

    value_of_stochastic_solution: float
    value_of_perfect_information: float
    proved: bool
    time_unit: str | None

    def facts(self) -> dict[str, str]:
        """The values in words."""
        note = "" if self.proved else ", estimated from tours not all proved optimal"
        values = {
            "Value of the stochastic solution": self.value_of_stochastic_solution,
            "Value of perfect information": self.value_of_perfect_information,
        }
        return {title: format_time(value, self.time_unit) + note for title, value in values.items()}


@documented
def information_values(
    G: nx.MultiDiGraph, *, time_limit: TimeLimit = 30, **workday: Unpack[WorkdayOptions]
) -> InformationValues:
    """Compute the value of the stochastic solution (VSS) and of perfect information (EVPI).

    Both are for the mean, whatever `objective` is. This solves one problem for each scenario and
    two more, which all share the time limit.

    Parameters
    ----------
    G
        The instance.

    Returns
    -------
    InformationValues
        The two values, and whether every tour behind them was proved optimal.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> values = mp.information_values(mp.generate_instance(5, scenarios=10))
    >>> values.proved, values.value_of_perfect_information >= 0
    (True, True)
    """
    # Balance and closeness to an earlier plan are preferences, not costs that information saves.
    day = replace(Workday().updated(**workday), objective="mean", balance=False, from_plan=None)
    problem = build_problem(G, day)
    check_stops_can_be_served(G, problem)
    if problem.size == 1:
        return InformationValues(0.0, 0.0, True, problem.time_unit)
    warm_up(risk=False, vrp=problem.is_vrp)
    settings = Settings(budget=Budget(time_limit))
    if problem.is_vrp:
        return _values_of_vrp(problem, settings)
    best = run_method("exact", problem, settings.share(0.25))
    on_means = solve_tsp(problem.fixed_path_times, settings.share(0.25))
    values = [float(tour_costs(problem.expected_times, s.tour)) for s in (best, on_means)]
    proved, wait_and_see = best.proved and on_means.proved, 0.0
    count = len(problem.probabilities)
    for scenario in track(range(count), "Solving each scenario", count):
        times = problem.scenario_times[:, :, scenario]
        scenario_best = solve_tsp(times, settings.share(min(1, 3 / (count - scenario))))
        proved &= scenario_best.proved
        quickest = min(tour_costs(times, scenario_best.tour), tour_costs(times, best.tour))
        wait_and_see += float(problem.probabilities[scenario] * quickest)
    least = min(values)
    return InformationValues(
        values[1] - least, max(least - wait_and_see, 0), proved, problem.time_unit
    )


def _unscheduled(routes: list[Route]) -> list[Route]:
    """Drop the departures and breaks, so that they are chosen anew for the known scenario."""
    return [Route(route.vehicle, route.stops) for route in routes]


def _values_of_vrp(problem: Problem, settings: Settings) -> InformationValues:
    """The plan on average times is never proved, so these values are estimates."""
    best, on_means = (
        run_method(name, problem, settings.share(0.2)).routes for name in ("search", "da")
    )
    values = [simulate(problem, routes).objective for routes in (best, on_means)]
    days, wait_and_see = np.flatnonzero(problem.probabilities > 0), 0.0
    for done, scenario in enumerate(track(days, "Solving each scenario", len(days))):
        known = problem.on_scenarios(np.array([scenario]))
        plans = [best, _unscheduled(best)]
        with suppress(NoTourError):  # The time may be too short to find a feasible plan.
            plans.append(run_method("search", known, settings.share(1 / (len(days) - done))).routes)
        quickest = min(simulate(known, routes).objective for routes in plans)
        wait_and_see += float(problem.probabilities[scenario] * quickest)
    least = min(values)
    unit = None if problem.fleet.in_money else problem.time_unit
    return InformationValues(values[1] - least, max(least - wait_and_see, 0), False, unit)
