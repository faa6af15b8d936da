"""Build a network from a map and traffic: for `build_network`, and inside `build_instance`.

Imputed times depend on all the streets that were read. So a map of the size of a city is always
read whole, whatever the stops, and an instance is the same whether or not its network was stored
first. Of a larger map, only the area around the stops is read.
"""

import logging
import math
from contextlib import suppress

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from mptsp_graph.instances.network.area import Area
from mptsp_graph.instances.network.crs import LON_LAT
from mptsp_graph.instances.network.pieces import Pieces, RoadMap
from mptsp_graph.instances.network.simplifying import StreetsWithPieces
from mptsp_graph.instances.network_dataset.content import NetworkContent, network_id
from mptsp_graph.instances.stops.placing import Stops
from mptsp_graph.instances.traffic.source import Traffic
from mptsp_graph.instances.traffic.street_times import StreetTimes
from mptsp_graph.model.scenarios import seeded_rng
from mptsp_graph.runtime.aliases import Bools
from mptsp_graph.runtime.errors import TooLargeError

logger = logging.getLogger(__name__)

# The limits of a map that is read whole. Porto Alegre has about 80,000 pieces by this count, and
# 28 million times with 43 days and 24 periods.
_MAX_CITY_PIECES = 250_000
_MAX_CITY_TIMES = 100_000_000
_MAX_CITY_DIAGONAL_METRES = 1_000_000


class NetworkBuilder:
    """A `NetworkProvider` that reads the streets from a map.

    The times are computed only when `content` is called, since matching tracks is slow, and an area
    may first turn out to be too small. Tracks are searched for visits to `stops`, if there are any.
    """

    def __init__(self, road_map: RoadMap, traffic: Traffic, seed: int, stops: Stops | None) -> None:
        self._road_map, self._traffic, self._seed, self._stops = road_map, traffic, seed, stops
        self.boxes, self.time_shape = road_map.boxes, traffic.time_shape
        self._is_road: Bools = np.isfinite(self.boxes[:, 0])
        self._extent = Area.around(self.boxes[self._is_road].reshape(-1, 2))
        self._chosen = np.zeros_like(self._is_road)
        self._streets: StreetsWithPieces | None = None
        self._times: StreetTimes | None = None
        self._content: NetworkContent | None = None
        self._may_be_a_city = (
            road_map.piece_count <= _MAX_CITY_PIECES
            and self._extent.diagonal <= _MAX_CITY_DIAGONAL_METRES
        )

    @property
    def is_whole(self) -> bool:
        """Whether the streets last read are those of the whole map."""
        return bool((self._chosen == self._is_road).all())

    def read_whole(self) -> StreetsWithPieces:
        """Read all the streets of the map."""
        self._streets = self._simplified(self._road_map.pieces(self._is_road), self._extent)
        self._chosen = self._is_road
        return self._streets

    def streets_near(self, area: Area, margin: float) -> StreetsWithPieces | None:
        """Return a city's streets, or those of a larger map within `margin` metres of `area`.

        Return None if the margin holds no open road, or misses all of some source of traffic.
        """
        if self._may_be_a_city:
            self._may_be_a_city = False  # It is tried once.
            with suppress(TooLargeError):
                count = len(self.read_whole().tails)
                self._traffic.require_memory(count)
                if count * math.prod(self.time_shape) <= _MAX_CITY_TIMES:
                    return self._streets
        elif self.is_whole:
            return self._streets
        self._streets = self._times = self._content = None  # The memory is needed for the next.
        self._chosen = area.reached_by(self.boxes, margin)
        if not self._chosen.any():
            return None
        pieces, observed = self._road_map.pieces(self._chosen), self._traffic.seen
        lacks_roads = pieces.of_road("closed", bool).all()
        if self.is_whole or not (lacks_roads or (observed and not observed.covers_any(pieces))):
            self._streets = self._simplified(pieces, area)
        return self._streets

    def content(self) -> NetworkContent:
        """Match and impute, or simulate, the traffic on the streets last read."""
        if self._content is not None:
            return self._content
        streets = self._streets
        assert streets is not None, "the streets are read first"
        with threadpool_limits(1, "blas"):  # These matrices are too narrow to gain from threads.
            times = self._traffic.on(streets, seeded_rng(self._seed), self._stops)
        # A ferry keeps to its timetable, whatever the roads are like.
        ferries = np.flatnonzero((streets.of_street("kind") == "a ferry") & (times.observed == 0))
        times.seconds.T[..., ferries] = streets.free_seconds[ferries]
        identity = network_id(streets, times.seconds, times.settings)
        self._times = times
        self._content = NetworkContent(
            streets=streets,
            boxes=self.boxes[self._chosen],
            seconds=times.seconds,
            observed=times.observed,
            periods=self._traffic.periods,
            settings=times.settings | {"network_id": identity},
            seed=self._seed,
            visits=self._with_places(times.visits),
        )
        return self._content

    def report(self) -> None:
        """Log what was read, matched and imputed."""
        assert self._streets is not None
        assert self._times is not None
        for note in self._streets.pieces.notes:
            logger.info("%s", note)
        self._times.report()

    def _simplified(self, pieces: Pieces, area: Area) -> StreetsWithPieces:
        """Merge the pieces into streets, without those that the observed traffic closes."""
        observed, middle = self._traffic.seen, (area.longitude, area.latitude)
        if not observed:
            return StreetsWithPieces.from_pieces(pieces, middle)
        breaks = observed.breaks()
        streets = StreetsWithPieces.from_pieces(pieces, middle, breaks)
        is_closed = np.isin(streets.piece_streets, observed.closed_streets(streets))
        if not is_closed.any():
            return streets
        pieces = pieces.closing(is_closed, f"closed by a speed of 0 in {observed.name}")
        return StreetsWithPieces.from_pieces(pieces, middle, breaks)

    def _with_places(self, visits: pd.DataFrame | None) -> pd.DataFrame | None:
        """Add where each visit's stop lies, by which it is recognised among a later day's stops."""
        if visits is None or self._stops is None:
            return None
        rows = pd.Index(self._stops.ids.astype(str)).get_indexer(visits["stop"])
        longitudes, latitudes = self._stops.places(LON_LAT)[rows].T
        return visits.assign(lon=longitudes, lat=latitudes)
