"""The constraints, one for each scenario, that add a risk measure to a TSP MILP.

Times are capped and rescaled, so that the coefficients are safe for a solver even if huge times
mark closed legs. Capping never cuts off a tour that could be optimal.
"""

import numpy as np
from scipy.sparse import diags_array, eye_array

from mptsp_graph.model.problem import Problem, tour_costs
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.solvers.milp.model import Rows
from mptsp_graph.solvers.milp.scaling import Scale, unit_for
from mptsp_graph.solvers.milp.tour_model import TourModel

# A scenario with a leg longer than this many average tours is measured in a coarser unit.
_MAX_LEG_IN_TOURS = 4
_MAX_EXCESS_COST = 1e6
# The constraint on probability is scaled up, so that the solver's tolerance matters less.
_CHANCE_ROW_SCALE = 1e3


def add_excess(
    model: TourModel, problem: Problem, tour: Ints, scale: Scale
) -> tuple[Floats, float]:
    """Add `excess[s] ≥ driving time[s] − θ` for each scenario `s`, and its cost.

    For overtime θ is the deadline. For CVaR it is a variable (Rockafellar and Uryasev). Return the
    new variables' values at `tour`, and the constant that the model's objective leaves out.
    """
    terms, probabilities = problem.objective.terms, problem.probabilities
    prices = terms.excess * probabilities
    if is_cvar := np.isnan(terms.deadline):
        allowed, constant = 0.0, (terms.mean + terms.level) * problem.total_service
        prices = np.minimum(prices, terms.level)  # At that price, raising θ is as cheap.
    else:
        allowed = max(terms.deadline - problem.total_service, 0)
        unavoidable_excess = max(problem.total_service - terms.deadline, 0)
        constant = terms.mean * problem.total_service + terms.excess * unavoidable_excess
    # Cap each time where that scenario alone would already make a tour worse than the known one.
    with np.errstate(divide="ignore", over="ignore"):
        ceilings = np.where(prices > 0, allowed + scale.ceiling / prices, 0)
    times = np.minimum(model.legs.values(problem.scenario_times), ceilings)
    average = float(tour_costs(problem.expected_times, tour))
    unit = unit_for(average / problem.size)
    units = unit * np.maximum(times.max(axis=0) / (_MAX_LEG_IN_TOURS * (average or 1)), 1)

    totals = times[model.legs.of_tours(tour)].sum(axis=0)
    row, theta, start = [((times / units).T, model.variables)], allowed, np.empty(0)
    if is_cvar:
        level = model.model.add_variables([terms.level * unit / scale.unit], upper=np.inf)
        row.append((-(unit / units)[:, None], level))
        theta = problem.objective.level(totals, probabilities)[0]
        start = np.array([theta / unit])
    costs = np.minimum(prices * (units / scale.unit), _MAX_EXCESS_COST)
    excess = model.model.add_variables(costs, upper=np.inf)
    row.append((-eye_array(len(excess)), excess))
    limits = np.minimum(allowed, problem.size * times.max(axis=0)) / units
    model.model.add_rows(Rows.of(row, "<", limits))
    return np.concatenate([start, np.maximum(totals - theta, 0) / units]), constant


def add_lateness(
    model: TourModel, problem: Problem, tour: Ints, costs: Floats
) -> tuple[Ints, Floats]:
    """Add a binary variable for each scenario, which a big-M constraint sets to 1 if it is late.

    `costs` are their objective coefficients. Return the variables, and their values at `tour`.
    """
    legs, deadline = model.legs, problem.objective.terms.deadline
    allowed = max(deadline - problem.total_service, 0)
    unit = unit_for(allowed / problem.size)
    # A leg longer than the deadline makes the scenario late by itself, so it can be capped.
    times = legs.values(problem.scenario_times)
    times = np.where(times > allowed, 1.25 * allowed or 1, times) / unit
    longest_from = np.zeros((problem.size, len(costs)))
    for ends in [legs.tails] if legs.directed else [legs.tails, legs.heads]:
        np.maximum.at(longest_from, ends, times)
    big_m = np.maximum(longest_from.sum(axis=0) - allowed / unit, 0)
    late = model.model.add_variables(costs, lower=always_late(problem), integer=True)
    row = [(times.T, model.variables), (-diags_array(big_m), late)]
    model.model.add_rows(Rows.of(row, "<", allowed / unit))

    def is_late(tour: Ints) -> Bools:
        return np.asarray(problem.tour_times(tour[None])[0] > deadline)

    def no_good_cuts(values: Floats) -> Rows | None:
        """Cut off a solution that is late in a scenario by less than the solver's tolerance."""
        found = model.tour(values)
        missed = late[is_late(found) & (values[late] < 0.5)]
        if not len(missed):
            return None
        whole_tour = np.ones((len(missed), len(found))), model.variables[legs.of_tours(found)]
        return Rows.of([whole_tour, (-eye_array(len(missed)), missed)], "<", len(found) - 1)

    model.check = no_good_cuts
    return late, is_late(tour).astype(float)


def limit_chance(model: TourModel, late: Ints, probabilities: Floats, max_chance: float) -> None:
    """Limit the total probability of the `late` scenarios to `max_chance`."""
    if max_chance:
        shares = np.minimum(probabilities, 2 * max_chance) / max_chance
    else:
        shares = np.where(probabilities > 0, 2.0, 0.0)
    row = [(_CHANCE_ROW_SCALE * shares[None], late)]
    model.model.add_rows(Rows.of(row, "<", _CHANCE_ROW_SCALE + 1e-7))


def always_late(problem: Problem) -> Bools:
    """Mark the scenarios that are late even on the quickest leg out of every stop."""
    quickest = problem.scenario_times.min(axis=1).sum(axis=0) + problem.total_service
    return np.asarray(quickest > problem.objective.terms.deadline)
