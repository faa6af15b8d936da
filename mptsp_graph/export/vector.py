"""A route as GeoPackage, GeoJSON, GeoParquet, shapefiles or CSV."""

import json
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import pandas as pd
from pyogrio.errors import DataLayerError, DataSourceError

from mptsp_graph.export.layers import combined
from mptsp_graph.export.route import Route
from mptsp_graph.runtime.spreadsheet import write_csv

logger = logging.getLogger(__name__)

# GeoJSON that names no CRS is WGS84 by definition, so planar data must name this one.
_PLANAR = 'LOCAL_CS["Unknown planar coordinates",UNIT["unknown",1]]'
_SHAPEFILE_NAMES = {"destination": "dest", "snap_distance": "snap_dist"}


def write_geopackage(route: Route, path: Path) -> None:
    """Write the three layers in the instance's CRS."""
    about = {"DESCRIPTION": route.provenance}
    with _gdal():
        for name, layer in route.layers.items():
            kind = "Point" if name == "stops" else "LineString"
            layer.to_file(
                path,
                layer=name,
                driver="GPKG",
                geometry_type=kind,
                layer_options=about,
                VERSION="1.3",
            )


def write_geojson(route: Route, path: Path) -> None:
    """Write one collection in WGS84, or marked as planar where the instance has no CRS."""
    features = combined(route.layers)
    header: dict[str, object] = {"type": "FeatureCollection", "description": route.provenance}
    if features.crs is None:
        logger.warning("%s is planar, not WGS84: web maps cannot place it.", path.name)
        header["crs"] = {"type": "name", "properties": {"name": _PLANAR}}
    else:
        features = features.to_crs(4326)
    rows = list(features.iterfeatures(na="drop", drop_id=True))
    text = json.dumps(header | {"features": rows}, ensure_ascii=False, default=lambda v: v.item())
    path.write_text(text, encoding="utf-8")


def write_geoparquet(route: Route, path: Path) -> None:
    """Write one table in the instance's CRS."""
    combined(route.layers).to_parquet(path)


def write_shapefiles(route: Route, path: Path) -> None:
    """Write the legs, and the other two layers beside them."""
    with _gdal():
        for name, layer in route.layers.items():
            short = {old: new for old, new in _SHAPEFILE_NAMES.items() if new not in layer}
            target = path if name == "legs" else _beside(path, name)
            layer.rename(columns=short).to_file(target, encoding="UTF-8")
            # This driver can pass over a full disk in silence.
            if gpd.read_file(target).geometry.notna().sum() != layer.geometry.notna().sum():
                raise OSError("the shapefile came out incomplete")


def write_tables(route: Route, path: Path) -> None:
    """Write the stops in order, and the other two layers beside them, with geometry as WKT."""
    for name, layer in route.layers.items():
        write_csv(_with_wkt(layer), path if name == "stops" else _beside(path, name))


def _beside(path: Path, layer: str) -> Path:
    return path.with_stem(f"{path.stem}_{layer}")


def _with_wkt(layer: gpd.GeoDataFrame) -> pd.DataFrame:
    return pd.DataFrame(layer.to_wkt(rounding_precision=7))


@contextmanager
def _gdal() -> Iterator[None]:
    """Pass on what GDAL had to shorten, and its failures to write as `OSError`."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            yield
        except (DataSourceError, DataLayerError) as error:
            raise OSError(str(error)[-200:]) from error
    for warning in caught:
        if issubclass(warning.category, RuntimeWarning):
            logger.warning("%s", warning.message)
