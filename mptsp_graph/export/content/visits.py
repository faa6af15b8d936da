"""What each driver does in turn, with the times that the forecast gives it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum

import networkx as nx
import numpy as np

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.export.content.stop_labels import StopLabels
from mptsp_graph.export.content.vehicles import depot_marks
from mptsp_graph.runtime.aliases import Floats, StopId

# The chances of being late from which a stop is marked as at risk, and as often late.
RISK_LEVELS = (0.02, 0.1)


class Kind(StrEnum):
    """What a vehicle does at a place. `END` is a depot other than its start."""

    START = "start"
    STOP = "stop"
    RELOAD = "reload"
    BREAK = "break"
    RETURN = "return"
    END = "end"


@dataclass(frozen=True, eq=False)
class Visit:
    """A row of a driver's list. Times count from the first vehicle's departure.

    Attributes
    ----------
    number, row, leg
        The stop's place in its route and in the tour, and that of the leg which reaches it.
    mark
        What stands for it on the map: its number, or its depot's mark.
    arrivals, lateness
        By scenario. A break's arrival is its start, or NaN on a day without it.
    spread
        The arrival on days to come: the 10%, median and 90% one.
    promise
        When service begins 19 times in 20.
    stay
        How long a break or a reload lasts.
    """

    kind: Kind
    vehicle: int
    number: int
    row: int
    leg: int | None
    stop: StopId
    label: str
    mark: str
    arrivals: Floats
    lateness: Floats
    spread: list[float]
    windows: list[tuple[float, float]]
    promise: tuple[float, float] | None = None
    stay: float = 0.0
    wait: float = 0.0
    late_chance: float = 0.0

    @property
    def risk(self) -> int:
        """How many of `RISK_LEVELS` the chance of being late reaches."""
        return sum(round(self.late_chance, 2) >= level for level in RISK_LEVELS)


def list_visits(G: nx.MultiDiGraph, evaluation: Evaluation) -> list[Visit]:
    """The visits of all the vehicles, in order."""
    visits, depots, rows, legs = list[Visit](), depot_marks(evaluation), 0, 0
    labels = StopLabels(G)
    for vehicle, route in enumerate(evaluation.driven):
        visits += _with_break(
            evaluation, list(_on_route(labels, evaluation, vehicle, depots, rows, legs))
        )
        rows, legs = rows + len(route.stops), legs + len(route.legs)
    return visits


def _on_route(
    labels: StopLabels,
    evaluation: Evaluation,
    vehicle: int,
    depots: dict[StopId, str],
    row: int,
    leg: int,
) -> Iterator[Visit]:
    """Yield one vehicle's visits. `row` and `leg` count the stops and legs of earlier vehicles."""
    route, outlook = evaluation.driven[vehicle], evaluation.route_outlooks[vehicle]
    size, delay = len(route.stops), evaluation.delay(route)
    arrivals = np.vstack([route.arrivals, route.returns]) + delay
    spreads = np.vstack([outlook.arrivals.T, outlook.returns]) + delay
    for place in range(len(route.legs) + 1):
        number = place % size  # The return is to stop 0.
        stop = route.stops[number]
        if route.is_visit(number):
            kind = Kind.END if stop in depots else Kind.STOP
        elif number:
            kind = Kind.RELOAD
        else:
            kind = Kind.RETURN if place else Kind.START
        # The depot's window opens for the departure, and closes for a reload or the return.
        if route.is_visit(number):
            spans = route.spans(number)
        else:
            spans = [(-np.inf, route.closes[0])] if place > 0 else []
        opens, closes = (outlook.promises[:, number] + delay).tolist()
        yield Visit(
            kind=kind,
            vehicle=vehicle,
            number=number,
            row=row + number,
            leg=leg + place - 1 if place else None,
            stop=stop,
            label=labels.label(stop),
            mark=depots.get(stop, str(number)),
            arrivals=arrivals[place],
            lateness=route.lateness[number] if place else np.zeros(len(route.times)),
            spread=spreads[place].tolist(),
            windows=[(a + delay, b + delay) for a, b in spans if np.isfinite([a, b]).any()],
            promise=(opens, closes) if evaluation.outlook and route.is_visit(number) else None,
            stay=(route.vehicle.reload or 0) if kind is Kind.RELOAD else 0,
            wait=float(outlook.waits[number]),
            late_chance=float(outlook.late_chances[number]) if place else 0.0,
        )


def _with_break(evaluation: Evaluation, visits: list[Visit]) -> list[Visit]:
    """Put a vehicle's break after the visit at which it is taken."""
    route, spread = (
        evaluation.driven[visits[0].vehicle],
        evaluation.route_outlooks[visits[0].vehicle].rest,
    )
    if route.rest is None or route.vehicle.pause is None or spread is None:
        return visits
    after, delay = min(route.rest.after, len(visits) - 1), evaluation.delay(route)
    duration, opens, closes = route.vehicle.pause
    first_departure = route.departure - delay
    break_visit = replace(
        visits[after],
        kind=Kind.BREAK,
        leg=None,
        mark="",
        arrivals=route.rest.begins + delay,
        lateness=np.zeros(len(route.times)),
        spread=(spread + delay).tolist(),
        windows=[(opens - first_departure, closes - first_departure)],
        promise=None,
        stay=duration,
        wait=0.0,
        late_chance=0.0,
    )
    return [*visits[: after + 1], break_visit, *visits[after + 1 :]]
