"""Map matching of a supplier's line, with a hidden Markov model of position and bearing.

The line is sampled every few metres. Each sample lies on a street near it that runs its way, or on
none, and the Viterbi algorithm finds the sequence that best keeps to one connected road at one
distance from the line. That keeps it off side streets, and off a road that it runs above.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.runtime.aliases import Floats

REACH_METRES = 30.0
_STEP_METRES = 15.0
_LEAST_COSINE = 0.64  # A street may differ from the line's direction by about 50 degrees.
# Emission costs: of a sample's distance from its street (1 at this distance, and quadratic), of
# the angle between them, of traffic too fast for the street, and of lying on no street.
_USUAL_OFFSET_METRES = 15.0
_ANGLE_COST = 8.0
_TOO_FAST_COST, _TOO_FAST_RATIO = 0.7, 1.5
_NO_STREET_COST = 5.0
# Transition costs: 1 for each of these metres by which the route is longer or shorter than the
# line, or moves sideways from it, and a fixed cost for leaving or joining the streets.
_DETOUR_METRES = 10.0
_SIDESTEP_METRES = 4.0
_BREAK_COST = 6.0
_MOST_SKIPPED_SAMPLES = 3
# A line that overshoots a junction by less than this does not cover the street beyond.
_OVERSHOOT_METRES = 25.0
# For a link with only two ends: the longest route relative to the straight line, and the cost of
# a metre between an end and its street relative to a metre of route.
_MOST_CIRCUITY = 1.6
_END_OFFSET_WEIGHT = 3


class _Reached(NamedTuple):
    """A junction's distance in Dijkstra's search, and the street that leads to it, or -1."""

    metres: float
    street: int


class _Choice(NamedTuple):
    """A state's least cost in the Viterbi algorithm, and the state before it on that path."""

    cost: float
    previous: int


class Projection(NamedTuple):
    """A sample's nearest point on a street.

    In metres: `along` the street, the signed offset to its left `side`, and the `distance` from it.
    `cosine` is that of the angle between the street and the sample's heading.
    """

    street: int
    along: float
    side: float
    distance: float
    cosine: float


