"""Explain why each optional stop is left out, by a trial of cheapest insertion.

Every insertion point is first scored on mean travel times. The stop is then inserted at the best
one and the route is simulated, to see which constraint breaks or what serving it would cost.

A stop's *price* is the penalty for leaving it unserved.
"""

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
from mptsp_graph.evaluation.wording import format_share
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.parsing.durations import format_duration
from mptsp_graph.runtime.aliases import Bools, Floats, Ints

# A stop whose detour alone costs this many times its price needs no simulation to explain.
_CLEARLY_TOO_COSTLY = 1.5
# In choosing the place, violating a hard constraint is weighted by this factor.
_HARD_PENALTY = 1e3


class _InsertionPoints(NamedTuple):
    """The points at which a stop could be inserted. Each array has an entry for each point.

    Attributes
    ----------
    route, place
        The route's index, and the position in its stops.
    new_trip
        Whether the stop would be served on a separate trip from the depot.
    before, after
        The neighbouring stops. `after` is -1 if the route would finish at the inserted stop.
    leaves
        The mean time of departure from `before`.
    slack, spare
        The delay that the later windows allow, and the delay that the shift allows.
    absorbed
        The total waiting time later in the route, which can absorb a delay.
    room_to_deliver, room_to_collect
        The free capacity up to the point and after it, with a column for each kind of load.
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


def with_reasons(problem: Problem, evaluation: Evaluation) -> Evaluation:
    """The evaluation, with a reason for each stop that it leaves out."""
    if not evaluation.unserved:
        return evaluation
    positions = {stop: position for position, stop in enumerate(problem.stops)}
    trials = _Trials(problem, evaluation)
    return replace(
        evaluation,
        unserved_reasons={str(stop): trials.why(positions[stop]) for stop in evaluation.unserved},
    )


class _Trials:
    """A plan's routes, and an empty one for each kind of vehicle that is not used."""

    def __init__(self, problem: Problem, evaluation: Evaluation) -> None:
        fleet, paths = problem.fleet, problem.paths
        self.routes = [simulated.route for simulated in evaluation.driven]
        self.problem = with_service_drawn(problem, self.routes, DrawPurpose.CHOICES)
        if problem.objective.terms.late:  # A price is set against time, not against a chance.
            self.problem = replace(self.problem, objective=replace(problem.objective, name="mean"))
        self.counts_misses = bool(problem.objective.terms.late)
        points = [
            _insertion_points(problem, k, simulated, evaluation.probabilities)
            for k, simulated in enumerate(evaluation.driven)
        ]
        used = {route.vehicle for route in self.routes}
        unused_by_kind = {
            vehicle.kind: k
            for k, vehicle in reversed([*enumerate(fleet.vehicles)])
            if k not in used
        }
        departure = self.routes[0].departure if self.routes and fleet.shares_departure else None
        for number in [] if fleet.fewest and used else unused_by_kind.values():
            points.append(
                _new_trip(problem, len(self.routes), number, None, evaluation.probabilities)
            )
            self.routes.append(Route(number, np.empty(0, dtype=np.int64), departure))
        points += [
            _new_trip(problem, k, simulated.route.vehicle, simulated, evaluation.probabilities)
            for k, simulated in enumerate(evaluation.driven)
            if simulated.vehicle.reload is not None
        ]
        self.points = _InsertionPoints(*map(np.concatenate, zip(*points, strict=True)))
        vehicles = [fleet.vehicles[route.vehicle] for route in self.routes]
        self.serves = np.array([vehicle.serves for vehicle in vehicles])
        unused = [not len(route.stops) for route in self.routes]
        rates = np.array(
            [(vehicle.fixed_cost, vehicle.time_cost, vehicle.length_cost) for vehicle in vehicles]
        )
        rates[:, 0] *= unused
        self.rates = rates[self.points.route].T
        self.times = _with_free_end(paths.matrix(paths.least(paths.usual_times())))
        self.lengths = _with_free_end(problem.leg_lengths)
        self.as_planned = cache(lambda k: simulate_and_check(self.problem, [self.routes[k]]))

    def why(self, stop: int) -> str:
        """Return the reason for leaving a stop out, as a phrase that follows its name."""
        fleet, points = self.problem.fleet, self.points
        able = [vehicle for vehicle in fleet.kinds if vehicle.serves[stop]]
        if not able:
            return "no vehicle meets its needs"
        load = np.maximum(fleet.demands[stop], fleet.pickups[stop])
        if not any((load <= vehicle.load_limit).all() for vehicle in able):
            return "its load is more than any vehicle that may serve it holds"
        fits = self.serves[points.route, stop]
        if not fits.any():
            return "it would need another vehicle"
        fits &= (fleet.demands[stop] <= points.room_to_deliver).all(axis=1)
        fits &= (fleet.pickups[stop] <= points.room_to_collect).all(axis=1)
        if not fits.any():
            return "no vehicle has room left for its load"
        fits &= np.isfinite(self.times[points.before, stop] + self.times[stop, points.after])
        if not fits.any():
            return "no path joins it to a route"
        costs, penalties = self._estimates(stop, np.flatnonzero(fits))
        if costs.min() > _CLEARLY_TOO_COSTLY * fleet.prices[stop]:
            return self._too_costly(f"about {self._amount(costs.min())}", stop)
        return self._simulated_reason(stop, np.flatnonzero(fits)[np.argmin(costs + penalties)])

    def _estimates(self, stop: int, chosen: Ints) -> tuple[Floats, Floats]:
        """Estimate each insertion's cost and its penalty for lateness, on mean travel times."""
        problem, points = (
            self.problem,
            _InsertionPoints._make(column[chosen] for column in self.points),
        )
        windows, (fixed, per_time, per_length) = problem.windows, self.rates[:, chosen]

        def detour(legs: Floats) -> Floats:
            replaced = np.where(points.new_trip, 0, legs[points.before, points.after])
            return np.asarray(legs[points.before, stop] + legs[stop, points.after] - replaced)

        arrives, road = points.leaves + self.times[points.before, stop], detour(self.times)
        # An unused vehicle may be able to leave later.
        waits = (windows.served_from(stop, arrives) - arrives) * ~points.new_trip
        delay = road + waits + problem.service[stop]
        time = road if problem.objective.on_road_only else np.maximum(delay - points.absorbed, 0)
        late = np.maximum(arrives - windows.closes[stop], 0) + np.maximum(delay - points.slack, 0)
        penalty = late * (_HARD_PENALTY if windows.hard else windows.late_weight)
        penalty += _HARD_PENALTY * np.maximum(delay - points.spare, 0)
        cost = fixed + per_time * time + per_length * detour(self.lengths)
        return cost, problem.fleet.money_per_time * penalty

    def _simulated_reason(self, stop: int, point: int) -> str:
        """Insert the stop at one point, simulate that route, and say what gets worse."""
        number = self.points.route[point]
        problem, route = self.problem, self.routes[number]
        vehicle, price = problem.fleet.vehicles[route.vehicle], problem.fleet.prices[stop]
        added = (
            [vehicle.start, stop] if self.points.new_trip[point] and len(route.stops) else [stop]
        )
        stops = np.insert(route.stops, self.points.place[point], added)
        if len(added) > 1 and problem.paths.arc_numbers[route.stops[-1], vehicle.start] < 0:
            return "no vehicle has room left for its load"
        departure = route.departure if problem.fleet.shares_departure else None
        old = self.as_planned(number)
        new = simulate_and_check(problem, [Route(route.vehicle, stops, departure)])
        if worsened := _worsened_constraint(old, new):
            return f"where it fits best, vehicle {vehicle.name} would {worsened.violation_phrase}"
        on_time_shares = [float(trial.promises_kept @ trial.probabilities) for trial in (old, new)]
        if self.counts_misses and on_time_shares[1] < on_time_shares[0] - 1e-9:
            before, after = map(format_share, on_time_shares)
            return f"vehicle {vehicle.name} would be on time on {after} of days, not {before}"
        cost = new.objective - old.objective + price
        if cost >= price * (1 - 1e-9):
            is_late = new.expected_lateness > old.expected_lateness and new.late_weight
            amount = self._amount(cost)
            return self._too_costly(f"{amount} with lateness" if is_late else amount, stop)
        reason = (
            f"vehicle {vehicle.name} could serve it for {self._amount(max(cost, 0))}, which is "
            f"less than its price of {self._amount(price)}"
        )
        if is_active(problem, BalancedDays):
            return f"balancing keeps the stops of the plan without it, though {reason}"
        return reason

    def _too_costly(self, cost: str, stop: int) -> str:
        price = self._amount(self.problem.fleet.prices[stop])
        return f"serving it would cost {cost}, and its price is {price}"

    def _amount(self, value: float) -> str:
        problem = self.problem
        return format_duration(value, None if problem.fleet.in_money else problem.time_unit)


