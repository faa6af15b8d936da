"""Simulate routes in every scenario. Every reported figure comes from this simulation.

Travel times may be time-dependent, and have the FIFO property: leaving later never means arriving
sooner. On each leg the vehicle takes the path that is quickest in that scenario at that moment.
The VRP search has a compiled copy of this simulation, which the tests compare with this one.

A *schedule* is a departure time and a position for the break (see `scheduling.py`). A *day* is a
scenario of the instance, which is repeated if service times are sampled.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mptsp_graph.constraints.kinds.service import RandomService
from mptsp_graph.constraints.registry import is_active
from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.scheduling import (
    NO_BREAK,
    Scores,
    choose_schedules,
    has_undecided_schedule,
)
from mptsp_graph.evaluation.service_draws import DrawPurpose, with_service_drawn
from mptsp_graph.evaluation.simulated_route import Leg, SimulatedRoute, TakenBreak
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.clock import times_at, with_fifo_property
from mptsp_graph.model.objective import DEADLINE_SLACK, quantile
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.parsing.dates import format_date
from mptsp_graph.parsing.times_of_day import exact_clock
from mptsp_graph.parsing.units import SECONDS_PER_UNIT
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import InputError

# With random service times no limit can hold on every draw. A hard limit is then a chance
# constraint, which must hold on this share of the draws.
REQUIRED_SHARE_OF_DRAWS = 0.95


class RouteLegs(NamedTuple):
    """The travel times that are needed to simulate one route.

    Attributes
    ----------
    entries
        The number of the route's visits and reloads.
    places
        The positions of the route's stops in the problem, from its start to its end.
    paths
        For each leg, the range of its paths in the problem's arrays.
    times
        For each leg, the times as paths × days, with a last axis of periods if time-dependent.
    traffic
        Takes a leg's number and the moments of leaving (schedules × scenarios), and returns the
        times as paths × schedules × scenarios. The forecast replaces it, to simulate other traffic.
    """

    vehicle: Vehicle
    entries: int
    places: list[int]
    paths: list[slice]
    times: list[Floats]
    traffic: Callable[[int, Floats], Floats]

    @property
    def break_positions(self) -> int:
        """The number of places at which the break can be taken.

        A break may follow the start or any visit. The exception is the last visit of a route that
        has no fixed end, because the route is over there.
        """
        return self.entries + (self.vehicle.end is not None)


class _Arrival(NamedTuple):
    """The end of one leg. Each array has an entry for each scenario."""

    time: Floats
    wait: Floats
    lateness: Floats


class _Timing(NamedTuple):
    """The result of `_simulate`, in times since the departure.

    Each array has a row for each schedule tried and a column for each scenario. The lists have an
    entry for each leg, and are filled only if one schedule is tried.

    `done` is the route's duration, `on_road` its driving time, and `late` its total lateness.
    """

    done: Floats
    on_road: Floats
    late: Floats
    break_begins: Floats
    path_times: list[Floats]
    arrivals: list[_Arrival]


def simulate(problem: Problem, routes: list[Route] | Ints, traffic: str = "given") -> Evaluation:
    """Evaluate routes, or a tour given as stop positions from the start.

    Departures and breaks that the routes leave undecided are chosen first.

    Only the travel times of the routes' legs are read. `traffic` labels the result as observed,
    simulated or given. Constraints are not checked here: see `checking.py`.
    """
    routes, days = schedule_routes(problem, routes), len(problem.probabilities)
    problem = with_service_drawn(problem, routes, DrawPurpose.REPORTING)
    fleet, workday = problem.fleet, problem.workday
    first = min((route.departure or 0.0 for route in routes), default=problem.departures[0])
    unit_seconds = SECONDS_PER_UNIT.get(str(problem.time_unit))
    if unit_seconds and fleet.shares_departure and len(problem.departures) > 1:
        date = "" if problem.windows.date is None else format_date(problem.windows.date) + " "
        workday = replace(workday, depart=date + exact_clock(first * unit_seconds))
    has_clock_times = (
        workday.has_departure or problem.paths.is_time_dependent or problem.windows.exist
    )
    served = np.concatenate([[], *(route.stops for route in routes)])
    unserved = np.setdiff1d(problem.visits, served)
    unserved = unserved[np.isfinite(fleet.prices[unserved])]
    return Evaluation(
        driven=[simulate_route(problem, route, legs_of_route(problem, route)) for route in routes],
        scenarios=problem.paths.scenarios,
        probabilities=problem.probabilities,
        goal=problem.objective,
        late_weight=problem.windows.late_weight,
        workday=workday,
        departure=round(first * unit_seconds) if has_clock_times and unit_seconds else None,
        time_unit=problem.time_unit,
        traffic=traffic,
        fleet=fleet,
        unserved_prices={problem.stops[stop]: float(fleet.prices[stop]) for stop in unserved},
        draws=len(problem.probabilities) // days,
    )


def schedule_routes(problem: Problem, routes: list[Route] | Ints) -> list[Route]:
    """Drop the empty routes, and choose the best departures and breaks where none are given."""
    if isinstance(routes, np.ndarray):
        routes = problem.routes_of(routes)
    if len(problem.visits):
        routes = [route for route in routes if len(route.stops)]
    else:  # The plan is the one leg from the start to the end.
        routes = routes[:1] or [Route(0, np.empty(0, dtype=np.int64))]
    if any(has_undecided_schedule(problem, route) for route in routes):
        problem = with_service_drawn(problem, routes, DrawPurpose.CHOICES)
    return choose_schedules(
        problem, routes, lambda route: partial(_scores, problem, legs_of_route(problem, route))
    )


def legs_of_route(problem: Problem, route: Route) -> RouteLegs:
    """Read the times of a route's legs."""
    vehicle = problem.fleet.vehicles[route.vehicle]
    # Draws of service times repeat the days of traffic, and each day is read only once.
    paths, day_of_scenario = problem.distinct_days
    places = [vehicle.start, *route.stops.tolist()]
    if vehicle.end is not None and (len(places) > 1 or vehicle.end != vehicle.start):
        places.append(vehicle.end)
    path_ranges: list[slice] = []
    leg_times: list[Floats] = []
    for i, j in pairwise(places):
        arc = problem.paths.arc_numbers[i, j]
        if arc < 0:
            raise InputError(
                f"No path leads from stop {paths.stops[i]} to stop {paths.stops[j]}. "
                "Change the order, or add that path."
            )
        first, end = paths.first_path[arc : arc + 2]
        times = paths.times(first, end).astype(float)
        if paths.periods is not None:
            times = (
                with_fifo_property(times, paths.periods)
                if paths.is_time_dependent
                else times[..., 0]
            )
        path_ranges.append(slice(first, end))
        leg_times.append(times)
    traffic = partial(_path_times, problem.paths, day_of_scenario, leg_times)
    return RouteLegs(vehicle, len(route.stops), places, path_ranges, leg_times, traffic)


