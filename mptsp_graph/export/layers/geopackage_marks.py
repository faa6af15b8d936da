"""Tell the layers that we wrote in a GeoPackage from the user's.

Our mark is an empty index on the layer's table, named for instance `mptsp-graph:legs:legs`: the
layer, and then the table that we put it in. Unlike a row of metadata, an index is dropped with its
table and is not copied with the features. So a layer that the user has put in the place of ours,
copied from ours or renamed is the user's.
"""

import re
import sqlite3
from collections.abc import Collection

from mptsp_graph.export.layers.geopackage_tables import column_names, quoted
from mptsp_graph.export.layers.signatures import PLAN_LAYERS, has_columns_of
from mptsp_graph.instances.stops.vector_files import EXPORT_MARK

# What the releases without marks put in the description of every layer of a plan.
_PROVENANCE = re.compile(
    r"\d scenarios? of (observed traffic|simulated traffic|travel times as given)"
)


def mark(database: sqlite3.Connection, layer: str, table: str) -> None:
    """Mark `table` as holding our `layer`."""
    name = quoted(f"mptsp-graph:{layer}:{table}")
    database.execute(f"CREATE INDEX {name} ON {quoted(table)} (fid) WHERE fid IS NULL")


def remove_marks(database: sqlite3.Connection, layers: Collection[str]) -> None:
    """Remove the marks of `layers`, also from tables that the user has renamed."""
    for found, _ in _marks(database, layers):
        database.execute(f"DROP INDEX {quoted(found[0])}")


def our_tables(database: sqlite3.Connection, layers: Collection[str]) -> dict[str, str]:
    """The table of each of `layers` that we wrote, in this release or an earlier one."""
    if marks := _marks(database, layers):
        return {found["layer"]: table for found, table in marks if found["table"] == table}
    unmarked = {layer: layer for layer in layers if _is_from_earlier_release(database, layer)}
    # A user's table could well have the columns of `unmatched`: name, reason and metres. Releases
    # always wrote it together with `streets`, so on its own it is taken to be the user's.
    return {} if list(unmarked) == ["unmatched"] else unmarked


def _marks(
    database: sqlite3.Connection, layers: Collection[str]
) -> list[tuple[re.Match[str], str]]:
    """Each mark of one of `layers`, with the table that it is on now."""
    indexes = database.execute("SELECT name, tbl_name FROM sqlite_master WHERE type = 'index'")
    matches = [(EXPORT_MARK.fullmatch(name), table) for name, table in indexes]
    return [(found, table) for found, table in matches if found and found["layer"] in layers]


def _is_from_earlier_release(database: sqlite3.Connection, layer: str) -> bool:
    """Whether a table has the name, the columns and the description that a release gave it."""
    registered = database.execute(
        "SELECT description FROM gpkg_contents JOIN sqlite_master ON name = table_name "
        "WHERE table_name = ? AND type = 'table'",
        [layer],
    ).fetchone()
    columns = column_names(database, layer)
    # GDAL puts the feature's id and its geometry first, and our columns follow.
    gdal_columns, fields = columns[:2], columns[2:]
    if not registered or gdal_columns != ["fid", "geom"] or not has_columns_of(layer, fields):
        return False
    if layer in PLAN_LAYERS:
        return bool(_PROVENANCE.search(registered[0] or ""))
    # Traffic layers had no description, so one is ours only if it has our columns and no others.
    # If ours are all there even without the last column, then the user has added that one.
    has_added_column = has_columns_of(layer, fields[:-1])
    return not has_added_column
