"""Suppliers' files as they come. The short way is 100, 1,000 and 100 m, and takes 120 s if free."""

import json
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mptsp_graph as mp
from tests.instances.test_cases import CASES

MAP, STOPS = CASES / "osrm-speeds/streets.osm", CASES / "osrm-speeds/stops.csv"
HERE = CASES / "here-analytics/streets.geojson"
WEST, EAST = -75.2, -75.1882896
LINE = f"LINESTRING ({WEST} 40, {EAST} 40)"


def build(traffic, network=MAP, **options):
    traffic = pd.DataFrame(traffic) if isinstance(traffic, dict) else traffic
    return mp.build_instance(network, STOPS, traffic=traffic, paths=1, **options)


def seconds(traffic, network=MAP, **options):
    G = build(traffic, network, **options)
    return approx([times.mean() for *_, times in G.edges(data="travel_times")], abs=0.5)


@pytest.mark.parametrize(
    ("network", "traffic", "options", "expected"),
    [
        ("npmrds/tmc.geojson", "readings.csv", {}, [170, 120]),
        ("npmrds/tmc_id.geojson", "readings.csv", {"period": "15min"}, [170, 120]),
        ("npmrds/tmc_id.geojson", "renamed.csv", {"traffic_unit": "mph"}, [170, 120]),
        ("here-analytics/streets.geojson", "ta.csv", {}, [170, 120]),
        ("osrm-speeds/streets.osm", "speeds.csv", {}, [170, 120]),
        ("osrm-speeds/streets.osm", "named.csv", {}, [170, 120]),
        ("osrm-speeds/streets.osm", "closed.csv", {"traffic_zero": "closed"}, [220, 120]),
        ("nyc-dot/streets.osm", "links.csv", {}, [170, 120]),
        ("tomtom-stats/streets.osm", "stats.geojson", {}, [170, 120]),
        ("detectors/streets.osm", "loops.csv", {}, [169, 169]),
        *(
            ("segment-id-row-number/streets.geojson", name, {}, [170, 170])
            for name in ("raw.csv", "speeds.csv", "minus1.csv")
        ),
    ],
)
def test_the_times_out_and_back(network, traffic, options, expected):
    assert seconds((CASES / network).with_name(traffic), CASES / network, **options) == expected


@pytest.mark.parametrize(
    "place",
    [
        {"wkt": LINE},
        {"the_geom": f"SRID=4326;MULTILINESTRING (({WEST} 40, -75.19 40), (-75.19 40, {EAST} 40))"},
        {"geometry": gpd.GeoSeries.from_wkt([LINE]).to_wkb()[0]},
        {"geo_shape": json.dumps({"type": "LineString", "coordinates": [[WEST, 40], [EAST, 40]]})},
        {"coordinates": [[WEST, 40.0], [EAST, 40.0]]},
        {"polyline": f"40.0,{WEST} 40.0,{EAST}"},
        {"start_lon": WEST, "start_lat": 40, "end_lon": EAST, "end_lat": 40},
        {"wkt": f"LINESTRING ({EAST} 40, {WEST} 40)", "direction": "TF"},
        {"wkt": f"LINESTRING ({EAST} 40, {WEST} 40)", "direction": "Eastbound"},
        {"wkt": LINE, "from_node": 3, "to_node": 6},
        {"wkt": LINE, "from": "High Street", "to": "Low Street"},
        {"lon": -75.195, "lat": 40.0001, "direction": "EB"},
        {"location": "(40.0001, -75.195)", "heading": 80},
    ],
)
def test_the_ways_to_say_where(place):
    assert seconds(pd.DataFrame([place | {"hour": 8, "speed_kph": 24}])) == [170, 120]


@pytest.mark.parametrize("ending", ["gpkg", "shp", "geojson", "parquet"])
def test_a_projected_layer_with_other_numbers(tmp_path, ending):
    cells = {"aadt": [9000], "speed_kph": 24, "free_kph": 50}
    layer = gpd.GeoDataFrame(cells, geometry=gpd.GeoSeries.from_wkt([LINE], crs=4326)).to_crs(2272)
    (layer.to_parquet if ending == "parquet" else layer.to_file)(tmp_path / f"a.{ending}")
    assert seconds(tmp_path / f"a.{ending}") == [170, 120]


def test_coordinates_in_feet_need_their_crs():
    feet = gpd.GeoSeries.from_wkt([LINE], crs=4326).to_crs(2272).to_wkt()
    with pytest.raises(mp.InputError, match="crs="):
        build({"wkt": feet, "seconds": 150})
    streets = gpd.read_file(HERE).assign(speed_kph=36).to_crs(2272)
    assert seconds({"wkt": feet, "seconds": 150}, streets) == [170, 120]


