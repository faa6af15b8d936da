import json
import zipfile
from functools import reduce

import geopandas as gpd
import pandas as pd
import pytest

import mptsp_graph as mp
from mptsp_graph.instances.traffic.gps.track_files import track_files
from mptsp_graph.parsing.tables.roles import NamedColumns
from tests.tracks import fixes_along, ladder, read_tracks

# South and west, so that a lost sign shows.
FIXES = fixes_along([(0, 0, 0), (40, 2, 0), (140, 4, 0)], 10).assign(
    lon=lambda f: -f["lon"], lat=lambda f: -f["lat"]
)
ROWS = list(zip(FIXES["timestamp"], FIXES["lon"], FIXES["lat"], strict=True))
KML = '<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2">'


def gpx(rows=ROWS, zone="Z", extra=lambda row: ""):
    points = "".join(
        f'<trkpt lat="{y}" lon="{x}"><time>{t.isoformat()}{zone}</time>{extra(k)}</trkpt>'
        for k, (t, x, y) in enumerate(rows)
    )
    return f'<?xml version="1.0"?><gpx version="1.1"><trk><trkseg>{points}</trkseg></trk></gpx>'


def kml_track(rows=ROWS):
    times = "".join(f"<when>{t.isoformat()}Z</when>" for t, _, _ in rows)
    points = "".join(f"<gx:coord>{x} {y} 0</gx:coord>" for _, x, y in rows)
    return f"{KML}<Placemark><gx:Track>{times}{points}</gx:Track></Placemark></kml>"


def kml_placemarks():
    placemarks = "".join(
        f"<Placemark><TimeStamp><when>{t.isoformat()}Z</when></TimeStamp>"
        f"<Point><coordinates> {x},{y},0 </coordinates></Point></Placemark>"
        for t, x, y in ROWS
    )
    return f"{KML}<Document><Folder>{placemarks}</Folder></Document></kml>"


def nmea(satellites=lambda row: 9):
    def angle(degrees, width):
        return f"{int(-degrees):0{width}}{-degrees % 1 * 60:08.5f}"

    bodies = []
    for k, (t, x, y) in enumerate(ROWS):
        position = f"{angle(y, 2)},S,{angle(x, 3)},W"
        bodies.append(f"GNGGA,{t:%H%M%S}.00,{position},1,{satellites(k):02},0.9,10,M,,M,,")
        bodies.append(f"GNRMC,{t:%H%M%S}.00,A,{position},15,90,{t:%d%m%y},,,A")
    return "".join(f"${b}*{reduce(int.__xor__, b.encode()):02X}\r\n" for b in bodies)


TRACCAR = [
    {
        "id": k,
        "deviceId": 3,
        "serverTime": "2024-03-04T09:00:00.000+00:00",
        "fixTime": f"{t.isoformat()}.000+00:00",
        "valid": True,
        "latitude": y,
        "longitude": x,
        "accuracy": 0.0,
        "network": None,
        "attributes": {"sat": 8, "ignition": True},
    }
    for k, (t, x, y) in enumerate(ROWS)
]
GOOGLE = [
    {"latitudeE7": round(y * 1e7), "longitudeE7": round(x * 1e7), "timestamp": f"{t.isoformat()}Z"}
    for t, x, y in ROWS
]
FILES = {
    "bare.gpx": gpx(zone=""),
    "track.kml": kml_track(),
    "points.KML": kml_placemarks(),
    "log.nmea": nmea(),
    "log.txt": nmea(),
    "positions.json": json.dumps(TRACCAR),
    "positions.jsonl": "\n".join(map(json.dumps, TRACCAR)),
    "Records.json": json.dumps({"locations": GOOGLE}),
}


@pytest.mark.parametrize("name", [*FILES, "track.kmz"])
def test_every_format_gives_the_same_fixes_in_utc(tmp_path, name):
    if name in FILES:
        (tmp_path / name).write_text(FILES[name])
    else:
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            archive.writestr("doc.kml", kml_track())
    fixes, report = read_tracks(tmp_path / name, time_zone="America/Lima")
    assert list(pd.to_datetime(fixes.seconds, unit="s")) == list(FIXES["timestamp"])
    assert set(fixes.utc_offsets) == {-300}
    assert [*fixes.lon, *fixes.lat] == pytest.approx([*FIXES["lon"], *FIXES["lat"]], abs=1e-6)
    assert (report.describe_left_out(), report.warnings) == ("", [])


