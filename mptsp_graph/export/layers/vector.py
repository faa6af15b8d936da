"""Write a plan as GeoPackage, GeoJSON, GeoParquet or CSV."""

import json
import logging
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from mptsp_graph.export.content.plan_content import PlanContent
from mptsp_graph.export.layers.date_times import with_iso_times
from mptsp_graph.export.layers.frames import DATE_TIMES_NOTE, POINT_LAYERS, combine_layers
from mptsp_graph.export.layers.geopackage import LayerSet, write_layers
from mptsp_graph.export.layers.shapes import closures_frame
from mptsp_graph.export.layers.side_files import choose_files, remove_stale_files
from mptsp_graph.export.layers.signatures import PLAN_LAYERS
from mptsp_graph.export.styles.instance import closures_style
from mptsp_graph.export.styles.plan import plan_styles
from mptsp_graph.export.styles.storing import style_writer
from mptsp_graph.runtime.errors import counted
from mptsp_graph.runtime.files import atomic_path, writing
from mptsp_graph.runtime.spreadsheet import write_csv

logger = logging.getLogger(__name__)

# GeoJSON that names no CRS is WGS84 by definition, so planar data must name this one.
_PLANAR = 'LOCAL_CS["Unknown planar coordinates",UNIT["unknown",1]]'
_MAX_CELL_CHARACTERS = 32_767
_TIME_ON_ANOTHER_DAY = r"\d\d:\d\d(?::\d\d)? [+-]\d+d"


def write_geopackage(content: PlanContent, path: Path) -> None:
    """Write the styled layers in the instance's CRS, in place of those of an earlier plan."""
    frames, styles = dict(content.layers), plan_styles(content)
    if (closures := closures_frame(content.G)) is not None:
        frames["closures"], styles["closures"] = closures, closures_style(closures)
    layers = LayerSet(
        frames,
        replaces=(*PLAN_LAYERS, "closures"),
        description=file_description(content),
        geometry_types={name: geometry_type(name) for name in content.layers},
        before_commit=style_writer(styles),
    )
    write_layers(path, layers)


def write_geojson(content: PlanContent, path: Path) -> None:
    """Write one collection in WGS84, or marked as planar where the instance has no CRS."""
    features = _keep_clock_text(with_iso_times(combine_layers(content.layers)))
    header: dict[str, object] = {
        "type": "FeatureCollection",
        "description": file_description(content),
    }
    if features.crs is None:
        logger.warning("%s is planar, not WGS84: web maps cannot place it.", path.name)
        header["crs"] = {"type": "name", "properties": {"name": _PLANAR}}
    else:
        features = features.to_crs(4326)
    # JSON has no word for infinity, so such a value is left out like an empty one.
    for name in features.select_dtypes("floating"):
        features[name] = features[name].replace([np.inf, -np.inf], np.nan)
    collection = header | {"features": list(features.iterfeatures(na="drop", drop_id=True))}
    text = json.dumps(collection, ensure_ascii=False, allow_nan=False, default=lambda v: v.item())
    path.write_text(text, encoding="utf-8")


def write_geoparquet(content: PlanContent, path: Path) -> None:
    """Write one table in the instance's CRS."""
    table = combine_layers(content.layers)
    table.attrs["description"] = file_description(content)
    table.to_parquet(path)


def write_tables(content: PlanContent, path: Path) -> list[Path]:
    """Write the stops in order, and the other layers beside them, with geometry as WKT."""
    with writing(path):
        files = choose_files(path, content.layers)
        with atomic_path(path) as temporary:
            for name, file in files.items():
                write_csv(_with_wkt(content.layers[name], file), temporary.with_name(file.name))
        remove_stale_files(path, files.values())
    return sorted(files.values())


def geometry_type(layer: str) -> str:
    """What a layer holds, which GDAL cannot tell from an empty one."""
    return "Point" if layer in POINT_LAYERS else "LineString"


def file_description(content: PlanContent) -> str:
    """The report and the credits on one line, and what the date-times stand for."""
    note = content.layers["legs"].attrs.get(DATE_TIMES_NOTE)
    return f"{content.description} · {note}" if note else content.description


def _keep_clock_text(features: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Keep GDAL from reading `00:17 +1d` in GeoJSON as the time 00:17, and losing the day.

    It does so if every value of a column looks like a time. So where a column runs past midnight,
    the features that have no value get an empty text.
    """
    past_midnight = [
        name
        for name, column in features.select_dtypes("string").items()
        if column.str.match(_TIME_ON_ANOTHER_DAY).any()
    ]
    return features.fillna(dict.fromkeys(past_midnight, ""))


def _with_wkt(layer: gpd.GeoDataFrame, path: Path) -> pd.DataFrame:
    """Geometry as WKT. A line too long for a spreadsheet's cell is simplified (Douglas-Peucker)."""
    table = pd.DataFrame(layer.to_wkt(rounding_precision=7))
    column = layer.active_geometry_name
    lengths = table[column].astype("string").str.len().fillna(0)
    too_long = table.index[lengths > _MAX_CELL_CHARACTERS]
    for row in too_long:
        line = layer.geometry[row]
        tolerance = line.length * 1e-8
        while len(table.at[row, column]) > _MAX_CELL_CHARACTERS:
            tolerance *= 1.5
            simpler = line.simplify(tolerance, preserve_topology=False)
            table.at[row, column] = shapely.to_wkt(simpler, rounding_precision=7)
    if len(too_long):
        logger.warning(
            "%s: simplified the geometry of %s, as a spreadsheet's cell holds only %s characters. "
            "A .gpkg keeps every point.",
            path.name,
            counted(len(too_long), "line"),
            f"{_MAX_CELL_CHARACTERS:,}",
        )
    return table
