"""Why each optional stop is left out: what would happen if it were served where it fits best."""

from collections import defaultdict
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from mptsp_graph.constraints.base import HardConstraint
from mptsp_graph.constraints.kinds.balance import BalancedDays
from mptsp_graph.constraints.registry import HARD_CONSTRAINTS, is_active
from mptsp_graph.evaluation.checking import simulate_and_check
from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.service_draws import DrawPurpose, with_service_drawn
from mptsp_graph.evaluation.simulated_route import SimulatedRoute
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.parsing.durations import format_duration
from mptsp_graph.runtime.aliases import Bools, Floats, Ints

# A stop whose detour alone costs this many times its price needs no driving to explain.
_CLEARLY_DEARER = 1.5
# In choosing the place, breaking a firm rule counts as much as this many times the time.
_FIRM = 1e3


class _Gaps(NamedTuple):
    """The places where a stop could be put, with the usual times there. Each is an entry.

    `after` is -1 at a free end. `slack` is the delay that the later windows allow, and `spare`
    the delay that the shift allows. `absorbed` is the later waiting.
    """

    route: Ints
    place: Ints
    new_trip: Bools
    before: Ints
    after: Ints
    leaves: Floats
    slack: Floats
    spare: Floats
    absorbed: Floats
    room_to_deliver: Floats
    room_to_collect: Floats


def with_reasons(problem: Problem, trip: Evaluation) -> Evaluation:
    """The evaluation, with a reason for each stop that it leaves out."""
    if not trip.unserved:
        return trip
    positions = {stop: position for position, stop in enumerate(problem.stops)}
    trials = _Trials(problem, trip)
    return replace(
        trip, unserved_reasons={str(stop): trials.why(positions[stop]) for stop in trip.unserved}
    )


class _Trials:
    """A plan's routes, and an empty one for each kind of vehicle that stays at home."""

    def __init__(self, problem: Problem, trip: Evaluation) -> None:
        fleet, paths = problem.fleet, problem.paths
        self.routes = [own.route for own in trip.driven]
        self.problem = with_service_drawn(problem, self.routes, DrawPurpose.CHOICES)
        if problem.objective.terms.late:  # A price is set against time, not against a chance.
            self.problem = replace(self.problem, objective=replace(problem.objective, name="mean"))
        self.counts_misses = bool(problem.objective.terms.late)
        gaps = [_gaps(problem, k, own, trip.probabilities) for k, own in enumerate(trip.driven)]
        used = {route.vehicle for route in self.routes}
        at_home = {
            vehicle.kind: k
            for k, vehicle in reversed([*enumerate(fleet.vehicles)])
            if k not in used
        }
        departure = self.routes[0].departure if self.routes and fleet.shares_departure else None
        for number in [] if fleet.fewest and used else at_home.values():
            gaps.append(_new_trip(problem, len(self.routes), number, None, trip.probabilities))
            self.routes.append(Route(number, np.empty(0, dtype=np.int64), departure))
        gaps += [
            _new_trip(problem, k, own.route.vehicle, own, trip.probabilities)
            for k, own in enumerate(trip.driven)
            if own.vehicle.reload is not None
        ]
        self.gaps = _Gaps(*map(np.concatenate, zip(*gaps, strict=True)))
        vehicles = [fleet.vehicles[route.vehicle] for route in self.routes]
        self.serves = np.array([vehicle.serves for vehicle in vehicles])
        unused = [not len(route.stops) for route in self.routes]
        rates = np.array(
            [(vehicle.fixed_cost, vehicle.time_cost, vehicle.length_cost) for vehicle in vehicles]
        )
        rates[:, 0] *= unused
        self.rates = rates[self.gaps.route].T
        self.times = _with_free_end(paths.matrix(paths.least(paths.usual_times())))
        self.lengths = _with_free_end(problem.leg_lengths)
        self.as_planned = cache(lambda k: simulate_and_check(self.problem, [self.routes[k]]))

    def why(self, stop: int) -> str:
        """The reason in words, which follow the stop's name."""
        fleet, gaps = self.problem.fleet, self.gaps
        able = [vehicle for vehicle in fleet.kinds if vehicle.serves[stop]]
        if not able:
            return "no vehicle meets its needs"
        load = np.maximum(fleet.demands[stop], fleet.pickups[stop])
        if not any((load <= vehicle.load_limit).all() for vehicle in able):
            return "its load is more than any vehicle that may serve it holds"
        fits = self.serves[gaps.route, stop]
        if not fits.any():
            return "it would need another vehicle"
        fits &= (fleet.demands[stop] <= gaps.room_to_deliver).all(axis=1)
        fits &= (fleet.pickups[stop] <= gaps.room_to_collect).all(axis=1)
        if not fits.any():
            return "no vehicle has room left for its load"
        fits &= np.isfinite(self.times[gaps.before, stop] + self.times[stop, gaps.after])
        if not fits.any():
            return "no path joins it to a route"
        costs, penalties = self._estimates(stop, np.flatnonzero(fits))
        if costs.min() > _CLEARLY_DEARER * fleet.prices[stop]:
            return self._dearer(f"about {self._amount(costs.min())}", stop)
        return self._driven(stop, np.flatnonzero(fits)[np.argmin(costs + penalties)])

    def _estimates(self, stop: int, chosen: Ints) -> tuple[Floats, Floats]:
        """On usual times: the cost of each place, and a penalty for the promises that it breaks."""
        problem, gaps = self.problem, _Gaps._make(column[chosen] for column in self.gaps)
        windows, (fixed, per_time, per_length) = problem.windows, self.rates[:, chosen]

        def detour(legs: Floats) -> Floats:
            replaced = np.where(gaps.new_trip, 0, legs[gaps.before, gaps.after])
            return np.asarray(legs[gaps.before, stop] + legs[stop, gaps.after] - replaced)

        arrives, road = gaps.leaves + self.times[gaps.before, stop], detour(self.times)
        # An unused vehicle may be able to leave later.
        waits = (windows.served_from(stop, arrives) - arrives) * ~gaps.new_trip
        delay = road + waits + problem.service[stop]
        time = road if problem.objective.on_road_only else np.maximum(delay - gaps.absorbed, 0)
        late = np.maximum(arrives - windows.closes[stop], 0) + np.maximum(delay - gaps.slack, 0)
        penalty = late * (_FIRM if windows.hard else windows.late_weight)
        penalty += _FIRM * np.maximum(delay - gaps.spare, 0)
        cost = fixed + per_time * time + per_length * detour(self.lengths)
        return cost, problem.fleet.money_per_time * penalty

    def _driven(self, stop: int, gap: int) -> str:
        problem, route = self.problem, self.routes[number := self.gaps.route[gap]]
        vehicle, price = problem.fleet.vehicles[route.vehicle], problem.fleet.prices[stop]
        added = [vehicle.start, stop] if self.gaps.new_trip[gap] and len(route.stops) else [stop]
        stops = np.insert(route.stops, self.gaps.place[gap], added)
        if len(added) > 1 and problem.paths.arc_numbers[route.stops[-1], vehicle.start] < 0:
            return "no vehicle has room left for its load"
        departure = route.departure if problem.fleet.shares_departure else None
        old = self.as_planned(number)
        new = simulate_and_check(problem, [Route(route.vehicle, stops, departure)])
        if worsened := _worsened_constraint(old, new):
            return f"where it fits best, vehicle {vehicle.name} would {worsened.breaking}"
        kept = [float(own.promises_kept @ own.probabilities) for own in (old, new)]
        if self.counts_misses and kept[1] < kept[0] - 1e-9:
            return f"vehicle {vehicle.name} would be on time on {kept[1]:.0%} of days, not {kept[0]:.0%}"
        cost = new.objective - old.objective + price
        if cost >= price * (1 - 1e-9):
            is_late = new.expected_lateness > old.expected_lateness and new.late_weight
            return self._dearer(self._amount(cost) + " with lateness" * bool(is_late), stop)
        reason = (
            f"vehicle {vehicle.name} could serve it for {self._amount(max(cost, 0))}, which is less than "
            f"its price of {self._amount(price)}"
        )
        if is_active(problem, BalancedDays):
            return f"--balance keeps the stops of the plan without it, though {reason}"
        return reason

    def _dearer(self, cost: str, stop: int) -> str:
        price = self._amount(self.problem.fleet.prices[stop])
        return f"serving it would cost {cost}, and its price is {price}"

    def _amount(self, value: float) -> str:
        problem = self.problem
        return format_duration(value, None if problem.fleet.in_money else problem.time_unit)


