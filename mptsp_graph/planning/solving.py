"""`solve`: from an instance to a plan whose figures are recomputed from the scenarios."""

import logging
import time
from collections.abc import Mapping
from typing import Any, Unpack

import networkx as nx
import numpy as np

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
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.planning.advice import advise_after_solving, advise_before_solving
from mptsp_graph.planning.early_refusals import check_stops_can_be_served
from mptsp_graph.planning.final_check import require_feasible, warn_if_infeasible_elsewhere
from mptsp_graph.planning.held_out import choose_scenarios
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.solvers.methods import find_method, run_method
from mptsp_graph.solvers.solution import MethodResult, Settings, closes, parse_padding
from mptsp_graph.solvers.warm_up import warm_up

logger = logging.getLogger(__name__)


def solve(
    G: nx.MultiDiGraph,
    *,
    method: str = "exact",
    solver: str = "auto",
    scenarios: int | None = None,
    holdout: float | None = None,
    time_limit: float | None = 30,
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
    padding: str | float | None = None,
    holdout_last: str | float | None = None,
    **workday: Unpack[WorkdayOptions],
) -> Plan:
    """Choose the order of the stops.

    A time limit or Ctrl-C returns the best tour so far, with its bound if the method has one.
    Whatever the method, a plan that breaks a hard constraint is refused with an `InputError`.

    Parameters
    ----------
    G
        The instance, with any edits made to it.
    method
        `exact`, `search`, `de`, `da`, `distance`, or a surrogate: `ffnn`, `gnn`, `linear`.
    solver
        `highs`, `gurobi`, or `auto`, which takes Gurobi only where its licence allows.
    scenarios
        Plan on a random sample of this many scenarios.
    holdout
        Keep this share of the scenarios out of planning, and report the plan on them.
    time_limit
        Seconds, or None for no limit.
    seed
        Decides the sample and every other random choice.
    options
        A surrogate's options, such as `{"tours": 50_000, "refine": True}` or `{"model": path}`.
    padding
        For `da`: lengthen average times, and service that varies, by this much: `"10%"` or `0.1`.
    holdout_last
        As `holdout`, but keep out the latest days, as `"30%"` or `0.3`. It is the harder test.
    **workday
        The objective, the route's shape, the clock, windows and the fleet: see `WorkdayOptions`.
    """
    day = Workday().updated(**workday).on_instance(G)
    find_method(method)
    if padding is not None and method != "da":
        raise InputError("--padding lengthens the average times of --method da. Give that too.")
    risk = not day.goal(G.graph.get("time_unit", "s")).is_linear
    real_day = day.has_windows or day.has_fleet or np.size(G.graph.get("periods", ())) > 1
    warm_up(risk=risk, real_day=real_day or (risk and day.may_vary_service))
    began = time.perf_counter()
    settings = Settings(
        solver, Budget(time_limit), seed, dict(options or {}), parse_padding(padding)
    )
    with settings.budget.ended_by_ctrl_c():
        whole = build_problem(G, day)
        check_stops_can_be_served(G, whole)
        advise_before_solving(G, whole)
        seen, unseen = choose_scenarios(whole, scenarios, holdout, holdout_last, seed)
        problem = whole if seen is None else whole.on_scenarios(seen)
        kept_back = min(forecast_seconds(whole) / max(settings.budget.remaining, 1e-9), 0.25)
        solution = run_method(method, problem, settings.share(1 - kept_back))
    if settings.budget.interrupted:
        logger.warning("Interrupted: this is the best tour so far.")

    # Departures and breaks are a part of the plan: the unseen scenarios have no say in them.
    routes = schedule_routes(problem, solution.routes)
    overall = simulate_and_check(whole, routes, traffic_of(G))
    planned = overall if seen is None else simulate_and_check(problem, routes)
    require_feasible(method, problem, planned, seed)
    warn_if_infeasible_elsewhere(overall)
    overall = with_reasons(whole, overall)
    warn_of_thin_tail(planned, "planning")
    warn_of_odd_hours(whole, overall)
    advise_after_solving(whole, overall, saw_all=seen is None)
    held, averages = None, None
    if unseen is not None:
        trial = simulate(whole.on_scenarios(unseen), routes)
        warn_of_thin_tail(trial, "held-out")
        held = Holdout.measure(trial, seed)
    ahead = with_forecast(G, whole, overall, held.days if held else ())
    forecast, if_service_varies = ahead.forecast, ahead.chance_if_service_varies
    if solution.on_averages is not None:
        judged = whole if unseen is None else whole.on_scenarios(unseen)
        other = simulate(judged, schedule_routes(problem, solution.on_averages))
        averages = OnAverages(
            other.expected_time, other.objective, other.windows_kept_chance, other.on_time_chance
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
        holdout=held,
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
