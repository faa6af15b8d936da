"""Small layers that each show one way to misread somebody else's streets."""

import csv
import json
import shutil

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.instances.network.sources import read_streets
from mptsp_graph.runtime.limits import MAX_CONDITION_CHARACTERS
from mptsp_graph.runtime.option_names import command_line
from tests.conftest import ROOT
from tests.instances.network.layers.test_lines import (
    ROUND,
    SHORT,
    STOPS,
    block,
    lengths,
    line,
)
from tests.towns import place, stops_at

CASES = ROOT / "tests" / "fixtures" / "cases"
OPEN, ALONG, AGAINST, SHUT = [SHORT, SHORT], [SHORT, ROUND], [ROUND, SHORT], [ROUND, ROUND]


def case(network, **options):
    return lengths(CASES / network, (CASES / network).with_name("stops.csv"), **options)


def warnings(caplog):
    return "\n".join(r.getMessage() for r in caplog.records if r.levelname == "WARNING")


def kph(layer):
    network = read_streets(layer)
    return list(3.6 * network.metres / network.free_seconds)


@pytest.mark.parametrize(
    ("network", "metres"),
    [
        ("z-levels/streets.geojson", [2400, 2400]),
        ("z-levels/by_uv.geojson", [2400, 2400]),
        ("overture/streets.geojson", [1200, 2200]),
        ("overture/streets.parquet", [1200, 2200]),
        ("overture/rail.geojson", [2200, 2200]),
        ("tiger/streets.geojson", [2200, 2200]),
        ("here-streets/no_cars.geojson", [2200, 2200]),
        ("here-streets/streets.geojson", [2200, 1200]),
        ("esri-n-closed/streets.geojson", [2200, 2200]),
        ("esri-minutes/streets.gdb.zip", [1200, 2200]),
        ("lion/streets.geojson", [1200, 2200]),
        ("os-highways/streets.geojson", [2200, 1200]),
        ("osm2pgrouting/streets.geojson", [1200, 2200]),
    ],
)
def test_the_length_out_and_back(network, metres, caplog):
    assert case(network) == approx(metres, abs=10)
    assert "not understood" not in caplog.text
    assert "does not join" not in caplog.text


def test_minutes_each_way_are_times():
    network = read_streets(CASES / "esri-minutes/streets.geojson")
    assert sorted(network.free_seconds) == approx([12] * 4 + [120, 240, 240, 600], rel=1e-4)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"ONEWAY": ["N", "Y"], "F_ELEV": 0, "T_ELEV": 0}, OPEN),
        ({"ONEWAY": ["N", "N"], "F_ELEV": 0, "T_ELEV": 0}, OPEN),
        ({"ONEWAY": ["T", None], "F_ZLEV": 0, "T_ZLEV": 0}, AGAINST),
        ({"DIR_TRAVEL": ["T", "F"]}, AGAINST),
        ({"TrafDir": ["A", "T"], "SegmentID": [1, 2], "Status": 1}, AGAINST),
        ({"directionality": "both", "class": ["footway", "road"]}, SHUT),
        ({"TRAFDIR": ["NV", "TW"]}, SHUT),
        ({"one_way": ["Against", "Two-Way"]}, AGAINST),
        ({"FT_Minutes": [-1, 1], "TF_Minutes": [0.3, 1]}, AGAINST),
        ({"speed_fwd": [50, 50], "speed_bwd": [5, 50]}, ALONG),
        ({"source": 1, "target": 2, "cost": 1, "reverse_cost": [1e6, 1]}, ALONG),
        ({"source": 1, "target": 2, "cost_s": [20, 60], "reverse_cost_s": [200, 60]}, ALONG),
        ({"mtfcc": ["R1011", "S1400"]}, SHUT),
        ({"MTFCC": ["S1740", "S1400"]}, SHUT),
        ({"fclass": "residential", "oneway": ["T", "F"]}, ALONG),
        ({"routeHierarchy": ["Restricted Local Access Road", "A Road"]}, SHUT),
        ({"mtfcc": "S1400", "source": 1, "target": 2, "cost": 1, "reverse_cost": [-1, 1]}, ALONG),
        ({"NGUID": "a", "Dir_Travel": ["eastbound", None], "OneWay": ["FT", "B"]}, ALONG),
        ({"NGUID": "a", "Dir_Travel": ["N", None], "RoadClass": "Local"}, OPEN),
        ({"Dir_Travel": ["northbound", None]}, OPEN),
        ({"TYPE": ["Stairway", "Street"]}, SHUT),
        ({"class": ["Motorway", "Minor"]}, OPEN),
        ({"highway": ["motorway", "residential"]}, ALONG),
        ({"access": ["N", "Y"]}, SHUT),
        ({"closed": [True, False]}, SHUT),
        ({"TrafDir": [" ", "T"], "FeatureTyp": ["1", "0"]}, SHUT),
        ({"TrafDir": "T", "FeatureTyp": ["5", "0"]}, SHUT),
        ({"TrafDir": "T", "FeatureTyp": "0", "SegmentTyp": ["G", "R"]}, SHUT),
        ({"DIR_TRAVEL": "B", "AR_AUTO": "Y", "AR_TRAFF": ["N", "Y"]}, SHUT),
        ({"DIR_TRAVEL": "B", "AR_AUTO": "Y", "SPEED_CAT": ["8", "3"]}, SHUT),
        ({"directiona": ["inOppositeDirection", "bothDirections"]}, AGAINST),
    ],
    ids=str,
)
def test_other_spellings(columns, expected):
    layer = block(**{name: np.broadcast_to(cells, 2) for name, cells in columns.items()})
    assert lengths(layer) == approx(expected, abs=1)


