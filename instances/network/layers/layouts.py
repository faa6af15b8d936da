"""The roles of a street layer's columns, and the publishers' layouts that we know, as data.

A code is a pattern for a whole cell in lower case. A class means one of OpenStreetMap's, or
OpenStreetMap's tags, or both. A class that the rules do not know, such as `none`, is no road.

A layout's signature has at least two columns, because a single name such as `Dir_Travel` means
different things to different publishers. The first layout that fits is taken.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from mptsp_graph.parsing.tables.roles import Layout, Roles

TagCodes = Mapping[str, Mapping[str, str]]


@dataclass(frozen=True)
class StreetLayout(Layout):
    """A layout of streets.

    `tags` gives the codes of columns that have no role. A key such as `"ar_auto ar_traff"` names
    several columns, whose cells are joined by a space. Later entries override earlier ones.
    """

    tags: TagCodes = field(default_factory=dict)


ALONG, AGAINST, BOTH, CLOSED = "oneway=yes", "oneway=-1", "oneway=no", "vehicle=no motorcar=no"
_LOCAL, PRIVATE_ROAD = "motorcar=destination", "service access=destination"
# No tag of OpenStreetMap: it turns the line's class into that class's ramp, such as `trunk_link`.
RAMP_TAG = "ramp"
_RAMP = f"{RAMP_TAG}=yes"

YES, NO = "yes|y|true|t|1", "no|n|false|f|0"
DIRECTION_WORDS = {
    "yes|y|true|1|one.?way|forwards?|with|along|positive|increasing|in ?direction": ALONG,
    "-1|reversed?|backwards?|against|negative|decreasing|in ?opposite ?direction": AGAINST,
    "no|false|0|both|both ?(ways|directions)|two.?way|bi.?directional|alternating": BOTH,
    "reversible": "oneway=reversible",
    "closed": CLOSED,
    "|unknown": "",
}
_FROM_TO = {"f|ft": ALONG, "t|tf": AGAINST, "b|tw": BOTH, "n|nv": CLOSED, "": ""}
_WITH_AGAINST = {"w": ALONG, "a": AGAINST, "t": BOTH, "p|": CLOSED}
# F, T and N mean different things in each. The first that explains a whole column is taken.
DIRECTION_CODINGS = (
    DIRECTION_WORDS | {"t": ALONG, "f|n": BOTH},
    DIRECTION_WORDS | {"f": ALONG, "t": AGAINST, "b|n": BOTH},
    DIRECTION_WORDS | _FROM_TO,
    DIRECTION_WORDS | _WITH_AGAINST,
)
# In a column such as `DIR`, these belong to the street's name. N alone may also mean no.
COMPASS_POINTS = r"[sew]|[ns][ew]|[nsew]b|north\w*|south\w*|east\w*|west\w*"

ACCESS_WORDS = {
    f"{YES}|open|public|allowed|permissive|designated": "motorcar=yes",
    f"{NO}|closed|private|denied|prohibited": CLOSED,
    "destination|delivery|customers|permit|local": _LOCAL,
    "|unknown": "",
}
CLOSED_WORDS = {f"{YES}|closed": CLOSED, f"{NO}|open|": ""}

# Classes in words, in any layer. NG911's are among them.
CLASS_WORDS = {
    r"track_grade\d|vehicular_trail(_4wd)?": "track",
    "stairs?|stairways?|step_street": "steps",
    "walkway(_pedestrian_trail)?|footpath|sidewalk|boardwalk|bridle_path": "footway",
    "bike_(path|trail)(_or_trail)?|cycle_?(path|track)": "cycleway",
    "rail(way|road)?|tram(way)?|subway|(standard|narrow)_gauge|light_rail": "none",
}

_US_CLASSES = {
    "s1100": "motorway",
    "s1200": "primary",
    "s1400|local|other": "residential",
    "s1500": "track",
    "s1630|ramp": "motorway_link",
    "s1640|service_drive": "unclassified",
    "s1730|alley": "service",
    "s1740|s1750|s1780|private.*|parking_lot.*": PRIVATE_ROAD,
    r"s1710|s1720|s18\d0|s2000|[a-rt-z]\d{4}": "none",
}

_OS_CLASSES = {
    "a_road_primary": "trunk",
    "a_road": "primary",
    "b_road.*": "secondary",
    "minor_road": "tertiary",
    "local_road": "residential",
    "restricted_.*": PRIVATE_ROAD,
    ".*access_road": "service",
}
# The ids of osm2pgrouting's default configuration, mapconfig.xml.
_OSM2PGROUTING_CLASSES = {
    "100|20[1-4]|401": "road",  # A cycle lane or a roundabout is on a road of unknown class.
    "101": "motorway",
    "102|103": "motorway_link",
    "104": "trunk",
    "105": "trunk_link",
    "106": "primary",
    "107": "primary_link",
    "108": "secondary",
    "109": "tertiary",
    "110": "residential",
    "111": "living_street",
    "112|115": "service",
    "113|121|30[1-5]": "track",
    "114": "pedestrian",
    "116": "bus_guideway",
    "117": "path",
    "118": "cycleway",
    "119": "footway",
    "120": "bridleway",
    "122": "steps",
    "123": "unclassified",
    "124": "secondary_link",
    "125": "tertiary_link",
}
# Its mapconfig_for_cars.xml reuses some ids for other classes. The id's priority tells them apart.
_OSM2PGROUTING_CAR_CLASSES = {
    "109 1.5": "secondary_link",
    "110 1.75": "tertiary",
    "111 1.75": "tertiary_link",
    "112 2.5": "residential",
    "113 3": "living_street",
    "114 2.5": "service",
    "117 3": "unclassified",
}
OVERTURE_SUBCLASSES = {
    "link": _RAMP,
    "driveway": "service=driveway",
    "parking_aisle": "service=parking_aisle",
}
# Codes that go with a column's name, so that they hold when the rest of a layout was deleted.
CODES_BY_COLUMN = {
    "mtfcc": _US_CLASSES,
    "route_hierarchy": _OS_CLASSES,
    "road_function": _OS_CLASSES,
    "dir_travel": _FROM_TO,
}

_CLASSES = (
    *("mtfcc", "route_hierarchy", "road_function"),
    *("highway", "fclass", "road_class", "class", "road_type", "type"),
)
_DIRECTIONS = ("oneway", "one_way", "dir_travel", "trafdir", "directionality", "direction", "dir")
_IDS = ("osmid", "osm_id", "osm_way_id", "way_id", "id", "link_id", "fid", "objectid")

_LAYOUTS = (
    StreetLayout(
        "LION",
        ("trafdir", "featuretyp|nodelevelf|rw_type"),
        columns={"class": ["rw_type"], "line_id": ["segmentid", *_IDS]},
        units={"speed": "mph"},
        codes={
            "oneway": _WITH_AGAINST,
            "class": {
                "1|11|13": "road",
                "2": "motorway",
                "3": "road bridge=yes",
                "4": "road tunnel=yes",
                "5|6|7|12|14": "none",
                "8": PRIVATE_ROAD,
                "9": "motorway_link",
                "10": "service",
            },
            "from_level": {r"\*": "m"},  # M is the ground.
            "to_level": {r"\*": "m"},
        },
        tags={
            "featuretyp": {"6": "access=destination", "[1-57-9wf]": "none"},
            "status": {"4": "construction", "[1359]": "none"},
            "segmenttyp": {"g|f": "none"},  # Imaginary lines between a street's roadbeds
        },
    ),
    StreetLayout(
        "NG911",
        ("rcl_nguid|nguid|discrpagid|fromaddr_l|st_postyp", "roadclass|speedlimit|oneway"),
        columns={
            "class": ["road_class", *_CLASSES],
            # Its Dir_Travel is a part of the street's name, such as "eastbound".
            "oneway": [name for name in _DIRECTIONS if name != "dir_travel"],
            "line_id": ["rcl_nguid", "nguid", *_IDS],
        },
        units={"speed": "mph"},
        codes={
            "oneway": _FROM_TO,
            "class": {"primary": "motorway", "secondary": "primary", **_US_CLASSES},
        },
    ),
    StreetLayout(
        "HERE",
        (
            "dir_travel",
            "link_id|func_class|ref_in_id|speed_cat|fr_spd_lim|to_spd_lim|ar_auto|ar_trucks"
            "|contracc|ferry_type",
        ),
        columns={"class": ["func_class", *_CLASSES], "oneway": ["dir_travel"]},
        codes={
            "oneway": _FROM_TO,
            "class": {
                "1": "trunk",
                "2": "primary",
                "3": "secondary",
                "4": "tertiary",
                "5": "road",
            },
            "speed_forward": {"998|999": ""},
            "speed_backward": {"998|999": ""},
        },
        tags={
            "contracc": {"y": "motorway"},
            "ramp": {"y": _RAMP},
            "ferry_type": {"b|r": "none route=ferry"},
            "speed_cat": {
                str(band): f"maxspeed={kph}"
                for band, kph in enumerate((130, 115, 95, 80, 60, 40, 20, 10), start=1)
            },
            "ar_auto ar_traff": {"y n": _LOCAL},
            "ar_auto private": {"y y": _LOCAL},
            "ar_auto ar_deliv": {"n y": _LOCAL},
            "ar_trucks": {"n": "hgv=no"},
        },
    ),
    StreetLayout(
        "OS Highways",
        (
            "directionality|route_hierarchy|road_function",
            "toid|form_of_way|road_classification|operational_state|start_grade_separation",
        ),
        columns={
            "class": ["route_hierarchy", "road_function", "road_classification", *_CLASSES],
            "line_id": ["toid", "gml_id", *_IDS],
        },
        codes={"class": _OS_CLASSES},
        tags={
            "form_of_way": {"guided busway": "busway", "track": "track", "slip road": _RAMP},
            "operational_state": {"under construction|prospective|.*closed": "construction"},
        },
    ),
    StreetLayout(
        "pgRouting",
        ("source", "target", "reverse_cost|reverse_cost_s|maxspeed_forward"),
        columns={
            "class": ["highway", "tag_id", "class_id", *_CLASSES],
            "cost": ["cost_s", "cost"],
            "reverse_cost": ["reverse_cost_s", "reverse_cost"],
        },
        units=dict.fromkeys(("speed_forward", "speed_backward"), "kph"),
        codes={
            "oneway": {"1": ALONG, "-1": AGAINST, "0|2|": BOTH, "3": "oneway=reversible"},
            "class": _OSM2PGROUTING_CLASSES,
        },
        tags={"tag_id priority": _OSM2PGROUTING_CAR_CLASSES},
    ),
    StreetLayout("Geofabrik", ("fclass", "osm_id"), codes={"oneway": _FROM_TO}),
    StreetLayout(
        "Esri",
        ("f_elev|f_zlev|ft_minutes", "t_elev|t_zlev|tf_minutes"),
        codes={"oneway": _FROM_TO},
    ),
    StreetLayout(
        "TIGER",
        ("mtfcc", "tlid|linearid|tnidf|rttyp"),
        columns={"line_id": ["tlid", "linearid", *_IDS]},
    ),
    StreetLayout(
        "Overture",
        (
            "class",
            "subtype|access_restrictions|speed_limits|connectors",
            "id|subclass|subclass_rules|access_restrictions|speed_limits|connectors|road_flags"
            "|level_rules",
        ),
        columns={
            "access_rules": ["access_restrictions"],
            "speed_rules": ["speed_limits"],
            "flag_rules": ["road_flags"],
            "level_rules": ["level_rules"],
            "subclass_rules": ["subclass_rules"],
            "turn_rules": ["prohibited_transitions"],
            "connectors": ["connectors"],
        },
        tags={
            "subclass": OVERTURE_SUBCLASSES,
            "subtype": {"rail": "none", "water": "none route=ferry"},
        },
    ),
)


_DIRECTION_AFFIXES = {
    "forward": ("ft", "forward", "fwd", "ab"),
    "backward": ("tf", "backward", "bwd", "ba"),
}


def _each_way(*stems: str) -> dict[str, list[str]]:
    """Names such as `FT_Minutes` and `speed_bwd`, along a line and against it."""
    return {
        way: [name for s in stems for affix in affixes for name in (f"{affix}_{s}", f"{s}_{affix}")]
        for way, affixes in _DIRECTION_AFFIXES.items()
    }


_SPEEDS = _each_way("kph", "kmh", "mph", "speed", "spd", "speed_kph", "speed_mph", "maxspeed")
_TIMES = _each_way("minutes", "min", "seconds", "sec", "hours")

_FORWARD, _BACKWARD = (
    f"(?<![a-z])({'|'.join(affixes)})(?![a-z])" for affixes in _DIRECTION_AFFIXES.values()
)

NETWORK_ROLES = Roles(
    "network",
    {
        "oneway": _DIRECTIONS,
        "access": ("ar_auto", "car_access", "drivable", "driveable"),
        "closed": ("closed", "is_closed"),
        "maxheight": (),
        "maxweight": (),
        "class": _CLASSES,
        "speed": (
            *("speed_kph", "speed_kmh", "speed_mph", "speed", "kph", "kmh", "mph"),
            *("maxspeed", "speed_limit", "speed_lim", "posted_speed"),
            *("speed_limit_mph", "speed_limit_kph"),
        ),
        "speed_forward": (*_SPEEDS["forward"], "fr_spd_lim"),
        "speed_backward": (*_SPEEDS["backward"], "to_spd_lim"),
        "time": ("travel_time", "travel_time_s", "travel_time_min", "minutes", "seconds"),
        "time_forward": _TIMES["forward"],
        "time_backward": _TIMES["backward"],
        "cost": (),
        "reverse_cost": (),
        "from_node": (
            *("u", "from_node", "start_node", "source", "from_node_id", "f_node", "node_id_from"),
            *("ref_in_id", "tnidf", "f_jnctid"),
        ),
        "to_node": (
            *("v", "to_node", "end_node", "target", "to_node_id", "t_node", "node_id_to"),
            *("nref_in_id", "tnidt", "t_jnctid"),
        ),
        "from_level": (
            *("f_elev", "f_zlev", "f_zlevel", "f_level", "from_level", "from_elev", "from_zlev"),
            *("start_level", "node_level_f", "start_grade_separation", "ref_zlevel"),
        ),
        "to_level": (
            *("t_elev", "t_zlev", "t_zlevel", "t_level", "to_level", "to_elev", "to_zlev"),
            *("end_level", "node_level_t", "end_grade_separation", "nref_zlevel"),
        ),
        "level": ("z_level", "level", "layer"),
        "line_id": _IDS,
        "name": (
            *("name", "street_name", "street", "st_name", "road_name", "fullname"),
            *("names", "names_primary"),
        ),
        **dict.fromkeys(("access_rules", "speed_rules", "flag_rules"), ()),
        **dict.fromkeys(("level_rules", "subclass_rules", "turn_rules", "connectors"), ()),
    },
    _LAYOUTS,
    # The hints for the roles of `--codes` are in `header_hints.py`.
    header_hints={
        "reverse_cost": r"^reverse_?cost",
        "maxheight": r"(height|hgt)_?(lim|restr)|max_?(height|hgt)|clearance|restr.*hauteur",
        "maxweight": r"(weight|wgt)_?(lim|restr)|max_?(weight|wgt)|restr.*poids_total",
        "speed_forward": rf"{_FORWARD}.*sp(ee)?d|sp(ee)?d.*{_FORWARD}",
        "speed_backward": rf"{_BACKWARD}.*sp(ee)?d|sp(ee)?d.*{_BACKWARD}",
        "time_forward": rf"{_FORWARD}.*(tim|cost)|(time|cost).*{_FORWARD}",
        "time_backward": rf"{_BACKWARD}.*(tim|cost)|(time|cost).*{_BACKWARD}",
        "speed": r"speed|spd|(^|_)([km]ph|kmh)(_|$)|vitesse|^vit_|veloc|geschw|tempo|snelheid",
        "time": r"minutes|seconds|(drive|driving|travel)_?(tim|cost|min)|imped"
        r"|^(time|cost)$",
        "closed": r"clos(ed|ure)|blocked|prohibited$|(?<!turn_)restrict"
        r"|^(is_)?private|^no_?(car|veh|entry)"
        r"|^(ped|pedestrian|foot)_?only",
        "from_node": r"^(f|from|start|beg|begin)_?(node|junc|jct|intersec)|node_?(id_?)?(f|from)$",
        "from_level": r"z_?lev|elev$|grade_?sep|^(f|from|start)_?(lev|lvl|z$)"
        r"|(level|lvl)_?(f|from)$",
        "turn_rules": r"transitions|turn_?(restr|ban)",
    },
    aliases={
        **{"direction": "oneway", "one_way": "oneway", "travel_time": "time"},
        **{"u": "from_node", "v": "to_node", "source": "from_node", "target": "to_node"},
    },
    is_gis_layer=True,
)
