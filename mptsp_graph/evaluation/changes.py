"""The differences between a plan and the earlier plan that it started from."""

from dataclasses import dataclass
from typing import Self

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.model.earlier_routes import match_vehicles
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import RELOAD, is_break
from mptsp_graph.runtime.errors import counted, listing


@dataclass(frozen=True)
class Changes:
    """The differences from the plan given as `from_plan`. Ids and names are text.

    Attributes
    ----------
    added, removed
        The stops that only this plan serves, and those that only the earlier one did.
    moved
        The stops that another vehicle now serves.
    reordered
        The vehicles that serve their remaining stops in another order.
    """

    added: list[str]
    removed: list[str]
    moved: list[str]
    reordered: list[str]

    @classmethod
    def between(cls, problem: Problem, evaluation: Evaluation) -> Self | None:
        """Compare with the problem's earlier plan. Return None if there is no earlier plan."""
        earlier_routes = problem.workday.from_plan
        if earlier_routes is None:
            return None
        fleet = problem.fleet
        not_visits = {RELOAD, *(str(problem.stops[depot]) for depot in fleet.depots)}
        by_vehicle = zip(
            match_vehicles(list(earlier_routes), fleet.vehicles),
            earlier_routes.values(),
            strict=True,
        )
        not_visits |= {
            stop
            for stops in earlier_routes.values()
            for stop in stops
            if is_break(stop, problem.stops)
        }
        before = {
            stop: vehicle
            for vehicle, stops in by_vehicle
            for stop in stops
            if stop not in not_visits
        }
        now = {
            stop: route.route.vehicle
            for route in evaluation.driven
            for stop in map(str, route.stops)
            if stop not in not_visits
        }

        def unmoved(order: dict[str, int] | dict[str, int | None], vehicle: int) -> list[str]:
            return [stop for stop in order if before.get(stop) == now.get(stop) == vehicle]

        vehicles = [route.route.vehicle for route in evaluation.driven]
        return cls(
            added=[stop for stop in now if stop not in before],
            removed=[stop for stop in before if stop not in now],
            moved=[stop for stop, vehicle in now.items() if before.get(stop, vehicle) != vehicle],
            reordered=[
                fleet.vehicles[vehicle].name
                for vehicle in vehicles
                if unmoved(now, vehicle) != unmoved(before, vehicle)
            ],
        )

    def facts(self) -> dict[str, str]:
        """Describe the changes from the earlier plan, for the report."""
        parts = [
            f"{counted(len(names), noun)} {verb} ({listing(names, 5)})"
            for names, noun, verb in (
                (self.added, "stop", "added"),
                (self.removed, "stop", "removed"),
                (self.moved, "stop", "moved to another vehicle"),
                (self.reordered, "vehicle", "in another order"),
            )
            if names
        ]
        return {"Against the earlier plan": "; ".join(parts) or "no change"}
