"""Hints and warnings about a solve's options: unused columns, and options with no effect."""

import logging
import re

import networkx as nx
import numpy as np

from mptsp_graph.constraints.kinds.balance import BalancedDays
from mptsp_graph.constraints.registry import has_route_limit, is_active
from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.unreachable_windows import unreachable_windows
from mptsp_graph.inputs.stop_columns import column_names, find_column
from mptsp_graph.model.instance import traffic_of
from mptsp_graph.model.problem import Problem
from mptsp_graph.parsing.cells import cell_text
from mptsp_graph.runtime.errors import counted, listing
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

# Up to this many days, a plan with windows may fit their accidents. The measurements are under
# "Planning from few days" in docs/surrogates.md.
_FEW_DAYS = 3
# Planning with this spread of service leaves slack before windows close, which also absorbs traffic
# that the given days did not show.
SERVICE_NOISE = 0.3

_WINDOW = r"(?:time_?)?window|tw|slot"
_OPENS = re.compile(
    rf"opens?|opening|earliest|ready(?:_time)?|(?:{_WINDOW})_?(?:start|from|open|early)s?"
)
_CLOSES = re.compile(
    rf"closes?|closing|latest|due(?:_time)?|(?:{_WINDOW})_?(?:end|to|close|late)s?"
)
_DATES = re.compile(r"(?:(?:delivery|visit|service|due)_?)?(?:date|day)")
_WHOLE_WINDOW = re.compile(rf"(?:delivery_|time_)?(?:{_WINDOW})s?")


def advise_before_solving(G: nx.MultiDiGraph, problem: Problem) -> None:
    """Point to windows that are not used, that cannot be met, or that will not steer the tour."""
    _warn_of_ineffective_options(G, problem)
    windows = problem.windows
    if problem.workday.windows is None and (columns := _window_columns(G)):
        logger.info(
            "The stops seem to have time windows. To keep them, give %s", option("windows", columns)
        )
    if not windows.exist:
        return
    if column := _unread_dates(G, str(problem.workday.windows)):
        logger.warning(
            "The stops are for several days, in the column %s, which is not used. To keep them, "
            "give %s.",
            column,
            option("windows", f"{column},{problem.workday.windows}"),
        )
    if missed := unreachable_windows(problem):
        logger.warning(
            "The window of stop %s cannot be met on any day, even by driving straight there. "
            "Correct it, or leave earlier.",
            listing(missed),
        )
    if not (windows.hard or windows.late_weight or problem.objective.terms.late):
        logger.warning(
            "Lateness costs nothing in this objective. To keep the windows, give %s or %s.",
            option("hard_windows", True),
            option("late_weight", 1),
        )


def rests_on_few_days(problem: Problem, days: int) -> bool:
    """Whether a plan from so many days lacks slack for its windows. Random service gives slack."""
    return problem.windows.exist and problem.service_distribution is None and days <= _FEW_DAYS


def advise_on_few_days(G: nx.MultiDiGraph, planned_on: Problem, method: str) -> None:
    """Point to the GNN if the default's plan for time windows rests on a few days of traffic."""
    days = int((planned_on.probabilities > 0).sum())
    # A single set of times that were not observed, as in a benchmark, is no sample of days.
    is_sample = len(G.graph.get("scenarios", ())) > 1 or traffic_of(G) == "observed"
    if method not in ("exact", "search") or not is_sample:
        return
    if rests_on_few_days(planned_on, days):
        remedies = [option("method", "gnn")]
        if planned_on.service.any():
            remedies.append(option("service_spread", f"{SERVICE_NOISE:.0%}"))
        logger.info(
            "This plan rests on %s of traffic, which other days may not resemble. To leave slack "
            "for those, give %s.",
            counted(days, "day"),
            " or ".join(remedies),
        )


def advise_after_solving(problem: Problem, evaluation: Evaluation, *, saw_all: bool) -> None:
    """Point to the options that would test the chances, or spread the work over more vehicles."""
    if saw_all and evaluation.has_windows and evaluation.days > 1:
        logger.info(
            "A plan does better on the days that it was planned on, and the forecast allows for "
            "that. To test it on the latest days, unseen, give %s.",
            option("holdout_last", "30%"),
        )
    fleet = problem.fleet
    if not problem.workday.has_fleet:
        if evaluation.on_time_chance == 0:
            logger.info(
                "One vehicle never meets the deadline. For more, give %s.",
                option("vehicles", "auto"),
            )
    elif (fleet.fewest or len(fleet.vehicles) > 1) and len(evaluation.driven) == 1:
        limited = problem.windows.exist or len(fleet.kinds) > 1 or has_route_limit(problem)
        limited |= any(np.isfinite(vehicle.capacity).any() for vehicle in fleet.kinds)
        if is_active(problem, BalancedDays):
            logger.warning(
                "One vehicle does all the work, and %s sends out no extra one. To spread "
                "the work, limit each route, as with %s.",
                option("balance", True),
                option("deadline", "8h"),
            )
        elif not limited:
            logger.warning(
                "Nothing limits a route, so one vehicle does it all. To spread the work, give "
                "%s with %s, or a shift, as in %s.",
                option("capacity"),
                option("demand"),
                option("deadline", "8h"),
            )
    if fleet.fewest and evaluation.has_windows and (evaluation.windows_kept_chance or 0) < 0.5:
        logger.info(
            "These are the fewest vehicles that serve, and they are often late. Give more "
            "with %s, or give %s for the fewest that keep every window.",
            option("vehicles"),
            option("hard_windows", True),
        )


def _warn_of_ineffective_options(G: nx.MultiDiGraph, problem: Problem) -> None:
    """Warn of an option that has no effect without another one."""
    day, vehicles = problem.workday, problem.fleet.kinds
    if day.needs is None and any("skills" in row for row in day.fleet or []):
        logger.warning(
            "The vehicles' skills are not used. Name the stops' column of what each needs: %s",
            option("needs", find_column(G, "needs") or find_column(G, "skills") or "COLUMN"),
        )
    uses_loads = day.pickup or any(vehicle.reload is not None for vehicle in vehicles)
    if uses_loads and not any(np.isfinite(vehicle.capacity).any() for vehicle in vehicles):
        logger.warning(
            "No vehicle has a capacity, so none is ever full. Give one with %s", option("capacity")
        )
    if day.balance and not is_active(problem, BalancedDays):
        logger.warning(
            "%s has one vehicle to even out. Give more, with %s or %s",
            option("balance", True),
            option("vehicles"),
            option("fleet"),
        )


def _unread_dates(G: nx.MultiDiGraph, windows: str) -> str | None:
    """A column of the stops that holds several dates, and that `windows` does not name."""
    used = [find_column(G, name) for name in windows.split(",")]
    for name in (name for plain, name in column_names(G).items() if _DATES.fullmatch(plain)):
        if name not in used and len({cell_text(c) for _, c in G.nodes(data=name)} - {""}) > 1:
            return str(name)
    return None


def _window_columns(G: nx.MultiDiGraph) -> str:
    """The value for `windows` that the stops' column names suggest, or an empty text."""
    names = column_names(G)
    opens, closes, both = (
        [str(name) for plain, name in names.items() if pattern.fullmatch(plain)]
        for pattern in (_OPENS, _CLOSES, _WHOLE_WINDOW)
    )
    if opens and closes:
        return f"{opens[0]},{closes[0]}"
    return both[0] if both else ""
