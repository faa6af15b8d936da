"""How each stop is marked on a map, in the figure and on the page alike."""

from dataclasses import dataclass

from mptsp_graph.evaluation.report import has_variation
from mptsp_graph.export.content.plan_content import PlanContent
from mptsp_graph.export.content.scene import (
    INK,
    LATE_COLOUR,
    LEFT_OUT_COLOUR,
    RISK_COLOUR,
    vehicle_colour,
)
from mptsp_graph.export.content.visits import RISK_LEVELS, Kind, Visit
from mptsp_graph.runtime.aliases import Floats, StopId

RISK_FILLS = ("white", RISK_COLOUR, LATE_COLOUR)
RISK_INKS = (INK, INK, "white")
# A crowded map numbers one stop in so many.
NUMBERING_STEPS = (1, 2, 5, 10, 25, 50, 100)


@dataclass(frozen=True, eq=False)
class Pin:
    """A stop at its `place`, which the vehicle serves from `road_point`.

    A depot has the `number` 0, and a stop that is left out has no `visit`.
    """

    stop: StopId
    visit: Visit | None
    number: int
    mark: str
    place: Floats
    road_point: Floats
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


def risk_labels(content: PlanContent) -> dict[int, str]:
    """What each level of risk means, for a map's key."""
    if not has_variation(content.evaluation):
        return {2: "Late"}
    low, high = RISK_LEVELS
    return {1: f"Late on {low:.0%} to {high:.0%} of days", 2: f"Late on {high:.0%} or more"}


def pins(content: PlanContent) -> list[Pin]:
    """Each depot once, with the risk of coming back late, then the stops, then those left out."""
    scene, several = content.scene, len(content.evaluation.driven) > 1
    depots, stops = dict[StopId, list[Visit]](), []
    for visit in content.timeline.visits:
        if visit.kind is Kind.STOP:
            colour = LATE_COLOUR if visit.risk else INK
            if several:
                colour = vehicle_colour(visit.vehicle)
            stops.append(_pin(content, visit, visit.number, colour, visit.risk))
        elif visit.kind is not Kind.BREAK:
            depots.setdefault(visit.stop, []).append(visit)
    left_out = [
        Pin(unserved.stop, None, number, unserved.mark, place, place, LEFT_OUT_COLOUR)
        for number, (unserved, place) in enumerate(
            zip(content.left_out, scene.left_out, strict=True), 1
        )
    ]
    depot_pins = [
        _pin(content, visits[0], 0, INK, max(v.risk for v in visits)) for visits in depots.values()
    ]
    return depot_pins + stops + left_out


def _pin(content: PlanContent, visit: Visit, number: int, colour: str, risk: int) -> Pin:
    scene = content.scene
    road_point = place = scene.stops[visit.row]
    if visit.leg is not None:
        road_point = scene.road_point(visit.leg, at_end=True)
    elif visit.vehicle in scene.vehicles:
        road_point = scene.road_point(scene.vehicles.index(visit.vehicle), at_end=False)
    return Pin(visit.stop, visit, number, visit.mark, place, road_point, colour, risk)
