"""How a plan differs from the earlier one that it started from."""

from dataclasses import dataclass
from typing import Self

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.model.earlier_routes import match_vans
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
        The stops that another van now serves.
    reordered
        The vans that serve the stops that they kept in another order.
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
        drivers = zip(match_vans(list(rounds), fleet.vans), rounds.values(), strict=True)
        no_visits |= {s for own in rounds.values() for s in own if is_break(s, problem.stops)}
        before = {stop: van for van, stops in drivers for stop in stops if stop not in no_visits}
        now = {
            stop: own.route.van
            for own in trip.driven
            for stop in map(str, own.stops)
            if stop not in no_visits
        }

        def kept(order: dict[str, int] | dict[str, int | None], van: int) -> list[str]:
            return [stop for stop in order if before.get(stop) == now.get(stop) == van]

        vans = [own.route.van for own in trip.driven]
        return cls(
            added=[stop for stop in now if stop not in before],
            removed=[stop for stop in before if stop not in now],
            moved=[stop for stop, van in now.items() if before.get(stop, van) != van],
            reordered=[fleet.vans[van].name for van in vans if kept(now, van) != kept(before, van)],
        )

    def facts(self) -> dict[str, str]:
        """The changes in words."""
        parts = [
            f"{counted(len(names), noun)} {verb} ({listing(names, 5)})"
            for names, noun, verb in (
                (self.added, "stop", "added"),
                (self.removed, "stop", "removed"),
                (self.moved, "stop", "moved to another van"),
                (self.reordered, "van", "in another order"),
            )
            if names
        ]
        return {"Against the earlier plan": "; ".join(parts) or "no change"}
