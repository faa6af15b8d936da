"""Drop a GeoPackage's layer, or copy one from another GeoPackage, in plain SQL.

GDAL commits each layer by itself. These functions leave the transaction to their caller, so that
several layers change at once or not at all.
"""

import sqlite3
from collections.abc import Iterable, Mapping
from typing import Any, Literal

# The tables in which GDAL registers a layer, each with a column `table_name`.
_REGISTRIES = ("gpkg_contents", "gpkg_geometry_columns", "gpkg_extensions", "gpkg_ogr_contents")
# Those in which a GIS keeps what a user says about a layer, such as aliases for its columns.
_ANNOTATIONS = ("gpkg_data_columns", "gpkg_metadata_reference")
_CRS_TABLE = "gpkg_spatial_ref_sys"
_FIRST_CUSTOM_SRS_ID = 100_000


def quoted(name: str) -> str:
    """A name as an SQL identifier."""
    return '"' + name.replace('"', '""') + '"'


def column_names(database: sqlite3.Connection, table: str) -> list[str]:
    """The columns of a table in order, or none if there is no such table."""
    return [name for (name,) in database.execute("SELECT name FROM pragma_table_info(?)", [table])]


def drop_layer(database: sqlite3.Connection, table: str) -> dict[str, str]:
    """Drop a layer with its spatial index and its registration.

    Returns the SQL, by name, of the indexes and triggers that were added to it after GDAL made it.
    """
    spatial_index = _spatial_index(database, table)
    by_gdal = (spatial_index, "trigger_insert_feature_count_", "trigger_delete_feature_count_")
    added = {
        name: sql
        for name, sql in _indexes_and_triggers(database, table)
        if not name.startswith(by_gdal)
    }
    database.execute(f"DROP TABLE {quoted(table)}")
    database.execute(f"DROP TABLE IF EXISTS {quoted(spatial_index)}")
    _delete_rows_about(database, table, _REGISTRIES)
    return added


def drop_annotations(database: sqlite3.Connection, table: str) -> None:
    """Remove the references to a layer that is gone, which would make the GeoPackage invalid."""
    _delete_rows_about(database, table, _ANNOTATIONS)


def copy_layer(source: sqlite3.Connection, target: sqlite3.Connection, table: str) -> None:
    """Copy a layer that GDAL wrote, with its CRS, its registration and its spatial index."""
    [layer] = _rows_about(source, "gpkg_geometry_columns", table)
    srs_id = _copy_crs(source, target, layer["srs_id"])
    for registry in _REGISTRIES:
        for row in _rows_about(source, registry, table):
            _create_like(source, target, registry)
            _insert(target, registry, row | {"srs_id": srs_id} if "srs_id" in row else row)

    source.create_function("with_srs_id", 2, _with_srs_id)
    columns = [
        f"with_srs_id({quoted(name)}, {srs_id})" if name == layer["column_name"] else quoted(name)
        for name in column_names(source, table)
    ]
    _copy_table(source, target, table, columns)
    spatial_index = _spatial_index(source, table)
    if columns := column_names(source, spatial_index):
        _copy_table(source, target, spatial_index, columns)
    # Last, because the triggers call functions that only GDAL has, such as ST_MinX.
    for _, sql in _indexes_and_triggers(source, table):
        target.execute(sql)


def _copy_table(
    source: sqlite3.Connection, target: sqlite3.Connection, table: str, columns: list[str]
) -> None:
    _create_like(source, target, table)
    rows = source.execute(f"SELECT {', '.join(columns)} FROM {quoted(table)}")
    slots = ", ".join("?" for _ in columns)
    target.executemany(f"INSERT INTO {quoted(table)} VALUES ({slots})", rows)


