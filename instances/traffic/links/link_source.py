"""Match a table's links to the streets, and convert its values to travel times of streets.

Links are matched by their end nodes (`by_nodes`), by an id (`by_id`) or by geometry (`by_place`).
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array

from mptsp_graph.instances.network.crs import LON_LAT, local_projection, reproject
from mptsp_graph.instances.network.pieces import Pieces
from mptsp_graph.instances.network.simplifying import StreetsWithPieces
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
# A match by id is trusted if enough of the links match, and most lie near their streets.
_SAME_PLACE_METRES = 100
_LEAST_SHARE_MATCHED, _LEAST_SHARE_NEAR = 0.1, 0.8
_CLOSED = "its speed of 0 closes the street, which a table of times cannot say"


@dataclass(frozen=True)
class LinkSource:
    """A `TrafficSource` for one table of links."""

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
        """Return False if no link is among the pieces, but some may lie further out on the map."""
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

    def closed_streets(self, network: StreetsWithPieces) -> Ints:
        """Return the streets of the links that the table marks as closed at all times."""
        if not self.table.closed.any():
            return np.empty(0, dtype=np.int64)
        return np.flatnonzero(self._match(network)[0].lengths @ self.table.closed.astype(float))

    def on(self, network: StreetsWithPieces) -> Observations:
        """Return one observation for each street and column that some link covers.

        Its time follows from the mean pace (seconds per metre) of those links, weighted by length.
        """
        table = self.table
        coverage, is_by_place = self._match(network)
        paces, matched = 3.6 / table.values, coverage.matched & ~table.closed
        if table.unit == "seconds":
            matched &= coverage.metres > 0
            paces = table.values / np.where(matched, coverage.metres, 1)[table.link_numbers]
        used = matched[table.link_numbers]

        def by_street(links: Ints, columns: Ints, values: Floats) -> Floats:
            """Sum the values times the metres covered, into an array (streets, columns)."""
            by_link = csr_array((values, (links, columns)), (len(matched), table.column_count))
            return np.asarray((coverage.lengths @ by_link).toarray())

        used_links, used_columns = table.link_numbers[used], table.column_numbers[used]
        metres = by_street(used_links, used_columns, np.ones(used.sum()))
        streets, columns = np.nonzero(metres)
        shares = metres[streets, columns] / network.metres[streets]
        seconds: Floats = (
            by_street(used_links, used_columns, paces[used])[streets, columns] / shares
        )
        if is_by_place:
            # Repeated readings of a link cover no more of the street than one does.
            distinct = np.unique(used_links * table.column_count + used_columns)
            distinct_links, distinct_columns = np.divmod(distinct, table.column_count)
            covered = by_street(distinct_links, distinct_columns, np.ones(len(distinct)))
            seconds = _extended_to_whole_streets(
                network, streets, columns, seconds, covered[streets, columns]
            )
        # In a build, a closed link's streets are already out of the network, so it matches none.
        # In a survey it still matches, and is reported because its closure cannot be exported.
        unused = np.where(table.closed, coverage.matched, ~matched & ~coverage.elsewhere)
        unused &= ~table.at_other_times
        unmatched = self._unmatched(network, coverage, np.flatnonzero(unused))
        return Observations(
            streets,
            columns,
            seconds,
            shares,
            unmatched,
            coverage.notes,
            [*coverage.warnings, *self._warnings(unmatched)],
            represents_city=table.represents_city and not is_by_place,
        )

    def _match(self, network: StreetsWithPieces) -> tuple[LinkCoverage, bool]:
        """Match by the map's ids if there are any and the shapes agree, and otherwise by geometry.

        Return the coverage, and whether it was found by geometry.
        """
        links = self.table.links
        if links.has_map_ids or not links.shapes:
            if links.has_nodes:
                coverage = by_nodes.cover_by_nodes(links, network)
            else:
                coverage = by_id.cover_by_id(self.name, links, network)
            if not links.shapes or self._ids_agree_with_shapes(network, coverage):
                return coverage, False
        return cover_by_place(self.name, links, network, self._top_kph(network)), True

    def _ids_agree_with_shapes(self, network: StreetsWithPieces, coverage: LinkCoverage) -> bool:
        """Whether most links that matched by id also lie near the streets that they matched."""
        shapes = self.table.links.shapes
        assert shapes
        if shapes.crs is None and network.crs.is_geographic:
            return True
        cells, distances = coverage.lengths.tocoo(), np.full(len(coverage.metres), np.inf)
        geometries = shapes.take(cells.col).in_metres(network.metric_crs, network.crs)
        middles, is_line = geometries.copy(), shapely.get_dimensions(geometries) == 1
        middles[is_line] = shapely.line_interpolate_point(geometries[is_line], 0.5, normalized=True)
        gaps = shapely.distance(middles, network.metric_lines[cells.row])
        np.fmin.at(distances, cells.col, np.nan_to_num(gaps))
        near, matched = (distances <= _SAME_PLACE_METRES).sum(), coverage.matched.sum()
        return bool(
            near > _LEAST_SHARE_NEAR * matched
            and matched > _LEAST_SHARE_MATCHED * (~coverage.elsewhere).sum()
        )

    def _top_kph(self, network: StreetsWithPieces) -> Floats:
        """The highest speed observed on each link."""
        table, shapes = self.table, self.table.links.shapes
        assert shapes
        kph, top = table.values, np.zeros(len(table.links))
        if table.unit == "seconds":
            metres = shapely.length(shapes.in_metres(network.metric_crs, network.crs))
            kph = 3.6 * np.nan_to_num(metres)[table.link_numbers] / table.values
        np.maximum.at(top, table.link_numbers, kph)
        return top

    def _unmatched(
        self, network: StreetsWithPieces, coverage: LinkCoverage, unused: Ints
    ) -> list[Unmatched]:
        """Describe the links at the indexes `unused`, each with its reason and its shape."""
        links, places = self.table.links, [None] * len(unused)
        if links.shapes and len(unused) and (links.shapes.crs or not network.crs.is_geographic):
            metric = links.shapes.take(unused).in_metres(network.metric_crs, network.crs)
            places = shapely.transform(
                metric, lambda at: reproject(at, network.metric_crs, LON_LAT)
            )
        closed = dict.fromkeys(np.flatnonzero(self.table.closed).tolist(), _CLOSED)
        reasons = dict(coverage.reasons) | closed
        return [
            Unmatched(links.name(k), reasons.get(k) or "no drivable street has these ids", at)
            for k, at in zip(unused.tolist(), places, strict=True)
        ]

    def _warnings(self, unmatched: list[Unmatched]) -> list[str]:
        reasons = Counter(item.reason for item in unmatched)
        return [
            f"{self.name}: {count} of {counted(len(self.table.links), 'link')} match no drivable "
            f"street, and are not used ({reason}): "
            f"{listing([item.name for item in unmatched if item.reason == reason], 5)}."
            for reason, count in reasons.items()
        ]


def _extended_to_whole_streets(
    network: StreetsWithPieces,
    streets: Ints,
    columns: Ints,
    seconds: Floats,
    covered_metres: Floats,
) -> Floats:
    """Where a link covers only part of a street, give the rest the city's median slowdown."""
    free_seconds, median_slowdown = network.free_seconds[streets], np.ones(len(streets))
    if len(np.unique(streets)) >= FEWEST_OBSERVED:
        median_slowdown = (
            pd.Series(seconds / free_seconds).groupby(columns).transform("median").to_numpy()
        )
    covered_share = covered_metres / network.metres[streets]
    covered_share[covered_metres + _SPARE_METRES >= network.metres[streets]] = 1
    return np.asarray(
        covered_share * seconds + (1 - covered_share) * free_seconds * median_slowdown
    )
