"""Store default styles in a GeoPackage's table `layer_styles`, and keep those that the user saved.

The description of each of our styles ends in a checksum of it. So a style that the user has changed
and saved over ours no longer counts as ours.
"""

import logging
import sqlite3
import zlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from mptsp_graph.export.layers.geopackage_tables import column_names

logger = logging.getLogger(__name__)

# The table as QGIS defines it.
_COLUMNS = {
    "id": "INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL",
    "f_table_catalog": "TEXT(256)",
    "f_table_schema": "TEXT(256)",
    "f_table_name": "TEXT(256)",
    "f_geometry_column": "TEXT(256)",
    "styleName": "TEXT(30)",
    "styleQML": "TEXT",
    "styleSLD": "TEXT",
    "useAsDefault": "BOOLEAN",
    "description": "TEXT",
    "owner": "TEXT(30)",
    "ui": "TEXT(30)",
    "update_time": "DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))",
}
_STYLE_NAME = "mptsp-graph"


class _StoredStyle(NamedTuple):
    row: int
    table: str
    is_default: bool
    is_ours: bool


def style_writer(
    styles: Mapping[str, str],
) -> Callable[[sqlite3.Connection, Mapping[str, str]], None]:
    """The `before_commit` of a `LayerSet` whose layers have these QML styles, by name."""
    return partial(_store_styles, styles)


def _store_styles(
    styles: Mapping[str, str], database: sqlite3.Connection, tables: Mapping[str, str]
) -> None:
    if not column_names(database, "layer_styles"):
        _create_table(database)
    present = {name.lower() for name in column_names(database, "layer_styles")}
    if not present >= {name.lower() for name in _COLUMNS if name not in ("id", "ui")}:
        logger.warning("No styles are stored: the file's `layer_styles` is not QGIS's table.")
        return
    stored = _stored_styles(database)
    existing = {name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")}
    for style in stored:
        if style.is_ours and (style.table in tables.values() or style.table not in existing):
            database.execute("DELETE FROM layer_styles WHERE rowid = ?", [style.row])
    for layer, table in tables.items():
        if not _opens_with_users_style([style for style in stored if style.table == table]):
            database.execute(
                "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, "
                "f_geometry_column, styleName, styleQML, styleSLD, useAsDefault, description, "
                "owner) VALUES ('', '', ?, 'geom', ?, ?, '', 1, ?, '')",
                [table, _STYLE_NAME, styles[layer], _description(styles[layer])],
            )


def _stored_styles(database: sqlite3.Connection) -> list[_StoredStyle]:
    rows = database.execute(
        "SELECT rowid, f_table_name, useAsDefault, styleQML, description FROM layer_styles"
    )
    return [
        _StoredStyle(row, table, bool(is_default), description == _description(str(qml)))
        for row, table, is_default, qml, description in rows
    ]


def _opens_with_users_style(styles: list[_StoredStyle]) -> bool:
    """QGIS opens a layer with its default style, or with another if none is the default."""
    candidates = [style for style in styles if style.is_default] or styles
    return any(not style.is_ours for style in candidates)


def _description(qml: str) -> str:
    return f"Written by mptsp-graph, and replaced unless changed ({zlib.crc32(qml.encode()):08x})"


def _create_table(database: sqlite3.Connection) -> None:
    # GDAL lists unregistered tables only until some table of attributes is registered. If the user
    # relies on that, registering ours would hide theirs.
    [would_hide_tables] = database.execute(
        "SELECT EXISTS (SELECT 1 FROM sqlite_master WHERE type IN ('table', 'view') "
        "AND name NOT GLOB 'gpkg*' AND name NOT GLOB 'rtree_*' AND name NOT GLOB 'sqlite_*' "
        "AND name NOT IN (SELECT table_name FROM gpkg_contents)) "
        "AND NOT EXISTS (SELECT 1 FROM gpkg_contents WHERE data_type = 'attributes')"
    ).fetchone()
    columns = ", ".join(f"{name} {kind}" for name, kind in _COLUMNS.items())
    database.execute(f"CREATE TABLE layer_styles ({columns})")
    if not would_hide_tables:
        database.execute(
            "REPLACE INTO gpkg_contents (table_name, data_type, identifier) "
            "VALUES ('layer_styles', 'attributes', 'layer_styles')"
        )
