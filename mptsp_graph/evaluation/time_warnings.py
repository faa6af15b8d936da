"""What a user should know about a plan once it has been driven."""

import logging

import numpy as np

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.model.problem import Problem
from mptsp_graph.parsing.durations import format_duration
from mptsp_graph.parsing.times_of_day import format_clock
from mptsp_graph.parsing.units import SECONDS_PER_UNIT

logger = logging.getLogger(__name__)

_LONGEST_LIKELY_WAIT = 6 * 3600


def warn_of_odd_hours(problem: Problem, trip: Evaluation) -> None:
    """Point to times of day that the user may have meant otherwise."""
    _warn_of_hours_without_data(problem, trip)
    if trip.departure is None:
        return
    unit, day = problem.time_unit, problem.workday
    written = [day.deadline, *(row.get("deadline") for row in day.fleet or [])]
    limited = [own for own in trip.driven if own.vehicle.deadline is not None]
    if limited and any(":" in str(deadline) for deadline in written):
        own, deadline = limited[0], limited[0].vehicle.deadline or 0
        logger.info(
            "The deadline counts from the departure: %s, so until %s%s.",
            *(format_duration(deadline, unit), trip.clock(deadline, own)),
            f" for vehicle {own.vehicle.name}" if day.fleet else "",
        )
    if not trip.has_windows:
        return
    waits = np.concatenate([route.waits @ trip.probabilities for route in trip.driven])
    if waits.max() * SECONDS_PER_UNIT[str(unit)] > _LONGEST_LIKELY_WAIT:
        longest = trip.schedule()[int(waits.argmax())]
        logger.warning(
            "A vehicle waits %s for stop %s to open, at %s. Check that window, and --depart.",
            format_duration(longest["expected_wait"], unit),
            *(longest["stop"], longest["window_opens"]),
        )


def _warn_of_hours_without_data(problem: Problem, trip: Evaluation) -> None:
    """Warn when vehicles are on the road outside the periods, where the nearest one stands in."""
    periods = problem.paths.periods
    if periods is None or not problem.paths.has_clock:
        return
    per_unit = SECONDS_PER_UNIT.get(str(problem.time_unit))
    leaves = min((own.departure for own in trip.driven), default=periods[0])
    # The last period is named by its start, and lasts as long as the one before it.
    end = 2 * periods[-1] - periods[-2]
    chance = float((leaves + trip.last_done > end) @ trip.probabilities)

    def clock(time: float) -> str:
        return f"{time:g}" if per_unit is None else format_clock(time * per_unit)

    remedy = "Build the instance with more --hours, and with traffic that covers them."
    if leaves < periods[0] - 1e-9:
        logger.warning(
            "The tour leaves before the first period, %s, whose times are used. %s",
            *(clock(periods[0]), remedy),
        )
    if chance > 0:
        logger.warning(
            "On %.0f%% of days the tour runs past the last period, %s, whose times are used. %s",
            *(max(100 * chance, 1), clock(periods[-1]), remedy),
        )