def _path_times(
    paths: PathArrays, days: Ints, times: list[Floats], leg: int, leaving: Floats
) -> Floats:
    """Return a leg's times as paths × schedules × scenarios, for these moments of leaving."""
    if paths.periods is not None and paths.is_time_dependent:
        return times_at(times[leg], paths.periods, leaving, days)
    return times[leg][:, None, days]


def _simulate(problem: Problem, legs: RouteLegs, departures: Floats, breaks: Ints) -> _Timing:
    """Simulate a route under several schedules at once.

    Schedule `k` leaves at `departures[k]`, and takes its break after the place `breaks[k]`.
    """
    vehicle, windows, leaves = legs.vehicle, problem.windows, departures[:, None]
    service = problem.service[:, None] if problem.drawn_service is None else problem.drawn_service
    elapsed, on_road, late = np.zeros((3, len(leaves), len(problem.probabilities)))
    # These arrays are updated in place as the route advances.
    timing = _Timing(
        done=elapsed,
        on_road=on_road,
        late=late,
        break_begins=np.full_like(elapsed, np.nan),
        path_times=[],
        arrivals=[],
    )
    break_origin = leaves if vehicle.break_is_relative else np.zeros_like(leaves)

    def take_break(place: int) -> None:
        if vehicle.pause is None or place not in breaks:
            return
        opens, closes = break_origin + vehicle.pause.opens, break_origin + vehicle.pause.closes
        is_due = (breaks[:, None] == place) & (leaves < closes)
        if place >= legs.break_positions:
            # These schedules take no break. Record the scenarios in which the route ends after the
            # break was due, so that they count as violations.
            is_overdue = is_due & (leaves + elapsed > _with_slack(closes))
            np.copyto(timing.break_begins, elapsed, where=is_overdue)
            return
        np.maximum(elapsed, opens - leaves, out=elapsed, where=is_due)
        np.copyto(timing.break_begins, elapsed, where=is_due)
        np.add(elapsed, vehicle.pause.duration, out=elapsed, where=is_due)

    elapsed += service[vehicle.start]
    take_break(0)
    for place, stop in enumerate(legs.places[1:], 1):
        times = legs.traffic(place - 1, leaves + elapsed)
        quickest = times.min(axis=0)
        elapsed += quickest
        on_road += quickest
        arrival, closes = elapsed.copy(), windows.closes[stop]
        lateness = np.where(arrival > _with_slack(closes) - leaves, arrival - (closes - leaves), 0)
        late += lateness
        if stop != vehicle.start:
            now = leaves + arrival
            begins = windows.served_from(stop, now)
            np.copyto(elapsed, begins - leaves, where=begins > now)
        if len(leaves) == 1:
            timing.path_times.append(times[:, 0])
            timing.arrivals.append(_Arrival(arrival[0], (elapsed - arrival)[0], lateness[0]))
        if stop != vehicle.start:
            elapsed += service[stop]
        elif place <= legs.entries:
            elapsed += vehicle.reload or 0
        if place <= legs.entries:
            take_break(place)
    take_break(legs.entries + 1)
    return timing


