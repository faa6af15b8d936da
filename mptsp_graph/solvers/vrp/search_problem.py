"""A time-dependent VRP with time windows, prepared for the compiled search.

`kernel/routing_data.py` defines visits and places. A *day* is a scenario of traffic, and a *draw*
is one sample of every stop's service time.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.solvers.vrp.kernel.leg_times import LegTimeCache
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.kernel.tables import NO_LEG, TravelTimeTable
from mptsp_graph.solvers.vrp.neighbours import nearest, nearest_neighbour_order, proximity_costs
from mptsp_graph.solvers.vrp.search.state import Model, ProxyMatrix
from mptsp_graph.solvers.vrp.tuning import SCALES

# Seeds the search's service times, independently of those behind the reported figures.
_PLANNING_STREAM = 7
# The length of each stop's list of nearest stops, from which the ruin step removes visits.
_ADJACENT_STOPS = 100
_MIN_PADDING = 0.05
_STOPS_PER_SEGMENT = 8


@dataclass(frozen=True, eq=False)
class SearchProblem:
    """A problem, with the arrays that the search and the proof read.

    Attributes
    ----------
    times
        The travel times, to which a large problem adds legs as routes come to use them.
    model
        Everything that the compiled code reads.
    usual
        Places × places: each leg's mean time. A missing leg has a prohibitive time.
    leg
        The median time from a stop to a near one, which scales temperatures and penalties.
    drawn
        Stops × scenarios: sampled service times, or None if they are fixed.
    """

    problem: Problem
    times: LegTimeCache
    model: Model
    usual: Floats
    leg: float
    drawn: Floats | None

    @classmethod
    def of(cls, problem: Problem, times: LegTimeCache | None = None, seed: int = 0) -> Self:
        """Prepare a problem. `times` replaces its travel times, and `seed` draws service times."""
        times = times or LegTimeCache(problem)
        draws = int(
            np.clip(SCALES.draws_times_stops / problem.size, SCALES.min_draws, SCALES.max_draws)
        )
        drawn, mean_times = (
            _draw_service(problem, times, draws, seed),
            _usual_times(problem, times.typical),
        )
        proximity = proximity_costs(
            problem, mean_times[:-1, :-1] + np.diag(np.full(problem.size, np.inf))
        )
        count = min(SCALES.neighbours, len(problem.visits) - 1)
        successors = nearest(proximity, problem.visits, count)
        near_legs = np.take_along_axis(mean_times[:-1], successors[:, :12], axis=1)[problem.visits]
        leg, detour = _typical_leg_and_detour(near_legs, mean_times)
        is_time_dependent, has_several_days = len(times.periods) > 1, len(times.days) > 1
        data = RoutingData.of(
            problem,
            mean_times,
            leg,
            is_time_dependent=is_time_dependent,
            has_several_days=has_several_days,
            has_random_service=drawn is not None,
        )
        mean_times[np.isinf(mean_times)] = data.infeasible_leg_penalty
        both_ways = mean_times[:-1, :-1] + mean_times[:-1, :-1].T
        np.fill_diagonal(both_ways, -1)  # So that each stop is the first of its adjacent stops.
        error = 0.0
        if is_time_dependent or problem.fleet.in_money:
            error += SCALES.large_proxy_error
        if has_several_days or drawn is not None:
            error += SCALES.small_proxy_error
        proxy_times, rows = _pack_proxy_times(mean_times, data)
        proxy = ProxyMatrix(
            times=proxy_times,
            rows=rows,
            successors=successors,
            predecessors=nearest(proximity.T, problem.visits, count),
            adjacent=nearest(both_ways, problem.visits, _ADJACENT_STOPS),
            insertion_orders=_insertion_orders(problem, data, mean_times),
            detour=detour,
            error=detour * error,
        )
        table, typical = _tables(times, data, drawn)
        model = Model(table, typical, data, proxy)
        return cls(problem, times, model, mean_times, leg, drawn)

    def with_data(self, **changes: Any) -> Self:
        """A copy with some fields of `RoutingData` changed."""
        return replace(self, model=self.model._replace(data=self.data._replace(**changes)))

    def with_fewer_draws(self, seed: int) -> Self:
        """A copy with few draws of service times, on which the search is several times faster."""
        drawn = _draw_service(self.problem, self.times, SCALES.few_draws, seed)
        table, _ = _tables(self.times, self.data, drawn)
        return replace(self, model=self.model._replace(table=table), drawn=drawn)

    def with_strict_rounding(self) -> Self:
        """Return a copy in which a limit counts as violated if it is within float32 error."""
        table = self.model.table._replace(rounding=-abs(self.model.table.rounding))
        return replace(self, model=self.model._replace(table=table))

    def on_typical_day(self, padding: float) -> Self:
        """A copy with only the mean travel times, lengthened by the share `padding`."""
        table, typical, data, proxy = self.model
        no_scenarios = table.with_scenarios(np.empty(0), data.visits["service"][:, None])
        typical = typical._replace(times=typical.times * (1 + padding))
        proxy = proxy._replace(times=proxy.times * np.float32(1 + padding))
        return replace(self, model=Model(no_scenarios, typical, data, proxy), drawn=None)

    @property
    def data(self) -> RoutingData:
        """The constraints and costs, as the compiled code reads them."""
        return self.model.data

    @property
    def visits(self) -> Ints:
        """The stops, without the depots."""
        return self.problem.visits

    @property
    def scenarios(self) -> int:
        """The number of scenarios simulated in float32, or 0 if one is simulated in float64."""
        return self.model.table.weights.size

    @property
    def has_many_draws(self) -> bool:
        """Whether `with_fewer_draws` saves enough to be worth a separate search."""
        return self.drawn is not None and self.scenarios > 2 * max(
            SCALES.few_draws, len(self.times.columns)
        )

    @property
    def is_certain(self) -> bool:
        """Whether the problem is static and deterministic: one time for each leg and stop."""
        return not (self.scenarios or self.data.is_time_dependent)

    def ends_of(self, vehicle: int) -> tuple[int, int]:
        """The places where a vehicle starts and ends."""
        places, start = self.data.visits["place"], self.data.vehicles["start"][vehicle]
        return int(places[start]), int(places[start + 1])

    @property
    def _has_shift_or_break(self) -> bool:
        """Whether any vehicle has a hard shift or a break."""
        return any(
            np.isfinite(self.data.vehicles[name]).any() for name in ("shift", "break_closes")
        )

    def arcs_of(self, routes: list[Route]) -> Ints:
        """The arcs that these routes use, with -1 for a leg that does not exist."""
        vehicles, arcs = self.problem.fleet.vehicles, [np.empty(0, np.int64)]
        for route in routes:
            vehicle = vehicles[route.vehicle]
            end = [] if vehicle.end is None else [vehicle.end]
            places = np.array([vehicle.start, *route.stops, *end])
            arcs.append(self.problem.paths.arc_numbers[places[:-1], places[1:]])
        return np.concatenate(arcs)

    @cached_property
    def exact_table(self) -> TravelTimeTable:
        """The table of every day's travel times in float64, with service at its mean."""
        if not self.scenarios:
            return self.model.typical
        times = LegTimeCache(self.problem, exact=True)
        return times.table.with_scenarios(times.weights, self.data.visits["service"][:, None])

    @cached_property
    def least_times(self) -> tuple[Floats, Floats]:
        """Places × places: each leg's least time at any hour, as a mean and a minimum by day."""
        expected, minima = (
            np.pad(self.problem.paths.matrix(times_by_arc), (0, 1))
            for times_by_arc in self.times.lowest
        )
        return expected, minima

    @cached_property
    def planned(self) -> Problem:
        """The problem with exactly the scenarios that the search simulates."""
        if self.drawn is None:
            return self.problem
        days, weights = np.resize(self.times.columns, self.scenarios), self.model.table.weights[0]
        return self.problem.with_draws(days, self.drawn, weights.astype(float) / weights.sum())

    @cached_property
    def padding(self) -> float:
        """The share by which a slow day lengthens a typical run of short legs and their stops."""
        if not self.scenarios:
            return _MIN_PADDING if self.data.is_time_dependent else 0.0
        table, stops = self.model.table, self.visits
        legs = table.legs[stops, self.model.proxy.successors[stops, 0]]
        count = len(table.period_starts)
        # Stops × scenarios: the leg to the likeliest successor, over all periods, plus service.
        rows = legs["first"][:, None] * count + np.arange(count)
        days = table.times[rows].mean(axis=1) * (legs["scale"] * (legs["paths"] > 0))[:, None]
        times = np.tile(days, self.scenarios // days.shape[1])
        times += table.service[stops] if table.service_stride else table.service[stops, :1]
        segments = np.add.reduceat(times, np.arange(0, len(stops), _STOPS_PER_SEGMENT))
        is_hard = self.data.hard_windows or self._has_shift_or_break
        slow = np.quantile(segments, 1 - self.data.tolerance if is_hard else 0.9, axis=1)
        ratios = slow / np.maximum(segments @ table.weights[0], 1e-30)
        return float(np.clip(np.median(ratios) - 1, _MIN_PADDING, 1))


def _draw_service(problem: Problem, times: LegTimeCache, count: int, seed: int) -> Floats | None:
    """Draw about `count` service times for each stop, rescaled to its exact mean."""
    distribution = problem.service_distribution
    if not times.draws_service or distribution is None:
        return None
    repeats = max(round(count / len(times.columns)), 1)
    drawn = distribution.draw(
        repeats * len(times.columns), np.random.default_rng([seed, _PLANNING_STREAM])
    )
    means = drawn @ np.tile(times.weights / repeats, repeats)
    return np.asarray(drawn * (distribution.means / np.where(means > 0, means, 1))[:, None])


def _tables(
    times: LegTimeCache, data: RoutingData, drawn: Floats | None
) -> tuple[TravelTimeTable, TravelTimeTable]:
    """Return `Model.table` and `Model.typical`."""
    means, serves_place = data.visits["service"][:, None], data.visits["serves_place"]
    if times.dtype == np.float64:
        empty = times.table._replace(times=np.empty((1, 0), np.float32))
        exact = times.table.with_scenarios(np.ones(1), means)
        return empty.with_scenarios(np.empty(0), means), exact
    service, weights = means, times.weights
    if drawn is not None:
        service = np.repeat(means, drawn.shape[1], axis=1)
        service[serves_place] = drawn[data.visits["place"][serves_place]]
        weights = np.resize(weights, drawn.shape[1]) * len(weights) / drawn.shape[1]
    typical = times.typical.with_scenarios(np.ones(1), means)
    return times.table.with_scenarios(weights, service), typical


def _usual_times(problem: Problem, typical: TravelTimeTable) -> Floats:
    """Each leg's typical time, averaged over the working hours."""
    hours, legs = problem.paths.hours, typical.legs
    span = None if hours.stop is None else hours.stop - hours.start
    means = typical.times.reshape(-1, len(typical.period_starts))[:, :span].mean(axis=1)
    times = means[legs["first"]] * legs["scale"]
    return np.where(legs["paths"] == NO_LEG, np.inf, times)


def _pack_proxy_times(times: Floats, data: RoutingData) -> tuple[Floats, Ints]:
    """Return `ProxyMatrix.times` and `ProxyMatrix.rows`.

    Times are rounded up to float32, so a route that is on time on the proxy is also on time on
    `times`.
    """
    order = np.append(nearest_neighbour_order(times[:-1, :-1]), len(times) - 1)
    exact = times[np.ix_(order, order)]
    rounded = exact.astype(np.float32)
    rounded = np.where(rounded < exact, np.nextafter(rounded, np.inf), rounded)
    both_ways = np.stack([rounded, rounded.T], axis=-1).reshape(len(times), -1)
    return np.ascontiguousarray(both_ways), np.argsort(order)[data.visits["place"]]


def _typical_leg_and_detour(near_legs: Floats, times: Floats) -> tuple[float, float]:
    """Return a typical leg and detour: medians, on which a closed leg's huge time has no effect."""

    def median(values: Floats, otherwise: float) -> float:
        usable = values[(values > 0) & np.isfinite(values)]
        return float(np.median(usable)) if len(usable) else otherwise

    leg = median(near_legs[:, :4], 0) or median(times, 1)
    with np.errstate(invalid="ignore"):
        return leg, min(median(near_legs - near_legs.min(axis=1, keepdims=True), leg), leg)


def _insertion_orders(problem: Problem, data: RoutingData, times: Floats) -> Floats:
    """Return the sort keys for reinserting visits. A repeated row is drawn more often."""
    visits = data.visits
    at_random, heaviest_first = np.zeros(len(visits)), -data.loads.sum(axis=1)
    from_depot = times[problem.fleet.depots].min(axis=0)[visits["place"]]
    orders = [at_random] * 4
    if data.has_loads:
        orders += [heaviest_first] * 4
    orders += [-from_depot] * 2 + [from_depot]
    if problem.windows.exist:
        orders += [visits["closes"] - visits["opens"]] * 2 + [visits["opens"], -visits["closes"]]
    # Optional stops come last, so that they do not take the room of required ones.
    ranks = np.array([np.unique(keys, return_inverse=True)[1] for keys in orders], dtype=float)
    return np.asarray(ranks + len(visits) * visits["is_optional"])
