"""`solve`: from an instance to a plan whose figures are recomputed from the scenarios."""

import logging
import time
from dataclasses import replace
from typing import Unpack

import networkx as nx

from mptsp_graph.constraints.kinds.balance import BalancedDays
from mptsp_graph.constraints.registry import is_active
from mptsp_graph.evaluation.balance import Balance
from mptsp_graph.evaluation.changes import Changes
from mptsp_graph.evaluation.checking import simulate_and_check
from mptsp_graph.evaluation.fingerprint import fingerprint_of
from mptsp_graph.evaluation.forecast.forecasting import forecast_seconds, with_forecast
from mptsp_graph.evaluation.holdout import Holdout, warn_of_thin_tail
from mptsp_graph.evaluation.plan import OnAverages, Plan
from mptsp_graph.evaluation.simulation import schedule_routes, simulate
from mptsp_graph.evaluation.time_warnings import warn_of_odd_hours
from mptsp_graph.evaluation.unserved import with_reasons
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.instance import traffic_of
from mptsp_graph.model.workday import Workday
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.learning import SurrogateOptions
from mptsp_graph.options.search import Holdout as HoldoutShare
from mptsp_graph.options.search import (
    HoldoutLast,
    Method,
    Padding,
    ScenarioSample,
    Seed,
    Solver,
    TimeLimit,
)
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.planning.advice import (
    advise_after_solving,
    advise_before_solving,
    advise_on_few_days,
)
from mptsp_graph.planning.connectivity import check_stops_have_paths
from mptsp_graph.planning.early_refusals import check_stops_can_be_served
from mptsp_graph.planning.final_check import require_feasible, warn_if_infeasible_elsewhere
from mptsp_graph.planning.held_out import choose_scenarios
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.option_names import option
from mptsp_graph.solvers.methods import find_method, run_method
from mptsp_graph.solvers.solution import MethodResult, Settings, closes, parse_padding
from mptsp_graph.solvers.warm_up import warm_up

logger = logging.getLogger(__name__)

# The most of the time limit that is reserved for the forecast.
_MAX_FORECAST_SHARE = 0.25


