"""Coordinates in a table: in two columns or one, as numbers or in degrees, minutes and seconds."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from mptsp_graph.parsing.cells import BLANKS
from mptsp_graph.parsing.numbers import parse_ungrouped_number
from mptsp_graph.parsing.tables.roles import FoundColumns
from mptsp_graph.parsing.tables.table import Table
from mptsp_graph.runtime.aliases import Bools, Floats
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.names import normalized_name
from mptsp_graph.runtime.option_names import option

# The usual headers of x and of y: first for degrees, then for projected coordinates
_AXIS_HEADERS = [
    (
        ("lon", "longitude", "lng", "long", "stop_lon", "longitud"),
        ("lat", "latitude", "stop_lat", "latitud"),
    ),
    (
        ("x", "easting", "point_x", "x_coord", "xcoord", "coord_x"),
        ("y", "northing", "point_y", "y_coord", "ycoord", "coord_y"),
    ),
]
_POINT_HEADERS = (
    "wkt", "geometry", "geom", "the_geom", "shape", "point", "location", "coordinates", "coords",
    "position", "gps", "geolocation", "geo_point", "geo_point_2d",
)  # fmt: skip
# `point` is one column of WKT or pairs, and the last two are pairs in a stated order.
COORDINATE_ROLES = {
    "x": [name for xs, _ in _AXIS_HEADERS for name in xs],
    "y": [name for _, ys in _AXIS_HEADERS for name in ys],
    "point": _POINT_HEADERS,
    "lat_lon": ("lat_lon", "lat_lng", "lat_long", "latlon", "latlng"),
    "lon_lat": ("lon_lat",),
}
COORDINATE_ALIASES = {"lon": "x", "lat": "y", "longitude": "x", "latitude": "y", "wkt": "point"}
_ONE_COLUMN_ROLES = ("lat_lon", "lon_lat", "point")
_Y_FIRST = re.compile(r"(?:^|_)(?:lat(?:itude)?_?(?:lon|lng)|y_?x$)")
_X_FIRST = re.compile(r"(?:^|_)(?:(?:lon|long|lng|longitude)_?lat|x_?y$)")

_MINUTES_OR_SECONDS = r"\d{1,2}(?:[.,]\d+)?"
# Degrees, then perhaps minutes and seconds, with a hemisphere letter before or after them
_ANGLE = re.compile(
    r"(?P<before>[NSEW])?\s*(?P<sign>[-+−])?(?P<degrees>\d{1,3}(?:[.,]\d+)?)\s*(?:[°º˚d:度]|deg)?\s*"
    rf"(?:(?<![\d.,])(?P<minutes>{_MINUTES_OR_SECONDS})\s*['’‘′´m:分]?\s*"  # noqa: RUF001
    rf"(?:(?<![\d.,])(?P<seconds>{_MINUTES_OR_SECONDS})\s*(?:[\"”“″秒]|['’′´]{{2}}|(?-i:s)(?=\s*[NSEW]))?)?)?"  # noqa: RUF001
    r"\s*(?P<after>[NSEW])?",
    re.I,
)
# Where a cell may be split in two, the most reliable first. A comma may also be a decimal mark.
_PAIR_SEPARATORS = [
    re.compile(separator, re.I)
    for separator in (r"\s*[;/|]\s*", r",\s+", r"(?<=[NSEW])\s*,?|,?\s*(?=[NSEW])", r"\s+", ",")
]
_NUMBER = re.compile(r"[-+−]?\d+(?:[.,]\d+)?")


def names_coordinates(found: FoundColumns) -> bool:
    """Whether the user said where the coordinates are."""
    return any(role in found.named for role in COORDINATE_ROLES)


def coordinate_columns(found: FoundColumns) -> list[str]:
    """The columns of x and y, or the one that holds both, or none."""
    table = found.table
    if "x" in found.named or "y" in found.named:
        return list(dict.fromkeys([found.require("x"), found.require("y")]))
    named = [found[role] for role in _ONE_COLUMN_ROLES if role in found.named]
    if named:
        return named[:1]
    for xs, ys in _AXIS_HEADERS:  # A longitude never pairs with a northing.
        x, y = table.find(xs), table.find(ys)
        if x and y:
            return [x, y]
    with_axis_order = [
        column
        for column in table.frame
        if _X_FIRST.search(normalized_name(column)) or _Y_FIRST.search(normalized_name(column))
    ]
    usual = [
        column for name in (*_POINT_HEADERS, *with_axis_order) if (column := table.find([name]))
    ]
    # `location` may be an address, beside the column that holds the coordinates.
    numeric = [
        column for column in usual if _pair_texts(table, column).str.contains(r"\d[.,°]\d|\(").any()
    ]
    return (numeric or usual)[:1]


def read_x_and_y(table: Table, x: str, y: str) -> Floats:
    """Read two columns of coordinates, NaN where blank."""
    return np.column_stack([_read_axis(table, x, "NS"), _read_axis(table, y, "EW")])


def holds_pairs(table: Table, column: str) -> bool:
    """Whether any cell of a column is two coordinates."""
    return any(map(_split_pair, _pair_texts(table, column)))


def read_pairs(found: FoundColumns, column: str) -> tuple[Floats, Bools]:
    """Read cells such as `50.1, 10.2` into x and y, of shape (rows, 2), with NaN where blank.

    Also return a mask of the rows whose order is unknown. Those are left in the order written.
    """
    table = found.table
    texts = _pair_texts(table, column)
    pairs = [_split_pair(text) for text in texts]
    unread = np.array([pair is None for pair in pairs]) & (texts != "").to_numpy(bool)
    table.refuse(unread, column, "is not two coordinates. Write it like 50.0012, 10.0034")
    points = np.array(
        [[_parse_coordinate(half) for half in pair] if pair else [np.nan] * 2 for pair in pairs]
    )
    hemispheres = [[_hemisphere(half) for half in pair or ()] for pair in pairs]
    y_first = np.array(
        [
            bool(letters) and (letters[0] in ("N", "S") or letters[1] in ("E", "W"))
            for letters in hemispheres
        ]
    )
    has_no_letters = np.array([bool(letters) and not any(letters) for letters in hemispheres])
    stated = (
        _y_comes_first(found, column, points[has_no_letters]) if has_no_letters.any() else False
    )
    y_first[has_no_letters] = bool(stated)
    return np.where(y_first[:, None], points[:, ::-1], points), has_no_letters & (stated is None)


def order_unknown(source: str, column: str, point: Floats) -> InputError:
    """The error for a column of pairs that could have either coordinate first."""
    return InputError(
        f"{source}: in the column {column}, {point[0]:.7g}, {point[1]:.7g} could have either "
        "coordinate first. Rename the column lat_lon or lon_lat (x_y or y_x if they are not "
        f"degrees), or give {option('columns', {'lat_lon': column})} or "
        f"{option('columns', {'lon_lat': column})}."
    )


def _y_comes_first(found: FoundColumns, column: str, points: Floats) -> bool | None:
    """Decide by the role that the user named, the header, or the values. None if none tells."""
    if "lat_lon" in found.named or "lon_lat" in found.named:
        return "lat_lon" in found.named
    if _Y_FIRST.search(normalized_name(column)) or _X_FIRST.search(normalized_name(column)):
        return bool(_Y_FIRST.search(normalized_name(column)))
    first, second = np.median(np.abs(points), axis=0)
    if min(first, second) <= 90 < max(first, second) <= 360:  # No latitude is past 90.
        return bool(second > 90)
    return None


def _pair_texts(table: Table, column: str) -> pd.Series:
    """Return a column's cells as text, with a list written as `a; b` and a blank as ""."""
    cells = table.frame[column]
    if cells.dtype == object:  # A list from Parquet or Python
        cells = cells.map(lambda cell: cell.hex() if isinstance(cell, bytes) else cell)
        cells = cells.map(lambda cell: "; ".join(map(str, cell)) if np.ndim(cell) == 1 else cell)
    texts = replace(table, frame=cells.to_frame()).texts(column)
    return texts.mask(texts.str.lower().isin(BLANKS), "")