def _worsened_constraint(old: Evaluation, new: Evaluation) -> HardConstraint | None:
    """A hard constraint that the new route breaks by more than the old one, if there is any."""
    growth: dict[str, float] = defaultdict(float)
    for sign, evaluation in ((1, new), (-1, old)):
        for violation in evaluation.violations:
            growth[violation.constraint] += sign * violation.excess
    return next((HARD_CONSTRAINTS[name] for name, more in growth.items() if more > 1e-9), None)


def _with_free_end(legs: Floats) -> Floats:
    """Add a last column of zeros, for the leg to a free end."""
    legs = np.pad(legs, ((0, 0), (0, 1)))
    np.fill_diagonal(legs, 0)
    return legs


def _gaps(problem: Problem, number: int, own: SimulatedRoute, weights: Floats) -> _Gaps:
    """One gap after the start and after each visit."""
    vehicle, count = own.vehicle, len(own.route.stops) + 1
    places = np.array([vehicle.start, *own.route.stops, -1 if vehicle.end is None else vehicle.end])
    done, legs = own.times @ weights, [leg.times @ weights for leg in own.legs]
    arrivals = own.departure + np.append((own.arrivals @ weights)[1:count], done)
    waits = np.append((own.waits @ weights)[1:count], 0)
    later_waits = waits[::-1].cumsum()[::-1]
    closes = np.append(problem.windows.closes, np.inf)[places[1:]]
    margins = np.maximum(closes - arrivals, 0) - later_waits
    trips = np.split(vehicle.load_limit - own.loads[:count], own.reloads)
    return _Gaps(
        np.full(count, number),
        np.arange(count),
        np.zeros(count, dtype=bool),
        places[:-1],
        places[1:],
        arrivals - np.append(legs, 0)[:count],
        np.minimum.accumulate(margins[::-1])[::-1] + later_waits,
        vehicle.shift - done + later_waits,
        later_waits,
        np.vstack([np.minimum.accumulate(room) for room in trips]),
        np.vstack([np.minimum.accumulate(room[::-1])[::-1] for room in trips]),
    )


def _new_trip(
    problem: Problem, number: int, vehicle_number: int, own: SimulatedRoute | None, weights: Floats
) -> _Gaps:
    """The one gap of a trip for the stop alone: after a vehicle's route, or as its whole day."""
    vehicle = problem.fleet.vehicles[vehicle_number]
    elapsed = 0.0 if own is None else own.times @ weights + (vehicle.reload or 0)
    leaves = (vehicle.departures[0] if own is None else own.departure) + elapsed
    place, end = (
        0 if own is None else len(own.route.stops),
        -1 if vehicle.end is None else vehicle.end,
    )
    entries = number, place, True, vehicle.start, end, leaves, np.inf, vehicle.shift - elapsed, 0.0
    return _Gaps(
        *(np.array([entry]) for entry in (*entries, vehicle.load_limit, vehicle.load_limit))
    )
