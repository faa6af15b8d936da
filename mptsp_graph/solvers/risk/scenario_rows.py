"""A risk model's row for each scenario, in numbers that a solver can hold whatever the times."""

import numpy as np
from scipy.sparse import diags_array, eye_array

from mptsp_graph.model.problem import Problem, tour_costs
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.solvers.milp.model import Rows
from mptsp_graph.solvers.milp.ranges import Scale, unit_for
from mptsp_graph.solvers.milp.tour_model import TourModel

# A scenario with a leg longer than this many average tours gets a coarser unit of its own.
_LONGEST_LEG = 4
_DEAREST_EXCESS = 1e6
_WHOLE_CHANCE = 1e3


def add_excess(
    model: TourModel, problem: Problem, tour: Ints, scale: Scale
) -> tuple[Floats, float]:
    """Add `excess[s] ≥ time[s] − θ`, in driving time.

    Return the new variables' values for `tour`, and the constant that the objective leaves out.
    """
    terms, probabilities = problem.objective.terms, problem.probabilities
    prices = terms.excess * probabilities
    if has_level := np.isnan(terms.deadline):
        allowed, constant = 0.0, (terms.mean + terms.level) * problem.total_service
        prices = np.minimum(prices, terms.level)  # At that price, raising θ is as cheap.
    else:
        allowed = max(terms.deadline - problem.total_service, 0)
        always_over = max(problem.total_service - terms.deadline, 0)
        constant = terms.mean * problem.total_service + terms.excess * always_over
    # A time at which one scenario alone rules a tour out need not be any longer.
    with np.errstate(divide="ignore", over="ignore"):
        ceilings = np.where(prices > 0, allowed + scale.ceiling / prices, 0)
    times = np.minimum(model.legs.values(problem.scenario_times), ceilings)
    average = float(tour_costs(problem.expected_times, tour))
    unit = unit_for(average / problem.size)
    units = unit * np.maximum(times.max(axis=0) / (_LONGEST_LEG * (average or 1)), 1)

    totals = times[model.legs.of_tours(tour)].sum(axis=0)
    row, theta, start = [((times / units).T, model.variables)], allowed, np.empty(0)
    if has_level:
        level = model.model.add_variables([terms.level * unit / scale.unit], upper=np.inf)
        row.append((-(unit / units)[:, None], level))
        theta = problem.objective.level(totals, probabilities)[0]
        start = np.array([theta / unit])
    costs = np.minimum(prices * (units / scale.unit), _DEAREST_EXCESS)
    excess = model.model.add_variables(costs, upper=np.inf)
    row.append((-eye_array(len(excess)), excess))
    limits = np.minimum(allowed, problem.size * times.max(axis=0)) / units
    model.model.add_rows(Rows.of(row, "<", limits))
    return np.concatenate([start, np.maximum(totals - theta, 0) / units]), constant


def add_lateness(
    model: TourModel, problem: Problem, tour: Ints, costs: Floats
) -> tuple[Ints, Floats]:
    """Add a binary that each late scenario must set. Return them, and their values for `tour`."""
    legs, deadline = model.legs, problem.objective.terms.deadline
    allowed = max(deadline - problem.total_service, 0)
    unit = unit_for(allowed / problem.size)
    # One leg that takes longer than is allowed makes the day late, however long it takes.
    times = legs.values(problem.scenario_times)
    times = np.where(times > allowed, 1.25 * allowed or 1, times) / unit
    longest_from = np.zeros((problem.size, len(costs)))
    for ends in [legs.tails] if legs.directed else [legs.tails, legs.heads]:
        np.maximum.at(longest_from, ends, times)
    most_over = np.maximum(longest_from.sum(axis=0) - allowed / unit, 0)
    late = model.model.add_variables(costs, lower=always_late(problem), integer=True)
    row = [(times.T, model.variables), (-diags_array(most_over), late)]
    model.model.add_rows(Rows.of(row, "<", allowed / unit))

    def is_late(tour: Ints) -> Bools:
        return np.asarray(problem.tour_times(tour[None])[0] > deadline)

    def own_up(values: Floats) -> Rows | None:
        """Within its tolerances a solver calls a day punctual that is late by a hair."""
        found = model.tour(values)
        hidden = late[is_late(found) & (values[late] < 0.5)]
        if not len(hidden):
            return None
        whole_tour = np.ones((len(hidden), len(found))), model.variables[legs.of_tours(found)]
        return Rows.of([whole_tour, (-eye_array(len(hidden)), hidden)], "<", len(found) - 1)

    model.check = own_up
    return late, is_late(tour).astype(float)


def limit_chance(model: TourModel, late: Ints, probabilities: Floats, most: float) -> None:
    """Allow no greater chance of being late than `most`."""
    shares = np.minimum(probabilities, 2 * most) / most if most else 2.0 * (probabilities > 0)
    row = [(_WHOLE_CHANCE * shares[None], late)]
    model.model.add_rows(Rows.of(row, "<", _WHOLE_CHANCE + 1e-7))


def always_late(problem: Problem) -> Bools:
    """The scenarios in which even the quickest leg from each stop adds up to being late."""
    quickest = problem.scenario_times.min(axis=1).sum(axis=0) + problem.total_service
    return np.asarray(quickest > problem.objective.terms.deadline)