@documented
def solve(
    G: nx.MultiDiGraph,
    *,
    method: Method = "exact",
    solver: Solver = "auto",
    scenarios: ScenarioSample = None,
    holdout: HoldoutShare = None,
    time_limit: TimeLimit = 30,
    seed: Seed = 0,
    options: SurrogateOptions = None,
    padding: Padding = None,
    holdout_last: HoldoutLast = None,
    **workday: Unpack[WorkdayOptions],
) -> Plan:
    """Plan the routes of an instance: which vehicle serves which stops, and in what order.

    With no options, this finds the round trip of one vehicle with the least expected time. At the
    time limit, or on Ctrl-C, it returns the best plan so far, with a lower bound if there is one.

    Parameters
    ----------
    G
        The instance, with any edits made to it.

    Returns
    -------
    Plan
        The routes and their figures, which come from simulating them in every scenario.

    Raises
    ------
    NoTourError
        If no plan keeps the hard constraints, or the search finds none.
    InputError
        If an option is not usable, or the method cannot model or keep a constraint.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> plan = mp.solve(mp.generate_instance(5, scenarios=10))
    >>> plan.status, sorted(plan.tour)
    ('optimal', ['1', '2', '3', '4', '5'])
    """
    day = Workday().updated(**workday).on_instance(G)
    find_method(method)
    if padding is not None and method != "da":
        raise InputError(
            f"{option('padding', padding)} lengthens the average times of "
            f"{option('method', 'da')}. Give that too."
        )
    began = time.perf_counter()
    settings = Settings(
        solver, Budget(time_limit), seed, dict(options or {}), parse_padding(padding)
    )
    whole = build_problem(G, day)
    check_stops_have_paths(whole)
    check_stops_can_be_served(G, whole)
    advise_before_solving(G, whole)
    seen, unseen = choose_scenarios(whole, scenarios, holdout, holdout_last, seed)
    problem = whole if seen is None else whole.on_scenarios(seen)

    # Compiling counts towards neither the time limit nor the plan's `seconds`.
    remaining, elapsed = settings.budget.remaining, time.perf_counter() - began
    warm_up(risk=not whole.objective.is_linear, vrp=whole.is_vrp)
    settings, began = replace(settings, budget=Budget(remaining)), time.perf_counter() - elapsed

    with settings.budget.ended_by_ctrl_c():
        forecast_share = min(forecast_seconds(whole) / max(remaining, 1e-9), _MAX_FORECAST_SHARE)
        solution = run_method(method, problem, settings.share(1 - forecast_share))
    if settings.budget.interrupted:
        logger.warning("Interrupted: this is the best tour so far.")

    # Departures and breaks are part of the plan, so held-out scenarios must not influence them.
    routes = schedule_routes(problem, solution.routes)
    overall = simulate_and_check(whole, routes, traffic_of(G))
    planned = overall if seen is None else simulate_and_check(problem, routes)
    require_feasible(method, problem, planned, seed)
    warn_if_infeasible_elsewhere(overall)
    overall = with_reasons(whole, overall)
    warn_of_thin_tail(planned, "planning")
    warn_of_odd_hours(whole, overall)
    advise_after_solving(whole, overall, saw_all=seen is None)
    advise_on_few_days(G, problem, method)
    held_out, averages = None, None
    if unseen is not None:
        on_held_out = simulate(whole.on_scenarios(unseen), routes)
        warn_of_thin_tail(on_held_out, "held-out")
        held_out = Holdout.measure(on_held_out, seed)
    with_future = with_forecast(G, whole, overall, held_out.days if held_out else ())
    forecast, if_service_varies = with_future.forecast, with_future.chance_if_service_varies
    if solution.on_averages is not None:
        judged = whole if unseen is None else whole.on_scenarios(unseen)
        on_averages_result = simulate(judged, schedule_routes(problem, solution.on_averages))
        averages = OnAverages(
            on_averages_result.expected_time,
            on_averages_result.objective,
            on_averages_result.windows_kept_chance,
            on_averages_result.on_time_chance,
        )
    balance = None
    if solution.unbalanced is not None:
        balance = Balance.measure(
            overall, simulate(whole, schedule_routes(problem, solution.unbalanced))
        )
    elif is_active(whole, BalancedDays) and len(whole.visits):
        logger.warning("The %s method does not balance the days. Use exact or search.", method)
    # The plan stores the departure that was chosen from a span, and is checked with that later.
    stored = whole if overall.workday == whole.workday else build_problem(G, overall.workday)
    # A proof on sampled scenarios or on draws of service says nothing about the rest.
    on_draws = whole.service_distribution is not None and whole.is_vrp
    return Plan(
        tour=overall.tour,
        expected_time=overall.expected_time,
        objective=planned.objective,
        lower_bound=_reported_bound(solution, planned.objective),
        status="optimal" if solution.proved and seen is None and not on_draws else "feasible",
        method=method,
        solver=solution.solver,
        seconds=time.perf_counter() - began,
        scenarios=overall.days,
        planned_scenarios=planned.days,
        time_unit=whole.time_unit,
        traffic=traffic_of(G),
        workday=overall.workday,
        on_time_chance=overall.on_time_chance,
        holdout=held_out,
        predicted_time=solution.predicted,
        embedding=solution.embedding,
        driving_time=overall.driving_time,
        windows_kept_chance=overall.windows_kept_chance,
        expected_lateness=overall.expected_lateness,
        expected_late_stops=overall.expected_late_stops,
        departure=None if overall.departure is None else overall.clock(0),
        on_averages=averages,
        vehicles=overall.rounds,
        cost=overall.cost,
        unserved=overall.unserved,
        unserved_reasons=overall.unserved_reasons,
        balance=balance,
        forecast=forecast,
        chance_if_service_varies=if_service_varies,
        changes=Changes.between(whole, overall),
        fingerprint=fingerprint_of(stored),
    )


def _reported_bound(solution: MethodResult, objective: float) -> float | None:
    if solution.lower_bound is None:
        return None
    return objective if closes(solution.lower_bound, objective) else max(solution.lower_bound, 0.0)
