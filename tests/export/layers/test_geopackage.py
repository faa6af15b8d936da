"""Writing into a GeoPackage that a user owns, checked through SQLite and GDAL."""

import dataclasses
import shutil
import signal
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing, contextmanager
from pathlib import Path

import geopandas as gpd
import pyogrio
import pytest
import shapely

import mptsp_graph as mp
from mptsp_graph.export.layers import geopackage
from mptsp_graph.export.layers.geopackage import LayerSet, write_layers
from mptsp_graph.model.survey import TrafficSurvey
from tests.export.days import RICH_DAY, RICH_ROUNDS, ROUTES, crossroads, two_depots

RELEASED = Path(__file__).parents[2] / "fixtures" / "exports"
OURS = {"stops", "legs", "alternatives"}
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs links, signals or limits")

# Runs each line of its input as SQL, and prints the rows.
GIS = """
import sqlite3, sys
database = sqlite3.connect(sys.argv[1], isolation_level=None)
for line in sys.stdin:
    print(database.execute(line).fetchall(), flush=True)
database.close()
"""
# A tiny cache makes SQLite write to the disk before the commit.
KILLED_WRITER = """
import os, pathlib, signal, sys, geopandas as gpd
from mptsp_graph.export.layers.geopackage import LayerSet, write_layers
def die(database, tables):
    database.execute("PRAGMA cache_size = 1")
    database.execute("CREATE TABLE ballast AS SELECT randomblob(500000)")
    os.kill(os.getpid(), signal.SIGKILL)
stops = gpd.GeoDataFrame(geometry=gpd.points_from_xy(range(900), range(900)), crs=3067)
write_layers(pathlib.Path(sys.argv[1]), LayerSet({"stops": stops}, ["stops"], before_commit=die))
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "project.gpkg"


def export(path):
    """A plan of 6 legs."""
    return mp.export_plan(crossroads(), ROUTES, path)


def points(crs=4326, **columns):
    return gpd.GeoDataFrame(columns or {"note": ["mine"]}, geometry=[shapely.Point(7, 45)], crs=crs)


def sql(path, *statements):
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        return [database.execute(statement).fetchall() for statement in statements][-1]


def layers(path):
    assert sql(path, "PRAGMA integrity_check") == [("ok",)]
    assert sql(path, "PRAGMA foreign_key_check") == []
    return set(pyogrio.list_layers(path)[:, 0]) - {"layer_styles"}


def dump(path):
    with closing(sqlite3.connect(path)) as database:
        return set(database.iterdump())


@contextmanager
def gis(path):
    """Another process that holds the file open in write-ahead mode, as QGIS does."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", GIS, path], **pipes) as process:

        def ask(statement):
            print(statement, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        assert ask("PRAGMA journal_mode = wal") == "[('wal',)]"
        yield ask


def test_everything_of_the_users_is_kept(path):
    points().to_file(path, layer="customers")
    sql(
        path,
        "CREATE TABLE layer_styles (f_table_name TEXT, styleQML TEXT)",
        "INSERT INTO layer_styles VALUES ('legs', 'red arrows')",
        "CREATE INDEX by_note ON customers (note)",
        "CREATE VIEW notes AS SELECT note FROM customers",
        "CREATE TABLE aerial (id INTEGER PRIMARY KEY, zoom_level, tile_data BLOB)",
        "INSERT INTO aerial VALUES (1, 0, x'89504e47')",
        "INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('aerial', 'tiles', 0)",
    )
    before = dump(path)
    mp.export_plan(two_depots(), RICH_ROUNDS, path, **RICH_DAY)
    assert layers(path) >= {"customers", "breaks", "unserved", *OURS}
    export(path)
    assert layers(path) - {"notes"} == {"customers", *OURS}
    assert before <= dump(path)
    assert not [line for line in dump(path) if "unserved" in line]


def test_an_updated_layer_is_as_gdal_would_write_it_and_can_be_edited(path, tmp_path):
    points().to_file(path, layer="customers")
    export(path)
    export(fresh := tmp_path / "fresh.gpkg")
    for layer in OURS:
        assert gpd.read_file(path, layer=layer).equals(gpd.read_file(fresh, layer=layer))
        assert str(pyogrio.read_info(path, layer)) == str(pyogrio.read_info(fresh, layer))
    extra = gpd.read_file(path, layer="stops")[:1].set_geometry([shapely.Point(9, 46)], crs=4326)
    extra.to_file(path, layer="stops", mode="a")
    assert len(gpd.read_file(path, layer="stops", bbox=(8.9, 45.9, 9.1, 46.1))) == 1
    assert list(gpd.read_file(path, layer="stops", bbox=(7.005, 45.005, 8, 46)).stop) == ["a"]


@pytest.mark.parametrize("name", ["stops", "STOPS"])
def test_a_users_layer_called_stops_is_kept(path, name, caplog):
    points().to_file(path, layer=name)
    export(path)
    export(path)
    assert layers(path) == {name, "mptsp_stops", "legs", "alternatives"}
    assert list(gpd.read_file(path, layer=name).note) == ["mine"]
    assert "'mptsp_stops'" in caplog.text


def test_a_layer_that_the_user_put_in_the_place_of_ours_is_the_users(path):
    export(path)
    gpd.read_file(path, layer="stops")[:2].to_file(path, layer="stops")
    export(path)
    assert len(gpd.read_file(path, layer="stops")) == 2
    assert "mptsp_stops" in layers(path)


@pytest.mark.skipif(not shutil.which("ogrinfo"), reason="needs GDAL's programs")
def test_a_layer_of_ours_that_the_user_renamed_is_the_users(path):
    export(path)
    rename = ["ogrinfo", path, "-sql", "ALTER TABLE legs RENAME TO monday"]
    subprocess.run(rename, check=True, capture_output=True)
    export(path)
    export(path)
    assert layers(path) == {"monday", *OURS}


def test_the_users_index_and_trigger_on_our_layer_are_kept(path):
    export(path)
    sql(
        path,
        "CREATE INDEX by_stop ON stops (stop)",
        "CREATE TRIGGER keep BEFORE DELETE ON stops BEGIN SELECT raise(ABORT, 'no'); END",
    )
    export(path)
    assert len(sql(path, "SELECT * FROM sqlite_master WHERE name IN ('by_stop', 'keep')")) == 2


@pytest.mark.parametrize("crs", ["+proj=tmerc +lon_0=7", "EPSG:3067", "EPSG:4979", None])
@pytest.mark.parametrize("users_crs", ["+proj=tmerc +lon_0=25", "EPSG:4979"])
def test_each_layer_keeps_its_crs(path, crs, users_crs):
    points(users_crs).to_file(path, layer="customers")
    for _ in range(2):
        write_layers(path, LayerSet({"stops": points(crs)}, ["stops"]))
    assert gpd.read_file(path, layer="stops").crs == points(crs).crs
    assert gpd.read_file(path, layer="customers").crs == points(users_crs).crs
    [(srs_id,)] = sql(path, "SELECT srs_id FROM gpkg_contents WHERE table_name = 'stops'")
    [(geometry,)] = sql(path, "SELECT geom FROM stops")
    assert int.from_bytes(geometry[4:8], "little", signed=True) == srs_id


@pytest.mark.parametrize("release", ["d466fdd", "4a5175d", "395a0b4"])
def test_the_exports_of_every_release_are_replaced(tmp_path, release, caplog):
    shutil.unpack_archive(RELEASED / f"{release}.zip", tmp_path)
    points().to_file(tmp_path / "r.gpkg", layer="customers")
    mp.export_plan(crossroads(), ROUTES, *(tmp_path / f"r.{end}" for end in ("gpkg", "csv", "shp")))
    assert layers(tmp_path / "r.gpkg") == {"customers", *OURS}
    assert len(gpd.read_file(tmp_path / "r.gpkg", layer="legs")) == 6
    stems = {file.stem for file in tmp_path.glob("r*")}
    assert stems == {"r", "r_stops", "r_legs", "r_alternatives"}
    assert "did not write" not in caplog.text


def test_a_released_survey_is_replaced_and_a_plan_beside_it_is_kept(tmp_path):
    with zipfile.ZipFile(RELEASED / "395a0b4.zip") as archive:
        path = Path(archive.extract("traffic.gpkg", tmp_path))
    export(path)
    assert layers(path) == {"streets", "unmatched", *OURS}
    streets = gpd.read_file(path, layer="streets")[:1]
    empty = dict.fromkeys(field.name for field in dataclasses.fields(TrafficSurvey))
    mp.export_traffic(TrafficSurvey(**empty | {"streets": streets, "unmatched": streets[:0]}), path)
    assert layers(path) == {"streets", *OURS}
    assert len(gpd.read_file(path, layer="streets")) == 1


def test_a_gis_that_holds_the_file_open_sees_the_new_plan_and_loses_nothing(path):
    export(path)
    with gis(path) as ask:
        ask("CREATE TABLE notes (note TEXT)")
        ask("INSERT INTO notes VALUES ('red arrows')")
        ask("BEGIN")
        assert ask("SELECT count(*) FROM legs") == "[(6,)]"
        mp.export_plan(crossroads(), list(crossroads()), path)
        assert ask("SELECT count(*) FROM legs") == "[(6,)]"
        ask("COMMIT")
        assert ask("SELECT count(*) FROM legs") == "[(5,)]"
        ask("INSERT INTO notes VALUES ('blue')")
    assert layers(path) >= OURS
    assert sql(path, "SELECT * FROM notes") == [("red arrows",), ("blue",)]
    assert len(gpd.read_file(path, layer="legs")) == 5


def test_a_gis_in_the_middle_of_an_edit_is_left_alone(path, monkeypatch):
    monkeypatch.setattr(geopackage, "_LOCK_WAIT_SECONDS", 0.05)
    export(path)
    before = dump(path)
    with gis(path) as ask:
        ask("BEGIN IMMEDIATE")
        with pytest.raises(mp.OutputError, match="another program has locked it"):
            export(path)
    assert dump(path) == before


@posix_only
@pytest.mark.parametrize("journal", ["delete", "wal"])
def test_a_process_killed_during_the_write_changes_nothing(path, journal):
    points().to_file(path, layer="customers")
    export(path)
    sql(path, f"PRAGMA journal_mode = {journal}")
    before = dump(path)
    killed = subprocess.run([sys.executable, "-c", KILLED_WRITER, path])
    assert killed.returncode == -signal.SIGKILL
    assert sum(file.stat().st_size for file in path.parent.glob("project*")) > 500_000
    assert dump(path) == before
    export(path)
    assert layers(path) == {"customers", *OURS}


@pytest.fixture
def leftover_log(path):
    """The write-ahead log of a GIS that crashed, whose GeoPackage was then deleted."""
    points().to_file(path, layer="old")
    log = Path(f"{path}-wal")
    with gis(path) as ask:
        ask("CREATE TABLE unsaved AS SELECT randomblob(90000)")
        content = log.read_bytes()
    path.unlink()
    log.write_bytes(content)
    return log


def test_the_log_of_a_deleted_file_does_not_corrupt_a_new_one(path, leftover_log):
    export(path)
    assert layers(path) == OURS


def test_the_log_of_another_file_is_not_merged_into_the_users(path, leftover_log, tmp_path):
    points().to_file(tmp_path / "other.gpkg", layer="customers")
    before = (tmp_path / "other.gpkg").replace(path).read_bytes()
    with pytest.raises(mp.OutputError, match=r"delete .*gpkg-wal"):
        export(path)
    assert path.read_bytes() == before
    leftover_log.unlink()
    export(path)
    assert layers(path) == {"customers", *OURS}


@pytest.mark.parametrize("fault", ["text", "sqlite", "cut short", "overwritten"])
def test_a_file_that_is_no_sound_geopackage_is_left_as_it_is(path, fault):
    if fault == "sqlite":
        sql(path, "CREATE TABLE accounts (name)")
    else:
        points().to_file(path, layer="customers")
        whole = path.read_bytes()
        damaged = {"text": b"notes", "cut short": whole[:50_000]}
        path.write_bytes(damaged.get(fault, whole[:-20_480] + b"x" * 20_480))
    before = path.read_bytes()
    with pytest.raises(mp.OutputError, match="not a sound GeoPackage"):
        export(path)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [before]


@posix_only
def test_links_and_permissions(path, tmp_path):
    points().to_file(path, layer="customers")
    path.chmod(0o640)
    (symbolic := tmp_path / "symbolic.gpkg").symlink_to(path)
    with gis(path):
        export(symbolic)
    assert symbolic.is_symlink() and path.stat().st_mode & 0o777 == 0o640
    assert layers(path) == {"customers", *OURS}
    (hard := tmp_path / "hard.gpkg").hardlink_to(path)
    with pytest.raises(mp.OutputError, match="hard link"):
        export(hard)
    path.chmod(0o440)
    with pytest.raises(mp.OutputError, match="read-only"):
        export(path)


def test_what_is_stored_with_the_layers_shares_their_transaction(path):
    def store_styles(database, tables):
        database.execute("CREATE TABLE layer_styles AS SELECT ? AS name", [tables["stops"]])

    points().to_file(path, layer="stops")
    write_layers(path, LayerSet({"stops": points()}, ["stops"], before_commit=store_styles))
    assert sql(path, "SELECT * FROM layer_styles") == [("mptsp_stops",)]
    before = dump(path)
    with pytest.raises(mp.OutputError, match="already exists"):
        write_layers(path, LayerSet({"stops": points(3067)}, ["stops"], before_commit=store_styles))
    assert dump(path) == before
