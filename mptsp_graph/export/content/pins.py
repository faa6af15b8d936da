"""How each stop is marked on a map, in the figure and on the page alike."""

from dataclasses import dataclass

from mptsp_graph.export.content.plan_content import PlanContent
from mptsp_graph.export.content.scene import (
    INK,
    LATE_COLOUR,
    LEFT_OUT_COLOUR,
    RISK_COLOUR,
    vehicle_colour,
)
from mptsp_graph.export.content.summary import varies
from mptsp_graph.export.content.visits import RISK_LEVELS, Kind, Visit
from mptsp_graph.runtime.aliases import Floats, StopId

RISK_FILLS = ("white", RISK_COLOUR, LATE_COLOUR)
RISK_INKS = (INK, INK, "white")
# A crowded map numbers one stop in so many.
NUMBERING_STEPS = (1, 2, 5, 10, 25, 50, 100)


@dataclass(frozen=True, eq=False)
class Pin:
    """A stop at its `place`, which the vehicle serves from `halt` on the road.

    A depot has the `number` 0, and a stop that is left out has no `visit`.
    """

    stop: StopId
    visit: Visit | None
    number: int
    mark: str
    place: Floats
    halt: Floats
    colour: str
    risk: int = 0

    @property
    def fill(self) -> str:
        """The colour of the badge."""
        return RISK_FILLS[self.risk] if self.visit and self.number else self.colour

    @property
    def ink(self) -> str:
        """The colour of the mark."""
        return RISK_INKS[self.risk] if self.visit and self.number else "white"


def risk_labels(route: PlanContent) -> dict[int, str]:
    """What each level of risk means, for a map's key."""
    if not varies(route.trip):
        return {2: "Late"}
    low, high = RISK_LEVELS
    return {1: f"Late on {low:.0%} to {high:.0%} of days", 2: f"Late on {high:.0%} or more"}


def pins(route: PlanContent) -> list[Pin]:
    """Each depot once, with the risk of coming back late, then the stops, then those left out."""
    scene, several = route.scene, len(route.trip.driven) > 1
    depots, stops = dict[StopId, list[Visit]](), []
    for visit in route.timeline.visits:
        if visit.kind is Kind.STOP:
            colour = (
                vehicle_colour(visit.vehicle) if several else LATE_COLOUR if visit.risk else INK
            )
            stops.append(_pin(route, visit, visit.number, colour, visit.risk))
        elif visit.kind is not Kind.BREAK:
            depots.setdefault(visit.stop, []).append(visit)
    left_out = [
        Pin(own.stop, None, number, own.mark, place, place, LEFT_OUT_COLOUR)
        for number, (own, place) in enumerate(zip(route.left_out, scene.left_out, strict=True), 1)
    ]
    homes = [_pin(route, own[0], 0, INK, max(v.risk for v in own)) for own in depots.values()]
    return homes + stops + left_out


def _pin(route: PlanContent, visit: Visit, number: int, colour: str, risk: int) -> Pin:
    scene = route.scene
    halt = place = scene.stops[visit.row]
    if visit.leg is not None:
        halt = scene.halt(visit.leg, at_end=True)
    elif visit.vehicle in scene.vehicles:
        halt = scene.halt(scene.vehicles.index(visit.vehicle), at_end=False)
    return Pin(visit.stop, visit, number, visit.mark, place, halt, colour, risk)
