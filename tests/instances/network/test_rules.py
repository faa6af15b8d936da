import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.instances.network import sizes
from mptsp_graph.instances.network.restrictions import restriction_values
from mptsp_graph.instances.network.rules import Access
from mptsp_graph.instances.network.speeds import crossing_seconds
from mptsp_graph.instances.network.tags import barrier_access, roads_of
from mptsp_graph.instances.network.vehicle_profile import VehicleProfile


def tags_of(text):
    return dict(tag.split("=", 1) for tag in text.split("|") if tag)


def use(text, vehicle=None):
    roads = roads_of({"highway": "residential"} | tags_of(text), vehicle or VehicleProfile())
    return tuple("closed" if road.closed else "local" if road.local else "open" for road in roads)


@pytest.mark.parametrize(
    "tags",
    [
        *(f"access={value}" for value in ("taxi", "foot", "restricted", "official", "private")),
        *("motor_vehicle=bus;taxi", "goods=no", "vehicle=no", "access=yes|motorcar=No"),
        *("smoothness=impassable", "construction=yes", "oneway=reversible", "area=yes"),
        *("maxheight=2.4", "maxheight=2,1 m", "maxheight=6'6\"", "maxheight:physical=210 cm"),
        *("maxweight=2", "maxweight=2800 kg", "maxweight=3 st", "maxweightrating=2.8"),
        *("highway=service|tunnel=yes", "highway=service|service=driveway", "highway=track"),
        *("highway=pedestrian", "highway=pedestrian|access=yes", "highway=|route=ferry"),
        "access=no|access:conditional=delivery @ (06:00-11:00)",
        "oneway=yes|oneway:conditional=-1 @ (Mo-Fr 07:00-09:00)",
    ],
)
def test_closed_roads(tags):
    assert use(tags) == ("closed", "closed")


@pytest.mark.parametrize(
    "tags",
    [
        *("", "access=no|motorcar=yes", "motorcar=no|goods=yes", "access=agricultural;yes"),
        *("hgv=no", "access=unknown", "construction=minor", "highway=motorway|oneway=no"),
        *("maxheight=2.5", "maxheight=default", "maxheight=12'", "maxweight=3.5"),
        *("oneway=yes|oneway:motor_vehicle=no", "highway=|route=ferry|motorcar=yes"),
        "motor_vehicle:conditional=no @ (weight>7.5)",
    ],
)
def test_open_roads(tags):
    assert use(tags) == ("open", "open")


@pytest.mark.parametrize(
    "tags",
    [
        *("motor_vehicle=permit", "access=destination", "access=private|goods=delivery"),
        *("highway=pedestrian|motor_vehicle=delivery", "highway=track|motorcar=yes"),
        "motor_vehicle:conditional=no @ (07:00-19:00)",
        "maxweight=2|maxweight:conditional=none @ delivery",
    ],
)
def test_roads_that_are_no_short_cut(tags):
    assert use(tags) == ("local", "local")


@pytest.mark.parametrize(
    "tags",
    [
        *(
            "oneway=yes",
            "oneway:motor_vehicle=yes",
            "motor_vehicle:backward=no",
            "highway=motorway",
        ),
        *("junction=roundabout", "junction=circular", "maxheight:backward=2"),
        "oneway:conditional=yes @ (Mo-Fr 07:00-09:00)",
    ],
)
def test_one_way_roads(tags):
    assert use(tags) == ("open", "closed")


def test_a_way_may_be_one_way_against_its_nodes():
    assert use("oneway=-1") == ("closed", "open")


@pytest.mark.parametrize(
    "tags",
    [
        *("hgv=no", "maxweight=7", "maxweight:hgv=3.5", "maxweightrating:hgv=5"),
        *("maxheight:hgv=2", "motor_vehicle:conditional=no @ (weight>7)"),
        *("hgv:conditional=no @ length > 8 m", "access:conditional=no @ (weight>=10,000 lbs)"),
    ],
)
def test_a_lorry_is_kept_off_more_roads(tags):
    assert use(tags) == ("open", "open")
    assert use(tags, VehicleProfile(weight=7.5)) == ("closed", "closed")


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        *((size, "open") for size in ("length>12", "(width>2.2)", "height > 10'", "axleload>5")),
        *((size, "closed") for size in ("weight>2", "(length>12 OR height>2)", "24/7")),
        *(("(weight>7.5 AND 22:00-06:00)", "open"), ("(weight>2 AND 22:00-06:00)", "local")),
        *(("(2018 May 22-2018 Oct 7)", "open"), ("(2018 Nov 01-Mar 31)", "open")),
        *(("2018-05-22 - 2018-10-07", "open"), ("(1.5.2018-7.10.2018)", "open"), ("2019", "open")),
        *(("(2018 May 22-2099 Oct 7)", "local"), ("(2018 May 22+)", "local")),
        *(("(Nov 01-Mar 31)", "local"), ("(Mo-Fr 2000-2200)", "local"), ("2000-2020", "open")),
        *(("(2018 May 22-2018 Oct 7; Sa)", "local"), ("wet", "local"), ("length>long", "local")),
    ],
)
def test_a_condition_is_decided_where_the_vehicle_or_the_date_can(condition, expected):
    assert use(f"motor_vehicle:conditional=no @ {condition}") == (expected, expected)