@pytest.mark.parametrize(
    "rows",
    [
        {"link_id": [700, 701, 701, 702, 703], "dir": [*"BFTBB"], "kph": [36, 24, 36, 36, 36]},
        {"LINK_ID": [700, 701, 701, 702, 703], "direction": ["", "E", "W", "", ""]}
        | {"seconds": [10, 150, 100, 200, 10]},
        {"link_id": [700, 701, 702, 703], "FT_kph": [36, 24, 36, 36], "TF_kph": 36},
    ],
)
def test_ids_of_the_users_layer_with_a_direction(rows):
    assert seconds(rows, HERE) == [170, 120]


@pytest.mark.parametrize("period", [None, "1h"])
def test_directions_that_were_cut_from_their_ids_draw_a_warning(period, caplog):
    build(CASES / "here-analytics/ta_cut.csv", HERE, period=period)
    assert "are averaged (8 repeats)" in caplog.text
    assert "traffic.direction" in caplog.text


def test_ways_with_a_direction():
    rows = {
        "way_id": [10, 11, 11, 12, 13],
        "direction": [1, 1, -1, 1, 1],
        "kph": [36, 24, 36, 36, 36],
    }
    assert seconds(rows) == [170, 120]


def test_any_column_may_be_named():
    layer = gpd.read_file(HERE).assign(Abschnitt=[*"abcd"], LINK_ID=[*"dcba"])
    rows = {"Strecke": [*"abbcd"], "Lauf": [*"b+-bb"], "V": [10, 20 / 3, 10, 10, 10]}
    rows |= {"Wann": "2024-03-04 08:00", "speed": 99}
    columns = {"traffic.line_id": "Strecke", "network.line_id": "Abschnitt", "direction": "Lauf"}
    columns |= {"speed": "V:m/s", "timestamp": "Wann"}
    assert seconds(rows, layer, columns=columns, period="1h") == [170, 120]


def test_a_join_that_is_a_guess_is_said_aloud_or_refused(caplog):
    layer = gpd.read_file(HERE).drop(columns="LINK_ID")
    build({"way_id": [2], "seconds": 150}, layer)
    assert "joined to the network's row numbers, from 1. If that is wrong" in caplog.text
    for streets in (layer.assign(fid=[1, 2, 3, 4]), layer.assign(a_id=2, b_id=2)):
        with pytest.raises(mp.InputError, match=r"network\.line_id"):
            build({"segment_id": [2], "seconds": 150}, streets)
    with pytest.raises(mp.InputError, match="layer that holds these ids"):
        build({"segment_id": [11], "seconds": 150})


def test_a_second_file_says_where_the_ids_are(tmp_path):
    readings, lines = CASES / "npmrds/readings.csv", CASES / "npmrds/tmc.geojson"
    assert seconds([lines, readings]) == [170, 120]
    ends = "tmc,direction,start_latitude,start_longitude,end_latitude,end_longitude,miles\n"
    ends += f"103+00002,EASTBOUND,40,{WEST},40,{EAST},0.62\n"
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.write(readings, "readings.csv")
        archive.writestr("TMC_Identification.csv", ends)
        archive.writestr("Contents.txt", "Thank you for your download.")
    assert seconds(tmp_path / "download.zip") == [170, 120]
    sites = pd.DataFrame({"site_id": ["007"], "lon": -75.195, "lat": 40, "direction": "W"})
    assert seconds([pd.DataFrame({"site": [7], "speed_kph": 24}), sites]) == [120, 170]
    wide = pd.DataFrame({"timestamp": ["2024-03-04 08:00"], "7": 24, "8": 50})
    assert seconds([wide, sites], traffic_unit="kph") == [120, 170]
    with pytest.raises(mp.InputError, match="no column that is known to hold times"):
        build(sites.assign(aadt=9000))


def test_mapboxs_week_begins_on_sunday(tmp_path):
    speeds = np.full((2, 2016), 36)
    speeds[0, 288 + 96 : 288 + 108] = 24
    rows = np.hstack([[[2, 3], [3, 2]], speeds])
    rows = np.vstack([rows, *([[a, b, *speeds[1]]] for a, b in ((1, 2), (3, 4), (2, 5)))])
    np.savetxt(tmp_path / "typical.csv.gz", rows, "%d", ",")
    G = build(tmp_path / "typical.csv.gz", period="1h", hours="07:00-10:00", days="mon")
    assert G["depot"]["shop"][0]["travel_times"][0] == approx([120, 170, 120], abs=0.5)