def _worsened_constraint(old: Evaluation, new: Evaluation) -> HardConstraint | None:
    """Return a hard constraint that the insertion violates further, or None."""
    growth: dict[str, float] = defaultdict(float)
    for sign, evaluation in ((1, new), (-1, old)):
        for violation in evaluation.violations:
            growth[violation.constraint] += sign * violation.excess
    return next((HARD_CONSTRAINTS[name] for name, more in growth.items() if more > 1e-9), None)


def _with_free_end(legs: Floats) -> Floats:
    """Add a last column of zeros: a route with no fixed end drives no leg after its last stop."""
    legs = np.pad(legs, ((0, 0), (0, 1)))
    np.fill_diagonal(legs, 0)
    return legs


def _insertion_points(
    problem: Problem, number: int, simulated: SimulatedRoute, weights: Floats
) -> _InsertionPoints:
    """One insertion point after the start and after each visit."""
    vehicle, count = simulated.vehicle, len(simulated.route.stops) + 1
    places = np.array(
        [vehicle.start, *simulated.route.stops, -1 if vehicle.end is None else vehicle.end]
    )
    done, legs = simulated.times @ weights, [leg.times @ weights for leg in simulated.legs]
    arrivals = simulated.departure + np.append((simulated.arrivals @ weights)[1:count], done)
    waits = np.append((simulated.waits @ weights)[1:count], 0)
    later_waits = waits[::-1].cumsum()[::-1]
    closes = np.append(problem.windows.closes, np.inf)[places[1:]]
    margins = np.maximum(closes - arrivals, 0) - later_waits
    trips = np.split(vehicle.load_limit - simulated.loads[:count], simulated.reloads)
    return _InsertionPoints(
        route=np.full(count, number),
        place=np.arange(count),
        new_trip=np.zeros(count, dtype=bool),
        before=places[:-1],
        after=places[1:],
        leaves=arrivals - np.append(legs, 0)[:count],
        slack=np.minimum.accumulate(margins[::-1])[::-1] + later_waits,
        spare=vehicle.shift - done + later_waits,
        absorbed=later_waits,
        room_to_deliver=np.vstack([np.minimum.accumulate(room) for room in trips]),
        room_to_collect=np.vstack([np.minimum.accumulate(room[::-1])[::-1] for room in trips]),
    )


def _new_trip(
    problem: Problem,
    number: int,
    vehicle_number: int,
    simulated: SimulatedRoute | None,
    weights: Floats,
) -> _InsertionPoints:
    """The insertion point of a separate trip: after a vehicle's route, or as its whole day."""
    vehicle = problem.fleet.vehicles[vehicle_number]
    elapsed = 0.0 if simulated is None else simulated.times @ weights + (vehicle.reload or 0)
    leaves = (vehicle.departures[0] if simulated is None else simulated.departure) + elapsed
    return _InsertionPoints(
        route=np.array([number]),
        place=np.array([0 if simulated is None else len(simulated.route.stops)]),
        new_trip=np.array([True]),
        before=np.array([vehicle.start]),
        after=np.array([-1 if vehicle.end is None else vehicle.end]),
        leaves=np.array([leaves]),
        slack=np.array([np.inf]),
        spare=np.array([vehicle.shift - elapsed]),
        absorbed=np.array([0.0]),
        room_to_deliver=np.array([vehicle.load_limit]),
        room_to_collect=np.array([vehicle.load_limit]),
    )