@pytest.mark.parametrize(
    ("text", "size"),
    [
        *((text, 1.9812) for text in ("6'6", "6' 6\"", "6'6''", "6 ft 6 in", "6′6″", "6.5 feet")),  # noqa: RUF001
        *((text, 2.1) for text in ("2m10", "2,10 m", "210", "2100 mm", "2.1 metres", "2.1;3")),
        ("2.1 m (6'11\")", 2.1),
    ],
)
def test_the_spellings_of_a_size(text, size):
    assert sizes.metres(text) == approx(size)


@pytest.mark.parametrize(
    ("text", "weight"),
    [
        *((text, 4.53592) for text in ("10,000 lbs", "10000lb", "5 st", "5 short tons")),
        *((text, 7.5) for text in ("7,5", "7.5t", "7.500 kg", "7 500 kg", "7500", "7.5 tonnes")),
    ],
)
def test_the_spellings_of_a_weight(text, weight):
    assert sizes.tonnes(text) == approx(weight, rel=1e-5)


def test_a_height_in_centimetres_is_refused():
    with pytest.raises(mp.InputError, match=r"height cannot be 250\. Give it in metres"):
        VehicleProfile(height=250)


@pytest.mark.parametrize(
    ("tags", "kph"),
    [
        *((f"maxspeed={limit}", [30, 30]) for limit in ("0", "none", "signals", "20;40")),
        ("maxspeed=20 mph", [32.187] * 2),
        ("maxspeed=GB:nsl_single", [96.561] * 2),
        ("maxspeed=GB:zone20", [32.187] * 2),
        ("maxspeed=RU:urban", [60, 60]),
        ("maxspeed=FR:rural", [80, 80]),
        ("maxspeed=IT:rural", [90, 90]),
        ("maxspeed:type=DE:zone:20", [20, 20]),
        ("source:maxspeed=survey 12", [30, 30]),
        ("maxspeed=70|maxspeed:backward=50", [70, 50]),
    ],
)
def test_speed_limits(tags, kph):
    roads = roads_of({"highway": "residential"} | tags_of(tags), VehicleProfile())
    assert [road.kph for road in roads] == approx(kph, abs=0.001)


@pytest.mark.parametrize("duration", ["90", "1:30", "01:30:00", "pt1h30m"])
def test_a_ferrys_duration(duration):
    assert crossing_seconds(duration) == 5400


@pytest.mark.parametrize(
    ("tags", "access"),
    [
        ("barrier=bollard", Access.CLOSED),
        ("barrier=bollard|bicycle=yes", Access.CLOSED),
        ("barrier=bollard|motor_vehicle=yes", Access.OPEN),
        ("barrier=bollard|access=delivery", Access.LOCAL),
        ("barrier=lift_gate", Access.OPEN),
        ("barrier=gate|access=private", Access.CLOSED),
        ("barrier=gate|locked=yes", Access.CLOSED),
        ("barrier=gate|access=customers", Access.LOCAL),
        ("barrier=height_restrictor|maxheight=2", Access.CLOSED),
        ("barrier=kerb|kerb=lowered", Access.OPEN),
        ("barrier=kerb|kerb=raised", Access.CLOSED),
    ],
)
def test_barriers(tags, access):
    assert barrier_access(tags_of(tags), VehicleProfile()) == access


@pytest.mark.parametrize(
    ("tags", "values"),
    [
        ("restriction=no_left_turn|except=psv;bicycle", ["no_left_turn"]),
        ("restriction=no_left_turn|except=bus; motorcar", []),
        ("restriction:motorcar=no_u_turn", ["no_u_turn"]),
        ("restriction:hgv=no_u_turn", []),
        ("type=restriction:hgv|restriction=no_u_turn", []),
        ("restriction=no_left_turn|restriction:goods=none", []),
        ("restriction:conditional=no_left_turn @ (Mo-Fr 07:00-09:00; Sa)", ["no_left_turn"]),
        ("restriction:conditional=no_left_turn @ (weight>7.5)", []),
        ("restriction=no_right_turn_on_red", []),
        ("restriction=left", None),
    ],
)
def test_the_restrictions_that_bind_a_vehicle(tags, values):
    assert restriction_values({"type": "restriction"} | tags_of(tags), VehicleProfile()) == values
