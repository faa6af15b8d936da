"""Map matching: lay a batch of GPS fixes on the streets, and locate each along the path driven.

Terms:

- A *cluster* is a run of consecutive fixes that lie close together, treated as one point. A *step*
  leads from one cluster to the next.
- A cluster's *drift* is the movement within it, from the centre of the first half of its fixes to
  that of the second. It tells a vehicle that creeps in a queue from one that is parked.
- A *stretch* is one street of the matched path, or the part of it that was driven.
- A *place* is a distance in metres along the matched path, through all its stretches.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from mptsp_graph.instances.network.crs import LON_LAT, reproject
from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.instances.traffic.gps.candidates import StreetIndex, find_candidates
from mptsp_graph.instances.traffic.gps.clusters import STANDING_SECONDS, FixClusters
from mptsp_graph.instances.traffic.gps.turn_graph import TurnGraph
from mptsp_graph.instances.traffic.gps.viterbi import (
    MatchedPath,
    ObservedSequence,
    viterbi_match,
)
from mptsp_graph.runtime.aliases import Floats

# The least and the greatest standard deviation of GPS noise that is assumed
_NOISE_METRES = 6.0, 20.0
# The deviation over the median distance to a street. It would be 1.48 for normal noise, but some
# other street is often nearer than the right one.
_NOISE_PER_MEDIAN = 1.75
_SAMPLED_CLUSTERS = 5000
_BEARING_METRES = 10
# A step is unmatched if its path is this much longer than the straight line, and would have to be
# driven at this many times the free-flow speed.
_DETOUR, _SLACK_METRES, _FASTEST = 1.5, 30, 1.8


class MapMatcher:
    """Matches clusters on one network. Threads may share it."""

    def __init__(self, network: StreetArrays, batches: list[FixClusters]) -> None:
        """Index the streets, and estimate the GPS noise from a sample of the `batches`."""
        self.network, self._index = network, StreetIndex.of(network)
        self.graph = TurnGraph.of(network, self._index.lengths)
        step = sum(len(clusters.lon) for clusters in batches) // _SAMPLED_CLUSTERS + 1
        sample = [np.column_stack([m.lon[::step], m.lat[::step]]) for m in batches]
        near = find_candidates(self._index, self._in_metres(np.concatenate(sample)))
        away = near.away[near.streets[:, 0] >= 0, 0]
        self.noise = float(
            np.clip(_NOISE_PER_MEDIAN * np.median(away) if len(away) else 0, *_NOISE_METRES)
        )

    def match(self, clusters: FixClusters) -> "MatchedTrack":
        """Find the likeliest path along the streets that passes these clusters."""
        points = self._in_metres(np.column_stack([clusters.lon, clusters.lat]))
        halves = np.minimum(clusters.ends - clusters.begins, STANDING_SECONDS) / 2
        seconds = np.append(0, clusters.gaps + halves[1:] + halves[:-1])
        seconds[~np.append(False, clusters.linked)] = np.inf
        sequence = ObservedSequence(points, seconds, clusters.standing, self.noise)
        near = find_candidates(self._index, points)
        path = viterbi_match(self.graph, near, sequence)
        matched = MatchedTrack(self, clusters, points, near.away[:, 0], path)
        # Fixes that wander can be joined by a detour for which the vehicle had no time.
        is_detour = np.diff(matched.places) > _DETOUR * clusters.metres + _SLACK_METRES
        free = np.diff(matched.free_seconds(matched.places))
        path.joined[1:] &= ~(is_detour & (free > _FASTEST * seconds[1:]))
        return matched

    def _in_metres(self, degrees: Floats) -> Floats:
        return reproject(degrees, LON_LAT, self.network.metric_crs)


@dataclass(frozen=True)
class MatchedTrack:
    """Clusters of fixes with the path that they were matched to.

    Attributes
    ----------
    points
        The clusters' centres in the network's metric CRS, of shape (clusters, 2).
    away
        The metres from each cluster to its nearest street, of shape (clusters,).
    path
        The stretches, and the stretch on which each cluster lies.
    """

    matcher: MapMatcher
    clusters: FixClusters
    points: Floats
    away: Floats
    path: MatchedPath

    @cached_property
    def edges(self) -> Floats:
        """The place at which each stretch begins, and the path's end: shape (stretches + 1,)."""
        return np.append(0, np.cumsum(self.path.ends - self.path.starts))

    @cached_property
    def places(self) -> Floats:
        """Each cluster's place, shape (clusters,). An unmatched cluster repeats the last place."""
        stretches = self.path.stretches
        places = self.edges[stretches] + self.path.along - np.append(self.path.starts, 0)[stretches]
        return np.maximum.accumulate(np.where(stretches >= 0, places, 0))

    @cached_property
    def shares(self) -> Floats:
        """How much of its street each stretch covers: shape (stretches,)."""
        return np.asarray(np.diff(self.edges) / self.matcher.graph.lengths[self.path.streets])

    @cached_property
    def advances(self) -> Floats:
        """The length of each cluster's drift in metres: shape (clusters,).

        For a vehicle that stands on a street, only the drift forwards along the street counts.
        """
        clusters, path = self.clusters, self.path
        advances = np.hypot(*clusters.drifts.T)
        at = np.flatnonzero(clusters.standing & (path.stretches >= 0))
        lines = self.matcher.network.metric_lines[path.streets[path.stretches[at]]]
        behind, ahead = (
            shapely.get_coordinates(shapely.line_interpolate_point(lines, metres.clip(0)))
            for metres in (path.along[at] - _BEARING_METRES, path.along[at] + _BEARING_METRES)
        )
        bearings = (ahead - behind) / np.maximum(np.hypot(*(ahead - behind).T), 1e-9)[:, None]
        advances[at] = (clusters.drifts[at] * bearings).sum(axis=1).clip(0)
        return np.asarray(advances)

    def free_seconds(self, places: Floats) -> Floats:
        """The time that it takes to reach each place at free flow."""
        seconds = self.shares * self.matcher.network.free_seconds[self.path.streets]
        return np.asarray(np.interp(places, self.edges, np.append(0, np.cumsum(seconds))))
