"""What OpenStreetMap's tags mean for a van: which roads, in which direction, how fast."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

KPH_PER_MPH = 1.609344


class RoadClass(NamedTuple):
    """`rank` runs from 0 (motorway) to 3 (local). `kph` is the speed where none is tagged."""

    rank: int
    kph: float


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

# From the most specific to the most general: the first that is tagged decides.
_ACCESS_TAGS = ("motorcar", "motor_vehicle", "vehicle", "access")
_CLOSED = {"no", "private", "agricultural", "forestry", "emergency", "psv", "bus", "military"}
_CLOSED_SERVICE = {"driveway", "parking_aisle", "parking", "private", "emergency_access"}
TAGS = ("highway", "oneway", "junction", "maxspeed", "area", "service", "tunnel", *_ACCESS_TAGS)

Tags = Mapping[str, Any]


def values(tags: Tags, name: str) -> list[str]:
    """A tag's values. An edge that osmnx merged from several ways has a list of them."""
    value = tags.get(name)
    items = value if isinstance(value, list | tuple | set) else [value]
    return [str(item).strip().lower() for item in items if item is not None and item == item]


def road_class(tags: Tags) -> RoadClass | None:
    """The class of a road that a van may use, else None. A merged edge takes its highest."""
    names = values(tags, "highway")
    access = next((found for name in _ACCESS_TAGS if (found := values(tags, name))), [])
    if (
        not names
        or not ROAD_CLASSES.keys() >= set(names)
        or any(set(value.split(";")) <= _CLOSED for value in access)
        or _CLOSED_SERVICE.intersection(values(tags, "service"))
        or (names == ["service"] and values(tags, "tunnel") == ["yes"])  # an underground garage
        or "yes" in values(tags, "area")
        or "reversible" in values(tags, "oneway")
    ):
        return None
    return next(road for name, road in ROAD_CLASSES.items() if name in names)


def directions(tags: Tags) -> tuple[bool, bool]:
    """Whether a way may be driven along the order of its nodes, and against it."""
    oneway = set(values(tags, "oneway"))
    if oneway & {"-1", "reverse"}:
        return False, True
    if oneway & {"no", "false", "0", "alternating"}:
        return True, True
    return True, not (oneway & {"yes", "true", "1"} or is_one_way_by_nature(tags))


def is_one_way_by_nature(tags: Tags) -> bool:
    """Motorways and roundabouts are one-way without saying so."""
    circular = set(values(tags, "junction")) & {"roundabout", "circular"}
    return bool(circular) or "motorway" in values(tags, "highway")


def free_kph(tags: Tags, road: RoadClass) -> float:
    """The speed without traffic: osmnx's `speed_kph`, else the limit, else that of the class."""
    for name in ("speed_kph", "maxspeed"):
        speeds = [
            float(number) * (KPH_PER_MPH if mph else 1)
            for value in values(tags, name)
            for number, mph in re.findall(r"(\d+(?:\.\d+)?)\s*(mph)?", value)
        ]
        if usable := [speed for speed in speeds if 0 < speed < 300]:
            return sum(usable) / len(usable)
    return road.kph