def _copy_crs(source: sqlite3.Connection, target: sqlite3.Connection, srs_id: int) -> int:
    """Find or add the CRS in `target`, and return its id there. Ids are local to a file."""
    [crs] = _select(source, f"SELECT * FROM {_CRS_TABLE} WHERE srs_id = ?", srs_id)
    known = _select(target, f"SELECT * FROM {_CRS_TABLE}")
    for other in known:
        if _crs_identity(other) == _crs_identity(crs):
            return int(other["srs_id"])
    taken = [other["srs_id"] for other in known]
    if srs_id in taken:
        srs_id = max(_FIRST_CUSTOM_SRS_ID, max(taken) + 1)

    # An extension adds a required column for WKT 2, and either file may be the only one to use it.
    target_columns = column_names(target, _CRS_TABLE)
    if "definition_12_063" in target_columns:
        crs.setdefault("definition_12_063", "undefined")
    elif crs["definition"] == "undefined" and "definition_12_063" in crs:
        target.execute(
            f"ALTER TABLE {_CRS_TABLE} ADD definition_12_063 TEXT NOT NULL DEFAULT 'undefined'"
        )
        target_columns.append("definition_12_063")
        _create_like(source, target, "gpkg_extensions")
        for row in _rows_about(source, "gpkg_extensions", _CRS_TABLE):
            _insert(target, "gpkg_extensions", row)
    row = {name: value for name, value in crs.items() if name in target_columns}
    _insert(target, _CRS_TABLE, row | {"srs_id": srs_id})
    return srs_id


def _crs_identity(crs: Mapping[str, Any]) -> tuple[Any, ...]:
    """A CRS is known by its authority's code, or else by its definition."""
    authority = crs["organization"].upper()
    if authority != "NONE":
        return authority, crs["organization_coordsys_id"]
    if crs["definition"] != "undefined":
        return (crs["definition"],)
    return crs["srs_name"], crs.get("definition_12_063", "undefined")


def _with_srs_id(geometry: bytes | None, srs_id: int) -> bytes | None:
    """Each geometry repeats its CRS's id in bytes 4 to 7, in the byte order that byte 3 gives."""
    if geometry is None:
        return None
    order: Literal["little", "big"] = "little" if geometry[3] & 1 else "big"
    return geometry[:4] + srs_id.to_bytes(4, order, signed=True) + geometry[8:]


def _spatial_index(database: sqlite3.Connection, table: str) -> str:
    layers = _rows_about(database, "gpkg_geometry_columns", table)
    return f"rtree_{table}_{layers[0]['column_name'] if layers else 'geom'}"


def _indexes_and_triggers(database: sqlite3.Connection, table: str) -> list[tuple[str, str]]:
    return database.execute(
        "SELECT name, sql FROM sqlite_master "
        "WHERE type IN ('index', 'trigger') AND tbl_name = ? COLLATE NOCASE AND sql IS NOT NULL",
        [table],
    ).fetchall()


def _create_like(source: sqlite3.Connection, target: sqlite3.Connection, table: str) -> None:
    """Create a table as `source` defines it, unless `target` has it."""
    if not column_names(target, table):
        [definition] = _select(source, "SELECT sql FROM sqlite_master WHERE name = ?", table)
        target.execute(definition["sql"])


def _rows_about(database: sqlite3.Connection, registry: str, table: str) -> list[dict[str, Any]]:
    if not column_names(database, registry):
        return []
    return _select(database, f"SELECT * FROM {registry} WHERE table_name = ?", table)


def _delete_rows_about(database: sqlite3.Connection, table: str, registries: Iterable[str]) -> None:
    for registry in registries:
        if column_names(database, registry):
            database.execute(f"DELETE FROM {registry} WHERE table_name = ? COLLATE NOCASE", [table])


def _select(database: sqlite3.Connection, query: str, *values: object) -> list[dict[str, Any]]:
    cursor = database.execute(query, values)
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor]


def _insert(database: sqlite3.Connection, table: str, row: Mapping[str, Any]) -> None:
    columns, slots = ", ".join(map(quoted, row)), ", ".join("?" for _ in row)
    # REPLACE, because a careless tool may have left a row about a layer that it dropped.
    database.execute(f"REPLACE INTO {table} ({columns}) VALUES ({slots})", list(row.values()))
