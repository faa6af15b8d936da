"""Simulated tracks: vehicles that drive routes between stops, and what their trackers record."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from shapely.ops import substring

from mptsp_graph.instances.network.crs import LON_LAT, reproject
from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.instances.paths.segments import cut_streets
from mptsp_graph.instances.paths.turns import Turns
from mptsp_graph.instances.stops.snapping import StopSnapper
from mptsp_graph.runtime.aliases import Floats, Ints

_PENALTY_SECONDS = 60
# Each driver sees each street as quicker or slower than it usually is, by about this share.
_PREFERENCE_SPREAD = 0.15
_STOP_LINE_METRES = 6
_MINUTES_IN_THE_YARD = 3


@dataclass(frozen=True)
class TrafficDelays:
    """What stops a vehicle in traffic.

    Attributes
    ----------
    lights, longest_red
        The share of junctions that have lights. They are red half the time, for up to so long.
    queues_per_km
        In a queue the vehicle stands 3 to 6 times, for 20 to 70 s, and moves up in between.
    """

    lights: float = 0.12
    longest_red: float = 50
    queues_per_km: float = 0.04


class SimulatedTrip(NamedTuple):
    """One vehicle's day. It is `metres` along its `path` at `seconds` after midnight.

    `driven` has a row for each part of a street, and `stays` one for each stop served.
    """

    path: shapely.LineString
    seconds: Floats
    metres: Floats
    driven: pd.DataFrame
    stays: pd.DataFrame


class TrackSimulator:
    """Drives between `places`, given in the network's metres, and keeps the rules of the road.

    `seconds` is streets × days × periods, and the periods start at `periods`.
    """

    def __init__(
        self,
        network: StreetArrays,
        places: Floats,
        seconds: Floats,
        periods: Sequence[int],
        rng: np.random.Generator,
        hindrances: TrafficDelays | None = None,
    ) -> None:
        self._network, self._seconds, self._periods, self._rng = network, seconds, periods, rng
        self._hindrances = hindrances or TrafficDelays()
        snaps = StopSnapper(network, places, np.inf).snap()
        self._segments, self._nodes = cut_streets(network, snaps.streets, snaps.along)
        self._turns = Turns(network, self._segments)
        self._usual = seconds.mean(axis=(1, 2))
        self._has_lights = rng.random(self._segments.node_count) < self._hindrances.lights
        self._has_lights[network.junction_count :] = False

    def drive(
        self, day: int, departure: float, stops: Sequence[int], service: Floats
    ) -> SimulatedTrip:
        """Drive through the stops in order. `service` is the time at each inner one."""
        segments, lines = self._segments, self._network.metric_lines
        clock, place = departure, 0.0
        knots = [(clock - 60 * _MINUTES_IN_THE_YARD, place), (clock, place)]
        driven, stays, points = [], [], []
        for stop, leg, stay in zip(stops[1:], self._legs(stops), [*service, None], strict=True):
            for segment in leg:
                street, start = segments.streets[segment], segments.starts[segment]
                end, length = segments.ends[segment], lines[street].length
                metres, entered = (end - start) * length, clock
                period = max(int(np.searchsorted(self._periods, clock, "right")) - 1, 0)
                moving = (end - start) * float(self._seconds[street, day, period])
                for at, wait in self._waits(segment, metres):
                    arrival = clock + moving * at / metres
                    knots += [(arrival, place + at), (arrival + wait, place + at)]
                    clock += wait
                clock, place = clock + moving, place + metres
                knots.append((clock, place))
                driven.append((street, start * length, end * length, entered, clock))
                points.append(substring(lines[street], start * length, end * length).coords)
            if stay is not None:
                stays.append((stop, clock, clock + stay))
            clock += 60 * _MINUTES_IN_THE_YARD if stay is None else stay
            knots.append((clock, place))
        return SimulatedTrip(
            shapely.LineString(np.concatenate(points)),
            np.array(knots)[:, 0],
            np.array(knots)[:, 1],
            pd.DataFrame(driven, columns=["street", "start", "end", "entered", "left"]),
            pd.DataFrame(stays, columns=["stop", "arrival", "departure"]),
        )

    def record(self, trip: SimulatedTrip, date: str, every: float, noise: float) -> pd.DataFrame:
        """A fix `every` so many seconds, off by a deviation of `noise` metres east and north."""
        seconds = np.arange(trip.seconds[0] + self._rng.uniform(0, every), trip.seconds[-1], every)
        seconds = seconds.round()
        corners = shapely.get_coordinates(trip.path)
        along = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
        metres = np.interp(seconds, trip.seconds, trip.metres)
        points = np.column_stack([np.interp(metres, along, axis) for axis in corners.T])
        points += self._rng.normal(0, noise, points.shape)
        lon, lat = reproject(points, self._network.metric_crs, LON_LAT).round(6).T
        stamps = np.datetime64(date, "s") + seconds.astype("timedelta64[s]")
        return pd.DataFrame({"timestamp": stamps, "lon": lon, "lat": lat})

    def _legs(self, stops: Sequence[int]) -> list[Ints]:
        """The segments of each leg: the quickest, as this driver perceives the streets."""
        turns, segments = self._turns, self._segments
        perceived = self._usual * self._rng.lognormal(0, _PREFERENCE_SPREAD, len(self._usual))
        costs = (perceived[segments.streets] * segments.shares)[turns.segment_of]
        tails, heads = segments.tails[turns.segment_of], segments.heads[turns.segment_of]
        size, legs = len(costs), []
        weights = costs[turns.tos] + _PENALTY_SECONDS * turns.penalties
        for origin, destination in pairwise(self._nodes[list(stops)]):
            # One more state stands for the vehicle before it sets out.
            firsts = np.flatnonzero(tails[: len(segments.tails)] == origin)
            ends = np.append(turns.froms, np.full(len(firsts), size)), np.append(turns.tos, firsts)
            links = csr_array((np.append(weights, costs[firsts]), ends), (size + 1, size + 1))
            times, predecessors = dijkstra(links, indices=size, return_predecessors=True)
            lasts = np.flatnonzero(heads == destination)
            states = [lasts[times[lasts].argmin()]] if origin != destination else []
            while states and predecessors[states[-1]] != size:
                states.append(predecessors[states[-1]])
            legs.append(turns.segment_of[states[::-1]])
        return legs

    def _waits(self, segment: int, metres: float) -> list[tuple[float, float]]:
        """Where along a segment the vehicle stands, and for how long."""
        rng, hindrances = self._rng, self._hindrances
        line = max(metres - _STOP_LINE_METRES, metres / 2)
        if rng.random() < hindrances.queues_per_km * metres / 1000:
            backs = np.cumsum(rng.uniform(10, 35, rng.integers(3, 7))) - 10
            return [(line - back, rng.uniform(20, 70)) for back in backs[::-1] if back < line]
        if self._has_lights[self._segments.heads[segment]] and rng.random() < 0.5:
            return [(line, rng.uniform(0, hindrances.longest_red))]
        return []