class LineMatcher:
    """Matches lines, in the network's metric CRS, to its directed streets.

    The streets' straight segments are held in a spatial index. `drawn_metres` is the length of each
    street's geometry.
    """

    def __init__(self, network: StreetArrays) -> None:
        points, firsts = network.metric_points, network.first_point
        streets = np.repeat(np.arange(len(network.tails)), np.diff(firsts))
        vectors = np.diff(points, axis=0)
        lengths = np.hypot(*vectors.T) * (streets[:-1] == streets[1:])
        cumulative = np.append(0, np.cumsum(lengths))
        segments = np.flatnonzero(lengths)
        self._streets, self._starts, self._lengths = (
            streets[segments],
            points[segments],
            lengths[segments],
        )
        self._directions = vectors[segments] / lengths[segments, None]
        self._metres_along = cumulative[segments] - cumulative[firsts[self._streets]]
        self._tree = shapely.STRtree(
            shapely.linestrings(np.stack([points[segments], points[segments + 1]], 1))
        )
        self.drawn_metres: list[float] = (
            cumulative[firsts[1:] - 1] - cumulative[firsts[:-1]]
        ).tolist()
        self._free_kph = (3.6 * network.metres / network.free_seconds).tolist()
        self._tails, self._heads = network.tails.tolist(), network.heads.tolist()
        self._leaving: dict[int, list[int]] = defaultdict(list)
        for street, tail in enumerate(self._tails):
            self._leaving[tail].append(street)

    def projections(self, points: Floats, headings: Floats) -> list[list[Projection]]:
        """List each point's projections on the streets within reach that run in its direction.

        `headings` are unit vectors. A point whose heading is NaN is projected on streets in any
        direction.
        """
        point, segment = self._tree.query(shapely.points(points), "dwithin", REACH_METRES)
        directions, offsets = self._directions[segment], points[point] - self._starts[segment]
        cosines = np.nan_to_num((directions * headings[point]).sum(axis=1), nan=1)
        ahead = (directions * offsets).sum(axis=1)
        along = ahead.clip(0, self._lengths[segment])
        sides = directions[:, 0] * offsets[:, 1] - directions[:, 1] * offsets[:, 0]
        distances = np.hypot(sides, ahead - along)
        aligned = np.flatnonzero(cosines >= _LEAST_COSINE)
        aligned = aligned[np.argsort(-distances[aligned])]
        columns = (
            self._streets[segment],
            self._metres_along[segment] + along,
            sides,
            distances,
            cosines,
        )
        nearest: list[dict[int, Projection]] = [{} for _ in points]
        projections = map(Projection, *(column[aligned].tolist() for column in columns))
        for number, projection in zip(point[aligned].tolist(), projections, strict=True):
            nearest[number][projection.street] = projection
        return [list(projections.values()) for projections in nearest]

    def follow(self, line: shapely.LineString, kph: float) -> tuple[dict[int, float], float]:
        """Match a line. Return the metres that it covers of each street, and its unmatched metres.

        `kph` is its highest observed speed, which tells a motorway from the street beneath it.
        """
        points = shapely.get_coordinates(line)
        distances_along = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
        count = max(math.ceil(distances_along[-1] / _STEP_METRES), 2)
        step = distances_along[-1] / count

        def sample_points(shift: float) -> Floats:
            metres = (np.arange(count) + 0.5) * step + shift
            return np.column_stack([np.interp(metres, distances_along, axis) for axis in points.T])

        chords = sample_points(_STEP_METRES / 2) - sample_points(-_STEP_METRES / 2)
        projections = self.projections(
            sample_points(0), chords / np.maximum(np.hypot(*chords.T), 1e-9)[:, None]
        )
        chosen = self._viterbi(projections, step, kph)
        covered: dict[int, float] = defaultdict(float)
        missed = distances_along[-1]
        for run in self._runs(chosen, step):
            spans = self._spans(run, step / 2, _longest_gap(step))
            # A scrap of a long line that happens to lie by a street is no match.
            if sum(metres for _, metres in spans) >= min(2 * REACH_METRES, distances_along[-1] / 2):
                trimmed = self._without_slivers(spans)
                missed -= step * len(run) - sum(m for _, m in spans) + sum(m for _, m in trimmed)
                for street, metres in trimmed:
                    covered[street] += metres
        return covered, max(missed, 0)

    def between(self, line: shapely.LineString) -> tuple[dict[int, float], float]:
        """As `follow`, for the shortest way between a line's ends, unless that is a long detour."""
        starts, ends = self.projections(
            shapely.get_coordinates(line)[[0, -1]], np.full((2, 2), np.nan)
        )
        limit = _MOST_CIRCUITY * line.length + REACH_METRES
        best_cost, best_ends = math.inf, None
        for start in starts:
            reached = self._junctions_within(self._heads[start.street], limit)
            for end in ends:
                metres = self._metres_between(start, end, reached, slack=0)
                cost = metres + _END_OFFSET_WEIGHT * (start.distance + end.distance)
                if metres <= limit and cost < best_cost:
                    best_cost, best_ends = cost, [start, end]
        if best_ends is None:
            return {}, line.length
        spans = self._spans(best_ends, margin=0, limit=limit)
        covered = dict(self._without_slivers(spans))
        return covered, sum(metres for _, metres in spans) - sum(covered.values())

    def _viterbi(
        self, projections: list[list[Projection]], step: float, kph: float
    ) -> list[Projection | None]:
        """The likeliest state of each sample: one of its projections, or None for no street."""
        limit = _longest_gap(step)
        reach = cache(lambda street: self._junctions_within(self._heads[street], limit))
        costs = [
            *(self._emission_cost(projection, kph) for projection in projections[0]),
            _NO_STREET_COST,
        ]
        back_pointers = []
        for earlier, later in pairwise(projections):
            # The last state of each sample is "no street".
            ranked = sorted(zip(costs[:-1], range(len(earlier)), strict=True))
            via_no_street = _Choice(costs[-1], len(earlier))
            if ranked:
                cheapest, state = ranked[0]
                via_no_street = min(via_no_street, _Choice(cheapest + _BREAK_COST, state))
            choices = []
            for projection in later:
                best = _Choice(via_no_street.cost + _BREAK_COST, via_no_street.previous)
                for cost, state in ranked:
                    if cost >= best.cost:
                        break
                    last = earlier[state]
                    metres = self._metres_between(last, projection, reach(last.street), step)
                    cost += abs(metres - step) / _DETOUR_METRES
                    cost += abs(projection.side - last.side) / _SIDESTEP_METRES
                    best = min(best, _Choice(cost, state))
                choices.append(
                    _Choice(best.cost + self._emission_cost(projection, kph), best.previous)
                )
            choices.append(_Choice(via_no_street.cost + _NO_STREET_COST, via_no_street.previous))
            costs = [choice.cost for choice in choices]
            back_pointers.append([choice.previous for choice in choices])
        states = [costs.index(min(costs))]
        for previous in reversed(back_pointers):
            states.append(previous[states[-1]])
        return [
            [*candidates, None][state]
            for candidates, state in zip(projections, reversed(states), strict=True)
        ]

    def _emission_cost(self, projection: Projection, kph: float) -> float:
        too_fast = kph > _TOO_FAST_RATIO * self._free_kph[projection.street]
        angle_cost = _ANGLE_COST * (1 - projection.cosine)
        return float(
            (projection.distance / _USUAL_OFFSET_METRES) ** 2
            + angle_cost
            + (_TOO_FAST_COST if too_fast else 0)
        )

    def _runs(self, chosen: list[Projection | None], step: float) -> Iterator[list[Projection]]:
        """Split the samples into connected runs. A few on no street, as at a corner, split none."""
        run: list[Projection] = []
        limit, skipped = _longest_gap(step), 0
        for projection in chosen:
            if projection is None:
                skipped += 1
                continue
            if run and (skipped or projection.street != run[-1].street):
                reached = self._junctions_within(self._heads[run[-1].street], limit)
                if (
                    skipped > _MOST_SKIPPED_SAMPLES
                    or self._metres_between(run[-1], projection, reached, step) > limit
                ):
                    yield run
                    run = []
            # Within a run, this sample also stands for those that were skipped before it.
            run += [projection] * (1 + skipped if run else 1)
            skipped = 0
        if run:
            yield run

    def _spans(self, run: list[Projection], margin: float, limit: float) -> list[tuple[int, float]]:
        """The streets of a run and their metres. It reaches `margin` past its end samples."""
        streets = [run[0].street]
        for last, street in pairwise(
            street for street, _ in groupby(sample.street for sample in run)
        ):
            reached = self._junctions_within(self._heads[last], limit)
            node, path = self._tails[street], [street]
            while (before := reached[node].street) >= 0:
                path.append(before)
                node = self._tails[before]
            streets += reversed(path)
        metres = [self.drawn_metres[street] for street in streets]
        metres[0] -= max(run[0].along - margin, 0)
        metres[-1] -= max(self.drawn_metres[streets[-1]] - run[-1].along - margin, 0)
        return [(street, part) for street, part in zip(streets, metres, strict=True) if part > 0]

    def _without_slivers(self, spans: list[tuple[int, float]]) -> list[tuple[int, float]]:
        """Drop the short overlaps that a line makes by overshooting a junction."""
        most = max((metres for _, metres in spans), default=0)
        return [
            (street, metres)
            for street, metres in spans
            if metres >= min(_OVERSHOOT_METRES, self.drawn_metres[street] / 2, most)
        ]

    def _metres_between(
        self,
        first: Projection,
        second: Projection,
        reached: dict[int, _Reached],
        slack: float,
    ) -> float:
        """Return the driving distance between two projections, or infinity if it is out of reach.

        `reached` is the search from the end of the first one's street. On the same street, the
        second may lie up to `slack` metres behind the first.
        """
        if first.street == second.street and second.along >= first.along - slack:
            return second.along - first.along
        junction = reached.get(self._tails[second.street])
        if junction is None:
            return math.inf
        return self.drawn_metres[first.street] - first.along + junction.metres + second.along

    def _junctions_within(self, start: int, limit: float) -> dict[int, _Reached]:
        """Dijkstra's search up to `limit` metres: each junction's distance and incoming street."""
        reached: dict[int, _Reached] = {}
        queue = [(0.0, start, -1)]
        while queue:
            metres, node, street = heapq.heappop(queue)
            if node not in reached:
                reached[node] = _Reached(metres, street)
                for onward in self._leaving.get(node, ()):
                    if (further := metres + self.drawn_metres[onward]) <= limit:
                        heapq.heappush(queue, (further, self._heads[onward], onward))
        return reached

    def near(self, shapes: NDArray[Any]) -> NDArray[np.bool_]:
        """Which shapes have any street in reach."""
        return np.isin(np.arange(len(shapes)), self._tree.query(shapes, "dwithin", REACH_METRES)[0])


def _longest_gap(step: float) -> float:
    """The most metres of street that may lie between two samples, as round a corner."""
    return 2 * step + 3 * REACH_METRES
