"""Write our layers to a GeoPackage, and keep everything else that it holds.

A GeoPackage is an SQLite database. An existing one is changed in place, in one transaction, so a
GIS that has it open sees either the old layers or the new, and a killed write is rolled back.
Replacing the file instead would leave the GIS's write-ahead log beside a database that it does not
belong to, which corrupts it.
"""

import logging
import sqlite3
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import psutil

from mptsp_graph.export.layers.gdal import encode_layer
from mptsp_graph.export.layers.geopackage_marks import mark, our_tables, remove_marks
from mptsp_graph.export.layers.geopackage_tables import (
    column_names,
    copy_layer,
    drop_annotations,
    drop_layer,
)
from mptsp_graph.runtime.errors import OutputError
from mptsp_graph.runtime.files import (
    atomic_path,
    check_writable,
    draft_folder,
    link_target,
    writing,
)
from mptsp_graph.runtime.names import free_name

logger = logging.getLogger(__name__)

_LOCK_WAIT_SECONDS = 5.0
_JOURNAL_SUFFIXES = ("-wal", "-shm", "-journal")
# Where SQLite's header says which journal a database uses, and its value for a write-ahead log.
_JOURNAL_MODE_OFFSET, _WAL_MODE = 18, b"\x02"
_VERSION_1_4 = 10400


@dataclass(frozen=True)
class LayerSet:
    """Layers that are written together.

    Attributes
    ----------
    frames
        The layers to write, by name. There is at least one.
    replaces
        Every name that such a set can have. Our earlier layers of these names are removed.
    geometry_types
        By layer. GDAL cannot tell the type of an empty one.
    before_commit
        Called in the transaction with the database and each layer's table, to store what belongs
        with the layers, such as their styles.
    table_names
        By layer, the name of its table where that is not the layer's own name.
    """

    frames: Mapping[str, gpd.GeoDataFrame]
    replaces: Collection[str]
    description: str = ""
    geometry_types: Mapping[str, str] = field(default_factory=dict)
    before_commit: Callable[[sqlite3.Connection, Mapping[str, str]], None] | None = None
    table_names: Mapping[str, str] = field(default_factory=dict)

    def usual_table(self, layer: str) -> str:
        """The table that a layer gets unless its name is taken."""
        return self.table_names.get(layer, layer)


def write_layers(path: Path, layers: LayerSet) -> None:
    """Create a GeoPackage, or replace our layers in an existing one."""
    check_writable(path)
    with writing(path), _sqlite_errors(path):
        if _has_content(path):
            _update(path, layers)
        else:
            _create(path, layers)


def check_geopackage(path: Path) -> None:
    """Refuse an existing file that is not a valid GeoPackage."""
    with writing(path), _sqlite_errors(path):
        if _has_content(path):
            with _open_checked(path):
                pass


def tables_to_replace(path: Path, layers: Collection[str]) -> list[str]:
    """The tables that a set which replaces `layers` would remove from an existing GeoPackage."""
    with writing(path), _sqlite_errors(path), _open_checked(path) as database:
        return list(our_tables(database, layers).values())


def _create(path: Path, layers: LayerSet) -> None:
    tables = {layer: layers.usual_table(layer) for layer in layers.frames}
    with atomic_path(path) as temporary:
        first, *others = tables
        temporary.write_bytes(_encode(layers, first, tables[first], "1.3"))
        with _connect(temporary) as database, _transaction(database):
            for layer in others:
                _add_layer(database, layers, layer, tables[layer], path)
            _finish(database, layers, tables)
        # SQLite would apply the journal of a deleted file of this name to the new one.
        for suffix in _JOURNAL_SUFFIXES:
            Path(f"{link_target(path)}{suffix}").unlink(missing_ok=True)


def _update(path: Path, layers: LayerSet) -> None:
    with _open_checked(path) as database, _transaction(database):
        earlier = our_tables(database, layers.replaces)
        remove_marks(database, layers.replaces)
        additions = {layer: drop_layer(database, table) for layer, table in earlier.items()}
        # A layer keeps its table, so that the user's projects and styles still find it.
        tables = {
            layer: earlier.get(layer) or _free_table(database, layers.usual_table(layer))
            for layer in layers.frames
        }
        for layer, table in tables.items():
            _add_layer(database, layers, layer, table, path)
        for layer, table in earlier.items():
            if layer in tables:
                _restore_additions(database, path, additions[layer])
            else:
                drop_annotations(database, table)
        _finish(database, layers, tables)
    for layer, table in tables.items():
        if table != (usual := layers.usual_table(layer)):
            logger.warning(
                "%s: the layer %r is written as %r, so that the existing %r is kept.",
                path,
                usual,
                table,
                usual,
            )
    for layer in sorted(earlier.keys() - tables.keys()):
        logger.info("Removed the earlier export's layer %r from %s.", earlier[layer], path)