def _split_pair(text: str) -> tuple[str, str] | None:
    """Split a cell into two coordinates, or return None if no separator does so unambiguously.

    If a separator allows several splits, one whose halves have the same notation is preferred.
    """
    text = text.strip("()[] ")
    for pattern in _PAIR_SEPARATORS:
        candidates = {
            (text[: match.start()].strip(), text[match.end() :].strip())
            for match in pattern.finditer(text)
        }
        readable = [
            pair
            for pair in candidates
            if not np.isnan([_parse_coordinate(half) for half in pair]).any()
        ]
        same_notation = [(a, b) for a, b in readable if _notation(a) == _notation(b)]
        if len(same_notation or readable) == 1:
            return (same_notation or readable)[0]
    return None


def _notation(text: str) -> tuple[bool, ...]:
    """Return a key that is equal for two coordinates written in the same notation."""
    match = _ANGLE.fullmatch(text)
    if not match:
        return ("," in text,)
    return "," in text, bool(match["before"]), bool(match["minutes"]), bool(match["after"])


def _read_axis(table: Table, column: str, other_hemispheres: str) -> Floats:
    """Read one column of coordinates, refusing the hemisphere letters of the other axis."""
    if table.frame[column].dtype.kind in "fiu":
        return table.numbers(column)
    texts = table.texts(column)
    is_angle = np.array(
        [not _NUMBER.fullmatch(text) and bool(_ANGLE.fullmatch(text)) for text in texts]
    )
    rest = replace(table, frame=table.frame.assign(**{column: texts.mask(is_angle, "")}))
    values = rest.numbers(column, grouping=False).copy()
    values[is_angle] = [_parse_coordinate(text) for text in texts[is_angle]]
    table.refuse(
        is_angle & np.isnan(values), column, "is not an angle. Write it like 50°01'02.5\"N"
    )
    is_other_axis = np.array([_hemisphere(text) in list(other_hemispheres) for text in texts])
    complaint = (
        "belongs in the other column. Swap the two, or name them with "
        f"{option('columns', {'x': 'NAME', 'y': 'NAME'})}"
    )
    table.refuse(is_other_axis, column, complaint)
    return values


def _hemisphere(text: str) -> str:
    """The letter N, S, E or W of a coordinate, or "" if it has none."""
    match = _ANGLE.fullmatch(text)
    return (match["before"] or match["after"] or "").upper() if match else ""


def _parse_coordinate(text: str) -> float:
    """A coordinate as a number, or NaN if it is none."""
    if _NUMBER.fullmatch(text):
        return parse_ungrouped_number(text)
    match = _ANGLE.fullmatch(text)
    if not match:
        return np.nan
    written = filter(None, match.group("degrees", "minutes", "seconds"))
    parts = [parse_ungrouped_number(part) for part in written]
    minus, side = match["sign"] in ("-", "−"), _hemisphere(text)
    contradicts = (match["before"] and match["after"]) or (minus and side in ("N", "E"))
    # Rounding leaves some exports with 60 seconds.
    if contradicts or max(parts[1:], default=0) > 60 or any(part % 1 for part in parts[:-1]):
        return np.nan
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return float(-degrees if minus or side in ("S", "W") else degrees)
