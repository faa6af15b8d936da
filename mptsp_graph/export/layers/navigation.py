"""Write a plan as GPX and KML, for navigation devices and globes. Both are in WGS84."""

import re
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import pandas as pd
import shapely

from mptsp_graph.export.content.plan_content import PlanContent
from mptsp_graph.export.content.scene import (
    BREAK_COLOUR,
    DETOUR_COLOUR,
    LEFT_OUT_COLOUR,
    vehicle_colour,
)

_ILLEGAL_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_TITLES = {"stops": "{stop}", "breaks": "Break at {stop}", "unserved": "Left out: {stop}"}


class _Feature(NamedTuple):
    """A row's non-empty columns, and its geometry in WGS84."""

    columns: dict[str, Any]
    shape: Any


def write_gpx(content: PlanContent, path: Path) -> None:
    """Write the stops and breaks as waypoints, and each vehicle's most used paths as a track."""
    root = Element(
        "gpx", version="1.1", creator="mptsp-graph", xmlns="http://www.topografix.com/GPX/1/1"
    )
    _add_children(SubElement(root, "metadata"), name=content.title, desc=content.description)
    vehicles = _features_by_vehicle(content)
    with_waypoint = set()
    for _, layers in vehicles:
        for columns, shape in layers["stops"]:
            if columns["stop"] not in with_waypoint:  # A depot needs one waypoint.
                with_waypoint.add(columns["stop"])
                _add_waypoint(root, columns["stop"], columns, shape)
    for name, layers in vehicles:
        for columns, shape in layers.get("breaks", []):
            _add_waypoint(root, f"Break of {name}" if content.is_fleet else "Break", columns, shape)
    for columns, shape in _features(content, "unserved"):
        _add_waypoint(root, f"Left out: {columns['stop']}", columns, shape)
    for name, layers in vehicles:
        track = _add_children(SubElement(root, "trk"), name=name, desc=content.provenance)
        for _, line in layers["legs"]:
            if not line.is_empty:
                segment = SubElement(track, "trkseg")
                for x, y in line.coords:
                    SubElement(segment, "trkpt", lat=f"{y:.7f}", lon=f"{x:.7f}")
    _write(root, path)


def write_kml(content: PlanContent, path: Path) -> None:
    """Write a folder for each layer, or each vehicle of a fleet. Columns become extended data."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add_children(
        SubElement(root, "Document"), name=content.title, description=content.description
    )
    vehicles = _features_by_vehicle(content)
    suffixes = (
        [f"-{vehicle}" for vehicle in range(1, len(vehicles) + 1)] if content.is_fleet else [""]
    )
    for vehicle, suffix in enumerate(suffixes):
        detour = vehicle_colour(vehicle) if content.is_fleet else DETOUR_COLOUR
        _add_style(document, f"stops{suffix}", "IconStyle", vehicle_colour(vehicle))
        _add_style(document, f"breaks{suffix}", "IconStyle", BREAK_COLOUR)
        _add_style(document, f"legs{suffix}", "LineStyle", vehicle_colour(vehicle), width=5)
        _add_style(document, f"alternatives{suffix}", "LineStyle", detour, alpha="b0", width=2)
    _add_style(document, "unserved", "IconStyle", LEFT_OUT_COLOUR)
    for (name, layers), suffix in zip(vehicles, suffixes, strict=False):
        vehicle_folder = _add_folder(document, name) if content.is_fleet else None
        for layer, features in layers.items():
            folder = _add_folder(document, layer) if vehicle_folder is None else vehicle_folder
            for columns, shape in features:
                layer_column = {"layer": layer} if content.is_fleet else {}
                _add_placemark(folder, layer, suffix, layer_column | columns, shape)
    if unserved := _features(content, "unserved"):
        folder = _add_folder(document, "unserved")
        for columns, shape in unserved:
            _add_placemark(folder, "unserved", "", columns, shape)
    _write(root, path)


def _add_waypoint(root: Element, name: str, columns: dict[str, Any], shape: Any) -> None:
    waypoint = SubElement(root, "wpt", lat=f"{shape.y:.7f}", lon=f"{shape.x:.7f}")
    about = (f"{key}: {value}" for key, value in columns.items() if (key, value) != ("stop", name))
    _add_children(waypoint, name=name, desc="; ".join(about))


def _add_folder(document: Element, name: str) -> Element:
    return _add_children(SubElement(document, "Folder"), name=name)


def _add_style(
    document: Element, name: str, kind: str, colour: str, alpha: str = "ff", **more: int
) -> None:
    style = SubElement(SubElement(document, "Style", id=name), kind)
    # KML colours are alpha, blue, green, red.
    _add_children(style, color=alpha + colour[5:7] + colour[3:5] + colour[1:3], **more)


def _add_placemark(
    folder: Element, layer: str, suffix: str, columns: dict[str, Any], shape: Any
) -> None:
    name = _TITLES.get(layer, "{origin} → {destination}").format_map(columns)
    placemark = _add_children(
        SubElement(folder, "Placemark"), name=name, styleUrl=f"#{layer}{suffix}"
    )
    data = SubElement(placemark, "ExtendedData")
    for key, value in columns.items():
        # In GDAL and other readers, data called `name` would replace the placemark's name.
        label = f"{key}_1" if key.casefold() == "name" else _ILLEGAL_IN_XML.sub(" ", key)
        _add_children(SubElement(data, "Data", name=label), value=value)
    if not shape.is_empty:
        points = " ".join(f"{x:.7f},{y:.7f}" for x, y in shapely.get_coordinates(shape))
        _add_children(SubElement(placemark, shape.geom_type), coordinates=points)


def _features_by_vehicle(content: PlanContent) -> list[tuple[str, dict[str, list[_Feature]]]]:
    """Each vehicle's name, and its features by layer. A single vehicle has the plan's title."""
    names = content.names if content.is_fleet else [content.title] * len(content.names)
    layers = [layer for layer in content.layers if layer != "unserved"]
    vehicles: list[dict[str, list[_Feature]]] = [{layer: [] for layer in layers} for _ in names]
    for layer in layers:
        for feature in _features(content, layer):
            vehicle = feature.columns["vehicle"] - 1 if content.evaluation.workday.has_fleet else 0
            vehicles[vehicle][layer].append(feature)
    return list(zip(names, vehicles, strict=True))


def _features(content: PlanContent, layer: str) -> list[_Feature]:
    if (frame := content.layers.get(layer)) is None:
        return []
    rows = frame.drop(columns="geometry").to_dict("records")
    filled = ({k: v for k, v in row.items() if pd.notna(v) and v != ""} for row in rows)
    shapes = frame.geometry.to_crs(4326)
    return [_Feature(columns, shape) for columns, shape in zip(filled, shapes, strict=True)]


def _add_children(parent: Element, **children: object) -> Element:
    """Add an element of text for each keyword, and return `parent`."""
    for tag, value in children.items():
        SubElement(parent, tag).text = _ILLEGAL_IN_XML.sub(" ", str(value))
    return parent


def _write(root: Element, path: Path) -> None:
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
