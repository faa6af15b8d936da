import datetime
import gzip

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.instances.stops.stop_files import read_stop_rows
from mptsp_graph.instances.stops.vector_files import read_vector
from mptsp_graph.parsing.times_of_day import time_of_day
from tests.conftest import ROOT
from tests.samples import zipped
from tests.towns import grid_town, town_stops

CASES = ROOT / "tests" / "fixtures" / "cases"
NAMES = {
    "cp1251": "Пекарня",
    "cp932": "東京ソ表",
    "gbk": "面包店",
    "big5": "許功蓋",
    "cp949": "빵집",
}


def rows_of(source, encoding=None):
    rows = read_stop_rows(source, encoding=encoding)
    rows.require_order()
    return rows


def point(**cells):
    return rows_of(pd.DataFrame([cells])).points[0]


def test_stops_in_degrees_minutes_and_seconds_lie_on_their_roads():
    G = mp.build_instance(CASES / "stops-dms/town.osm", CASES / "stops-dms/stops.csv", scenarios=1)
    assert [metres < 1 for _, metres in G.nodes(data="snap_distance")] == [True] * 3


def test_a_stop_of_several_points_is_named(caplog):
    rows_of(CASES / "stops-multipoint/stops.geojson")
    assert "several: b (3 points)" in caplog.text
    assert "area" not in caplog.text


@pytest.mark.parametrize(
    ("lat", "lon"),
    [
        ("0°30'36\"S", "10°15'00\"E"),
        ("-0°30'36''", "10° 15'"),
        ("S 0º 30,6’", "E 010º 15,0’"),
        ("0 30 36.0 s", "10 15 0 e"),
        ("-0:30:36", "10:14:60"),
        ("0d30m36sS", "10d15m00sE"),
        ("0.51S", "10.25°E"),
    ],
)
def test_spellings_of_an_angle(lat, lon):
    assert point(lat=lat, lon=lon) == approx([10.25, -0.51])
    for together in (f"{lat} {lon}", f"{lat}, {lon}", f"{lat},{lon}"):
        assert point(lat_lon=together) == approx([10.25, -0.51])


@given(st.floats(-89, 89), st.floats(-179, 179), st.booleans())
def test_letters_tell_the_order_of_any_point(lat, lon, lat_first):
    def angle(value, letters):
        minutes, seconds = divmod(abs(value) * 3600, 60)
        return f"{minutes // 60:.0f}°{minutes % 60:02.0f}'{seconds:.4f}\"{letters[value < 0]}"

    halves = [angle(lat, "NS"), angle(lon, "EW")][:: 1 if lat_first else -1]
    assert point(coordinates=" ".join(halves)) == approx([lon, lat], abs=1e-7)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"Lat, Long": "50.1, 10.2"}, [10.2, 50.1]),
        ({"lon_lat": "(10.2,50.1)"}, [10.2, 50.1]),
        ({"latlng": "50,1; 10,2"}, [10.2, 50.1]),
        ({"latlng": "50,1 10,2"}, [10.2, 50.1]),
        ({"latlng": "50,1,10,2"}, [10.2, 50.1]),
        ({"latlng": [50.1, 10.2]}, [10.2, 50.1]),
        ({"location": "35.6 139.7"}, [139.7, 35.6]),
        ({"location": "1 High Street", "gps": "-122.4, 37.7"}, [-122.4, 37.7]),
        ({"location": "POINT (10.2 50.1)"}, [10.2, 50.1]),
        ({"x_y": "500000 5500000"}, [500000, 5500000]),
    ],
)
def test_both_coordinates_in_one_column(cells, expected):
    assert point(**cells) == approx(expected)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"coordinates": "50.1, 10.2"}, "either coordinate first. Rename the column lat_lon"),
        ({"lat": "10°15'E", "lon": "50°N"}, "belongs in the other column"),
        ({"lat": "50°75'N", "lon": "10°E"}, "is not an angle"),
        ({"lat": "-50°15'N", "lon": "10°E"}, "is not an angle"),
        ({"lat": "50°15'N", "lon": "10°15'O"}, "is not a number"),
    ],
)
def test_a_doubtful_coordinate_is_asked_about(cells, message):
    with pytest.raises(mp.InputError, match=message):
        point(**cells)


