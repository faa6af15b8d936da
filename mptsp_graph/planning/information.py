"""What modelling the uncertainty is worth, and what knowing the day in advance would be."""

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
        The tour planned on mean times, less the best tour (EEV − RP).
    value_of_perfect_information
        The best tour, less a new tour for each scenario (RP − WS).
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


def information_values(
    G: nx.MultiDiGraph, *, time_limit: float | None = 30, **workday: Unpack[WorkdayOptions]
) -> InformationValues:
    """Compute the values of the stochastic solution and of perfect information, for the mean.

    This solves one TSP a scenario, and two more, within `time_limit` seconds in all.
    """
    # Even days and few changes are a planner's wishes, and no part of what information is worth.
    day = replace(Workday().updated(**workday), objective="mean", balance=False, from_plan=None)
    problem = build_problem(G, day)
    check_stops_can_be_served(G, problem)
    if problem.size == 1:
        return InformationValues(0.0, 0.0, True, problem.time_unit)
    warm_up(risk=False, real_day=problem.is_vrp)
    settings = Settings(budget=Budget(time_limit))
    if problem.is_vrp:
        return _of_real_day(problem, settings)
    best = run_method("exact", problem, settings.share(0.25))
    on_means = solve_tsp(problem.fixed_path_times, settings.share(0.25))
    values = [float(tour_costs(problem.expected_times, s.tour)) for s in (best, on_means)]
    proved, foresight = best.proved and on_means.proved, 0.0
    count = len(problem.probabilities)
    for scenario in track(range(count), "Solving each scenario", count):
        times = problem.scenario_times[:, :, scenario]
        own = solve_tsp(times, settings.share(min(1, 3 / (count - scenario))))
        proved &= own.proved
        quickest = min(tour_costs(times, own.tour), tour_costs(times, best.tour))
        foresight += float(problem.probabilities[scenario] * quickest)
    least = min(values)
    return InformationValues(
        values[1] - least, max(least - foresight, 0), proved, problem.time_unit
    )


def _reopened(routes: list[Route]) -> list[Route]:
    """One who knows the day chooses the departures and breaks for it too."""
    return [Route(route.vehicle, route.stops) for route in routes]


def _of_real_day(problem: Problem, settings: Settings) -> InformationValues:
    """The plan on average times is never proved, so these values are estimates."""
    best, on_means = (
        run_method(name, problem, settings.share(0.2)).routes for name in ("search", "da")
    )
    values = [simulate(problem, routes).objective for routes in (best, on_means)]
    days, foresight = np.flatnonzero(problem.probabilities > 0), 0.0
    for done, scenario in enumerate(track(days, "Solving each scenario", len(days))):
        known = problem.on_scenarios(np.array([scenario]))
        plans = [best, _reopened(best)]
        with suppress(NoTourError):  # A moment may be too short to find what `best` shows exists.
            plans.append(run_method("search", known, settings.share(1 / (len(days) - done))).routes)
        quickest = min(simulate(known, routes).objective for routes in plans)
        foresight += float(problem.probabilities[scenario] * quickest)
    least = min(values)
    unit = None if problem.fleet.in_money else problem.time_unit
    return InformationValues(values[1] - least, max(least - foresight, 0), False, unit)
