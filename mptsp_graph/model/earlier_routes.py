"""An earlier plan's routes, on today's stops and vehicles."""

from collections.abc import Mapping, Sequence

import numpy as np

from mptsp_graph.inputs.fleet.needs import comparable_name
from mptsp_graph.model.fleet import Fleet
from mptsp_graph.model.route import RELOAD, Route
from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.runtime.aliases import StopId
from mptsp_graph.runtime.errors import InputError


def earlier_routes(
    rounds: Mapping[str, Sequence[str]], stops: list[StopId], fleet: Fleet
) -> list[Route]:
    """Convert `rounds`, dropping stops that no longer exist or that their vehicle may not serve."""
    positions = {str(stop): position for position, stop in enumerate(stops)}
    earlier_stops = {stop for route in rounds.values() for stop in route}
    if earlier_stops and earlier_stops.isdisjoint(positions):
        raise InputError("--from-plan: that plan has none of these stops. Check the two files.")
    routes, taken = [], set(fleet.depots.tolist())
    for number, names in zip(
        match_vehicles(list(rounds), fleet.vehicles), rounds.values(), strict=True
    ):
        if number is None:
            continue
        vehicle, kept = fleet.vehicles[number], []
        known = [name for name in names if name in positions or name == RELOAD]
        for stop in (positions.get(name, vehicle.start) for name in known):
            reloads = stop == vehicle.start and vehicle.reload is not None
            if reloads or (stop not in taken and vehicle.serves[stop]):
                kept.append(stop)
                taken.add(stop)
        if kept := without_idle_reloads(kept, vehicle.start):
            routes.append(Route(number, np.array(kept, dtype=np.int64)))
    return routes


def match_vehicles(names: Sequence[str | None], vehicles: list[Vehicle]) -> list[int | None]:
    """The position of each name's vehicle. Other names get the remaining vehicles in order, or None."""
    free = {comparable_name(vehicle.name): number for number, vehicle in enumerate(vehicles)}
    found = [None if name is None else free.pop(comparable_name(name), None) for name in names]
    spare = iter(free.values())
    return [next(spare, None) if number is None else number for number in found]


def without_idle_reloads(stops: list[int], start: int) -> list[int]:
    """A reload counts only between two visits."""
    kept = [s for s, last in zip(stops, [start, *stops], strict=False) if not s == last == start]
    return kept[:-1] if kept[-1:] == [start] else kept
