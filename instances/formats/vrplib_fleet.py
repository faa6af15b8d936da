"""The depots and vehicles of a VRPLIB file, in the dialect that PyVRP documents."""

from itertools import groupby
from typing import Any

import numpy as np

from mptsp_graph.instances.formats.keyword_file import KeywordFile
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError, TooLargeError, listing
from mptsp_graph.runtime.limits import MAX_VEHICLES

# The columns of the fleet's table that take a keyword's value unchanged
_FLEET_COLUMNS = {
    "VEHICLES_MAX_DURATION": "deadline",
    "VEHICLES_FIXED_COST": "fixed_cost",
    "VEHICLES_UNIT_DISTANCE_COST": "cost_per_km",
}
_ALLOWED = "VEHICLES_ALLOWED_CLIENTS_SECTION"
_RELOADS = "VEHICLES_RELOAD_DEPOT_SECTION"
# These hold one value for all vehicles, or as a section one for each.
_PER_VEHICLE_KEYWORDS = ("CAPACITY", "VEHICLES_DEPOT", "VEHICLES_MAX_RELOADS", *_FLEET_COLUMNS)
FLEET_KEYWORDS = {
    "VEHICLES",
    _ALLOWED,
    _RELOADS,
    *_PER_VEHICLE_KEYWORDS,
    *(f"{key}_SECTION" for key in _PER_VEHICLE_KEYWORDS),
}

_FleetRow = dict[str, Any]


def read_depots(file: KeywordFile, size: int) -> list[int]:
    """Return the depots' positions among `size` stops.

    A file with no DEPOT_SECTION starts from its first stop, unless it also lacks EOF, which
    suggests that it was truncated.
    """
    if "EOF" in file.entries and "DEPOT_SECTION" not in file.entries:
        return [0]
    listed = file.numbers("DEPOT_SECTION")
    depots = listed[listed != -1].tolist()  # -1 ends the section.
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
    """Return the solver options that describe the file's fleet.

    `size` is the number of stops, `depots` are positions among them, and `loads` names the kinds
    of load. `stops` holds the stops' attributes by column. If the file limits which vehicles may
    serve a customer, a column `needs` is added to it.
    """
    if "VEHICLES" in file.entries:
        count = file.count("VEHICLES")
    else:  # Each customer may have a vehicle.
        count = min(max(size - len(depots), 1), MAX_VEHICLES)
    is_homogeneous = FLEET_KEYWORDS & file.entries.keys() <= {"VEHICLES", "CAPACITY"}
    if is_homogeneous and len(loads) == 1:
        capacity = {"capacity": file.count("CAPACITY")} if "CAPACITY" in file.entries else {}
        return capacity | {"vehicles": min(count, MAX_VEHICLES)}
    if count > MAX_VEHICLES:
        raise TooLargeError(
            f"{file.source} has {count:,} vehicles, which is past the limit of {MAX_VEHICLES:,}. "
            "Keep fewer."
        )
    vehicles = _fleet_rows(file, count, depots, loads, stops)
    _allow_reloads(file, vehicles, size - len(depots))
    # A value that the file states once for all vehicles becomes an option, which the user can
    # then override.
    options: dict[str, Any] = {}
    for keyword, column in {"CAPACITY": "capacity", "VEHICLES_MAX_DURATION": "deadline"}.items():
        if keyword in file.entries and column in vehicles[0]:
            options[column] = vehicles[0][column]
            for vehicle in vehicles:
                del vehicle[column]
    if _ALLOWED in file.entries:
        stops["needs"] = _assign_skills(file, vehicles, size, depots)
        options["needs"] = "needs"
    # Only consecutive equal vehicles share a row, so that each vehicle keeps its number.
    options["fleet"] = [vehicle | {"count": len(list(run))} for vehicle, run in groupby(vehicles)]
    return options


def _fleet_rows(
    file: KeywordFile, count: int, depots: list[int], loads: list[str], stops: dict[str, list[Any]]
) -> list[_FleetRow]:
    """Return a row of the fleet's table for each vehicle: its depot, capacity, limits and costs."""
    vehicles: list[_FleetRow] = []
    for depot in _vehicle_depots(file, count, depots):
        vehicle = {"start": str(depot + 1)}
        if "opens" in stops:  # A vehicle may leave at any time while its depot is open.
            window = (stops["opens"][depot], stops["closes"][depot])
            vehicle["depart"] = "-".join(
                np.format_float_positional(end, trim="-") for end in window
            )
        vehicles.append(vehicle)
    capacities = ["capacity"] if len(loads) == 1 else [f"capacity_{load}" for load in loads]
    columns = {keyword: [column] for keyword, column in _FLEET_COLUMNS.items()}
    for keyword, names in ({"CAPACITY": capacities} | columns).items():
        values = _per_vehicle(file, keyword, count, len(names))
        if values is not None:
            for row, cells in zip(vehicles, values.tolist(), strict=True):
                row.update(zip(names, cells, strict=True))
    for row in vehicles:
        if "fixed_cost" in row:  # VRPLIB's cost of a unit of distance is 1 unless stated.
            row.setdefault("cost_per_km", 1.0)
    return vehicles


def _per_vehicle(file: KeywordFile, keyword: str, count: int, width: int = 1) -> Floats | None:
    """Return a keyword's values, of shape (vehicles, width), or None if the file lacks it."""
    section = f"{keyword}_SECTION"
    file.refuse_both(keyword, section)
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
    """Return the position of each vehicle's depot."""
    stated = _per_vehicle(file, "VEHICLES_DEPOT", count)
    starts = depots[:1] * count if stated is None else (stated[:, 0] - 1).tolist()
    if unmatched := sorted(set(starts) ^ set(depots)):
        raise InputError(
            f"{file.source}: stop {unmatched[0] + 1:g} is in only one of DEPOT_SECTION and "
            "VEHICLES_DEPOT_SECTION. Give each depot a vehicle, and each vehicle a depot."
        )
    return [int(start) for start in starts]


def _allow_reloads(file: KeywordFile, vehicles: list[_FleetRow], customers: int) -> None:
    """Set `reload` on the vehicles that may reload. Refuse limits that the solver cannot model."""
    if _RELOADS not in file.entries:
        return
    stated = _per_vehicle(file, "VEHICLES_MAX_RELOADS", len(vehicles))
    limits = [np.inf] * len(vehicles) if stated is None else stated[:, 0].tolist()
    places = file.lists(_RELOADS, len(vehicles))
    for number, (vehicle, reload_depots, limit) in enumerate(
        zip(vehicles, places, limits, strict=True), 1
    ):
        if not reload_depots or not limit:
            continue
        if set(reload_depots) != {int(vehicle["start"])}:
            raise InputError(
                f"{file.source}: vehicle {number} may reload away from its depot, which a "
                f"plan would not honour. List only its depot in {_RELOADS}."
            )
        if limit < customers - 1:
            raise InputError(
                f"{file.source} has VEHICLES_MAX_RELOADS, which a plan would not honour. "
                "Delete that from the file to solve the problem without it."
            )
        vehicle["reload"] = 0


def _assign_skills(
    file: KeywordFile, vehicles: list[_FleetRow], size: int, depots: list[int]
) -> list[str | None]:
    """Model the vehicles that each customer allows as skills, and return the skill each needs.

    Each distinct group of allowed vehicles becomes one skill, which is added to those vehicles'
    rows. A stop that allows every vehicle needs None.
    """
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
        vehicle_skills = [skill for group, skill in skills.items() if number in group]
        if vehicle_skills:
            vehicle["skills"] = ",".join(vehicle_skills)
    return needs
