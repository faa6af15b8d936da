"""The styles of an instance's layers, in the colours of its figure."""

import geopandas as gpd

from mptsp_graph.export.content.scene import INK, LEFT_OUT_COLOUR
from mptsp_graph.export.styles import symbols
from mptsp_graph.export.styles.colours import CLOSED, SLOWED, Classes
from mptsp_graph.export.styles.qml import PointLabels, Rule, class_filters, literal, style


def stops_style() -> str:
    """Dots with their ids, and a square for the depot."""
    rules = [
        Rule("Stop", 'NOT "is_depot"', symbols.marker("#ffffff", 2.2, outline=INK)),
        Rule("Depot", '"is_depot"', symbols.depot_marker()),
    ]
    return style(rules, PointLabels('"stop"', literal(INK), priority='if("is_depot", 10, 5)'))


def paths_style(spread_column: str, nearby_column: str, classes: Classes) -> str:
    """Paths between nearby stops: coloured by how much they vary, and as wide as their share.

    The other paths would cover the map, so their entry in the legend starts switched off.
    """
    faint = symbols.line(LEFT_OUT_COLOUR, 0.15, opacity=0.3)
    rules = [Rule("Paths between other stops", f'NOT "{nearby_column}"', faint, is_shown=False)]
    filters = class_filters(spread_column, classes)
    for label, colour, is_in_class in zip(classes.labels, classes.colours, filters, strict=True):
        line = symbols.line(colour, 1.2, offset=0.3, width_by='0.12 + 0.88 * "share"')
        rules.append(Rule(label, f'"{nearby_column}" AND {is_in_class}', line))
    return style(rules)


def closures_style(closures: gpd.GeoDataFrame) -> str:
    """One colour for the shapes that close streets, and another for those that slow them."""
    is_closed = closures["factor"].isna()
    return style(
        symbols.rules_for_any_shape(*CLOSED, closures[is_closed], '"factor" IS NULL')
        + symbols.rules_for_any_shape(*SLOWED, closures[~is_closed], '"factor" IS NOT NULL')
    )
