"""How a plan differs from the earlier one that it started from."""

from dataclasses import dataclass
from typing import Self

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.model.earlier_routes import match_vehicles
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import RELOAD, is_break
from mptsp_graph.runtime.errors import counted, listing


@dataclass(frozen=True)
class Changes:
    """Ids and names as text.

    Attributes
    ----------
    added, removed
        The stops that only this plan serves, and those that only the earlier one did.
    moved
        The stops that another vehicle now serves.
    reordered
        The vehicles that serve the stops that they kept in another order.
    """

    added: list[str]
    removed: list[str]
    moved: list[str]
    reordered: list[str]

    @classmethod
    def between(cls, problem: Problem, trip: Evaluation) -> Self | None:
        """The changes to the day's earlier plan, if it has one."""
        if (rounds := problem.workday.from_plan) is None:
            return None
        fleet = problem.fleet
        no_visits = {RELOAD, *(str(problem.stops[depot]) for depot in fleet.depots)}
        drivers = zip(match_vehicles(list(rounds), fleet.vehicles), rounds.values(), strict=True)
        no_visits |= {s for own in rounds.values() for s in own if is_break(s, problem.stops)}
        before = {
            stop: vehicle for vehicle, stops in drivers for stop in stops if stop not in no_visits
        }
        now = {
            stop: own.route.vehicle
            for own in trip.driven
            for stop in map(str, own.stops)
            if stop not in no_visits
        }

        def kept(order: dict[str, int] | dict[str, int | None], vehicle: int) -> list[str]:
            return [stop for stop in order if before.get(stop) == now.get(stop) == vehicle]

        vehicles = [own.route.vehicle for own in trip.driven]
        return cls(
            added=[stop for stop in now if stop not in before],
            removed=[stop for stop in before if stop not in now],
            moved=[stop for stop, vehicle in now.items() if before.get(stop, vehicle) != vehicle],
            reordered=[
                fleet.vehicles[vehicle].name
                for vehicle in vehicles
                if kept(now, vehicle) != kept(before, vehicle)
            ],
        )

    def facts(self) -> dict[str, str]:
        """The changes in words."""
        parts = [
            f"{counted(len(names), noun)} {verb} ({listing(names, 5)})"
            for names, noun, verb in (
                (self.added, "stop", "added"),
                (self.removed, "stop", "removed"),
                (self.moved, "stop", "moved to another vehicle"),
                (self.reordered, "van", "in another order"),
            )
            if names
        ]
        return {"Against the earlier plan": "; ".join(parts) or "no change"}