def test_what_gpx_and_nmea_say_of_a_fix_is_used(tmp_path):
    (tmp_path / "a.gpx").write_text(gpx(extra=lambda k: f"<fix>{'3d' if k else 'none'}</fix>"))
    assert read_tracks(tmp_path / "a.gpx")[1].describe_left_out() == "1 marked invalid"
    garbled = nmea(lambda k: 2 if k == 5 else 9).replace("RMC,080010", "RMC,080011")
    (tmp_path / "a.nmea").write_text(garbled)
    left_out = read_tracks(tmp_path / "a.nmea")[1].describe_left_out()
    assert left_out == "1 with no time or position, 1 with fewer than 3 satellites"


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("ride.fit", "\x0e\x10.FIT", "Garmin FIT file.*GPX"),
        ("Timeline.json", '{"semanticSegments": []}', "Google Timeline"),
        ("porto.csv", 'TRIP_ID,TIMESTAMP,POLYLINE\n1,1372636858,"[[7,45],[7.1,45]]"', "Porto"),
        (
            "fmm.csv",
            "id;geom;timestamp\n1;LINESTRING(7 45,7 46,7 47);1772438400,1772438410,1772438420",
            "list of times.*row for each fix",
        ),
        ("fit.csv", "timestamp,position_lat,position_long\n1141372800,6681,1192", "semicircles"),
        ("e7.csv", "van,time,lat,lon\n1,1772438400,560000000,99959930", "latitudeE7"),
        ("gga.nmea", nmea().splitlines()[0], "no RMC sentences"),
        ("plan.gpx", '<gpx version="1.1"><wpt lat="45" lon="7"/></gpx>', "recorded track"),
        ("short.kml", kml_track().replace("<gx:coord>", "<when/><gx:coord>", 1), "16 times for 15"),
        ("odd.csv", FIXES.rename(columns={"timestamp": "Zeit"}).to_csv(), 'timestamp": "Zeit'),
    ],
    ids=lambda value: value[:12],
)
def test_other_formats_are_named_with_the_remedy(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(mp.InputError, match=message):
        read_tracks(tmp_path / name)


def test_other_traffic_in_json_or_kml_is_not_taken_for_tracks(tmp_path):
    segment = {"segmentId": 1, "shape": [{"latitude": 45, "longitude": 7}]}
    supplier = {"dateRanges": [{"@id": 1}], "network": {"segmentResults": [segment]}}
    (tmp_path / "a.json").write_text(json.dumps(supplier))
    (tmp_path / "b.kml").write_text(kml_placemarks().replace("TimeStamp", "Snippet"))
    for path in (tmp_path / "a.json", tmp_path / "b.kml", tmp_path):
        assert track_files(path, NamedColumns(), None) == []
    (tmp_path / "speeds.csv").write_text("u,v,seconds\n1,2,40\n")
    (tmp_path / "notes.json").write_text("{ not JSON")
    assert track_files(tmp_path, NamedColumns(), None) == []


def on_day(day):
    return fixes_along([(0, 0, 0), (80, 4, 0)], 10, start=f"2024-03-0{day} 08:00")


@pytest.mark.parametrize("container", ["folder", "zip"])
def test_every_file_and_sheet_is_read_or_named(tmp_path, container):
    (folder := tmp_path / "tracks").mkdir()
    rows = on_day(1)[["timestamp", "lon", "lat"]].itertuples(index=False)
    (folder / "a.kml").write_text(kml_track(list(rows)))
    with pd.ExcelWriter(folder / "report.xlsx") as book:
        pd.DataFrame({"km": [3]}).to_excel(book, sheet_name="Summary")
        for day in (2, 3):
            on_day(day).drop(columns="vehicle").to_excel(book, sheet_name=f"V{day}", startrow=3)
    (folder / "ride.fit").write_bytes(b"\x0e\x10")
    (folder / "stops.gpx").write_text('<gpx version="1.1"><wpt lat="45" lon="7"/></gpx>')
    (folder / "photo.jpg").write_bytes(b"\xff\xd8")
    (folder / "empty.csv").write_text("timestamp,lon,lat\n")
    if container == "zip":
        with zipfile.ZipFile(tmp_path / "tracks.zip", "w") as archive:
            for file in folder.iterdir():
                archive.write(file, f"march/{file.name}")
        folder = tmp_path / "tracks.zip"
    survey = mp.match_traffic(ladder(tmp_path), folder)
    assert list(survey.streets["observations"]) == [3, 3]
    for name in ("ride.fit is a Garmin", "stops.gpx", "photo.jpg", "empty.csv", "sheet Summary"):
        assert name in " ".join(survey.warnings)


def test_each_layer_of_points_in_a_geopackage_is_read(tmp_path):
    for day in (1, 2):
        fixes = on_day(day)
        points = gpd.points_from_xy(fixes["lon"], fixes["lat"], crs=4326)
        layer = gpd.GeoDataFrame(fixes[["timestamp"]], geometry=points)
        layer.to_file(tmp_path / "tracks.gpkg", layer=f"day{day}")
    layer[["geometry"]].to_file(tmp_path / "tracks.gpkg", layer="shops")
    survey = mp.match_traffic(ladder(tmp_path), tmp_path / "tracks.gpkg")
    assert list(survey.streets["observations"]) == [2, 2]
    assert "layer shops" in survey.warnings[0]
