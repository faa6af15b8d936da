"""Apply the tables in `rules.py` to OpenStreetMap tags: access, one-way rules and speeds."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from mptsp_graph.instances.network import rules
from mptsp_graph.instances.network.conditions import conditional_rules, resolve_conditions
from mptsp_graph.instances.network.rules import Access
from mptsp_graph.instances.network.speeds import free_kph
from mptsp_graph.instances.network.vehicle_profile import VehicleProfile

Tags = Mapping[str, str]

# The rules read only the tags whose names begin with one of these, up to any colon.
_DRIVING_TAGS = {
    *("highway", "route", "ferry", "oneway", "junction", "access", "motorroad", "tunnel", "bridge"),
    *("maxspeed", "speed_kph", "source", "zone", "maxheight", "maxweight", "maxweightrating"),
    *("barrier", "kerb", "locked", rules.HEAVY_MODE, *rules.VEHICLE_MODES, *rules.CLOSING_TAGS),
}


class Road(NamedTuple):
    """One direction of a way.

    Attributes
    ----------
    rank, kph
        The rank of its road class (0 is a motorway), and its free-flow speed.
    closed
        Why the vehicle may not use it, or "" if it may.
    local
        Whether it may be used only to reach a stop, as with `access=destination`.
    kind
        "" for an ordinary street, or another key of `rules.SNAP_HANDICAPS`, such as "a tunnel".
    name, ways
        Its name, and the ids by which traffic tables refer to it.
    is_speed_assumed
        Whether the source gives no speed, so that `kph` is that of its road class.
    """

    rank: int
    kph: float
    closed: str = ""
    local: bool = False
    kind: str = ""
    name: str = ""
    ways: tuple[str, ...] = ()
    is_speed_assumed: bool = False


@lru_cache(maxsize=2**12)
def is_driving_tag(name: str) -> bool:
    """Whether the rules may read a tag of this name."""
    return name.partition(":")[0] in _DRIVING_TAGS


def roads_of(tags: Tags, vehicle: VehicleProfile) -> tuple[Road, Road] | None:
    """Return a way's forward and backward direction, or None if it is not a road."""
    return _roads_of(_driving_tags(tags), vehicle)


def barrier_access(tags: Tags, vehicle: VehicleProfile) -> Access:
    """Whether a vehicle may pass a node."""
    tags = resolve_conditions(dict(_driving_tags(tags)), vehicle)
    access = Access.OPEN
    if barrier := tags.get("barrier"):
        access = max(rules.BARRIERS.get(part, Access.CLOSED) for part in _parts(barrier))
        if barrier == "kerb":
            crossing = tags.get("highway") == "crossing"  # There the kerb is the pavement's.
            access = Access.OPEN if crossing else rules.KERBS.get(tags.get("kerb", ""), access)
        if key := _deciding_key(tags, (*vehicle.modes, "access"), ""):
            access = _access(tags[key])
        if tags.get("locked") == "yes":
            return Access.CLOSED
        access = max(access, _conditional_access(tags, vehicle, ""))
    return max(access, _size_access(tags, vehicle, "")[0])


def _driving_tags(tags: Tags) -> tuple[tuple[str, str], ...]:
    """Return the tags that affect driving, normalised and hashable so that they can be cached."""
    return tuple(
        (name, value.strip().lower()) for name, value in tags.items() if is_driving_tag(name)
    )


@lru_cache(maxsize=2**14)
def _roads_of(
    items: tuple[tuple[str, str], ...], vehicle: VehicleProfile
) -> tuple[Road, Road] | None:
    tags = resolve_conditions(dict(items), vehicle)
    if tags.get("highway") not in rules.HIGHWAYS and tags.get("route") not in rules.FERRY_ROUTES:
        return None
    along, against = _directions(tags, vehicle)
    return _road(tags, vehicle, "forward", along), _road(tags, vehicle, "backward", against)


def _road(tags: Tags, vehicle: VehicleProfile, direction: str, allowed: bool) -> Road:
    road_class = rules.ROAD_CLASSES.get(tags.get("highway", ""), rules.SLOW)
    access, reason = max(
        _tagged_access(tags, vehicle, direction),
        _size_access(tags, vehicle, direction),
        (_conditional_access(tags, vehicle, direction), ""),
    )
    closed = _closure(tags) or (reason if access == Access.CLOSED else "")
    tagged_kph = free_kph(tags, direction, default=0)
    return Road(
        road_class.rank,
        tagged_kph or road_class.kph,
        closed or ("" if allowed else "a reversible one-way road"),
        access == Access.LOCAL,
        _kind(tags),
        is_speed_assumed=not tagged_kph,
    )


