"""Warnings about times of day, which only show once the routes have been simulated."""

import logging

import numpy as np

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.model.problem import Problem
from mptsp_graph.parsing.durations import format_duration
from mptsp_graph.parsing.times_of_day import format_clock
from mptsp_graph.parsing.units import SECONDS_PER_UNIT
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

# In seconds. A longer wait suggests a mistake in a time window.
_LONGEST_LIKELY_WAIT = 6 * 3600


def warn_of_odd_hours(problem: Problem, evaluation: Evaluation) -> None:
    """Warn of times of day that are probably not what the user meant."""
    _warn_of_hours_without_data(problem, evaluation)
    if evaluation.departure is None:
        return
    unit, workday = problem.time_unit, problem.workday
    written = [workday.deadline, *(row.get("deadline") for row in workday.fleet or [])]
    limited = [route for route in evaluation.driven if route.vehicle.deadline is not None]
    if limited and any(":" in str(deadline) for deadline in written):
        route, deadline = limited[0], limited[0].vehicle.deadline or 0
        logger.info(
            "The deadline counts from the departure: %s, so until %s%s.",
            format_duration(deadline, unit),
            evaluation.clock(deadline, route),
            f" for vehicle {route.vehicle.name}" if workday.fleet else "",
        )
    if not evaluation.has_windows:
        return
    waits = np.concatenate([route.waits @ evaluation.probabilities for route in evaluation.driven])
    if waits.max() * SECONDS_PER_UNIT[str(unit)] > _LONGEST_LIKELY_WAIT:
        longest = evaluation.schedule()[int(waits.argmax())]
        logger.warning(
            "A vehicle waits %s for stop %s to open, at %s. Check that window, and %s.",
            format_duration(longest["expected_wait"], unit),
            longest["stop"],
            longest["window_opens"],
            option("depart"),
        )


def _warn_of_hours_without_data(problem: Problem, evaluation: Evaluation) -> None:
    """Warn if vehicles drive at hours for which the instance has no travel times."""
    periods = problem.paths.periods
    if periods is None or not problem.paths.is_time_dependent:
        return
    per_unit = SECONDS_PER_UNIT.get(str(problem.time_unit))
    leaves = min((route.departure for route in evaluation.driven), default=periods[0])
    # The last period is named by its start, and lasts as long as the one before it.
    end = 2 * periods[-1] - periods[-2]
    chance = float((leaves + evaluation.last_done > end) @ evaluation.probabilities)

    def clock(time: float) -> str:
        return f"{time:g}" if per_unit is None else format_clock(time * per_unit)

    remedy = (
        f"Build the instance with a longer span for {option('hours')}, and traffic that covers it."
    )
    if leaves < periods[0] - 1e-9:
        logger.warning(
            "The tour leaves before the first period, %s, whose times are used. %s",
            clock(periods[0]),
            remedy,
        )
    if chance > 0:
        logger.warning(
            "On %.0f%% of days the tour runs past the last period, %s, whose times are used. %s",
            max(100 * chance, 1),
            clock(periods[-1]),
            remedy,
        )