def _add_layer(
    database: sqlite3.Connection, layers: LayerSet, layer: str, table: str, path: Path
) -> None:
    """Have GDAL write the layer to a separate GeoPackage, and copy it from there."""
    [version] = database.execute("PRAGMA user_version").fetchone()
    content = _encode(layers, layer, table, "1.4" if version >= _VERSION_1_4 else "1.3")
    with draft_folder(link_target(path).parent) as folder:
        separate = folder / "layer.gpkg"
        separate.write_bytes(content)
        with _connect(separate) as source:
            copy_layer(source, database, table)


def _encode(layers: LayerSet, layer: str, table: str, version: str) -> bytes:
    return encode_layer(
        layers.frames[layer],
        driver="GPKG",
        layer=table,
        geometry_type=layers.geometry_types.get(layer),
        layer_options={"DESCRIPTION": layers.description},
        VERSION=version,
    )


def _finish(database: sqlite3.Connection, layers: LayerSet, tables: Mapping[str, str]) -> None:
    for layer, table in tables.items():
        mark(database, layer, table)
    if layers.before_commit:
        layers.before_commit(database, tables)


def _free_table(database: sqlite3.Connection, name: str) -> str:
    """`name`, or another if the file uses it. SQLite ignores the case of names."""
    names = database.execute(
        "SELECT name FROM sqlite_master UNION SELECT table_name FROM gpkg_contents "
        "UNION SELECT identifier FROM gpkg_contents"
    )
    taken = {used.lower() for (used,) in names if used}
    if taken.isdisjoint([name, f"rtree_{name}_geom"]):
        return name
    return free_name(f"mptsp_{name}", taken)


def _restore_additions(
    database: sqlite3.Connection, path: Path, statements: Mapping[str, str]
) -> None:
    """Put the user's indexes and triggers back on a layer that was replaced."""
    for name, sql in statements.items():
        try:
            database.execute(sql)
        except sqlite3.Error as error:
            if not database.in_transaction:  # SQLite has rolled back, as on a full disk.
                raise
            logger.warning(
                "%s: your %r does not fit the new layer (%s), and was dropped. It was: %s",
                path,
                name,
                error,
                sql,
            )


def _has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def _connect(path: Path) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(link_target(path), _LOCK_WAIT_SECONDS, isolation_level=None))


@contextmanager
def _transaction(database: sqlite3.Connection) -> Iterator[None]:
    database.execute("PRAGMA foreign_keys = OFF")  # Dropping our table must delete no user's rows.
    database.execute("BEGIN IMMEDIATE")
    with database:  # Commits, or rolls back on an error.
        yield


@contextmanager
def _open_checked(path: Path) -> Iterator[sqlite3.Connection]:
    """Open an existing GeoPackage, unless writing to it could damage it further."""
    _refuse_foreign_log(path)
    with _connect(path) as database:
        if not column_names(database, "gpkg_contents"):
            raise _invalid_geopackage_error(path, "it is another kind of SQLite database")
        [journal_mode] = database.execute("PRAGMA journal_mode").fetchone()
        if journal_mode == "wal" and path.stat().st_nlink > 1:
            raise OutputError(
                f"Cannot write {path}: it has another name (a hard link), under which a program "
                "may hold changes that are not visible here. Write to another name."
            )
        try:
            [result] = database.execute("PRAGMA quick_check(1)").fetchone()
        except sqlite3.OperationalError as error:
            # A user's table may need an extension, such as SpatiaLite, to be checked.
            if error.sqlite_errorcode != sqlite3.SQLITE_ERROR:
                raise
        else:
            if result != "ok":
                raise _invalid_geopackage_error(path, "it is damaged")
        yield database


def _refuse_foreign_log(path: Path) -> None:
    """Refuse a write-ahead log beside a database that uses none, before SQLite merges the two."""
    target = link_target(path)
    log = Path(f"{target}-wal")
    if not _has_content(log):
        return
    # On POSIX, closing a file releases every lock that this process holds on it.
    if any(Path(file.path) == target for file in psutil.Process().open_files()):
        return
    with target.open("rb") as file:
        file.seek(_JOURNAL_MODE_OFFSET)
        if file.read(1) != _WAL_MODE:
            raise OutputError(
                f"Cannot write {path}: {log.name} beside it is left from another file of that "
                f"name, and would corrupt it. Close any GIS, and delete {log}."
            )


@contextmanager
def _sqlite_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF  # The higher bits only add detail.
        if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            raise OutputError(
                f"Cannot write {path}: another program has locked it, and it is unchanged. Save "
                "your edits there or close it, and try again."
            ) from error
        if code in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
            raise _invalid_geopackage_error(path, str(error)) from error
        raise OSError(str(error)) from error


def _invalid_geopackage_error(path: Path, reason: str) -> OutputError:
    return OutputError(
        f"Cannot write {path}: it is not a sound GeoPackage ({reason}), so it is left as it is. "
        "Move it away, or write to another name."
    )