def _with_slack(moment: Floats | float) -> Floats:
    """A time limit, extended just enough that rounding errors do not violate it."""
    return np.asarray(moment + DEADLINE_SLACK * np.abs(moment))


def _time_violation(
    problem: Problem,
    vehicle: Vehicle,
    departures: Floats | float,
    done: Floats,
    late: Floats,
    break_begins: Floats | float,
    weights: Floats,
) -> Floats:
    """Return each schedule's violation of the shift, the break's span and hard windows.

    `done` and `break_begins` count from the departure, and their last axis is the scenarios.
    """
    shift = np.asarray(vehicle.shift)
    if vehicle.shift < np.inf:
        shift = np.minimum(shift, _with_slack(vehicle.shift_end - departures))
    excesses = [np.maximum(done - shift, 0)]
    if problem.windows.hard:
        excesses.append(late)
    if vehicle.pause is not None:
        closes = vehicle.pause.closes + (departures if vehicle.break_is_relative else 0.0)
        break_delay = departures + break_begins - _with_slack(closes)
        excesses.append(np.fmax(break_delay, np.zeros_like(done)))
    if not is_active(problem, RandomService):
        return np.asarray(np.sum(excesses, axis=0) @ weights)
    return np.asarray(quantile(np.array(excesses), weights, REQUIRED_SHARE_OF_DRAWS).sum(axis=0))


