"""The vehicles and their depots in words, the same in every output."""

import math
from collections.abc import Iterable
from string import ascii_uppercase
from typing import NamedTuple

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.forecast.figures import as_percent
from mptsp_graph.evaluation.simulated_route import SimulatedRoute
from mptsp_graph.export.content.summary import chance_of, percent
from mptsp_graph.parsing.durations import format_duration
from mptsp_graph.runtime.aliases import StopId


class VehicleColumn(NamedTuple):
    """A column of the vehicles' table, with a cell for each vehicle. A phone leaves a minor one out."""

    heading: str
    cells: list[str]
    is_minor: bool = False


def vehicle_names(trip: Evaluation) -> list[str]:
    """The name of each route's vehicle."""
    return [_spoken(route.vehicle.name) for route in trip.driven]


def unused_vehicles(trip: Evaluation) -> list[str]:
    """The vehicles of the fleet's table that are not needed."""
    used, vehicles = {route.route.vehicle for route in trip.driven}, trip.fleet.vehicles
    is_listed = trip.workday.fleet is not None and not trip.fleet.fewest
    return [
        _spoken(vehicle.name) for k, vehicle in enumerate(vehicles) if is_listed and k not in used
    ]


def depot_marks(trip: Evaluation) -> dict[StopId, str]:
    """What stands for each depot on a map and in a list: 0 for an only one, else a letter."""
    ends = [own.stops[-1] for own in trip.driven if _ends_at_a_depot(trip, own)]
    depots = list(dict.fromkeys([*(route.stops[0] for route in trip.driven), *ends]))
    return {stop: _letters(k) if len(depots) > 1 else "0" for k, stop in enumerate(depots)}


def stops_served(trip: Evaluation) -> int:
    """How many stops the plan has. A fleet's depots do not count."""
    return len(set(trip.tour)) - len(depot_marks(trip)) * trip.workday.has_fleet


def vehicle_columns(trip: Evaluation) -> list[VehicleColumn]:
    """The vehicles' table, with the forecast first."""
    vehicles, columns = trip.vehicles(), []
    if trip.forecast:
        columns.append(
            VehicleColumn(
                "Forecast", [as_percent(vehicle["forecast_chance"]) for vehicle in vehicles]
            )
        )
    if len(marks := depot_marks(trip)) > 1:
        ends = ([marks[own.stops[0]], marks.get(own.stops[-1], "")] for own in trip.driven)
        cells = ["→".join(filter(None, dict.fromkeys(pair))) for pair in ends]
        columns.append(VehicleColumn("Depot", cells, is_minor=True))
    columns.append(VehicleColumn("Stops", [str(vehicle["stops"]) for vehicle in vehicles]))
    columns += _load_columns(trip)
    times = [format_duration(vehicle["expected_time"], trip.time_unit) for vehicle in vehicles]
    columns.append(VehicleColumn("Time", times))
    if trip.fleet.in_money:
        columns.append(VehicleColumn("Cost", [f"{vehicle['cost']:,.2f}" for vehicle in vehicles]))
    promises = {"Windows kept": "windows_kept_chance", "Back in time": "on_time_chance"}
    for heading, key in promises.items():
        if not trip.forecast and any(vehicle[key] is not None for vehicle in vehicles):
            cells = [
                "" if vehicle[key] is None else chance_of(trip, vehicle[key], percent)
                for vehicle in vehicles
            ]
            columns.append(VehicleColumn(heading, cells))
    return columns


def loads_in_words(trip: Evaluation, amounts: Iterable[float]) -> str:
    """Such as `kg 412, m3 2.5`."""
    pairs = zip(trip.fleet.load_names, amounts, strict=True)
    return ", ".join(f"{name} {amount_text(amount)}" for name, amount in pairs)


def amount_text(amount: float) -> str:
    """A load, without the noise of its sum, and never with an exponent."""
    return f"{amount:.6f}".rstrip("0").rstrip(".")


def has_loads(trip: Evaluation) -> bool:
    """Whether anything is delivered or collected."""
    return bool(trip.fleet.demands.any() or trip.fleet.pickups.any())


def _load_columns(trip: Evaluation) -> list[VehicleColumn]:
    """The most that is ever on board. Heterogeneous vehicles each say what they hold."""

    def cell(route: SimulatedRoute, kind: int) -> str:
        most = route.vehicle.capacity[kind]
        is_told = trip.workday.fleet is not None and most < math.inf
        return amount_text(route.most_loads[kind]) + (f" of {amount_text(most)}" if is_told else "")

    names = trip.fleet.load_names if has_loads(trip) else ()
    return [
        VehicleColumn(
            name if len(names) > 1 else "Load", [cell(own, kind) for own in trip.driven], True
        )
        for kind, name in enumerate(names)
    ]


def _ends_at_a_depot(trip: Evaluation, route: SimulatedRoute) -> bool:
    return trip.workday.has_fleet and route.vehicle.end not in (None, route.vehicle.start)


def _spoken(name: str) -> str:
    return f"Vehicle {name}" if name.isdecimal() else name


def _letters(number: int) -> str:
    rest, letter = divmod(number, len(ascii_uppercase))
    return (_letters(rest - 1) if rest else "") + ascii_uppercase[letter]
