"""A table of links as a source of traffic."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array

from mptsp_graph.instances.network.crs import LON_LAT, local_projection, reproject
from mptsp_graph.instances.network.network import Network
from mptsp_graph.instances.network.pieces import Pieces
from mptsp_graph.instances.traffic.links import by_id, by_nodes
from mptsp_graph.instances.traffic.links.by_place import cover_by_place
from mptsp_graph.instances.traffic.links.links import LinkCoverage
from mptsp_graph.instances.traffic.links.traffic_table import TrafficTable
from mptsp_graph.instances.traffic.observations import (
    FEWEST_OBSERVED,
    Observations,
    Unmatched,
)
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import counted, listing

# Suppliers' lines stop short of junctions, so a value holds for this much more of its street.
_SPARE_METRES = 60
_SAME_PLACE_METRES = 100
_CLOSED = "its speed of 0 closes the street, which a table of times cannot say"


@dataclass(frozen=True)
class LinkSource:
    """A `Source` whose rows name their streets by ids, or by a shape of their own."""

    table: TrafficTable

    @property
    def name(self) -> str:
        """The source's name in messages."""
        return self.table.source

    @property
    def read_as(self) -> str:
        """The unit in which the table's values were read."""
        return self.table.read_as

    @property
    def is_simulated(self) -> bool:
        """Whether the table marks its traffic as simulated."""
        return self.table.is_simulated

    @property
    def scenarios(self) -> list[str]:
        """The scenarios' names."""
        return self.table.scenarios

    @property
    def periods(self) -> list[int] | None:
        """The periods' starts in seconds after midnight, or None without a clock."""
        return self.table.periods

    def breaks(self) -> set[str]:
        """The nodes at which observations begin and end."""
        return {*self.table.links.frame["tail"], *self.table.links.frame["head"]} - {""}

    def covers_any(self, pieces: Pieces) -> bool:
        """Whether any row is for a road among the pieces, or else none is for one elsewhere."""
        links = self.table.links
        if links.shapes and not links.has_map_ids:
            corners = pieces.places[pieces.rows["tail"]]
            metric = local_projection(*reproject(corners[:1], pieces.crs, LON_LAT)[0])
            area = shapely.envelope(shapely.multipoints(reproject(corners, pieces.crs, metric)))
            here = shapely.intersects(area, links.shapes.in_metres(metric, pieces.crs))
            return bool(here.any() or not pieces.frontier.any())
        if links.has_nodes:
            here, elsewhere = by_nodes.lie_elsewhere(links, pieces)
        else:
            here, elsewhere = by_id.lie_elsewhere(self.name, links, pieces)
        return bool(here.any() or not elsewhere.any())

    def closed_streets(self, network: Network) -> Ints:
        """The streets of the links that the table always has closed."""
        if not self.table.closed.any():
            return np.empty(0, dtype=np.int64)
        return np.flatnonzero(self._cover(network)[0].lengths @ self.table.closed.astype(float))

    def on(self, network: Network) -> Observations:
        """One observation for each street and column: the mean, by length, of its rows."""
        table = self.table
        cover, is_by_place = self._cover(network)
        paces, matched = 3.6 / table.values, cover.matched & ~table.closed
        if table.unit == "seconds":
            matched &= cover.metres > 0
            paces = table.values / np.where(matched, cover.metres, 1)[table.link_numbers]
        used = matched[table.link_numbers]

        def by_street(links: Ints, columns: Ints, values: Floats) -> Floats:
            by_link = csr_array((values, (links, columns)), (len(matched), table.column_count))
            return np.asarray((cover.lengths @ by_link).toarray())

        cells = table.link_numbers[used], table.column_numbers[used]
        metres = by_street(*cells, np.ones(used.sum()))
        streets, columns = seen = np.nonzero(metres)
        shares = metres[seen] / network.metres[streets]
        seconds: Floats = by_street(*cells, paces[used])[seen] / shares
        if is_by_place:
            once = np.divmod(
                np.unique(cells[0] * table.column_count + cells[1]), table.column_count
            )
            reach = by_street(*once, np.ones(len(once[0])))[seen]
            seconds = _extended_to_whole_streets(network, streets, columns, seconds, reach)
        # A build has closed a closed link's streets by now. A survey has not, and lists the link.
        lost = np.where(table.closed, cover.matched, ~matched & ~cover.elsewhere)
        unmatched = self._unmatched(network, cover, np.flatnonzero(lost))
        return Observations(
            streets,
            columns,
            seconds,
            shares,
            unmatched,
            cover.notes,
            [*cover.warnings, *self._warnings(unmatched)],
            represents_city=table.represents_city and not is_by_place,
        )

    def _cover(self, network: Network) -> tuple[LinkCoverage, bool]:
        """Match by the map's ids, unless the links' shapes lie elsewhere. Say if by place."""
        links = self.table.links
        if links.has_map_ids or not links.shapes:
            if links.has_nodes:
                cover = by_nodes.cover_by_nodes(links, network)
            else:
                cover = by_id.cover_by_id(self.name, links, network)
            if not links.shapes or self._ids_agree_with_shapes(network, cover):
                return cover, False
        return cover_by_place(self.name, links, network, self._top_kph(network)), True

    def _ids_agree_with_shapes(self, network: Network, cover: LinkCoverage) -> bool:
        """Whether most links that matched by id also lie near the streets that they matched."""
        shapes = self.table.links.shapes
        assert shapes
        if shapes.crs is None and network.crs.is_geographic:
            return True
        cells, apart = cover.lengths.tocoo(), np.full(len(cover.metres), np.inf)
        geometries = shapes.take(cells.col).in_metres(network.metric_crs, network.crs)
        middles, is_line = geometries.copy(), shapely.get_dimensions(geometries) == 1
        middles[is_line] = shapely.line_interpolate_point(geometries[is_line], 0.5, normalized=True)
        gaps = shapely.distance(middles, network.metric_lines[cells.row])
        np.fmin.at(apart, cells.col, np.nan_to_num(gaps))
        near, matched = (apart <= _SAME_PLACE_METRES).sum(), cover.matched.sum()
        return bool(near > 0.8 * matched and matched > 0.1 * (~cover.elsewhere).sum())

    def _top_kph(self, network: Network) -> Floats:
        """The highest speed observed on each link."""
        table, shapes = self.table, self.table.links.shapes
        assert shapes
        kph, top = table.values, np.zeros(len(table.links))
        if table.unit == "seconds":
            metres = shapely.length(shapes.in_metres(network.metric_crs, network.crs))
            kph = 3.6 * np.nan_to_num(metres)[table.link_numbers] / table.values
        np.maximum.at(top, table.link_numbers, kph)
        return top

    def _unmatched(self, network: Network, cover: LinkCoverage, lost: Ints) -> list[Unmatched]:
        links, places = self.table.links, [None] * len(lost)
        if links.shapes and len(lost) and (links.shapes.crs or not network.crs.is_geographic):
            metric = links.shapes.take(lost).in_metres(network.metric_crs, network.crs)
            places = shapely.transform(
                metric, lambda at: reproject(at, network.metric_crs, LON_LAT)
            )
        closed = dict.fromkeys(np.flatnonzero(self.table.closed).tolist(), _CLOSED)
        reasons = dict(cover.reasons) | closed
        return [
            Unmatched(links.name(k), reasons.get(k) or "no drivable street has these ids", at)
            for k, at in zip(lost.tolist(), places, strict=True)
        ]

    def _warnings(self, unmatched: list[Unmatched]) -> list[str]:
        reasons = Counter(left.reason for left in unmatched)
        return [
            f"{self.name}: {count} of {counted(len(self.table.links), 'link')} match no drivable "
            f"street, and are not used ({reason}): "
            f"{listing([left.name for left in unmatched if left.reason == reason], 5)}."
            for reason, count in reasons.items()
        ]


def _extended_to_whole_streets(
    network: Network, streets: Ints, columns: Ints, seconds: Floats, reach: Floats
) -> Floats:
    """Where a link covers only part of a street, give the rest the city's median slowdown."""
    free, city = network.free_seconds[streets], np.ones(len(streets))
    if len(np.unique(streets)) >= FEWEST_OBSERVED:
        city = pd.Series(seconds / free).groupby(columns).transform("median").to_numpy()
    known = reach / network.metres[streets]
    known[reach + _SPARE_METRES >= network.metres[streets]] = 1
    return np.asarray(known * seconds + (1 - known) * free * city)