def osm2pgrouting(tag_id, **columns):
    costs = {"source": 1, "target": 2, "cost": 0.01, "reverse_cost": 0.01}
    costs |= {"cost_s": [10, 40], "reverse_cost_s": [10, 40]}
    return block(tag_id=[tag_id, 110]).assign(**costs, **columns)


@pytest.mark.parametrize(
    ("tag_id", "priority", "expected"),
    [
        *((path, 0, SHUT) for path in (113, 114, 117, 118, 119, 120, 122, 303)),
        *((road, 0, OPEN) for road in (101, 112, 123, 201, 401)),
        *((street, priority, OPEN) for street, priority in ((113, 3), (114, 2.5), (117, 3))),
    ],
)
def test_osm2pgroutings_classes_in_both_configurations(tag_id, priority, expected, caplog):
    assert lengths(osm2pgrouting(tag_id, priority=priority)) == approx(expected, abs=1)
    assert not warnings(caplog)


def test_osm2pgroutings_configuration_is_in_doubt_without_priorities(caplog):
    assert lengths(osm2pgrouting(117)) == approx(SHUT, abs=1)
    assert "class:117=unclassified" in warnings(caplog)
    assert lengths(osm2pgrouting(117), codes="class:117=unclassified") == approx(OPEN, abs=1)


@pytest.mark.parametrize(
    ("columns", "speeds"),
    [
        ({"class": "motorway", "subclass": ["link", None]}, {50, 100}),
        ({"class": "primary", "subclass": ["link", None]}, {35, 50}),
        ({"class": "residential", "subclass": ["link", None]}, {30}),
        ({"class": "trunk", "road_flags": ['[{"values": ["is_link"]}]', None]}, {40, 70}),
        (
            {"class": "trunk", "subclass_rules": '[{"value": "link", "between": [0, 0.5]}]'},
            {40, 70},
        ),
    ],
    ids=str,
)
def test_overtures_ramps_have_a_links_speed(columns, speeds):
    assert set(np.round(kph(block(subtype=["road"] * 2).assign(**columns)))) == speeds


def rule(kind, between=None, **when):
    return {"access_type": kind, "when": when, "between": between}


def over(what, value, unit):
    return [{"dimension": what, "comparison": "greater_than", "value": value, "unit": unit}]


def overture(**columns):
    cells = {name: [json.dumps(rules), None] for name, rules in columns.items()}
    return block(subtype=["road"] * 2, **{"class": ["residential"] * 2}, **cells)


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ([rule("denied", mode=["foot", "bicycle"])], OPEN),
        ([rule("denied", mode=["hgv"])], OPEN),
        ([rule("denied", mode=["motor_vehicle"])], SHUT),
        ([rule("denied"), rule("allowed", mode=["car"])], OPEN),
        ([rule("denied"), rule("allowed", heading="forward")], ALONG),
        ([rule("denied", heading="forward"), rule("allowed", mode=["car"])], AGAINST),
        ([rule("allowed", recognized=["as_private"])], SHUT),
        ([rule("allowed", using=["at_destination"])], SHUT),
        ([rule("denied", during="Mo-Fr 07:00-09:00")], SHUT),
        ([rule("denied", vehicle=over("height", 7, "ft"))], SHUT),
        ([rule("denied", vehicle=over("weight", 10_000, "lb"))], OPEN),
        ([rule("denied", [0.4, 0.6], heading="backward")], ALONG),
    ],
)
def test_overtures_rules(rules, expected):
    assert lengths(overture(access_restrictions=rules)) == approx(expected, abs=1)