@pytest.mark.parametrize("encoding", [*NAMES, "utf-8"])
@pytest.mark.parametrize("name", ["s.csv", "s.csv.gz", "s.zip", "s.geojson", "s.shp"])
def test_text_in_any_code_page(tmp_path, name, encoding):
    word, path = NAMES.get(encoding, "Пекарня"), tmp_path / name
    frame = gpd.GeoDataFrame({"name": [word]}, geometry=[shapely.Point(10, 50)], crs=4326)
    text = frame.to_json(ensure_ascii=False) if "json" in name else frame.to_csv(index=False)
    path.write_bytes((gzip.compress if name.endswith("gz") else bytes)(text.encode(encoding)))
    if name == "s.zip":
        zipped(path, {"stops.csv": text.encode(encoding)})
    if name == "s.shp":
        frame.to_file(path, encoding=encoding)
        path.with_suffix(".cpg").unlink()
    # One --encoding serves several files, so Unicode stays what it is.
    rows = rows_of(path, "cp932" if encoding == "utf-8" else encoding)
    assert (rows.table.texts("name").tolist(), rows.points.tolist()) == ([word], [[10, 50]])


@pytest.mark.parametrize("encoding", NAMES)
@pytest.mark.parametrize("name", ["s.csv", "s.shp"])
def test_an_unnamed_code_page_points_to_the_option(tmp_path, caplog, name, encoding):
    frame = gpd.GeoDataFrame({"name": [NAMES[encoding]]}, geometry=[shapely.Point(1, 5)], crs=4326)
    (frame.to_csv if name == "s.csv" else frame.to_file)(tmp_path / name, encoding=encoding)
    (tmp_path / "s.cpg").unlink(missing_ok=True)
    try:
        rows_of(tmp_path / name)
        said = caplog.text
    except mp.InputError as error:
        said = str(error)
    assert "encoding=" in said
    assert encoding in said


def test_a_zip_of_several_tables_is_refused(tmp_path):
    with pytest.raises(mp.InputError, match=r"2 tables \(a.csv, b.csv\)"):
        rows_of(zipped(tmp_path / "s.zip", {"a.csv": "x,y\n1,2", "b.csv": "x,y\n1,2"}))


def test_a_gzip_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("mptsp_graph.runtime.limits.MAX_UNPACKED_BYTES", 1000)
    (tmp_path / "s.csv.gz").write_bytes(gzip.compress(b"x,y\n" + b"1,2\n" * 1000))
    with pytest.raises(mp.TooLargeError, match="unpacks to"):
        rows_of(tmp_path / "s.csv.gz")


def test_a_spreadsheets_time_cells_read_as_shown(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["x", "y", "closes"])
    cells = [(0.3958333, "h:mm"), (0, "h:mm"), (1, "h:mm"), (1.0625, "h:mm"), (1.0625, "[h]:mm")]
    for row, (value, shown_as) in enumerate([*cells, (930, "0000")], start=2):
        book.active.append([1, 2, value])
        book.active.cell(row, 3).number_format = shown_as
    book.save(tmp_path / "s.xlsx")
    texts = rows_of(tmp_path / "s.xlsx").table.texts("closes")
    assert [time_of_day(text) / 3600 for text in texts] == [9.5, 0, 24, 25.5, 25.5, 9.5]


@pytest.mark.parametrize("name", ["s.csv", "s.xlsx", "s.parquet", "s.gpkg", "s.geojson", "s.shp"])
def test_windows_and_demands_reach_a_stored_instance(tmp_path, name):
    stops = (
        town_stops()
        .head(3)[["id", "geometry"]]
        .assign(
            cell=[None, datetime.time(9, 30), datetime.time(14)],
            packed=[None, "0930", "1400"],
            span=[None, "9:00-11:00", "14:00-"],
            parcels=[np.nan, 2.5, 12],
        )
    )
    table, path = stops.to_wkt(), tmp_path / name
    write = {"s.csv": table.to_csv, "s.xlsx": table.to_excel, "s.parquet": table.to_parquet}
    write.get(name, stops.to_file)(path, index=False)
    built = mp.build_instance(grid_town(), path, scenarios=1, paths=1)
    for ending in ("mptsp", "graphml"):
        mp.write_instance(built, tmp_path / f"a.{ending}")
        depot, *others = mp.read_instance(tmp_path / f"a.{ending}").nodes.values()
        assert {depot[column] for column in ("cell", "packed", "span", "parcels")} == {None}
        for column in ("cell", "packed"):
            assert [time_of_day(stop[column]) for stop in others] == [34200, 50400]
        assert [(s["span"], float(s["parcels"])) for s in others] == [
            ("9:00-11:00", 2.5),
            ("14:00-", 12),
        ]


@pytest.mark.parametrize("layer", ["customers", "stops"])
def test_a_plan_exported_into_the_users_geopackage_is_not_read_as_their_stops(
    town, tmp_path, layer
):
    project = tmp_path / "project.gpkg"
    points = shapely.points([[9.0, 55.0], [9.001, 55.0]])
    customers = gpd.GeoDataFrame({"id": ["new 1", "new 2"]}, geometry=points, crs=4326)
    customers.to_file(project, layer=layer)
    mp.export_plan(town, list(town), project)
    assert list(read_vector(project, None)["id"]) == ["new 1", "new 2"]
