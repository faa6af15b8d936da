"""`Fleet`: the available vehicles, and the stops' demands, pickups and prices.

A *kind of load* is one dimension of capacity, such as weight. A *trip* runs from one visit to the
depot to the next.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mptsp_graph.model.objective import DEADLINE_SLACK
from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.runtime.aliases import Floats, Ints


@dataclass(frozen=True, eq=False)
class Fleet:
    """The vehicles of a problem, and the stops' loads and prices. A single tour has one vehicle.

    Attributes
    ----------
    fewest
        Whether the number of vehicles is to be minimised (`vehicles="auto"`). `vehicles` then lists
        as many as could be needed.
    shares_departure
        Whether all the vehicles leave at one common time.
    demands, pickups
        Stops × kinds of load, which `load_names` names. The depots' rows are 0.
    prices
        Shape (stops,): the penalty for leaving each stop unserved, in the objective's unit. It is
        `inf` for a required stop.
    in_money
        Whether the vehicles have costs, which makes money the unit of the objective.
    money_per_time
        The value of a unit of time in the objective's unit. It is 1 unless `in_money`.
    """

    vehicles: list[Vehicle]
    fewest: bool
    shares_departure: bool
    demands: Floats
    pickups: Floats
    prices: Floats
    in_money: bool = False
    money_per_time: float = 1.0
    load_names: tuple[str, ...] = ("load",)

    @property
    def vans(self) -> list[Vehicle]:
        """The released name of `vehicles`."""
        return self.vehicles

    @cached_property
    def depots(self) -> Ints:
        """The stops where some vehicle starts or ends."""
        return depots_of(self.vehicles)

    @cached_property
    def kinds(self) -> list[Vehicle]:
        """One vehicle of each kind. Vehicles of a kind differ only in name."""
        firsts: dict[int, Vehicle] = {}
        for vehicle in self.vehicles:
            firsts.setdefault(vehicle.kind, vehicle)
        return list(firsts.values())

    @property
    def may_overload(self) -> bool:
        """Whether the stops' total load exceeds the capacity of some vehicle."""
        total = np.maximum(self.demands, self.pickups).sum(axis=0)
        return any((total > vehicle.load_limit).any() for vehicle in self.kinds)

    @property
    def min_trips_by_load(self) -> int:
        """A bin-packing lower bound on the trips that carry the loads of the required stops."""
        capacity = np.max([vehicle.load_limit for vehicle in self.kinds], axis=0)
        is_required, is_carried = np.isinf(self.prices), capacity > 0
        trips = 1
        for loads in (self.demands[is_required], self.pickups[is_required]):
            by_total = (loads.sum(axis=0)[is_carried] / capacity[is_carried]).max(initial=0)
            # No two loads that each fill over half a vehicle can share a trip.
            by_large_loads = int((loads > capacity / 2).sum(axis=0).max())
            trips = max(trips, math.ceil(by_total), by_large_loads)
        return trips

    def with_shifts(self, *, hard: bool) -> Self:
        """Set each vehicle's `shift` to its deadline if that is a hard limit, else to `inf`."""

        def shift(vehicle: Vehicle) -> float:
            if not hard or vehicle.deadline is None:
                return math.inf
            return vehicle.deadline * (1 + DEADLINE_SLACK)

        return replace(
            self, vehicles=[replace(vehicle, shift=shift(vehicle)) for vehicle in self.vehicles]
        )


def depots_of(vehicles: list[Vehicle]) -> Ints:
    """The stops where some of these vehicles start or end."""
    return np.unique(
        [stop for vehicle in vehicles for stop in (vehicle.start, vehicle.end) if stop is not None]
    )
