"""Read the links' lines and points from a table: WKT, WKB, GeoJSON or coordinates."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from mptsp_graph.instances.network.crs import LON_LAT, parse_crs, reproject
from mptsp_graph.instances.tables.coordinates import (
    coordinate_columns,
    holds_pairs,
    read_pairs,
    read_x_and_y,
)
from mptsp_graph.instances.traffic.links.columns import ENDS
from mptsp_graph.parsing.cells import BLANKS
from mptsp_graph.parsing.tables.roles import FoundColumns
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.option_names import option

# Stands in for a coordinate that cannot be projected, and is far from every street.
_FAR_AWAY_METRES = 2e7
_PAIR = re.compile(r"(-?\d+\.\d+)\s*[, ]\s*(-?\d+\.\d+)")


@dataclass(frozen=True)
class Shapes:
    """A line, a point or None for each link. If `crs` is None, they are in the network's CRS.

    With `either_order`, x and y may be swapped. With `only_ends`, the table gave only the two ends
    of each line, and the street between them need not be straight.
    """

    geometries: NDArray[Any]
    crs: CRS | None
    either_order: bool = False
    only_ends: bool = False

    @property
    def are_points(self) -> bool:
        """Whether no shape is a line."""
        return not (shapely.get_dimensions(self.geometries) == 1).any()

    def take(self, rows: Ints) -> "Shapes":
        """Return the shapes at these indexes, with None for the index -1."""
        return replace(self, geometries=np.append(self.geometries, [None])[rows])

    def joined(self, numbers: Ints) -> "Shapes":
        """Merge the shapes into one for each group. `numbers` is the group of each shape."""
        groups: list[dict[Any, None]] = [{} for _ in range(numbers.max() + 1)]
        for part, row in zip(*shapely.get_parts(self.geometries, return_index=True), strict=True):
            groups[numbers[row]][part] = None
        shapes = [
            shapely.MultiLineString(list(parts))
            if len(parts) > 1 and all(part.geom_type == "LineString" for part in parts)
            else next(iter(parts), None)
            for parts in groups
        ]
        return replace(self, geometries=np.array([*shapes, None])[:-1])

    def in_metres(self, metric: CRS, network_crs: CRS) -> NDArray[Any]:
        """Project the shapes into `metric`, a CRS that is centred on the stops.

        If the axis order is unknown, the order that puts them nearer to the stops is used.
        """

        def projected(order: int) -> NDArray[Any]:
            def to_metres(points: Floats) -> Floats:
                metres = reproject(points[:, ::order], self.crs or network_crs, metric)
                return np.where(np.isfinite(metres), metres, _FAR_AWAY_METRES)

            return np.asarray(shapely.transform(self.geometries, to_metres))

        if shapely.is_missing(self.geometries).all():
            return self.geometries
        if self.crs is None and network_crs.is_geographic:
            raise InputError(
                "The traffic's coordinates look like metres or feet, and have no CRS. Name theirs, "
                f"as in {option('crs', 'EPSG:32722')}."
            )
        candidates = [projected(order) for order in ((1, -1) if self.either_order else (1,))]
        centre = shapely.Point(0, 0)
        return min(candidates, key=lambda shapes: np.nanmedian(shapely.distance(shapes, centre)))


def shape_columns(found: FoundColumns) -> list[str]:
    """The columns that say where a row is: one of shapes, a line's two ends, or x and y."""
    table, points = found.table, coordinate_columns(found)
    if "line" not in found.named and any(role in found.named for role in ENDS):
        return [found.require(role) for role in ENDS]
    for column in filter(None, (found.get("line"), found.get("point"), table.find(["geometry"]))):
        cells = table.frame[column].dropna()
        is_line = (shapely.get_dimensions(list(map(_parse_shape, cells.head(200)))) == 1).any()
        if is_line or "line" in found.named:
            return [column]
    if all(role in found for role in ENDS):
        return [found[role] for role in ENDS]
    if "geometry" in table.frame:
        return ["geometry"]
    # A single column such as `location` may hold street names instead of coordinates.
    is_text = len(points) == 1 and not table.texts(points[0]).str.contains(r"\d[.,°]\d|^0").any()
    return [] if is_text else points


def read_shapes(found: FoundColumns, rows: Table, crs: CRS | None, stated: object) -> Shapes:
    """Read the shapes in `rows`, a part of the table. `crs` is the file's, `stated` the user's."""
    columns, either_order = shape_columns(found), False
    if len(columns) > 1:
        ends = np.stack(
            [read_x_and_y(rows, *columns[k : k + 2]) for k in range(0, len(columns), 2)]
        )
        geometries: NDArray[Any] = np.full(len(rows.frame), None)
        known = np.isfinite(ends).all(axis=(0, 2))
        ends = ends[:, known].swapaxes(0, 1)
        geometries[known] = (
            shapely.linestrings(ends) if len(columns) > 2 else shapely.points(ends[:, 0])
        )
    else:
        cells = rows.frame[columns[0]]
        geometries = np.array([*map(_parse_shape, cells), None])[:-1]
        is_coordinate_list = np.array(
            [str(cell).lstrip()[:1] in "[(-0123456789" and "." in str(cell) for cell in cells]
        )
        either_order = bool((is_coordinate_list & ~shapely.is_missing(geometries)).any())
        if shapely.is_missing(geometries).all() and holds_pairs(rows, columns[0]):
            points, is_ambiguous = read_pairs(replace(found, table=rows), columns[0])
            geometries = np.asarray(shapely.points(points))
            geometries[np.isnan(points[:, 0])] = None
            either_order = bool(is_ambiguous.any())
    sizes = np.abs(shapely.get_coordinates(geometries))
    if crs is None:
        is_degrees = not len(sizes) or np.median(sizes.max(axis=1)) <= 360
        if is_degrees:
            crs = LON_LAT
        elif stated is not None:
            crs = parse_crs(stated)
    return Shapes(geometries, crs, either_order, only_ends=len(columns) > 2)


@np.errstate(invalid="ignore")
def _parse_shape(cell: Any) -> shapely.Geometry | None:
    """Read WKT, WKB, GeoJSON, or a list of pairs of coordinates. None if it is none of them."""
    if isinstance(cell, shapely.Geometry):
        shape = cell
    elif isinstance(cell, bytes):
        shape = shapely.from_wkb(cell, on_invalid="ignore")
    elif (text := str(cell).strip()).lower() in (*BLANKS, "<na>"):
        return None
    elif re.fullmatch(r"0[01][\dA-Fa-f]{40,}", text):
        shape = shapely.from_wkb(text, on_invalid="ignore")
    elif text[0] == "{":
        shape = shapely.from_geojson(text, on_invalid="ignore")
    elif text[0].isalpha():
        shape = shapely.from_wkt(text.rpartition(";")[2], on_invalid="ignore")
    else:
        pairs = np.array(_PAIR.findall(text), dtype=float).reshape(-1, 2)
        if len(text) in (255, 256):  # A field of that width may have cut the last number short.
            pairs = pairs[:-1]
        shape = shapely.LineString(pairs) if len(pairs) > 1 else None
    is_usable = shape is not None and not shape.is_empty and shapely.get_dimensions(shape) < 2
    return shape if is_usable and np.isfinite(shapely.get_coordinates(shape)).all() else None
