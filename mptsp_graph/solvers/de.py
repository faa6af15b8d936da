"""The deterministic equivalent: the paper's flow model, with every path in every scenario.

"The paper" is Chou et al. The *first stage* chooses the tour, and the *recourse* chooses each leg's
path once the scenario is known. See "The models" in docs/architecture.md.
"""

from functools import partial

import numpy as np
from scipy.sparse import csr_array, eye_array

from mptsp_graph.model.problem import Problem, tour_costs
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.limits import require_memory
from mptsp_graph.runtime.option_names import option
from mptsp_graph.solvers.milp.backends import choose_solver, new_model
from mptsp_graph.solvers.milp.legs import Legs
from mptsp_graph.solvers.milp.model import Rows
from mptsp_graph.solvers.milp.scaling import Scale, checked_bound, solve_with_rescaling
from mptsp_graph.solvers.milp.tour_model import TourModel
from mptsp_graph.solvers.solution import MethodResult, Settings, closes
from mptsp_graph.solvers.tsp.engine import find_tour
from mptsp_graph.solvers.tsp.relaxation import cheapest_legs_bound
from mptsp_graph.solvers.tsp.search import is_cheaper

# HiGHS's peak, measured on the SIPLIB instances.
_BYTES_PER_VARIABLE = 1500


def solve_de(problem: Problem, settings: Settings) -> MethodResult:
    """Solve the model as the paper states it. A heuristic tour is the fallback."""
    variables = len(problem.paths.keys) * len(problem.probabilities)
    require_memory(
        variables * _BYTES_PER_VARIABLE,
        f"The de model, with {variables:,} path variables,",
        f"Use {option('method', 'exact')}, which has the same optimum, or plan on a sample, as "
        f"with {option('scenarios', 10)}.",
    )
    times = problem.expected_times
    fallback = find_tour(times, settings.share(0.2))
    improve = partial(_solve_model, problem, settings)
    tour, bound = solve_with_rescaling(improve, partial(tour_costs, times), fallback)
    value = float(tour_costs(times, tour))
    bound = min(max(bound, cheapest_legs_bound(times).bound), value)
    solver = choose_solver(settings.solver)
    return MethodResult(tour, solver, bound + problem.total_service, closes(bound, value))


def _solve_model(problem: Problem, settings: Settings, tour: Ints) -> tuple[Ints, float]:
    """Return the better of `tour` and the MILP's tour, and a lower bound."""
    times = problem.expected_times
    scale = Scale.of_tour(times, tour)
    # The recourse takes back whatever the first stage charges, so capping that changes no total.
    first_stage = scale.apply(problem.first_stage_costs)
    model = TourModel(new_model(settings.solver), Legs(problem.allowed, directed=True), first_stage)
    _add_flow(model, problem.start)
    if not _add_recourse(model, problem, first_stage, scale, settings):
        return tour, -np.inf
    outcome = model.model.solve(settings.budget)
    if outcome.values is not None:
        found = model.tour(outcome.values)
        if not is_cheaper(times, tour, found):
            tour = found
    return tour, checked_bound(outcome.bound * scale.unit, tour_costs(times, tour))


def _add_flow(tour: TourModel, depot: int) -> None:
    """Forbid subtours by a single-commodity flow: the depot sends one unit to every other stop."""
    model, legs, n = tour.model, tour.legs, tour.legs.size
    flow = model.add_variables(np.zeros(len(legs)), upper=n - 1)
    each = eye_array(len(legs))
    model.add_rows(Rows.of([(each, flow), (-(n - 1) * each, tour.variables)], "<", 0))
    leaving, entering = legs.incidence()
    supply = np.where(np.arange(n) == depot, n - 1, -1)
    model.add_rows(Rows.of([(leaving - entering, flow)], "=", supply))


def _add_recourse(
    tour: TourModel, problem: Problem, first_stage: Floats, scale: Scale, settings: Settings
) -> bool:
    """Make each chosen leg take one path in each scenario. Return False if time ran out."""
    model, paths = tour.model, problem.paths
    origins, destinations = paths.path_ends()
    path_legs: Ints = tour.legs.numbers[origins, destinations]
    # The leg that closes an open route is not driven.
    driven: Bools = (path_legs >= 0) & (problem.is_round_trip | (destinations != problem.start))
    if not driven.any():
        return True
    times = paths.over_hours(paths.all_times()[driven])
    charged = first_stage[origins, destinations][driven]
    legs, rows = np.unique(path_legs[driven], return_inverse=True)
    paths_of_leg = csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))))
    chosen_leg = -eye_array(len(legs), format="csr")
    for scenario, probability in enumerate(problem.probabilities):
        if settings.budget.expired:
            return False
        weighted = scale.apply(probability * times[:, scenario].astype(float))
        taken = model.add_variables(weighted - probability * charged, integer=True)
        model.add_rows(Rows.of([(paths_of_leg, taken), (chosen_leg, tour.variables[legs])], "=", 0))
    return True
