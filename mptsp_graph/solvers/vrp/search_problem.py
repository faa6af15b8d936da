"""A problem made ready for the compiled search."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.model.rules import Rule
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.solvers.vrp.kernel.leg_times import LegTimeCache
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.kernel.tables import NO_LEG, TravelTimeTable
from mptsp_graph.solvers.vrp.neighbours import chain, nearest, remoteness
from mptsp_graph.solvers.vrp.search.state import Model, NeighbourGuide
from mptsp_graph.solvers.vrp.tuning import SCALES

# Keeps the search's draws of service apart from those that any figure comes from.
_PLANNING_DRAWS = 7
_STOPS_AROUND = 100
_LEAST_PADDING = 0.05
_STOPS_IN_A_STRETCH = 8


@dataclass(frozen=True, eq=False)
class SearchProblem:
    """What the compiled loops read is in `model`.

    `usual` has one time between any two places, `leg` is a typical one to a near stop, and `drawn`
    is the service (stops × scenarios) where it varies.
    """

    problem: Problem
    times: LegTimeCache
    model: Model
    usual: Floats
    leg: float
    drawn: Floats | None

    @classmethod
    def of(cls, problem: Problem, times: LegTimeCache | None = None, seed: int = 0) -> Self:
        """Prepare the search, on the problem's own times unless others are given."""
        times = times or LegTimeCache(problem)
        draws = int(np.clip(SCALES.draws_times_stops / problem.size, *SCALES.draws))
        drawn, usual = _drawn(problem, times, draws, seed), _usual_times(problem, times.typical)
        remote = remoteness(problem, usual[:-1, :-1] + np.diag(np.full(problem.size, np.inf)))
        count = min(SCALES.neighbours, len(problem.visits) - 1)
        successors = nearest(remote, problem.visits, count)
        near_legs = np.take_along_axis(usual[:-1], successors[:, :12], axis=1)[problem.visits]
        leg, detour = _scales(near_legs, usual)
        clock, days = len(times.periods) > 1, len(times.days) > 1
        rules = RoutingData.of(problem, usual, leg, clock=clock, days=days, draws=drawn is not None)
        usual[np.isinf(usual)] = rules.per_fault
        both_ways = usual[:-1, :-1] + usual[:-1, :-1].T
        np.fill_diagonal(both_ways, -1)
        misses_much, misses_little = clock or problem.fleet.in_money, days or drawn is not None
        guide = NeighbourGuide(
            *_packed(usual, rules),
            *(successors, nearest(remote.T, problem.visits, count)),
            nearest(both_ways, problem.visits, _STOPS_AROUND),
            _orders(problem, rules, usual),
            detour,
            doubt=detour * float(np.dot(SCALES.doubts, [misses_much, misses_little])),
        )
        model = Model(*_tables(times, rules, drawn), rules, guide)
        return cls(problem, times, model, usual, leg, drawn)

    def with_rules(self, **changes: Any) -> Self:
        """The same day, priced otherwise."""
        return replace(self, model=self.model._replace(rules=self.rules._replace(**changes)))

    def with_fewer_draws(self, seed: int) -> Self:
        """The same day with few draws of service, on which the search is several times quicker."""
        drawn = _drawn(self.problem, self.times, SCALES.few_draws, seed)
        table, _ = _tables(self.times, self.rules, drawn)
        return replace(self, model=self.model._replace(table=table), drawn=drawn)

    def with_caution(self) -> Self:
        """The same day, where a limit counts as passed if rounding leaves that in doubt."""
        table = self.model.table._replace(rounding=-abs(self.model.table.rounding))
        return replace(self, model=self.model._replace(table=table))

    def on_typical_day(self, padding: float) -> Self:
        """The day with only its typical times, lengthened by a share."""
        table, typical, rules, guide = self.model
        none = table.with_scenarios(np.empty(0), rules.visits["service"][:, None])
        typical = typical._replace(times=typical.times * (1 + padding))
        guide = guide._replace(times=guide.times * np.float32(1 + padding))
        return replace(self, model=Model(none, typical, rules, guide), drawn=None)

    @property
    def rules(self) -> RoutingData:
        """The rules, as the compiled loops read them."""
        return self.model.rules

    @property
    def visits(self) -> Ints:
        """The stops that are no depot."""
        return self.problem.visits

    @property
    def scenarios(self) -> int:
        """How many the search drives in float32. It is 0 if there is one, driven in float64."""
        return self.model.table.weights.size

    @property
    def has_many_draws(self) -> bool:
        """Whether `with_fewer_draws` is worth a search of its own."""
        return self.drawn is not None and self.scenarios > 2 * max(
            SCALES.few_draws, len(self.times.columns)
        )

    @property
    def is_certain(self) -> bool:
        """Whether there is one time for each leg and stop, as other routers have it."""
        return not (self.scenarios or self.rules.has_clock)

    @property
    def rules_in_force(self) -> Rule:
        """The problem's rules, less those that the times set aside."""
        ignored = Rule.VARYING_SERVICE if self.drawn is None else Rule(0)
        return self.problem.rules & ~ignored

    def ends_of(self, vehicle: int) -> tuple[int, int]:
        """The places where a vehicle starts and ends."""
        start, end = self.rules.visits["place"][self.rules.vehicles["start"][vehicle] :][:2]
        return int(start), int(end)

    @property
    def has_limits(self) -> bool:
        """Whether any vehicle has a hard shift or a break."""
        return any(
            np.isfinite(self.rules.vehicles[name]).any() for name in ("shift", "break_closes")
        )

    def arcs_of(self, routes: list[Route]) -> Ints:
        """The arcs that some routes drive, with -1 for a leg that does not exist."""
        vehicles, arcs = self.problem.fleet.vehicles, [np.empty(0, np.int64)]
        for route in routes:
            vehicle = vehicles[route.vehicle]
            places = np.array(
                [vehicle.start, *route.stops, *([] if vehicle.end is None else [vehicle.end])]
            )
            arcs.append(self.problem.paths.arc_numbers[places[:-1], places[1:]])
        return np.concatenate(arcs)

    @cached_property
    def exact_table(self) -> TravelTimeTable:
        """Every day in float64, with service at its mean."""
        if not self.scenarios:
            return self.model.typical
        times = LegTimeCache(self.problem, exact=True)
        return times.table.with_scenarios(times.weights, self.rules.visits["service"][:, None])

    @cached_property
    def least_times(self) -> tuple[Floats, Floats]:
        """Places × places: each leg's least time at any hour, on average and on any day."""
        expected, least = (
            np.pad(self.problem.paths.matrix(times_by_arc), (0, 1))
            for times_by_arc in self.times.lowest
        )
        return expected, least

    @cached_property
    def planned(self) -> Problem:
        """The problem with the very scenarios that the search drives."""
        if self.drawn is None:
            return self.problem
        days, weights = np.resize(self.times.columns, self.scenarios), self.model.table.weights[0]
        return self.problem.with_draws(days, self.drawn, weights.astype(float) / weights.sum())

    @cached_property
    def padding(self) -> float:
        """The share by which a bad day lengthens a stretch of short legs and their stops."""
        if not self.scenarios:
            return _LEAST_PADDING * self.rules.has_clock
        table, stops = self.model.table, self.visits
        legs, count = (
            table.legs[stops, self.model.guide.successors[stops, 0]],
            len(table.periods[0]),
        )
        rows = legs["first"][:, None] * count + np.arange(count)
        days = table.times[rows].mean(axis=1) * (legs["scale"] * (legs["paths"] > 0))[:, None]
        times = np.tile(days, self.scenarios // days.shape[1])
        times += table.service[stops, : None if table.varies else 1]
        stretches = np.add.reduceat(times, np.arange(0, len(stops), _STOPS_IN_A_STRETCH))
        firm = self.rules.hard or self.has_limits
        bad = np.quantile(stretches, 1 - self.rules.tolerance if firm else 0.9, axis=1)
        ratios = bad / np.maximum(stretches @ table.weights[0], 1e-30)
        return float(np.clip(np.median(ratios) - 1, _LEAST_PADDING, 1))


def _drawn(problem: Problem, times: LegTimeCache, wanted: int, seed: int) -> Floats | None:
    if not times.draws_service or (law := problem.service_distribution) is None:
        return None
    repeats = max(round(wanted / len(times.columns)), 1)
    drawn = law.draw(repeats * len(times.columns), np.random.default_rng([seed, _PLANNING_DRAWS]))
    means = drawn @ np.tile(times.weights / repeats, repeats)
    return np.asarray(drawn * (law.means / np.where(means > 0, means, 1))[:, None])


def _tables(
    times: LegTimeCache, rules: RoutingData, drawn: Floats | None
) -> tuple[TravelTimeTable, TravelTimeTable]:
    """The table of the scenarios, which is empty if there is one, and that of a typical day."""
    means, stays = rules.visits["service"][:, None], rules.visits["stays"]
    if times.kind == np.float64:
        empty = times.table._replace(times=np.empty((1, 0), np.float32))
        return empty.with_scenarios(np.empty(0), means), times.table.with_scenarios(
            np.ones(1), means
        )
    service, weights = means, times.weights
    if drawn is not None:
        service = np.repeat(means, drawn.shape[1], axis=1)
        service[stays] = drawn[rules.visits["place"][stays]]
        weights = np.resize(weights, drawn.shape[1]) * len(weights) / drawn.shape[1]
    typical = times.typical.with_scenarios(np.ones(1), means)
    return times.table.with_scenarios(weights, service), typical


def _usual_times(problem: Problem, typical: TravelTimeTable) -> Floats:
    """Each leg's typical time, averaged over the working hours."""
    hours, legs = problem.paths.hours, typical.legs
    span = None if hours.stop is None else hours.stop - hours.start
    means = typical.times.reshape(-1, typical.periods.shape[1])[:, :span].mean(axis=1)
    times = means[legs["first"]] * legs["scale"]
    return np.where(legs["paths"] == NO_LEG, np.inf, times)


def _packed(times: Floats, rules: RoutingData) -> tuple[Floats, Ints]:
    """The guide's times and rows. Times are rounded up, so that what fits them fits the day."""
    order = np.append(chain(times[:-1, :-1]), len(times) - 1)
    exact = times[np.ix_(order, order)]
    rough = exact.astype(np.float32)
    rough = np.where(rough < exact, np.nextafter(rough, np.inf), rough)
    both_ways = np.stack([rough, rough.T], axis=-1).reshape(len(times), -1)
    return np.ascontiguousarray(both_ways), np.argsort(order)[rules.visits["place"]]


def _scales(near_legs: Floats, times: Floats) -> tuple[float, float]:
    """A typical leg and detour. They are medians, which a closed leg's huge time does not move."""

    def median(values: Floats, otherwise: float) -> float:
        usable = values[(values > 0) & np.isfinite(values)]
        return float(np.median(usable)) if len(usable) else otherwise

    leg = median(near_legs[:, :4], 0) or median(times, 1)
    with np.errstate(invalid="ignore"):
        return leg, min(median(near_legs - near_legs.min(axis=1, keepdims=True), leg), leg)


def _orders(problem: Problem, rules: RoutingData, times: Floats) -> Floats:
    """Keys by which loose visits are put back. A row that is repeated is chosen more often."""
    visits = rules.visits
    at_random, heavy = np.zeros(len(visits)), -rules.loads.sum(axis=1)
    out = times[problem.fleet.depots].min(axis=0)[visits["place"]]
    orders = [at_random] * 4 + [heavy] * 4 * rules.has_loads + [-out] * 2 + [out]
    if problem.windows.exist:
        orders += [visits["closes"] - visits["opens"]] * 2 + [visits["opens"], -visits["closes"]]
    # A stop that may be left out must not take the room of one that may not.
    ranks = np.array([np.unique(keys, return_inverse=True)[1] for keys in orders], dtype=float)
    return np.asarray(ranks + len(visits) * visits["is_optional"])
