"""Match an earlier plan's routes to today's stops and vehicles."""

from collections.abc import Mapping, Sequence

import numpy as np

from mptsp_graph.model.fleet import Fleet
from mptsp_graph.model.route import RELOAD, Route
from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.parsing.cells import comparable_name
from mptsp_graph.runtime.aliases import StopId
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.option_names import option


def earlier_routes(
    ids_by_vehicle: Mapping[str, Sequence[str]], stops: list[StopId], fleet: Fleet
) -> list[Route]:
    """Convert the routes. Stops that are gone, or that their vehicle may not serve, are dropped."""
    positions = {str(stop): position for position, stop in enumerate(stops)}
    earlier_ids = {stop for route in ids_by_vehicle.values() for stop in route}
    if earlier_ids and earlier_ids.isdisjoint(positions):
        raise InputError(
            f"The plan in {option('from_plan')} has none of these stops. Check the two files."
        )
    numbers = match_vehicles(list(ids_by_vehicle), fleet.vehicles)
    routes, assigned = [], set(fleet.depots.tolist())
    for number, ids in zip(numbers, ids_by_vehicle.values(), strict=True):
        if number is None:
            continue
        vehicle, visits = fleet.vehicles[number], []
        known = [name for name in ids if name in positions or name == RELOAD]
        for stop in (positions.get(name, vehicle.start) for name in known):
            is_reload = stop == vehicle.start and vehicle.reload is not None
            if is_reload or (stop not in assigned and vehicle.serves[stop]):
                visits.append(stop)
                assigned.add(stop)
        if visits := without_idle_reloads(visits, vehicle.start):
            routes.append(Route(number, np.array(visits, dtype=np.int64)))
    return routes


def match_vehicles(names: Sequence[str | None], vehicles: list[Vehicle]) -> list[int | None]:
    """Return the position of each name's vehicle.

    Names that no vehicle has get the remaining vehicles in order, and then None.
    """
    free = {comparable_name(vehicle.name): number for number, vehicle in enumerate(vehicles)}
    found = [None if name is None else free.pop(comparable_name(name), None) for name in names]
    spare = iter(free.values())
    return [next(spare, None) if number is None else number for number in found]


def without_idle_reloads(stops: list[int], start: int) -> list[int]:
    """Drop each reload (a return to `start`) that does not lie between two visits."""
    route: list[int] = []
    for stop in stops:
        if stop != start or (route and route[-1] != start):
            route.append(stop)
    return route[:-1] if route[-1:] == [start] else route