def _closure(tags: Tags) -> str:
    """Return the reason for which the road is closed whatever its access tags say, or ""."""
    for name, (values, reason) in rules.CLOSING_TAGS.items():
        if tags.get(name) in values:
            return reason or f"tagged {name}={tags[name]}"
    if tags.get("highway") == "service" and tags.get("tunnel") == "yes":
        return "an underground service road"
    return rules.NEVER_DRIVEN.get(tags.get("highway", ""), "")


def _tagged_access(tags: Tags, vehicle: VehicleProfile, direction: str) -> tuple[Access, str]:
    """Return the access that the access tags and the road class allow, and the reason."""
    key, highway = (
        _deciding_key(tags, (*vehicle.modes, "access"), direction),
        tags.get("highway", ""),
    )
    access = _access(tags[key]) if key else Access.OPEN
    if key and access == Access.CLOSED:
        return access, f"tagged {key}={tags[key]}"
    is_for_vehicles = key and not key.startswith("access")
    if highway in rules.BY_PERMISSION:
        is_let_in = is_for_vehicles or (key and "delivery" in tags[key])
        return Access.LOCAL if is_let_in else Access.CLOSED, rules.BY_PERMISSION[highway]
    if highway not in rules.ROAD_CLASSES and not (
        is_for_vehicles or tags.get("ferry") in rules.ROAD_CLASSES
    ):
        return Access.CLOSED, "a ferry that is not tagged for cars"
    return access, ""


def _conditional_access(tags: Tags, vehicle: VehicleProfile, direction: str) -> Access:
    """Treat a road that is closed at some hours as local, so that it is never a short cut."""
    for mode in (*vehicle.modes, "access"):
        for key in (f"{mode}:{direction}", mode):
            if any(
                _access(value) for value, _ in conditional_rules(tags.get(f"{key}:conditional", ""))
            ):
                return Access.LOCAL
            if key in tags:
                return Access.OPEN
    return Access.OPEN


def _size_access(tags: Tags, vehicle: VehicleProfile, direction: str) -> tuple[Access, str]:
    """Return the access that height and weight limits allow, and the reason."""
    found = [(Access.OPEN, "")]
    for what, names in rules.LIMIT_TAGS.items():
        for name in names:
            forms = [*(f"{name}:{mode}" for mode in vehicle.modes), name]
            conditional = [
                (vehicle.exceeds(what, limit), when)
                for form in forms
                for key in (f"{form}:{direction}", form)
                for limit, when in conditional_rules(tags.get(f"{key}:conditional", ""))
            ]
            if (key := _deciding_key(tags, forms, direction)) and vehicle.exceeds(what, tags[key]):
                exempt = any(
                    not exceeded and ("destination" in when or "delivery" in when)
                    for exceeded, when in conditional
                )
                reason = f"tagged {key}={tags[key]}, less than the vehicle's {what}"
                found.append((Access.LOCAL if exempt else Access.CLOSED, reason))
            elif any(exceeded for exceeded, _ in conditional):
                found.append((Access.LOCAL, ""))
    return max(found)


def _directions(tags: Tags, vehicle: VehicleProfile) -> tuple[bool, bool]:
    """Return whether the way may be driven forward and backward, at all hours."""
    keys = [*(f"oneway:{mode}" for mode in vehicle.modes), "oneway"]
    is_implied = any(tags.get(name) in values for name, values in rules.ONE_WAY_BY_NATURE.items())
    tagged = (rules.ONE_WAY_VALUES.get(tags.get(key, "")) for key in keys)
    options = [next(filter(None, tagged), (True, not is_implied))]
    for key in keys:
        conditional = conditional_rules(tags.get(f"{key}:conditional", ""))
        options += [rules.ONE_WAY_VALUES.get(value, (True, True)) for value, _ in conditional]
    return all(along for along, _ in options), all(against for _, against in options)


def _kind(tags: Tags) -> str:
    if tags.get("route") in rules.FERRY_ROUTES and tags.get("highway") not in rules.ROAD_CLASSES:
        return "a ferry"
    if tags.get("highway", "").startswith("motorway") or tags.get("motorroad") == "yes":
        return "a motorway"
    if tags.get("tunnel", "no") not in ("no", "building_passage"):
        return "a tunnel"
    return "a flyover" if tags.get("bridge", "no") != "no" else ""


def _deciding_key(tags: Tags, names: Iterable[str], direction: str) -> str | None:
    """The first of the tags that has a value, each preceded by its form for this direction."""
    keys = (key for name in names for key in (f"{name}:{direction}", name))
    return next((key for key in keys if tags.get(key, "") not in rules.UNKNOWN_VALUES), None)


def _access(value: str) -> Access:
    return min(rules.ACCESS_VALUES.get(part, Access.CLOSED) for part in _parts(value))


def _parts(value: str) -> list[str]:
    return [part.strip() for part in value.split(";")]
