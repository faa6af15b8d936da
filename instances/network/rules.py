"""The rules of the road as tables: what OpenStreetMap's tags mean for a vehicle.

The meanings follow the OpenStreetMap wiki and OSRM's car profile. `tags.py` applies them.
"""

from enum import IntEnum
from typing import NamedTuple

KPH_PER_MPH = 1.609344


class RoadClass(NamedTuple):
    """`rank` runs from 0 (motorway) to 3 (local). `kph` is the speed where none is tagged."""

    rank: int
    kph: float


class Access(IntEnum):
    """From the freest to the strictest. `LOCAL` may be used to reach a stop, not to pass by."""

    OPEN = 0
    LOCAL = 1
    CLOSED = 2


ROAD_CLASSES = {
    "motorway": RoadClass(0, 100),
    "trunk": RoadClass(0, 70),
    "motorway_link": RoadClass(0, 50),
    "trunk_link": RoadClass(0, 40),
    "primary": RoadClass(1, 50),
    "primary_link": RoadClass(1, 35),
    "secondary": RoadClass(1, 45),
    "secondary_link": RoadClass(1, 35),
    "tertiary": RoadClass(2, 40),
    "tertiary_link": RoadClass(2, 30),
    "unclassified": RoadClass(3, 30),
    "residential": RoadClass(3, 30),
    "road": RoadClass(3, 30),
    "service": RoadClass(3, 15),
    "living_street": RoadClass(3, 10),
}
# Closed unless a tag lets vehicles in, and then never a short cut.
BY_PERMISSION = {"pedestrian": "a pedestrian street", "track": "a track"}
NEVER_DRIVEN = {"construction": "under construction", "busway": "a busway"}
HIGHWAYS = (*ROAD_CLASSES, *BY_PERMISSION, *NEVER_DRIVEN)
NOT_ROADS = {
    *("footway", "path", "cycleway", "bridleway", "steps", "corridor", "platform", "elevator"),
    *("proposed", "abandoned", "raceway", "bus_guideway", "escape", "via_ferrata"),
}
FERRY_ROUTES = ("ferry", "shuttle_train")
SLOW = RoadClass(3, 10)

# From the most specific to the most general: the first that is tagged decides.
VEHICLE_MODES = ("goods", "motorcar", "motor_vehicle", "vehicle")
HEAVY_MODE, HEAVY_ABOVE_TONNES = "hgv", 3.5
# Any other value, such as `private`, `taxi` or `agricultural`, closes the road.
ACCESS_VALUES = {
    **dict.fromkeys(("yes", "permissive", "designated", "public", *VEHICLE_MODES), Access.OPEN),
    **dict.fromkeys(
        ("destination", "delivery", "customers", "permit", "discouraged"), Access.LOCAL
    ),
}
UNKNOWN_VALUES = {"", "unknown"}

# A tag and its values that close a road whatever its access, with the reason to give.
CLOSING_TAGS = {
    "service": ({"driveway", "parking_aisle", "parking", "private", "emergency_access"}, None),
    "area": ({"yes"}, "mapped as an area"),
    "smoothness": ({"impassable"}, "impassable"),
    "impassable": ({"yes"}, "impassable"),
    "status": ({"impassable"}, "impassable"),
    "construction": ({"yes"}, "under construction"),
}

# Whether a vehicle may drive along the order of the nodes, and against it.
ONE_WAY_VALUES = {
    **dict.fromkeys(("yes", "true", "1"), (True, False)),
    **dict.fromkeys(("-1", "reverse"), (False, True)),
    **dict.fromkeys(("no", "false", "0", "alternating"), (True, True)),
    "reversible": (False, False),
}
ONE_WAY_BY_NATURE = {"junction": {"roundabout", "circular"}, "highway": {"motorway"}}

# Barriers with no access tag. Any other, such as a bollard or a chain, stops a vehicle.
BARRIERS = {
    **dict.fromkeys(
        (
            *("no", "gate", "lift_gate", "toll_booth", "border_control", "cattle_grid"),
            *("entrance", "sally_port", "height_restrictor", "arch", "bump_gate"),
        ),
        Access.OPEN,
    ),
    **dict.fromkeys(("swing_gate", "sliding_gate", "kerb"), Access.LOCAL),
}
KERBS = {"lowered": Access.OPEN, "flush": Access.OPEN, "no": Access.OPEN, "raised": Access.CLOSED}

