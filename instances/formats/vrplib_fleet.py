"""The depots and vehicles of a VRPLIB file, in the dialect that PyVRP documents."""

from itertools import groupby
from typing import Any

import numpy as np

from mptsp_graph.instances.formats.keyword_file import KeywordFile
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError, TooLargeError, listing
from mptsp_graph.runtime.limits import MAX_VEHICLES

# The columns of the fleet's table that a keyword fills as it stands.
_FLEET_COLUMNS = {
    "VEHICLES_MAX_DURATION": "deadline",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "cost_per_km",
}
_ALLOWED = "VEHICLES_ALLOWED_CLIENTS_SECTION"
_RELOADS = "VEHICLES_RELOAD_DEPOT_SECTION"
# These hold one value for all vehicles, or as a section one for each.
_VALUES = ("CAPACITY", "VEHICLES_DEPOT", "VEHICLES_MAX_RELOADS", *_FLEET_COLUMNS)
FLEET_KEYWORDS = {"VEHICLES", _ALLOWED, _RELOADS, *_VALUES, *(f"{key}_SECTION" for key in _VALUES)}

_Row = dict[str, Any]


def read_depots(file: KeywordFile, size: int) -> list[int]:
    """The positions of the depots. A whole file that names none starts from its first stop."""
    if "EOF" in file.entries and "DEPOT_SECTION" not in file.entries:
        return [0]
    listed = file.numbers("DEPOT_SECTION")
    depots = listed[listed != -1].tolist()
    if not_stops := [f"{depot:g}" for depot in depots if depot not in range(1, size + 1)]:
        raise InputError(
            f"{file.source}: the depot {listing(not_stops)} is not one of the stops. Correct it."
        )
    if not depots:
        raise InputError(f"{file.source} names no depot. It may be cut short: copy it again.")
    if len(depots) > 1 and "VEHICLES_DEPOT_SECTION" not in file.entries:
        raise InputError(
            f"{file.source} has several depots, and does not say which vehicles they have. "
            "Add a VEHICLES_DEPOT_SECTION."
        )
    return [int(depot) - 1 for depot in depots]


def read_fleet(
    file: KeywordFile, size: int, depots: list[int], loads: list[str], stops: dict[str, list[Any]]
) -> dict[str, Any]:
    """The options of the file's fleet. Where it restricts vehicles, `stops` gains their needs."""
    count = file.count("VEHICLES") if "VEHICLES" in file.entries else max(size - len(depots), 1)
    if FLEET_KEYWORDS & file.entries.keys() <= {"VEHICLES", "CAPACITY"} and len(loads) == 1:
        capacity = {"capacity": file.count("CAPACITY")} if "CAPACITY" in file.entries else {}
        return capacity | {"vehicles": min(count, MAX_VEHICLES)}
    if "VEHICLES" not in file.entries:
        count = min(count, MAX_VEHICLES)
    if count > MAX_VEHICLES:
        raise TooLargeError(
            f"{file.source} has {count:,} vehicles, which is past the limit of {MAX_VEHICLES:,}. "
            "Keep fewer."
        )
    vehicles: list[_Row] = [
        {"start": str(depot + 1)} for depot in _vehicle_depots(file, count, depots)
    ]
    if "opens" in stops:
        for vehicle in vehicles:
            ends = (stops[end][int(vehicle["start"]) - 1] for end in ("opens", "closes"))
            vehicle["depart"] = "-".join(np.format_float_positional(end, trim="-") for end in ends)
    capacities = ["capacity"] if len(loads) == 1 else [f"capacity_{load}" for load in loads]
    columns = {keyword: [column] for keyword, column in _FLEET_COLUMNS.items()}
    for keyword, names in ({"CAPACITY": capacities} | columns).items():
        if (values := _values(file, keyword, count, len(names))) is not None:
            for vehicle, row in zip(vehicles, values.tolist(), strict=True):
                vehicle.update(zip(names, row, strict=True))
    for vehicle in vehicles:
        if "fixed_cost" in vehicle:
            vehicle.setdefault("cost_per_km", 1.0)
    _allow_reloads(file, vehicles, size - len(depots))
    # What the file says once for all is an option, so that the user can override it.
    options: dict[str, Any] = {}
    for keyword, option in {"CAPACITY": "capacity", "VEHICLES_MAX_DURATION": "deadline"}.items():
        if keyword in file.entries and option in vehicles[0]:
            options[option], *_ = [vehicle.pop(option) for vehicle in vehicles]
    if _ALLOWED in file.entries:
        stops["needs"], options["needs"] = _give_skills(file, vehicles, size, depots), "needs"
    # Only consecutive equal vehicles share a row, so that each vehicle keeps its number.
    return options | {
        "fleet": [vehicle | {"count": len(list(run))} for vehicle, run in groupby(vehicles)]
    }