def test_a_rule_holds_only_on_its_stretch():
    layer = overture(access_restrictions=[rule("denied", [0.5, 1])])
    assert lengths(layer, stops_at(a=(0, 0), b=(0.4, 0))) == approx([0.4 * SHORT] * 2, abs=1)
    limits = [{"max_speed": {"value": 10, "unit": "mph"}, "between": [0, 0.5]}]
    assert sorted(kph(overture(speed_limits=limits)))[:3] == approx([16.09, 16.09, 30], abs=0.01)


@pytest.mark.parametrize(
    ("ban", "out"),
    [
        ({"sequence": [("a", "short")], "final_heading": "forward"}, ROUND),
        ({"sequence": [("a", "short")], "final_heading": "backward"}, SHORT),
        (
            {"sequence": [("a", "short")], "final_heading": "forward", "when": {"mode": ["bus"]}},
            SHORT,
        ),
        ({"sequence": [("a", "short"), ("b", "east")], "final_heading": "backward"}, ROUND),
        ({"sequence": [("a", "off the map")], "final_heading": "forward"}, SHORT),
    ],
    ids=str,
)
def test_overtures_turn_restrictions_are_obeyed(ban, out):
    steps = [{"connector_id": at, "segment_id": onto} for at, onto in ban["sequence"]]
    # The far line is left out of the area, so that the other pieces are numbered anew.
    segments = {
        "far": ("yz", line((900, 0), (901, 0))),
        "west": ("wa", line((-1, 0), (0, 0))),
        "short": ("ab", line((0, 0), (0.5, 0), (1, 0))),
        "round": ("ab", block().geometry[1]),
        "east": ("eb", line((2, 0), (1, 0))),
    }
    rows = [
        {
            "id": name,
            "class": "residential",
            "connectors": [{"connector_id": end, "at": at} for at, end in enumerate(ends)],
            "prohibited_transitions": [ban | {"sequence": steps}] if name == "west" else None,
            "geometry": shape,
        }
        for name, (ends, shape) in segments.items()
    ]
    found = lengths(gpd.GeoDataFrame(rows, crs=4326), stops_at(a=(-0.5, 0), b=(1.5, 0)))
    assert found == approx([SHORT + out, 2 * SHORT], abs=1)


UNDER, OVER = 2 * SHORT + 3 * 222.3, SHORT + 222.3


def crossing(z=0, **columns):
    """A street, a line across it with a point in common, and a way round between their ends."""
    shapes = [line((0, 0), (1, 0), (1.5, 0)), line((1, -1), (1, 0), (1, 1))]
    shapes = shapely.force_3d([*shapes, line((1, 1), (1.5, 1), (1.5, 0))], z)
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=4326)


@pytest.mark.parametrize(
    ("layer", "metres"),
    [
        (crossing(), OVER),
        (crossing(z=[0, 6, 0]), UNDER),
        (crossing(z=[31, 31.2, 31]), OVER),
        (crossing(LEVEL=[None, 1, 0]), UNDER),
        (crossing(bridge=["F", "T", "F"]), UNDER),
        (crossing(bridge=["F", "T", "F"], osm_id=[1, 2, 3]), OVER),
        (crossing(Layer=["roads", "lanes", "roads"]), OVER),
        (crossing(from_node=["a", "c", "d"], to_node=["b", "d", "b"]), UNDER),
        (crossing(level_rules=[None, [{"value": 1}], None], subtype="road", CLASS="road"), UNDER),
        (crossing(F_ZLEV=[0, 1, 1], T_ZLEV=[0, 1, 0]), UNDER),
    ],
)
def test_lines_at_different_levels_do_not_join(layer, metres, caplog):
    assert lengths(layer, stops_at(a=(0, 0), b=(1, -1))) == approx([metres] * 2, abs=1)
    assert "does not join" not in caplog.text


def gapped(metres, **columns):
    shapes = [line((0, 0), (0.5, 0)), line((0.5 + metres / SHORT, 0), (1, 0)), block().geometry[1]]
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=4326)


