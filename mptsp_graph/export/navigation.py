"""A route as GPX and KML, for navigation devices and globes. Both are in WGS84."""

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import pandas as pd
import shapely

from mptsp_graph.export.route import Route

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
# KML colours are alpha, blue, green, red.
_KML_LINES = {"legs": ("ffb4651d", "5"), "alternatives": ("b0187fe8", "2")}


def write_gpx(route: Route, path: Path) -> None:
    """Write the stops as waypoints, and the most used paths as one track with a segment a leg."""
    root = Element(
        "gpx", version="1.1", creator="mptsp-graph", xmlns="http://www.topografix.com/GPX/1/1"
    )
    _texts(SubElement(root, "metadata"), name=route.title, desc=route.provenance)
    for stop, shape in _features(route, "stops"):
        waypoint = SubElement(root, "wpt", lat=f"{shape.y:.7f}", lon=f"{shape.x:.7f}")
        name = stop.pop("stop")
        _texts(
            waypoint, name=name, desc="; ".join(f"{key}: {value}" for key, value in stop.items())
        )
    track = _texts(SubElement(root, "trk"), name=route.title, desc=route.provenance)
    for _, line in _features(route, "legs"):
        segment = SubElement(track, "trkseg")
        for x, y in line.coords:
            SubElement(segment, "trkpt", lat=f"{y:.7f}", lon=f"{x:.7f}")
    _write(root, path)


def write_kml(route: Route, path: Path) -> None:
    """Write a folder a layer, with each feature's columns as extended data."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _texts(SubElement(root, "Document"), name=route.title, description=route.provenance)
    for layer, (colour, width) in _KML_LINES.items():
        style = SubElement(document, "Style", id=layer)
        _texts(SubElement(style, "LineStyle"), color=colour, width=width)
    for layer in route.layers:
        folder = _texts(SubElement(document, "Folder"), name=layer)
        for columns, shape in _features(route, layer):
            name = (
                columns["stop"]
                if layer == "stops"
                else "{origin} → {destination}".format(**columns)
            )
            placemark = _texts(SubElement(folder, "Placemark"), name=name)
            if layer in _KML_LINES:
                _texts(placemark, styleUrl=f"#{layer}")
            data = SubElement(placemark, "ExtendedData")
            for key, value in columns.items():
                # Readers let data called `name` replace the placemark's own.
                label = f"{key}_1" if key.casefold() == "name" else _NOT_IN_XML.sub(" ", key)
                _texts(SubElement(data, "Data", name=label), value=value)
            points = " ".join(f"{x:.7f},{y:.7f}" for x, y in shapely.get_coordinates(shape))
            _texts(SubElement(placemark, shape.geom_type), coordinates=points)
    _write(root, path)


def _features(route: Route, layer: str) -> list[tuple[dict[str, Any], Any]]:
    frame = route.layers[layer].to_crs(4326)
    rows = frame.drop(columns="geometry").to_dict("records")
    filled = [{key: value for key, value in row.items() if pd.notna(value)} for row in rows]
    return list(zip(filled, frame.geometry, strict=True))


def _texts(parent: Element, **children: object) -> Element:
    for tag, value in children.items():
        SubElement(parent, tag).text = _NOT_IN_XML.sub(" ", str(value))
    return parent


def _write(root: Element, path: Path) -> None:
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