def _values(file: KeywordFile, keyword: str, count: int, width: int = 1) -> Floats | None:
    """A keyword's values as vehicles × `width`, or None if the file lacks it."""
    file.refuse_both(keyword, section := f"{keyword}_SECTION")
    if section in file.entries:
        values = file.table(section, count, width, "vehicles")
    elif keyword in file.entries:
        values = np.tile(file.numbers(keyword, width), (count, 1))
    else:
        return None
    if values.min() < 0:
        raise InputError(f"{file.source}, {keyword}: {values.min():g} is negative. Correct it.")
    return values


def _vehicle_depots(file: KeywordFile, count: int, depots: list[int]) -> list[int]:
    stated = _values(file, "VEHICLES_DEPOT", count)
    starts = depots[:1] * count if stated is None else (stated[:, 0] - 1).tolist()
    if unmatched := sorted(set(starts) ^ set(depots)):
        raise InputError(
            f"{file.source}: stop {unmatched[0] + 1:g} is in only one of DEPOT_SECTION and "
            "VEHICLES_DEPOT_SECTION. Give each depot a vehicle, and each vehicle a depot."
        )
    return [int(start) for start in starts]


def _allow_reloads(file: KeywordFile, vehicles: list[_Row], customers: int) -> None:
    if _RELOADS not in file.entries:
        return
    stated = _values(file, "VEHICLES_MAX_RELOADS", len(vehicles))
    limits = [np.inf] * len(vehicles) if stated is None else stated[:, 0].tolist()
    places = file.lists(_RELOADS, len(vehicles))
    for number, (vehicle, at, limit) in enumerate(zip(vehicles, places, limits, strict=True), 1):
        if not at or not limit:
            continue
        if set(at) != {int(vehicle["start"])}:
            raise InputError(
                f"{file.source}: vehicle {number} may reload away from its own depot, which a "
                f"plan would not honour. List only its own in {_RELOADS}."
            )
        if limit < customers - 1:
            raise InputError(
                f"{file.source} has VEHICLES_MAX_RELOADS, which a plan would not honour. "
                "Delete that from the file to solve the problem without it."
            )
        vehicle["reload"] = 0


def _give_skills(
    file: KeywordFile, vehicles: list[_Row], size: int, depots: list[int]
) -> list[str | None]:
    """Make a skill of each group of vehicles that some customer admits, and return the needs."""
    allowed = [set(row) for row in file.lists(_ALLOWED, len(vehicles))]
    if not_stops := set.union(*allowed) - set(range(1, size + 1)):
        raise InputError(
            f"{file.source}, {_ALLOWED}: {min(not_stops):g} is not one of the stops. Correct it."
        )
    skills: dict[tuple[int, ...], str] = {}
    needs: list[str | None] = [None] * size
    for stop in range(size):
        group = tuple(vehicle for vehicle, customers in enumerate(allowed) if stop + 1 in customers)
        if stop not in depots and len(group) < len(vehicles):
            needs[stop] = skills.setdefault(group, f"group{len(skills) + 1}")
    for number, vehicle in enumerate(vehicles):
        if held := [skill for group, skill in skills.items() if number in group]:
            vehicle["skills"] = ",".join(held)
    return needs