@pytest.mark.parametrize("crs", [4326, 2154, 3857])
@pytest.mark.parametrize("metres", [0.1, 1.5])
def test_a_near_miss_is_reported_once_with_its_place(metres, crs, caplog):
    assert lengths(gapped(metres).to_crs(crs)) == approx(SHUT, abs=1)
    assert "in 1 place" in caplog.text
    assert f"{metres:.2f} m at lon 7.0010" in caplog.text


def test_ends_that_touch_at_different_levels_are_reported(caplog):
    assert lengths(gapped(0, F_ELEV=[0, 0.2, 0], T_ELEV=0)) == approx(OPEN, abs=1)
    assert not warnings(caplog)
    assert lengths(gapped(0, F_ELEV=[0, 1, 0], T_ELEV=0)) == approx(SHUT, abs=1)
    assert "correct the levels or junction ids" in caplog.text


def test_one_junction_id_closes_a_gap(caplog):
    assert lengths(gapped(2, u=[1, 2, 1], v=[2, 3, 3])) == approx(OPEN, abs=1)
    assert not warnings(caplog)


def test_ids_that_do_not_follow_the_lines_are_not_trusted(caplog):
    assert lengths(gapped(0, u=[1, 3, 1], v=[2, 2, 3])) == approx(OPEN, abs=1)
    assert "also names a place far away" in caplog.text


def test_a_short_stub_is_no_near_miss(caplog):
    stubs = [line((0, 0), (0, -0.004)), line((0, -0.004), (0, -0.008))]
    lengths(gpd.GeoDataFrame(geometry=[*block().geometry, *stubs], crs=4326))
    assert not warnings(caplog)


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({"TRAFFIC_DIR": ["X", "Y"]}, "--column network.direction=TRAFFIC_DIR"),
        ({"SPD_LMT": [20, 30]}, "--column speed=SPD_LMT"),
        ({"DriveTime": [1, 2]}, "--column network.time=DriveTime"),
        ({"TravelTime": [1, 2]}, "--column network.time=TravelTime:min"),
        ({"VEH_RESTRICT": [1, 0]}, "--column closed=VEH_RESTRICT"),
        ({"BEG_ZLEV": [1, 0]}, "--column network.from_level=BEG_ZLEV"),
        ({"Closed": ["in winter", None]}, "--column network.access=Closed"),
        ({"FT_DriveTime": [1, 2], "speed": [9, 9]}, "--column network.time_forward=FT_DriveTime"),
        ({"FT_KPH": [1, 2]}, "for one direction only"),
        ({"BEG_NODE": [1, 1]}, "--column network.from_node=BEG_NODE"),
        ({"clearance": [2, 0]}, "--column maxheight=clearance"),
        ({"oneway": ["N", None]}, "If it means closed"),
        ({"class": ["Nature Trail", "Local"]}, "class:Nature Trail=?"),
        ({"minutes": [600, 900]}, "gives speeds of about 0.028 km/h"),
        ({"prohibited_transitions": ['[{"final_heading": "forward"}]', None]}, "turn_rules="),
    ],
    ids=str,
)
def test_what_is_not_understood_is_reported(columns, said, caplog):
    with command_line():
        read_streets(block(**columns))
    assert said in warnings(caplog)


def test_a_speed_takes_the_unit_of_its_country_or_says_that_it_has_none(caplog):
    limits = {"NGUID": ["a", "b"], "SpeedLimit": [50, 50]}
    assert kph(block(**limits, Country_L=["US"] * 2)) == approx([80.47] * 4, abs=0.01)
    assert kph(block(**limits, Dir_Travel=["eastbound", None])) == approx([80.47] * 4, abs=0.01)
    assert kph(block(**limits, Country_L=["CA"] * 2)) == approx([50] * 4)
    assert kph(block(speed=[25, 25])) == approx([25] * 4)
    assert not warnings(caplog)
    with command_line():
        read_streets(CASES / "here-streets/streets.geojson")
    assert "--column network.speed_forward=FR_SPD_LIM:mph" in warnings(caplog)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"direction": "A"}, ALONG),
        ({"access": "A"}, OPEN),
        ({"closed": "A"}, SHUT),
        ({"time_forward": "B:min", "time_backward": "C:s"}, AGAINST),
        ({"maxheight": "D"}, SHUT),
    ],
    ids=str,
)
def test_any_column_can_be_given_a_role(columns, expected):
    layer = block(A=["yes", None], B=[9, 1], C=[20, 60], D=["2 m", None])
    assert lengths(layer, columns=columns) == approx(expected, abs=1)