def _scores(problem: Problem, legs: RouteLegs, departures: Floats, breaks: Ints) -> Scores:
    """Simulate a route under several schedules, and score each."""
    vehicle, weights, leaves = legs.vehicle, problem.probabilities, departures[:, None]
    timing = _simulate(problem, legs, departures, breaks)
    objective = problem.objective.until(vehicle.deadline)
    # Schedules × 1. A late departure has less time than `deadline` before `shift_end`. Adding the
    # difference to its duration lets every schedule be compared with the same deadline.
    deadline_cut = np.maximum(leaves + (vehicle.deadline or 0) - vehicle.shift_end, 0)
    lateness = problem.windows.late_weight * timing.late @ weights
    value: Floats
    mean, missed = timing.done @ weights, np.zeros(timing.done.shape, dtype=bool)
    if objective.terms.late:
        # On-time objective: schedules are ranked by `missed`, and the mean only breaks ties.
        missed = (timing.late > 0) | (timing.done + deadline_cut > objective.terms.deadline)
        value = np.asarray(mean)
    elif objective.prices_deadline:
        # Overtime objective: the cut adds to the overtime, but is taken out of the mean again.
        value = np.asarray(
            objective.values(timing.done + deadline_cut, weights) - deadline_cut[:, 0]
        )
    else:
        # Mean, CVaR or driving time, none of which depends on the deadline.
        value = objective.values(timing.on_road if objective.on_road_only else timing.done, weights)
    return Scores(
        violation=_time_violation(
            problem, vehicle, leaves, timing.done, timing.late, timing.break_begins, weights
        ),
        missed=missed,
        cost=vehicle.time_cost * value + problem.fleet.money_per_time * lateness,
        expected_time=mean + lateness,
    )


def _loads(problem: Problem, vehicle: Vehicle, places: list[int]) -> Floats:
    """The load on leaving each place, as places × kinds of load.

    Reloads cut a route into trips. Each trip sets out with the demands of all its stops.
    """
    fleet, loads = problem.fleet, []
    for trip in np.split(np.array(places), np.flatnonzero(np.equal(places, vehicle.start))[1:]):
        demands = fleet.demands[trip]
        undelivered = demands[::-1].cumsum(axis=0)[::-1] - demands
        loads.append(np.maximum(undelivered, 0) + fleet.pickups[trip].cumsum(axis=0))
    return np.vstack(loads)


def simulate_route(problem: Problem, route: Route, legs: RouteLegs) -> SimulatedRoute:
    """Simulate one route whose departure and break have been chosen."""
    paths, departure = problem.paths, route.departure or 0.0
    vehicle, place = legs.vehicle, NO_BREAK if route.break_after is None else route.break_after
    timing = _simulate(problem, legs, np.array([departure]), np.array([place]))
    # The return to the start has no row: its lateness goes in the first row.
    returns_to_start = vehicle.end == vehicle.start and legs.entries > 0
    places = legs.places[:-1] if returns_to_start else legs.places
    arrivals, waits, lateness = np.zeros((3, len(places), len(problem.probabilities)))
    for row, (arrival, wait, late) in enumerate(timing.arrivals, 1):
        lateness[row % len(places)] = late
        if row < len(places):
            arrivals[row], waits[row] = arrival, wait
    ends, lengths = list(pairwise(legs.places)), problem.priced_lengths
    break_begins, taken_break = timing.break_begins[0], None
    if vehicle.pause is not None and not np.isnan(break_begins).all():
        is_taken = place < legs.break_positions
        taken_break = TakenBreak(place, break_begins, vehicle.pause.duration if is_taken else 0.0)
    return SimulatedRoute(
        stops=[paths.stops[stop] for stop in places],
        legs=[
            Leg(paths.stops[i], paths.stops[j], paths.keys[span], times, paths.probabilities)
            for (i, j), span, times in zip(ends, legs.paths, timing.path_times, strict=True)
        ],
        times=timing.done[0],
        arrivals=arrivals,
        waits=waits,
        lateness=lateness,
        opens=problem.windows.opens[places] - departure,
        closes=problem.windows.closes[places] - departure,
        gaps=problem.windows.gaps[places] - departure,
        loads=_loads(problem, vehicle, places),
        delivered=problem.fleet.demands[places].sum(axis=0),
        length=0.0 if lengths is None else float(sum(lengths[leg] for leg in ends)),
        vehicle=vehicle.leaving_at(departure),
        route=route,
        rest=taken_break,
    )
