"""What a user would want to hear about the day that they asked to plan."""

import logging
import re

import networkx as nx
import numpy as np

from mptsp_graph.constraints.kinds.balance import BalancedDays
from mptsp_graph.constraints.registry import has_route_limit, is_active
from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.unreachable_windows import unreachable_windows
from mptsp_graph.inputs.stop_columns import column_names, find_column
from mptsp_graph.model.problem import Problem
from mptsp_graph.parsing.cells import cell_text
from mptsp_graph.runtime.errors import listing

logger = logging.getLogger(__name__)

_WINDOW = r"(?:time_?)?window|tw|slot"
_OPENS = re.compile(
    rf"opens?|opening|earliest|ready(?:_time)?|(?:{_WINDOW})_?(?:start|from|open|early)s?"
)
_CLOSES = re.compile(
    rf"closes?|closing|latest|due(?:_time)?|(?:{_WINDOW})_?(?:end|to|close|late)s?"
)
_DATES = re.compile(r"(?:(?:delivery|visit|service|due)_?)?(?:date|day)")
_BOTH = re.compile(rf"(?:delivery_|time_)?(?:{_WINDOW})s?")


def advise_before_solving(G: nx.MultiDiGraph, problem: Problem) -> None:
    """Point to windows that are not used, that cannot be met, or that will not steer the tour."""
    _point_to_idle_options(G, problem)
    windows = problem.windows
    if problem.workday.windows is None and (columns := _window_columns(G)):
        logger.info("The stops seem to have time windows. To keep them, give --windows %s", columns)
    if not windows.exist:
        return
    if column := _unread_dates(G, str(problem.workday.windows)):
        logger.warning(
            "The stops are for several days, in the column %s, which is not used. To keep them, "
            'give --windows "%s,%s".',
            *(column, column, problem.workday.windows),
        )
    if missed := unreachable_windows(problem):
        logger.warning(
            "The window of stop %s cannot be met on any day, even by driving straight there. "
            "Correct it, or leave earlier.",
            listing(missed),
        )
    if not (windows.hard or windows.late_weight or problem.objective.terms.late):
        logger.warning(
            "Lateness costs nothing in this objective. To keep the windows, give --hard-windows "
            "or --late-weight."
        )


def advise_after_solving(problem: Problem, trip: Evaluation, *, saw_all: bool) -> None:
    """Point to the options that would test the chances, or spread the work over more vehicles."""
    if saw_all and trip.has_windows and trip.days > 1:
        logger.info(
            "The days planned on flatter a plan, and the forecast allows for that. To try it on "
            "the latest days, unseen, give --holdout-last 30%."
        )
    fleet = problem.fleet
    if not problem.workday.has_fleet:
        if trip.on_time_chance == 0:
            logger.info("One vehicle never meets the deadline. For more, give --vehicles auto.")
    elif (fleet.fewest or len(fleet.vehicles) > 1) and len(trip.driven) == 1:
        limited = problem.windows.exist or len(fleet.kinds) > 1 or has_route_limit(problem)
        limited |= any(np.isfinite(vehicle.capacity).any() for vehicle in fleet.kinds)
        if is_active(problem, BalancedDays):
            logger.warning(
                "One vehicle does all the work, and --balance sends out no extra one. To spread "
                "the work, limit each route, as with --deadline."
            )
        elif not limited:
            logger.warning(
                "Nothing limits a route, so one vehicle does it all. To spread the work, give "
                "--capacity with --demand, or a shift with --deadline."
            )
    if fleet.fewest and (trip.windows_kept_chance or 0) < 0.5 * trip.has_windows:
        logger.info(
            "These are the fewest vehicles that serve, and they are often late. Give more "
            "--vehicles, or --hard-windows for the fewest that keep every window."
        )


def _point_to_idle_options(G: nx.MultiDiGraph, problem: Problem) -> None:
    """Say when one half of a rule is given without the other."""
    day, vehicles = problem.workday, problem.fleet.kinds
    if day.needs is None and any("skills" in row for row in day.fleet or []):
        logger.warning(
            "The vehicles' skills are not used. Name the stops' column of what each needs: --needs %s",
            find_column(G, "needs") or find_column(G, "skills") or "COLUMN",
        )
    carries = day.pickup or any(vehicle.reload is not None for vehicle in vehicles)
    if carries and not any(np.isfinite(vehicle.capacity).any() for vehicle in vehicles):
        logger.warning("No vehicle has a capacity, so none is ever full. Give one with --capacity.")
    if day.balance and not is_active(problem, BalancedDays):
        logger.warning(
            "--balance has one vehicle to even out. Give more, with --vehicles or --fleet."
        )


def _unread_dates(G: nx.MultiDiGraph, windows: str) -> str | None:
    used = [find_column(G, name) for name in windows.split(",")]
    for name in (name for plain, name in column_names(G).items() if _DATES.fullmatch(plain)):
        if name not in used and len({cell_text(c) for _, c in G.nodes(data=name)} - {""}) > 1:
            return str(name)
    return None


def _window_columns(G: nx.MultiDiGraph) -> str:
    names = column_names(G)
    opens, closes, both = (
        [str(name) for plain, name in names.items() if pattern.fullmatch(plain)]
        for pattern in (_OPENS, _CLOSES, _BOTH)
    )
    found = f"{opens[0]},{closes[0]}" if opens and closes else "".join(both[:1])
    return f'"{found}"' if " " in found else found
