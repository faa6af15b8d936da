"""Build QML, the XML in which QGIS stores a layer's style. Sizes are in millimetres.

A style here is a list of rules. QGIS draws a feature with the symbol of every rule whose filter it
meets, later rules on top, and lists the rules in its legend.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple
from uuid import NAMESPACE_OID, uuid5
from xml.etree.ElementTree import Element, SubElement, tostring

from mptsp_graph.export.styles.colours import Classes
from mptsp_graph.export.xml_text import legal_in_xml

# The oldest release on which the styles are tested. Later ones read its format.
_QGIS_VERSION = "3.22.0"
# QGIS's numbers for a layer's temporal mode, by how many date-time columns it has.
_TEMPORAL_MODES = {1: "1", 2: "2"}
_PROPERTY_FROM_EXPRESSION = 3
_AROUND_POINT = "0"


class SymbolLayer(NamedTuple):
    """One stroke of a symbol.

    Attributes
    ----------
    kind, settings
        QGIS's name for it, such as `SimpleLine`, and its settings.
    expressions
        The properties that are computed for each feature.
    marker
        The symbol that a `MarkerLine` repeats.
    """

    kind: str
    settings: Mapping[str, object]
    expressions: Mapping[str, str] = {}
    marker: "Symbol | None" = None


class Symbol(NamedTuple):
    """A `marker`, a `line` or a `fill`, drawn as its layers from the bottom up."""

    kind: str
    layers: Sequence[SymbolLayer]
    opacity: float = 1.0


class Rule(NamedTuple):
    """An entry of the legend. `filter` is a QGIS expression, and an empty one takes everything."""

    label: str
    filter: str
    symbol: Symbol
    is_shown: bool = True


class PointLabels(NamedTuple):
    """Text beside each point. The text, its colour and its priority (0 to 10) are expressions."""

    text: str
    colour: str
    priority: str = "5"


def style(
    rules: Sequence[Rule], labels: PointLabels | None = None, time_columns: Sequence[str] = ()
) -> str:
    """A layer's style as a QML document.

    `time_columns` switch on the temporal settings: one for a moment, or two for a start and an end.
    """
    root = Element("qgis", version=_QGIS_VERSION, labelsEnabled="1" if labels else "0")
    root.set("styleCategories", "Symbology|Labeling|Temporal")
    _add_renderer(root, rules)
    if labels:
        _add_labels(root, labels)
    if time_columns:
        temporal = SubElement(root, "temporal", enabled="1", accumulate="0", fixedDuration="0")
        temporal.set("mode", _TEMPORAL_MODES[len(time_columns)])
        temporal.attrib.update(zip(("startField", "endField"), time_columns, strict=False))
    return legal_in_xml(tostring(root, encoding="unicode"))


def literal(text: str) -> str:
    """A text as a constant in an expression, whatever quotes it holds."""
    return "'" + text.replace("\\", "\\\\").replace("'", "''") + "'"


def class_filters(column: str, classes: Classes) -> list[str]:
    """For each of `classes`, the expression that selects the features whose `column` is in it."""
    lower = ["", *(f'"{column}" >= {limit}' for limit in classes.limits)]
    upper = [*(f'"{column}" < {limit}' for limit in classes.limits), ""]
    ranges = zip(lower, upper, strict=True)
    return [" AND ".join(filter(None, bounds)) or "TRUE" for bounds in ranges]


def _add_renderer(root: Element, rules: Sequence[Rule]) -> None:
    renderer = SubElement(root, "renderer-v2", type="RuleRenderer")
    entries, symbols = SubElement(renderer, "rules", key=_key(-1)), SubElement(renderer, "symbols")
    for number, rule in enumerate(rules):
        # In a print layout, QGIS runs what a label has between [% and %]. A zero-width space
        # keeps a vehicle's name from being run.
        label = rule.label.replace("[%", "[\u200b%")
        entry = SubElement(entries, "rule", key=_key(number), symbol=str(number), label=label)
        entry.attrib |= {"filter": rule.filter, "checkstate": "1" if rule.is_shown else "0"}
        _add_symbol(symbols, rule.symbol, str(number), level=number)


def _key(number: int) -> str:
    """A rule's id. It is the same in every export, so that equal plans give equal files."""
    return f"{{{uuid5(NAMESPACE_OID, str(number))}}}"


def _add_symbol(parent: Element, symbol: Symbol, name: str, level: int = 0) -> None:
    """Add a symbol. Those of a higher `level` are drawn on top, whichever feature comes first."""
    element = SubElement(parent, "symbol", type=symbol.kind, name=name, alpha=str(symbol.opacity))
    for number, layer in enumerate(symbol.layers):
        drawn = SubElement(
            element, "layer", {"class": layer.kind, "enabled": "1", "pass": str(level)}
        )
        _add_options(drawn, {key: str(value) for key, value in layer.settings.items()})
        _add_expressions(SubElement(drawn, "data_defined_properties"), layer.expressions)
        if layer.marker:
            _add_symbol(drawn, layer.marker, f"@{name}@{number}")


def _add_labels(root: Element, labels: PointLabels) -> None:
    settings = SubElement(SubElement(root, "labeling", type="simple"), "settings")
    text = SubElement(settings, "text-style", fieldName=labels.text, isExpression="1")
    text.attrib |= {"fontSize": "9", "fontWeight": "75", "namedStyle": "Bold", "allowHtml": "0"}
    SubElement(text, "text-buffer", bufferDraw="1", bufferSize="0.7", bufferColor="255,255,255,255")
    SubElement(settings, "text-format")
    SubElement(settings, "placement", placement=_AROUND_POINT, dist="1.6", distUnits="MM")
    SubElement(settings, "rendering", drawLabels="1", obstacle="1")
    expressions = {"Color": labels.colour, "Priority": labels.priority}
    _add_expressions(SubElement(settings, "dd_properties"), expressions)


def _add_expressions(parent: Element, expressions: Mapping[str, str]) -> None:
    properties = {
        name: {"active": True, "type": _PROPERTY_FROM_EXPRESSION, "expression": expression}
        for name, expression in expressions.items()
    }
    _add_options(parent, {"name": "", "type": "collection", "properties": properties})


def _add_options(parent: Element, value: object) -> Element:
    """Add a value as nested `Option` elements, which is how QGIS stores a dict."""
    option = SubElement(parent, "Option")
    if isinstance(value, Mapping):
        option.set("type", "Map")
        for name, item in value.items():
            _add_options(option, item).set("name", name)
    elif isinstance(value, str):
        option.attrib |= {"type": "QString", "value": value}
    else:
        option.attrib |= {"type": type(value).__name__, "value": str(value).lower()}
    return option