def test_a_zero_closes_a_street_in_osrms_files_and_else_when_asked(tmp_path, caplog):
    assert seconds(CASES / "osrm-speeds/closed.csv") == [120, 120]
    assert 'add traffic_zero="closed"' in caplog.text
    (tmp_path / "monday.csv").write_text("1,2,36,,works\n2,3,0\n3,2,36,1.5\n")
    assert seconds(tmp_path / "monday.csv") == [220, 120]
    assert seconds(
        {"wkt": [LINE] * 2, "dir": ["F", "T"], "kph": [0, 36]}, traffic_zero="closed"
    ) == [220, 120]
    rows = pd.DataFrame({"u": [2, 3], "v": [3, 2], "wet_kph": [0, 36], "dry_kph": 36})
    G = mp.build_instance(MAP, STOPS, traffic=rows, traffic_zero="closed")
    quickest = np.min([path["travel_times"] for path in G["depot"]["shop"].values()], axis=0)
    assert quickest == approx([220, 120], abs=0.5)


def test_a_pair_against_a_one_way_street_is_not_the_way_round_it(tmp_path, caplog):
    one_way = '<tag k="oneway" v="-1"/></way>\n<way id="12"'
    (tmp_path / "a.osm").write_text(MAP.read_text().replace('</way>\n<way id="12"', one_way))
    assert seconds({"u": [2, 3], "v": [3, 2], "kph": [5, 36]}, tmp_path / "a.osm") == [220, 120]
    assert "1 of 2 links match no drivable street" in caplog.text


def test_tomtoms_spans_of_time_are_named_by_its_first_feature(tmp_path):
    layer = json.loads((CASES / "tomtom-stats/stats.geojson").read_text())
    results = layer["features"][0]["properties"]["segmentTimeResults"]
    results.append(results[0] | {"timeSet": 3, "averageTravelTime": 100})
    spans = {"dateRanges": [{"@id": 1, "name": "Spring"}]}
    spans["timeSets"] = [{"@id": 2, "name": "8:00-9:00"}, {"@id": 3, "name": "9:00-10:00"}]
    layer["features"].insert(0, {"type": "Feature", "geometry": None, "properties": spans})
    (tmp_path / "job.geojson").write_text(json.dumps(layer))
    G = build(tmp_path / "job.geojson", period="1h")
    assert G["depot"]["shop"][0]["travel_times"][0] == approx([170, 120], abs=0.5)


def test_detectors_that_report_one_by_one_are_no_vehicle():
    rows = {"sensor_id": [1, 2, 3], "lon": [-75.2005, -75.195, -75.1877], "lat": 40, "dir": "E"}
    rows |= {"timestamp": [f"2024-03-04 08:0{k}" for k in range(3)], "kph": [36, 24, 36]}
    assert seconds(rows, period="1h") == [170, 120]


def test_the_survey_lists_what_was_not_matched_or_is_closed():
    lines = [LINE, LINE.replace(" 40", " 40.002"), f"LINESTRING ({EAST} 40, {WEST} 40)"]
    rows = pd.DataFrame({"id": [*"abc"], "wkt": lines, "kph": [24, 9, 0]})
    survey = mp.match_traffic(MAP, rows, traffic_zero="closed")
    assert list(survey.streets["seconds"]) == approx([150], abs=0.5)
    assert list(survey.unmatched["name"]) == ["b", "c"]
    assert survey.unmatched.geometry.bounds["miny"].tolist() == approx([40.002, 40])


def test_a_point_has_no_travel_time():
    with pytest.raises(mp.InputError, match="a point has no length"):
        build({"lon": [-75.195], "lat": 40, "seconds": 9})


TMC_ENDS = {"tmc": ["103+00002"], "start_latitude": 40, "end_latitude": 40}
TMC_ENDS |= {"start_longitude": WEST, "end_longitude": EAST}


def test_heres_table_by_tmc_gives_its_mean_speed():
    rows = {"TMC": ["103+00002"], "DATE-TIME": "2024-03-04 08:00", "EPOCH-5MIN": 96}
    rows |= {"FREEFLOW": 40, "MEAN": 24, "MIN": 20, "MAX": 30}
    assert seconds([pd.DataFrame(rows), pd.DataFrame(TMC_ENDS)]) == [170, 120]


@pytest.mark.parametrize("when", [{}, {"date": "2024-03-04"}])
@pytest.mark.parametrize(("least", "usual"), [("MIN", "MEAN"), ("v_min", "v_avg")])
def test_a_minimum_is_not_minutes(least, usual, when):
    traffic = [pd.DataFrame({"tmc": ["103+00002"], least: 20, usual: 24, **when})]
    traffic.append(pd.DataFrame(TMC_ENDS))
    with pytest.raises(mp.InputError, match=r"traffic\.speed.*NAME:kph"):
        build(traffic)
    assert seconds(traffic, columns={"traffic.speed": f"{usual}:kph"}) == [170, 120]


