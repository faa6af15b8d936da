"""Write a plan as GPX and KML, for navigation devices and globes. Both are in WGS84."""

from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np
import pandas as pd
import shapely
from pyproj import Geod

from mptsp_graph.export.content.plan_content import PlanContent
from mptsp_graph.export.content.scene import (
    BREAK_COLOUR,
    DETOUR_COLOUR,
    LEFT_OUT_COLOUR,
    vehicle_colour,
)
from mptsp_graph.export.layers.date_times import date_time_columns, with_iso_times
from mptsp_graph.export.layers.vector import file_description
from mptsp_graph.export.xml_text import legal_in_xml

# A viewer multiplies an icon by its style's colour, so the default yellow pin would turn blue to
# green. This is Google Earth's white circle.
_WHITE_ICON = "http://maps.google.com/mapfiles/kml/shapes/placemark_circle.png"
_WGS84 = Geod(ellps="WGS84")
_TITLES = {"stops": "{stop}", "breaks": "Break at {stop}", "unserved": "Left out: {stop}"}


class _Feature(NamedTuple):
    """A row's non-empty columns, its geometry in WGS84, and its moment or its span in time."""

    columns: dict[str, Any]
    shape: Any
    times: list[str]


def write_gpx(content: PlanContent, path: Path) -> None:
    """Write the stops and breaks as waypoints, and each vehicle's most used paths as a track."""
    root = Element(
        "gpx", version="1.1", creator="mptsp-graph", xmlns="http://www.topografix.com/GPX/1/1"
    )
    _add_children(SubElement(root, "metadata"), name=content.title, desc=file_description(content))
    vehicles = _features_by_vehicle(content)
    with_waypoint = set()
    for _, layers in vehicles:
        for feature in layers["stops"]:
            stop = feature.columns["stop"]
            if stop not in with_waypoint:  # A depot needs one waypoint.
                with_waypoint.add(stop)
                _add_waypoint(root, stop, feature)
    for name, layers in vehicles:
        for feature in layers.get("breaks", []):
            _add_waypoint(root, f"Break of {name}" if content.is_fleet else "Break", feature)
    for feature in _features(content, "unserved"):
        _add_waypoint(root, f"Left out: {feature.columns['stop']}", feature)
    for name, layers in vehicles:
        track = _add_children(SubElement(root, "trk"), name=name, desc=content.provenance)
        for leg in layers["legs"]:
            if not leg.shape.is_empty:
                _add_track_segment(track, leg)
    _write(root, path)


def write_kml(content: PlanContent, path: Path) -> None:
    """Write a folder for each layer, or each vehicle of a fleet. Columns become extended data."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add_children(
        SubElement(root, "Document"), name=content.title, description=file_description(content)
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
            for feature in features:
                if content.is_fleet:
                    feature = feature._replace(columns={"layer": layer} | feature.columns)
                _add_placemark(folder, layer, suffix, feature)
    if unserved := _features(content, "unserved"):
        folder = _add_folder(document, "unserved")
        for feature in unserved:
            _add_placemark(folder, "unserved", "", feature)
    _write(root, path)


def _add_waypoint(root: Element, name: str, feature: _Feature) -> None:
    columns, shape, times = feature
    waypoint = SubElement(root, "wpt", lat=f"{shape.y:.7f}", lon=f"{shape.x:.7f}")
    if times:
        _add_children(waypoint, time=times[0])
    about = (f"{key}: {value}" for key, value in columns.items() if (key, value) != ("stop", name))
    _add_children(waypoint, name=name, desc="; ".join(about))


def _add_track_segment(track: Element, leg: _Feature) -> None:
    """Add a leg's points, timed as if it were driven at a steady speed."""
    segment, (lons, lats) = SubElement(track, "trkseg"), shapely.get_coordinates(leg.shape).T
    points = [
        SubElement(segment, "trkpt", lat=f"{lat:.7f}", lon=f"{lon:.7f}")
        for lon, lat in zip(lons, lats, strict=True)
    ]
    if leg.times:
        departure, arrival = np.array(leg.times, dtype="datetime64[s]")
        metres = np.append(0, np.cumsum(_WGS84.line_lengths(lons, lats)))
        times = departure + (arrival - departure) * (metres / (metres[-1] or 1))
        for point, time in zip(points, times, strict=True):
            _add_children(point, time=time)


def _add_folder(document: Element, name: str) -> Element:
    return _add_children(SubElement(document, "Folder"), name=name)


def _add_style(
    document: Element, name: str, kind: str, colour: str, alpha: str = "ff", **more: int
) -> None:
    style = SubElement(SubElement(document, "Style", id=name), kind)
    # KML colours are alpha, blue, green, red.
    _add_children(style, color=alpha + colour[5:7] + colour[3:5] + colour[1:3], **more)
    if kind == "IconStyle":
        _add_children(SubElement(style, "Icon"), href=_WHITE_ICON)


def _add_placemark(folder: Element, layer: str, suffix: str, feature: _Feature) -> None:
    columns, shape, times = feature
    name = _TITLES.get(layer, "{origin} → {destination}").format_map(columns)
    placemark = _add_children(SubElement(folder, "Placemark"), name=name)
    match times:
        case [when]:
            _add_children(SubElement(placemark, "TimeStamp"), when=when)
        case [begin, end]:
            _add_children(SubElement(placemark, "TimeSpan"), begin=begin, end=end)
    _add_children(placemark, styleUrl=f"#{layer}{suffix}")
    data = SubElement(placemark, "ExtendedData")
    for key, value in columns.items():
        # In GDAL and other readers, data called `name` would replace the placemark's name.
        label = f"{key}_1" if key.casefold() == "name" else legal_in_xml(key)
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
    rows = with_iso_times(frame).drop(columns="geometry").to_dict("records")
    filled = ({k: v for k, v in row.items() if pd.notna(v) and v != ""} for row in rows)
    shapes = frame.geometry.to_crs(4326)
    time_columns = date_time_columns(frame)
    features = []
    for columns, shape in zip(filled, shapes, strict=True):
        has_times = all(name in columns for name in time_columns)
        times = [columns[name] for name in time_columns] if has_times else []
        features.append(_Feature(columns, shape, times))
    return features


def _add_children(parent: Element, **children: object) -> Element:
    """Add an element of text for each keyword, and return `parent`."""
    for tag, value in children.items():
        SubElement(parent, tag).text = legal_in_xml(str(value))
    return parent


def _write(root: Element, path: Path) -> None:
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
