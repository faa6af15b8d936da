"""Write a plan as shapefiles, whose column names hold ten bytes."""

import logging
import shutil
from collections.abc import Iterable
from itertools import count
from pathlib import Path

import geopandas as gpd

from mptsp_graph.export.content.plan_content import PlanContent
from mptsp_graph.export.layers.date_times import with_iso_times
from mptsp_graph.export.layers.frames import POINT_LAYERS
from mptsp_graph.export.layers.gdal import gdal_folder, gdal_writing
from mptsp_graph.export.layers.side_files import choose_files, remove_stale_files
from mptsp_graph.export.layers.vector import geometry_type
from mptsp_graph.runtime.errors import listing
from mptsp_graph.runtime.files import atomic_path, writing
from mptsp_graph.runtime.outputs import shapefile_parts

logger = logging.getLogger(__name__)

_NAME_BYTES = 10
_SHORT_NAMES = {
    "destination": "dest",
    "snap_distance": "snap_dist",
    "vehicle_name": "van_name",
    "window_spans": "win_spans",
    "window_opens": "win_opens",
    "window_closes": "win_closes",
    "promise_opens": "prom_opens",
    "promise_closes": "prom_close",
    "expected_wait": "mean_wait",
    "late_chance": "late_prob",
    "observed_share": "obs_share",
}


def write_shapefiles(content: PlanContent, path: Path) -> list[Path]:
    """Write the legs, and the other layers beside them."""
    # GDAL finds a shapefile's parts by endings in lower or upper case, but in no mixture.
    if not path.suffix.isupper():
        path = path.with_suffix(".shp")
    with writing(path):
        files = choose_files(path, content.layers)
        with atomic_path(path) as temporary:
            for name, file in files.items():
                _write_layer(name, content.layers[name], temporary.with_name(file.name))
            new_parts = {part.name for part in temporary.parent.iterdir()}
        for file in files.values():
            _remove_earlier_parts(file, new_parts)
        remove_stale_files(path, files.values())
    return sorted(files.values())


def field_names(columns: Iterable[str], short: dict[str, str]) -> dict[str, str]:
    """Give each column a distinct name that fits: its `short` one, or else a truncated one."""
    columns = list(columns)
    given = {name.casefold() for name in columns}
    names: dict[str, str] = {}
    for column in columns:
        can_abbreviate = column in short and short[column] not in given
        wanted = short[column] if can_abbreviate else column
        wanted = wanted.replace(":", "_")  # As GDAL would, after we had made the names distinct.
        taken = {name.casefold() for name in names.values()}
        options = (_truncate(wanted, number) for number in count())
        names[column] = next(name for name in options if name and name.casefold() not in taken)
    if cut := [f"{old} to {new}" for old, new in names.items() if new not in (old, short.get(old))]:
        logger.warning(
            "A shapefile's column names hold %d bytes, so these were changed: %s. "
            "A .gpkg keeps them whole.",
            _NAME_BYTES,
            listing(cut, limit=None),
        )
    return names


def _write_layer(name: str, layer: gpd.GeoDataFrame, path: Path) -> None:
    names = field_names(layer.columns.drop("geometry"), _abbreviations(name, layer))
    with gdal_folder(path.parent) as folder, gdal_writing():
        temporary = folder / "layer.shp"
        # A shapefile has no type for a date with a time.
        with_iso_times(layer).rename(columns=names).to_file(
            temporary, encoding="UTF-8", geometry_type=geometry_type(name)
        )
        # This driver does not always report a full disk.
        if _shape_count(gpd.read_file(temporary)) != _shape_count(layer):
            raise OSError("the shapefile came out incomplete")
        for part in list(folder.iterdir()):
            ending = part.suffix.upper() if path.suffix.isupper() else part.suffix
            shutil.move(part, path.with_suffix(ending))


def _remove_earlier_parts(shapefile: Path, new_parts: set[str]) -> None:
    """Remove an earlier shapefile's index or CRS, which would be taken for the new one's."""
    for part in shapefile_parts(shapefile):
        if part.name not in new_parts:
            part.unlink(missing_ok=True)
    lower_case = shapefile.with_suffix(".shp")
    if lower_case.exists() and not lower_case.samefile(shapefile):
        logger.warning(
            "A GIS will open %s in place of %s. Move the former away, with its parts.",
            lower_case,
            shapefile.name,
        )


def _abbreviations(name: str, layer: gpd.GeoDataFrame) -> dict[str, str]:
    """Short names for the columns that we made. The user's columns are those after `traffic`."""
    if name not in POINT_LAYERS:
        return _SHORT_NAMES
    ours = {"destination", "snap_distance", *layer.columns[: layer.columns.get_loc("traffic")]}
    return {column: short for column, short in _SHORT_NAMES.items() if column in ours}


def _truncate(name: str, number: int) -> str:
    """Cut between characters, and end in a number as GDAL does: `_1` to `_9`, then `10`."""
    tail = str(number).rjust(2, "_") if number else ""
    return name.encode()[: _NAME_BYTES - len(tail)].decode(errors="ignore").rstrip() + tail


def _shape_count(layer: gpd.GeoDataFrame) -> int:
    return sum(shape is not None and not shape.is_empty for shape in layer.geometry)
