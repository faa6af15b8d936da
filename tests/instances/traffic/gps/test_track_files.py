import zipfile

import geopandas as gpd
import pandas as pd
import pytest

import mptsp_graph as mp
from mptsp_graph.instances.traffic.gps import fix_reading as reader
from mptsp_graph.instances.traffic.gps.track_files import track_files
from mptsp_graph.parsing.tables import parts
from mptsp_graph.parsing.tables.roles import NamedColumns
from tests.tracks import fixes_along, ladder

FIXES = fixes_along([(0, 0, 0), (40, 2, 0), (100, 4, 0)], 10, start="2024-03-14 13:14:30")
UTC = FIXES["timestamp"] - pd.Timedelta(hours=1)
ROME = {"time_zone": "Europe/Rome"}
RIGHT = [["1", "2", "2024-03-14", "13:00", 40], ["2", "3", "2024-03-14", "13:15", 60]]


def times_from(folder, traffic, **options):
    times = mp.match_traffic(ladder(folder), traffic, **options).times
    return times[["u", "v", "date", "time", "seconds"]].round({"seconds": 0}).to_numpy().tolist()


def gpx(fixes, stamps):
    points = "".join(
        f'<trkpt lat="{lat}" lon="{lon}"><time>{stamp:%Y-%m-%dT%H:%M:%SZ}</time></trkpt>'
        for lon, lat, stamp in zip(fixes["lon"], fixes["lat"], stamps, strict=True)
    )
    head = '<?xml version="1.0"?><gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">'
    return f"{head}<trk><trkseg>{points}</trkseg></trk></gpx>"


@pytest.mark.parametrize(
    ("stamps", "options"),
    [
        (FIXES["timestamp"].dt.strftime("%d.%m.%Y %H:%M:%S"), {}),
        (FIXES["timestamp"].dt.strftime("%m/%d/%Y %I:%M:%S %p"), {}),
        (FIXES["timestamp"].dt.strftime("%Y-%m-%dT%H:%M:%S.000+01:00"), {}),
        (UTC.dt.strftime("%Y-%m-%dT%H:%M:%SZ"), ROME),
        ((UTC - pd.Timestamp(0)).dt.total_seconds().astype(int), ROME),
        ((UTC - pd.Timestamp(0)).dt.total_seconds().astype(int) * 1000, ROME),
    ],
)
def test_timestamps_in_any_usual_spelling(tmp_path, stamps, options):
    FIXES.assign(timestamp=stamps).to_csv(tmp_path / "van.csv", index=False)
    assert times_from(tmp_path, tmp_path / "van.csv", **options) == RIGHT


def test_gpx_a_layer_and_a_spreadsheets_export_agree(tmp_path):
    (tmp_path / "van.gpx").write_text(gpx(FIXES, UTC))
    points = gpd.points_from_xy(FIXES["lon"], FIXES["lat"], crs=4326).to_crs(32632)
    gpd.GeoDataFrame(FIXES[["vehicle", "timestamp"]], geometry=points).to_file(
        tmp_path / "van.gpkg"
    )
    stamps = FIXES["timestamp"].dt
    table = {"Wagen": "é", "Tag": stamps.date, "Uhr": stamps.time, "O": points.x, "N": points.y}
    pd.DataFrame(table).to_csv(
        tmp_path / "v.csv", sep=";", decimal=",", encoding="utf-16", index=False
    )
    roles = {"vehicle": "Wagen", "date": "Tag", "timestamp": "Uhr", "x": "O", "y": "N"}
    assert times_from(tmp_path, tmp_path / "van.gpx", **ROME) == RIGHT
    assert times_from(tmp_path, tmp_path / "van.gpkg") == RIGHT
    assert times_from(tmp_path, tmp_path / "v.csv", columns=roles, crs=32632) == RIGHT
    with pytest.raises(mp.InputError, match="crs="):
        times_from(tmp_path, tmp_path / "v.csv", columns=roles)


def test_a_vehicle_goes_on_from_file_to_file_in_a_folder_or_a_zip(tmp_path):
    (tmp_path / "tracks" / "later").mkdir(parents=True)
    FIXES[:3].to_csv(tmp_path / "tracks" / "a.csv", index=False)
    FIXES[3:].to_parquet(tmp_path / "tracks" / "later" / "b.parquet")
    with zipfile.ZipFile(tmp_path / "tracks.zip", "w") as archive:
        archive.writestr("a.csv", FIXES[:3].to_csv(index=False))
        archive.writestr("b.csv", FIXES[3:].to_csv(index=False))
    assert times_from(tmp_path, tmp_path / "tracks") == RIGHT
    assert times_from(tmp_path, tmp_path / "tracks.zip") == RIGHT
    (tmp_path / "tracks" / "fuel.csv").write_text("litres\n40\n")
    with pytest.raises(mp.InputError, match=r"fuel\.csv"):
        times_from(tmp_path, tmp_path / "tracks")


def test_a_long_file_is_read_in_parts_and_a_fault_names_its_line(tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "_FIRST_BYTES", 150)
    monkeypatch.setattr(parts, "_PART_BYTES", 150)
    path, text = tmp_path / "van.csv", FIXES.to_csv(index=False)
    path.write_text(text)
    assert times_from(tmp_path, path) == RIGHT
    path.write_text(text.replace("13:16:00", "13:76:00"))
    with pytest.raises(mp.InputError, match=r"line 11, column timestamp.*not a date and a time"):
        times_from(tmp_path, path)


def test_detectors_are_not_taken_for_vehicles():
    readings = pd.concat(FIXES.assign(lon=lon, device_id=lon) for lon in (7.001, 7.005, 7.007))
    assert (
        track_files(readings.drop(columns="vehicle").assign(speed=30), NamedColumns(), None) == []
    )
    assert track_files(FIXES.rename(columns={"vehicle": "device_id"}), NamedColumns(), None)


def test_too_many_fixes_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "MAX_FIXES", 10)
    with pytest.raises(mp.TooLargeError, match="limit of 10 fixes"):
        times_from(tmp_path, FIXES)


def test_mixed_vehicles_and_swapped_axes_are_refused_with_the_remedy(tmp_path):
    both = pd.concat([FIXES, FIXES.assign(vehicle="other", lat=FIXES["lat"] + 0.004)])
    with pytest.raises(mp.InputError, match='"vehicle": "NAME"'):
        times_from(tmp_path, both.assign(vehicle="fleet"))
    askew = fixes_along([(0, 2, 0), (60, 2, 2)]).rename(columns={"lon": "lat", "lat": "lon"})
    with pytest.raises(mp.InputError, match="look swapped"):
        times_from(tmp_path, askew)
