"""The vans that may be used, and what each stop asks of them."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mptsp_graph.model.objective import DEADLINE_SLACK
from mptsp_graph.model.vehicle import Van
from mptsp_graph.runtime.aliases import Floats, Ints


@dataclass(frozen=True, eq=False)
class Fleet:
    """The vans of a problem, and the stops' loads and prices. A single tour has one van.

    Attributes
    ----------
    fewest
        Whether to minimise the number of vans. `vans` then holds as many as could be needed.
    leave_together
        Whether one departure is chosen for all.
    demands, pickups
        Stops × kinds of load, which `load_names` names. The depots have none.
    prices
        By stop, the price of leaving it out in the objective's unit, or `inf`.
    money_per_time
        What a unit of time is worth in the objective's unit: 1 unless that is money.
    """

    vans: list[Van]
    fewest: bool
    shares_departure: bool
    demands: Floats
    pickups: Floats
    prices: Floats
    in_money: bool = False
    money_per_time: float = 1.0
    load_names: tuple[str, ...] = ("load",)

    @cached_property
    def depots(self) -> Ints:
        """The stops where some van starts or ends."""
        return depots_of(self.vans)

    @cached_property
    def kinds(self) -> list[Van]:
        """The first van of each kind."""
        firsts: dict[int, Van] = {}
        for van in self.vans:
            firsts.setdefault(van.kind, van)
        return list(firsts.values())

    @property
    def may_overload(self) -> bool:
        """Whether the stops' loads together are more than some van holds."""
        total = np.maximum(self.demands, self.pickups).sum(axis=0)
        return any((total > van.load_limit).any() for van in self.kinds)

    @property
    def min_trips_by_load(self) -> int:
        """A bin-packing lower bound on the trips that carry the loads of the required stops."""
        capacity = np.max([van.load_limit for van in self.kinds], axis=0)
        is_required, is_carried = np.isinf(self.prices), capacity > 0
        fewest = 1
        for loads in (self.demands[is_required], self.pickups[is_required]):
            by_total = (loads.sum(axis=0)[is_carried] / capacity[is_carried]).max(initial=0)
            # No two loads that each fill over half a van can share a trip.
            by_large_loads = int((loads > capacity / 2).sum(axis=0).max())
            fewest = max(fewest, math.ceil(by_total), by_large_loads)
        return fewest

    def with_shifts(self, *, hard: bool) -> Self:
        """Set each van's `shift`: to its deadline if that is to be a hard limit, else to `inf`."""

        def shift(van: Van) -> float:
            if not hard or van.deadline is None:
                return math.inf
            return van.deadline * (1 + DEADLINE_SLACK)

        return replace(self, vans=[replace(van, shift=shift(van)) for van in self.vans])


def depots_of(vans: list[Van]) -> Ints:
    """The stops where some of these vans start or end."""
    return np.unique([stop for van in vans for stop in (van.start, van.end) if stop is not None])