def test_min_alone_is_minutes():
    assert seconds({"wkt": [LINE], "date": "2024-03-04", "min": 2.5}) == [170, 120]


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("Id,Speed,TravelTime,Status,DataAsOf,linkId,linkPoints", "3/{}/2024 08:03:11"),
        ("ID,SPEED,TRAVEL_TIME,STATUS,DATA_AS_OF,LINK_ID,LINK_POINTS", "03/0{}/2024 08:03:11 AM"),
    ],
)
def test_new_yorks_feed_and_portal(header, stamp, tmp_path, caplog):
    readings = [(14.91, 0, 4), (60, -101, 4), (14.91, 0, 5)]
    rows = [
        f'1,{mph},150,{status},{stamp.format(day)},46,"40.0,{WEST} 40.0,{EAST}"'
        for mph, status, day in readings
    ]
    (tmp_path / "links.txt").write_text("\n".join([header, *rows]))
    # 4 March 2024 is a Monday, and 3 April is not.
    assert seconds(tmp_path / "links.txt", period="1h", days="mon") == [170, 120]
    assert "left out 1 row" in caplog.text


def tomtom_job(form):
    """A job whose time sets' names say nothing, or mislead. The whole day takes 100 s."""
    sets = {
        "Base": ("00:00-24:00", 100),
        "Peak 1": ("07:00-09:00", 150),
        "at 6": ("09:00-10:00", 130),
    }
    header = {
        "dateRanges": [{"@id": 1, "name": "Weekends out", "excludedDaysOfWeek": ["TUESDAY"]}],
        "timeSets": [
            {
                "@id": number,
                "name": name,
                "dayToTimeRanges": [
                    {"dayOfWeek": day, "timeRanges": [hours]} for day in ("MONDAY", "TUESDAY")
                ],
            }
            for number, (name, (hours, _)) in enumerate(sets.items(), 2)
        ],
    }
    results = [
        {"timeSet": number, "dateRange": 1, "averageTravelTime": time}
        for number, (_, time) in enumerate(sets.values(), 2)
    ]
    segment = {"segmentId": -128400001, "segmentTimeResults": results}
    if form == "geojson":
        line = {"type": "LineString", "coordinates": [[WEST, 40], [EAST, 40]]}
        features = [
            {"type": "Feature", "geometry": None, "properties": header},
            {"type": "Feature", "geometry": line, "properties": segment},
        ]
        return {"type": "FeatureCollection", "features": features}
    segment["shape"] = [{"latitude": 40, "longitude": x} for x in (WEST, EAST)]
    part = {"segmentResults": [segment]}
    return header | ({"network": part} if form == "area" else {"routes": [part, part]})


@pytest.mark.parametrize("form", ["area", "routes", "geojson"])
def test_tomtoms_hours_come_from_its_time_sets(form, tmp_path, caplog):
    (tmp_path / "job.json").write_text(json.dumps(tomtom_job(form)))
    G = build(tmp_path / "job.json", period="1h", hours="06:00-11:00")
    [monday] = G["depot"]["shop"][0]["travel_times"]
    assert monday == approx([120, 170, 170, 150, 120], abs=0.5)
    by_time_set = build(tmp_path / "job.json")["depot"]["shop"][0]["travel_times"]
    assert by_time_set == approx([120, 170, 150], abs=0.5)
    assert "averaged" not in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"flowSegmentData": {"currentSpeed": 24}}, "neither GeoJSON nor.*Export"),
        ({"network": {"segmentResults": [{"segmentId": 1}]}}, "TomTom.*cannot be read"),
    ],
)
def test_other_json_is_named(content, message, tmp_path):
    (tmp_path / "flow.json").write_text(json.dumps(content))
    with pytest.raises(mp.InputError, match=message):
        build(tmp_path / "flow.json")


def test_the_advice_for_a_file_with_no_header_keeps_its_unit(tmp_path):
    rows = "2,3,24,24,24\n3,2,36,36,36\n"
    (tmp_path / "a.csv").write_text(rows)
    with pytest.raises(mp.InputError, match=r'Add a header.*traffic_unit="kph"'):
        build(tmp_path / "a.csv")
    (tmp_path / "a.csv").write_text("u,v,a,b,c\n" + rows)
    survey = mp.match_traffic(MAP, tmp_path / "a.csv", traffic_unit="kph")
    assert sorted(survey.streets["seconds"]) == approx([100, 150], abs=0.5)


def test_the_advised_crs_of_the_traffic_leaves_stops_in_degrees_alone():
    feet = gpd.GeoSeries.from_wkt([LINE], crs=4326).to_crs(2272).to_wkt()
    assert seconds({"wkt": feet, "seconds": 150}, crs=2272) == [170, 120]
