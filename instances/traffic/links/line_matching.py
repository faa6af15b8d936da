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

from mptsp_graph.instances.network.network import Network
from mptsp_graph.runtime.aliases import Floats

REACH_METRES = 30.0
_STEP_METRES = 15.0
_LEAST_COSINE = 0.64
# Costs. A sample pays 1 for lying this far from its street, and a step for each of these metres
# by which the street is longer than the line, or moves sideways from it.
_USUAL_OFFSET, _DETOUR_METRES, _SIDESTEP_METRES = 15.0, 10.0, 4.0
_ASKEW_COST, _TOO_FAST_COST, _NO_STREET_COST, _BREAK_COST = 8.0, 0.7, 5.0, 6.0
# A line that overshoots a junction by less than this does not speak for the street beyond.
_OVERSHOOT_METRES = 25.0


class Projection(NamedTuple):
    """Where a sample falls on a street. `side` is its distance to the left, in metres."""

    street: int
    along: float
    side: float
    distance: float
    cosine: float


class LineMatcher:
    """Lays lines, in the network's metres, on its directed streets."""

    def __init__(self, network: Network) -> None:
        points, firsts = network.metric_points, network.first_point
        streets = np.repeat(np.arange(len(network.tails)), np.diff(firsts))
        runs = np.diff(points, axis=0)
        sizes = np.hypot(*runs.T) * (streets[:-1] == streets[1:])
        before = np.append(0, np.cumsum(sizes))
        steps = np.flatnonzero(sizes)
        self._streets, self._starts, self._sizes = streets[steps], points[steps], sizes[steps]
        self._units = runs[steps] / sizes[steps, None]
        self._before = before[steps] - before[firsts[self._streets]]
        self._tree = shapely.STRtree(
            shapely.linestrings(np.stack([points[steps], points[steps + 1]], 1))
        )
        self.drawn: list[float] = (before[firsts[1:] - 1] - before[firsts[:-1]]).tolist()
        self._free_kph = (3.6 * network.metres / network.free_seconds).tolist()
        self._tails, self._heads = network.tails.tolist(), network.heads.tolist()
        self._leaving: dict[int, list[int]] = defaultdict(list)
        for street, tail in enumerate(self._tails):
            self._leaving[tail].append(street)

    def projections(self, points: Floats, headings: Floats) -> list[list[Projection]]:
        """Each point's nearest place on each street in reach that heads its way, if it has one."""
        point, step = self._tree.query(shapely.points(points), "dwithin", REACH_METRES)
        units, offsets = self._units[step], points[point] - self._starts[step]
        cosines = np.nan_to_num((units * headings[point]).sum(axis=1), nan=1)
        ahead = (units * offsets).sum(axis=1)
        along = ahead.clip(0, self._sizes[step])
        sides = units[:, 0] * offsets[:, 1] - units[:, 1] * offsets[:, 0]
        distances = np.hypot(sides, ahead - along)
        kept = np.flatnonzero(cosines >= _LEAST_COSINE)
        kept = kept[np.argsort(-distances[kept])]
        columns = self._streets[step], self._before[step] + along, sides, distances, cosines
        nearest: list[dict[int, Projection]] = [{} for _ in points]
        projections = map(Projection, *(column[kept].tolist() for column in columns))
        for number, projection in zip(point[kept].tolist(), projections, strict=True):
            nearest[number][projection.street] = projection
        return [list(projections.values()) for projections in nearest]

    def follow(self, line: shapely.LineString, kph: float) -> tuple[dict[int, float], float]:
        """Return the metres, as drawn, that a line covers of each street, and its other metres.

        `kph` is how fast its traffic can be, which tells a motorway from the street beneath it.
        """
        points = shapely.get_coordinates(line)
        distances_along = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
        count = max(math.ceil(distances_along[-1] / _STEP_METRES), 2)
        step = distances_along[-1] / count

        def at(shift: float) -> Floats:
            metres = (np.arange(count) + 0.5) * step + shift
            return np.column_stack([np.interp(metres, distances_along, axis) for axis in points.T])

        chords = at(_STEP_METRES / 2) - at(-_STEP_METRES / 2)
        projections = self.projections(
            at(0), chords / np.maximum(np.hypot(*chords.T), 1e-9)[:, None]
        )
        chosen = self._viterbi(projections, step, kph)
        covered: dict[int, float] = defaultdict(float)
        missed = distances_along[-1]
        for run in self._runs(chosen, step):
            spans = self._spans(run, step / 2, _longest_gap(step))
            # A scrap of a long line that happens to lie by a street is no match.
            if sum(metres for _, metres in spans) >= min(2 * REACH_METRES, distances_along[-1] / 2):
                kept = self._without_slivers(spans)
                missed -= step * len(run) - sum(m for _, m in spans) + sum(m for _, m in kept)
                for street, metres in kept:
                    covered[street] += metres
        return covered, max(missed, 0)

    def between(self, line: shapely.LineString) -> tuple[dict[int, float], float]:
        """As `follow`, for the shortest way between a line's ends, unless that is a long detour."""
        starts, ends = self.projections(
            shapely.get_coordinates(line)[[0, -1]], np.full((2, 2), np.nan)
        )
        limit, best = 1.6 * line.length + REACH_METRES, None
        for start in starts:
            reached = self._junctions_within(self._heads[start.street], limit)
            for end in ends:
                metres = self._metres_between(start, end, reached, 0)
                cost = metres + 3 * (start.distance + end.distance)
                if metres <= limit and (best is None or cost < best[0]):
                    best = cost, start, end
        if best is None:
            return {}, line.length
        spans = self._spans(list(best[1:]), 0, limit)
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
        trail = []
        for earlier, later in pairwise(projections):
            ranked = sorted(zip(costs[:-1], range(len(earlier)), strict=True))
            off = costs[-1], len(earlier)
            if ranked:
                off = min(off, (ranked[0][0] + _BREAK_COST, ranked[0][1]))
            choices = []
            for projection in later:
                best = off[0] + _BREAK_COST, off[1]
                for cost, number in ranked:
                    if cost >= best[0]:
                        break
                    last = earlier[number]
                    metres = self._metres_between(last, projection, reach(last.street), step)
                    cost += abs(metres - step) / _DETOUR_METRES
                    best = min(
                        best, (cost + abs(projection.side - last.side) / _SIDESTEP_METRES, number)
                    )
                choices.append((best[0] + self._emission_cost(projection, kph), best[1]))
            choices.append((off[0] + _NO_STREET_COST, off[1]))
            costs = [cost for cost, _ in choices]
            trail.append([number for _, number in choices])
        numbers = [costs.index(min(costs))]
        for back in reversed(trail):
            numbers.append(back[numbers[-1]])
        return [
            [*candidates, None][number]
            for candidates, number in zip(projections, reversed(numbers), strict=True)
        ]

    def _emission_cost(self, projection: Projection, kph: float) -> float:
        too_fast = kph > 1.5 * self._free_kph[projection.street]
        askew = _ASKEW_COST * (1 - projection.cosine)
        return float((projection.distance / _USUAL_OFFSET) ** 2 + askew + _TOO_FAST_COST * too_fast)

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
                if skipped > 3 or self._metres_between(run[-1], projection, reached, step) > limit:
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
        for last, street in pairwise(street for street, _ in groupby(f.street for f in run)):
            reached = self._junctions_within(self._heads[last], limit)
            node, path = self._tails[street], [street]
            while (before := reached[node][1]) >= 0:
                path.append(before)
                node = self._tails[before]
            streets += reversed(path)
        metres = [self.drawn[street] for street in streets]
        metres[0] -= max(run[0].along - margin, 0)
        metres[-1] -= max(self.drawn[streets[-1]] - run[-1].along - margin, 0)
        return [(street, part) for street, part in zip(streets, metres, strict=True) if part > 0]

    def _without_slivers(self, spans: list[tuple[int, float]]) -> list[tuple[int, float]]:
        most = max((metres for _, metres in spans), default=0)
        return [
            (street, metres)
            for street, metres in spans
            if metres >= min(_OVERSHOOT_METRES, self.drawn[street] / 2, most)
        ]

    def _metres_between(
        self,
        first: Projection,
        second: Projection,
        reached: dict[int, tuple[float, int]],
        slack: float,
    ) -> float:
        if first.street == second.street and second.along >= first.along - slack:
            return second.along - first.along
        between = reached.get(self._tails[second.street], (math.inf,))[0]
        return self.drawn[first.street] - first.along + between + second.along

    def _junctions_within(self, start: int, limit: float) -> dict[int, tuple[float, int]]:
        """Dijkstra's search up to `limit` metres: each junction's distance and incoming street."""
        reached: dict[int, tuple[float, int]] = {}
        queue = [(0.0, start, -1)]
        while queue:
            metres, node, street = heapq.heappop(queue)
            if node not in reached:
                reached[node] = metres, street
                for onward in self._leaving.get(node, ()):
                    if (further := metres + self.drawn[onward]) <= limit:
                        heapq.heappush(queue, (further, self._heads[onward], onward))
        return reached

    def near(self, shapes: NDArray[Any]) -> NDArray[np.bool_]:
        """Which shapes have any street in reach."""
        return np.isin(np.arange(len(shapes)), self._tree.query(shapes, "dwithin", REACH_METRES)[0])


def _longest_gap(step: float) -> float:
    """The most metres of street that may lie between two samples, as round a corner."""
    return 2 * step + 3 * REACH_METRES
