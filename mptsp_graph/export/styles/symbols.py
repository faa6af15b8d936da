"""The symbols that the styles are made of. Colours are like `#1d65b4`, and sizes in millimetres."""

import geopandas as gpd

from mptsp_graph.export.content.scene import INK
from mptsp_graph.export.styles.qml import Rule, Symbol, SymbolLayer

_WHITE = "#ffffff"


def marker(
    colour: str, size: float, shape: str = "circle", outline: str = _WHITE, opacity: float = 1.0
) -> Symbol:
    """A filled shape, by its name in QGIS."""
    settings = {"name": shape, "size": size, "color": _rgba(colour)}
    settings |= {"outline_color": _rgba(outline), "outline_width": 0.3}
    return Symbol("marker", [SymbolLayer("SimpleMarker", settings)], opacity)


def cross(colour: str) -> Symbol:
    """A bold ×."""
    settings = {"name": "cross2", "size": 2.6, "outline_color": _rgba(colour), "outline_width": 0.8}
    return Symbol("marker", [SymbolLayer("SimpleMarker", settings)])


def depot_marker() -> Symbol:
    """A dark square, as on our own maps."""
    return marker(INK, 4.2, "square")


def line(
    colour: str, width: float, *, offset: float = 0, opacity: float = 1.0, width_by: str = ""
) -> Symbol:
    """A line, `offset` to the right of its direction. The expression `width_by` scales it."""
    settings = {"line_color": _rgba(colour), "line_width": width, "offset": offset}
    settings |= {"capstyle": "round", "joinstyle": "round"}
    expressions = {"outlineWidth": f"{width} * ({width_by})"} if width_by else {}
    return Symbol("line", [SymbolLayer("SimpleLine", settings, expressions)], opacity)


def line_with_arrows(colour: str, width: float, offset: float) -> Symbol:
    """A line with arrowheads that point in its direction."""
    head = marker(colour, 2 + 2 * width, "filled_arrowhead", outline=colour)
    settings = {"placement": "interval", "interval": 32, "offset_along_line": 9}
    arrows = SymbolLayer("MarkerLine", settings | {"rotate": 1, "offset": offset}, marker=head)
    return Symbol("line", [*line(colour, width, offset=offset).layers, arrows])


def hatched_area(colour: str) -> Symbol:
    """An outlined area through which the map still shows."""
    settings = {"style": "b_diagonal", "color": _rgba(colour)}
    settings |= {"outline_color": _rgba(colour), "outline_width": "0.4"}
    return Symbol("fill", [SymbolLayer("SimpleFill", settings)])


def rules_for_any_shape(
    label: str, colour: str, features: gpd.GeoDataFrame, condition: str = "TRUE"
) -> list[Rule]:
    """A rule for each kind of shape among `features`, which meet the expression `condition`.

    QGIS opens a table of mixed shapes as a layer for each kind, and gives them all the same style.
    """
    symbols = {
        "Polygon": hatched_area(colour),
        "LineString": line(colour, 1),
        "Point": cross(colour),
    }
    kinds = {kind.removeprefix("Multi") for kind in features.geom_type.dropna()}
    return [
        Rule(label, f"{condition} AND geom_to_wkt($geometry) LIKE '%{kind}%'", symbol)
        for kind, symbol in symbols.items()
        if kind in kinds
    ]


def _rgba(colour: str) -> str:
    return ",".join(map(str, [*bytes.fromhex(colour.removeprefix("#")), 255]))
