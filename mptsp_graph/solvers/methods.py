"""The methods by name. Surrogates and other packages add theirs with `register_method`.

The VRP search is large, so it is imported only for a problem that needs it.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mptsp_graph.constraints.kinds.fleet import FleetSize
from mptsp_graph.constraints.kinds.stops import OptionalStops
from mptsp_graph.constraints.registry import (
    active_constraints,
    describe,
    is_active,
)
from mptsp_graph.model.feasibility import check_tour_may_exist, no_tour_error
from mptsp_graph.model.objective import Objective
from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError, listing, unknown_name_error
from mptsp_graph.runtime.option_names import option
from mptsp_graph.runtime.plugins import load_plugins
from mptsp_graph.solvers.de import solve_de
from mptsp_graph.solvers.risk.exact import solve_risk
from mptsp_graph.solvers.risk.search import search_risk
from mptsp_graph.solvers.solution import MethodResult, Settings
from mptsp_graph.solvers.tsp.engine import NoTourFound, find_tour, solve_tsp

Method = Callable[[Problem, Settings], MethodResult]


def _exact(problem: Problem, settings: Settings) -> MethodResult:
    if problem.is_vrp:
        from mptsp_graph.solvers.vrp.methods import solve_vrp

        return solve_vrp(problem, settings)
    if not problem.objective.is_linear:
        return solve_risk(problem, settings)
    solution = solve_tsp(problem.expected_times, settings)
    return replace(solution, lower_bound=(solution.lower_bound or 0) + problem.total_service)


def _search(problem: Problem, settings: Settings) -> MethodResult:
    if problem.is_vrp:
        from mptsp_graph.solvers.vrp.methods import search_vrp

        return search_vrp(problem, settings)
    if not problem.objective.is_linear:
        return MethodResult(search_risk(problem, settings)[0])
    return MethodResult(find_tour(problem.expected_times, settings))


def _deterministic_approximation(problem: Problem, settings: Settings) -> MethodResult:
    if problem.is_vrp:
        from mptsp_graph.solvers.vrp.methods import solve_on_averages

        return solve_on_averages(with_padded_service(problem, settings.padding), settings)
    return solve_proxy_tsp(problem.fixed_path_times, settings)


def with_padded_service(problem: Problem, padding: float) -> Problem:
    """Replace each random service time by its mean, lengthened by a share."""
    if problem.service_distribution is None:
        return problem
    return replace(problem, service=problem.service * (1 + padding), service_distribution=None)


def _distance(problem: Problem, settings: Settings) -> MethodResult:
    if problem.distances is None:
        raise InputError(
            "The distance method needs a length on every path, or x and y on every stop."
        )
    return solve_proxy_tsp(problem.distances, settings)


def solve_proxy_tsp(costs: Floats, settings: Settings) -> MethodResult:
    """Solve a TSP that approximates the problem. Its bound and proof are discarded."""
    solution = solve_tsp(costs, settings)
    return MethodResult(solution.tour, solution.solver)


BUILT_IN: dict[str, Method] = {
    "exact": _exact,
    "search": _search,
    "de": solve_de,
    "da": _deterministic_approximation,
    "distance": _distance,
}
MEAN_ONLY = ("de", "da", "distance")
_FOR_FLEETS = ("exact", "search", "da")
_added: dict[str, Callable[[], Method]] = {}


def register_method(name: str, load: Callable[[], Method]) -> None:
    """Make a method known to `solve`. `load` does its slow imports, before the clock starts."""
    if name in BUILT_IN:
        raise InputError(f"{name!r} is a built-in method. Choose another name.")
    _added[name] = load


def find_method(name: str) -> Method:
    """Look up a method, loading the installed plugins if it is not built in."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    load_plugins()
    if name not in _added:
        raise unknown_name_error("method", name, [*BUILT_IN, *_added])
    return _added[name]()


def run_method(name: str, problem: Problem, settings: Settings) -> MethodResult:
    """Run a method, and rotate its tour to begin at the start."""
    method = find_method(name)
    if name in MEAN_ONLY and not problem.objective.is_linear:
        raise mean_only_error(name, problem.objective)
    check_method_supports(name, problem)
    if name in BUILT_IN and settings.options:
        raise InputError(
            f"{listing(settings.options)}: the {name} method has no such option. Surrogates have "
            f"options: choose one, as with {option('method', 'ffnn')}."
        )
    if problem.size == 1:
        return MethodResult(np.array([0]), lower_bound=np.inf, proved=True)
    if not problem.shares_work:  # Several routes pass the depot more than once.
        check_tour_may_exist(problem)
    try:
        solution = method(problem, settings)
    except NoTourFound:
        raise no_tour_error(problem) from None
    if solution.routes:
        return solution
    tour = problem.from_start(solution.tour)
    return replace(solution, tour=tour, routes=problem.routes_of(tour))


def check_method_supports(name: str, problem: Problem) -> None:
    """Refuse a built-in method that cannot model the problem. Surrogates check for themselves."""
    if name not in BUILT_IN or name in _FOR_FLEETS:
        return
    use_others = f"Use {', '.join(_FOR_FLEETS[:-1])} or {_FOR_FLEETS[-1]}."
    constraints = active_constraints(problem)
    if problem.shares_work:
        declined = [c for c in constraints if c.limits_route or isinstance(c, FleetSize)]
        raise InputError(
            f"The {name} method plans one vehicle with no limit on its route, so it cannot model "
            f"{describe(declined)}. {use_others}"
        )
    if problem.is_vrp and name == "de":
        raise InputError(
            f"The de method cannot model {describe(constraints)}, since it adds up legs that do "
            f"not depend on each other. {use_others}"
        )
    if is_active(problem, OptionalStops):
        raise InputError(
            f"The {name} method serves every stop, so it cannot model {OptionalStops.label}. "
            f"{use_others}"
        )


def mean_only_error(name: str, objective: Objective) -> InputError:
    """Make the error for a method that does not support risk-averse objectives."""
    return InputError(
        f"The {name} method serves only the mean, not the {objective.name} objective. "
        "Use exact or search, or ffnn."
    )