# Each also has a form for a kind of vehicle, such as `maxweight:hgv`, which comes first.
LIMIT_TAGS = {
    "height": ("maxheight", "maxheight:physical"),
    "weight": ("maxweight", "maxweightrating"),
}
# What a condition such as `length>12` is compared with.
LIGHT_VEHICLE_METRES, HEAVY_VEHICLE_METRES = (
    {"length": 6.0, "width": 2.0},
    {"length": 10.0, "width": 2.55},
)
AXLE_SHARE = 0.6  # The share of the weight that rests on the more heavily loaded axle.
METRES_PER = {
    **dict.fromkeys(("", "m", "meter", "metre", "metro", "м"), 1.0),
    **dict.fromkeys(("'", "ft", "foot", "feet"), 0.3048),
    **dict.fromkeys(('"', "in", "inch", "inches"), 0.0254),
    "cm": 0.01,
    "mm": 0.001,
}
SMALLER_UNITS = {METRES_PER["m"]: METRES_PER["cm"], METRES_PER["ft"]: METRES_PER["in"]}
TONNES_PER = {
    **dict.fromkeys(("", "t", "to", "ton", "tonne", "tonnen", "metric ton", "т"), 1.0),
    **dict.fromkeys(("st", "short ton"), 0.907185),
    **dict.fromkeys(("lt", "long ton"), 1.016047),
    **dict.fromkeys(("lb", "pound"), 0.000453592),
    "kg": 0.001,
    "cwt": 0.0508023,
}

# A stop goes on such a road only if every ordinary street is this many metres further off.
SNAP_HANDICAPS = {"": 0, "a flyover": 50, "a tunnel": 150, "a motorway": 150, "a ferry": 150}

# Where `maxspeed` is missing, these may hold a code such as `DE:rural`.
SPEED_CODE_TAGS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
MPH_COUNTRIES = {"gb", "uk", "us"}
# Limits for cars in km/h: what most countries have, and then the exceptions.
ZONE_KPH: dict[str, float] = {
    "walk": 7,
    "living_street": 20,
    "bicycle_road": 30,
    "urban": 50,
    "rural": 90,
    "trunk": 110,
    "expressway": 110,
    "motorway": 130,
}
_BRITAIN = {"nsl_restricted": 30, "urban": 30, "nsl_single": 60, "rural": 60, "nsl_dual": 70}
COUNTRY_KPH: dict[str, dict[str, float]] = {
    "ar": {"urban": 40, "rural": 110},
    "at": {"living_street": 7, "rural": 100, "trunk": 100},
    "be": {"motorway": 120},
    "be-bru": {"urban": 30, "rural": 70, "motorway": 120},
    "be-vlg": {"rural": 70, "motorway": 120},
    "bg": {"motorway": 140},
    "by": {"urban": 60, "motorway": 110},
    "ca-on": {"rural": 80},
    "ch": {"rural": 80, "trunk": 100, "motorway": 120},
    "de": {"living_street": 7, "rural": 100},
    "dk": {"rural": 80},
    "es": {"trunk": 90, "motorway": 120},
    "fi": {"rural": 80, "motorway": 120},
    "fr": {"rural": 80},
    "nl": {"living_street": 15, "rural": 80, "trunk": 100},
    "no": {"rural": 80, "motorway": 110},
    "ph": {"urban": 40, "rural": 80, "motorway": 100},
    "pl": {"expressway": 120, "motorway": 140},
    "pt": {"trunk": 100, "motorway": 120},
    "ro": {"trunk": 100},
    "ru": {"urban": 60, "motorway": 110},
    "se": {"rural": 70, "motorway": 110},
    "za": {"urban": 60, "rural": 100, "motorway": 120},
    **{
        country: {zone: mph * KPH_PER_MPH for zone, mph in (_BRITAIN | {"motorway": 70}).items()}
        for country in ("gb", "uk")
    },
}