def test_a_role_can_be_declined(caplog):
    layer = block(oneway=["north", "yes"], SPD=[1, 2])
    assert lengths(layer, columns={"oneway": "none", "speed": "none"}) == approx(OPEN, abs=1)
    assert not warnings(caplog)


@pytest.mark.parametrize(
    "where", ["kind = 'road'", "\"Kind\" <> 'path'", "lanes > 1 AND kind LIKE 'R%'", "note = ''"]
)
def test_lines_are_chosen_by_a_condition(where):
    layer = block(kind=["path", "road"], lanes=[None, 2], note=["x", None], oneway=["?", "no"])
    assert lengths(layer, network_where=where) == approx(SHUT, abs=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"network_where": "\"knid\" <> 'path'"}, "no such column: knid.*are: kind"),
        ({"network_where": "kind = 'Road'"}, "true of no line.*kind holds 'path', 'road'"),
        ({"network_where": "kind ="}, "cannot be read"),
        ({"network_where": "x" * (MAX_CONDITION_CHARACTERS + 1)}, "up to 100,000 letters"),
        ({"speed_column": "FT_Minutes"}, "holds times, not speeds"),
        ({"columns": {"time": "n"}}, "names no unit of time"),
        ({"columns": {"from_level": "n"}}, '"to_level": "NAME"'),
        ({"columns": {"access": "kind"}}, "line 1, column kind: .*'path', 'road' may be driven"),
        ({"columns": {"access_rules": "kind"}}, "line 1: its rules in kind"),
    ],
)
def test_mistakes_are_explained(options, message):
    with pytest.raises(mp.InputError, match=message):
        lengths(block(kind=["path", "road"], FT_Minutes=[1, 2], n=[1, 2]), **options)


def test_streets_and_stops_come_from_one_geodatabase(mptsp):
    points = gpd.points_from_xy(STOPS.lon, STOPS.lat, crs=4326)
    for name, layer in {
        "Straßen": block(ok=["N", "Y"]),
        "stops": gpd.GeoDataFrame(STOPS[["id"]], geometry=points),
    }.items():
        layer.to_file("town.gdb", layer=name, driver="OpenFileGDB")
    shutil.make_archive("town", "zip", ".", "town.gdb")
    for file in ("town.gdb", "town.zip"):
        command = f"build --network {file} --stops {file} -o a.mptsp --network-where ok='Y'"
        assert mptsp(*command.split()).status == 0
        assert mp.read_instance("a.mptsp")["a"]["b"][0]["length"] == approx(ROUND, abs=1)


def test_pairs_in_one_column_take_the_order_that_lies_on_the_streets(caplog):
    for order, first in ((1, "longitude"), (-1, "latitude")):
        pairs = ["{}, {}".format(*place(column, 0)[::order]) for column in (0, 1)]
        with caplog.at_level("INFO"):
            found = lengths(block(), STOPS[["id"]].assign(location=pairs))
        assert found == approx(OPEN, abs=1)
        assert f"read with {first} first" in caplog.text


def test_pairs_that_lie_on_the_streets_either_way_are_refused():
    layer = gpd.GeoDataFrame(geometry=[shapely.LineString([(10, 10), (10.01, 10.01)])], crs=4326)
    stops = STOPS[["id"]].assign(location=["10.001, 10.002", "10.008, 10.009"])
    with pytest.raises(mp.InputError, match=r'either coordinate first.*"lat_lon": "location"'):
        lengths(layer, stops)
    assert len(lengths(layer, stops, columns={"lat_lon": "location"})) == 2


def test_a_long_leg_fits_a_spreadsheets_cell(tmp_path, caplog):
    folder = CASES / "csv-long-wkt"
    G = mp.build_instance(folder / "streets.geojson", folder / "stops.csv", scenarios=2)
    mp.export_plan(G, list(G), tmp_path / "route.csv")
    with (tmp_path / "route_legs.csv").open(encoding="utf-8-sig") as file:
        cells = [row["geometry"] for row in csv.DictReader(file)]
    assert 10_000 < max(map(len, cells)) <= 32_767
    street = gpd.read_file(folder / "streets.geojson").geometry[0]
    assert shapely.hausdorff_distance(shapely.from_wkt(cells[0]), street) < 2e-5
    assert "simplified the geometry of 2 lines" in caplog.text
