"""The words of a plan's figure: the forecast above the map, and what is left out below it."""

from textwrap import wrap
from typing import NamedTuple

from mptsp_graph.export.content import summary
from mptsp_graph.export.content.plan_content import PlanContent
from mptsp_graph.export.content.scene import INK, LATE_COLOUR
from mptsp_graph.export.content.vehicles import stops_served
from mptsp_graph.export.content.visits import Visit
from mptsp_graph.export.figures.lettering import MUTED, legible
from mptsp_graph.model.objective import quantile
from mptsp_graph.parsing.durations import format_duration
from mptsp_graph.runtime.errors import counted

_MOST_LEFT_OUT_LISTED = 100
_NAME_LETTERS = 30
# A letter's mean width, in inches for each point of its size.
_LETTER = 0.0076


class CaptionLine(NamedTuple):
    """A line of text, whose size is in points."""

    text: str
    size: float = 9.5
    colour: str = INK
    weight: str = "normal"

    @property
    def inches(self) -> float:
        """The height that it takes."""
        return self.size * 1.6 / 72


def heading(route: PlanContent, inches: float) -> list[CaptionLine]:
    """The title, the forecast and what stands behind it, broken to fit this width."""
    trip, lines = route.trip, [CaptionLine(route.title, 15, weight="bold")]
    lines += [
        CaptionLine(_printable(text), colour=LATE_COLOUR) for text in summary.infeasibility(trip)
    ]
    if trip.forecast:
        words = f"Forecast {trip.forecast.percent} · {summary.forecast_line(trip)}"
        lines.append(CaptionLine(words, 12, weight="bold"))
    lines += [
        CaptionLine(_printable(text), colour=LATE_COLOUR) for text in summary.missed_shift(trip)
    ]
    lines += map(CaptionLine, summary.held_out(route.plan))
    if trip.forecast:
        lines += [
            CaptionLine(_risk(route, visit), colour=LATE_COLOUR) for visit in route.timeline.at_risk
        ]
    facts = [_subtitle(route), *summary.in_sample_chances(trip), *summary.comparisons(route.plan)]
    lines += [CaptionLine(text, colour=MUTED) for text in (*facts, *summary.caveats(trip))]
    return _broken(lines, inches)


def left_out(route: PlanContent, inches: float) -> list[CaptionLine]:
    """Each stop that is not served, and why."""
    if not route.left_out:
        return []
    lines = [
        CaptionLine(f"Left out: {counted(len(route.left_out), 'optional stop')}", weight="bold")
    ]
    for own in route.left_out[:_MOST_LEFT_OUT_LISTED]:
        reason = _printable(own.reason)
        lines.append(CaptionLine(f"{own.mark}  {legible(own.label, _NAME_LETTERS)}: {reason}", 8.5))
    if more := len(route.left_out[_MOST_LEFT_OUT_LISTED:]):
        lines.append(
            CaptionLine(f"and {more:,} more, which the page and the layers list", 8.5, MUTED)
        )
    return _broken(lines, inches)


def _printable(text: str) -> str:
    """Drop the words, such as a user's names, that the font cannot draw."""
    return " ".join(word for word in text.split() if legible(word, len(word)))


def _broken(lines: list[CaptionLine], inches: float) -> list[CaptionLine]:
    def letters(line: CaptionLine) -> int:
        return int(inches / line.size / _LETTER / (1.13 if line.weight == "bold" else 1))

    return [line._replace(text=part) for line in lines for part in wrap(line.text, letters(line))]


def _risk(route: PlanContent, visit: Visit) -> str:
    timeline, vehicle = route.timeline, legible(route.names[visit.vehicle], _NAME_LETTERS)
    number = f"no. {visit.mark}" + f" of {vehicle}" * bool(vehicle and len(route.names) > 1)
    return (
        f"{legible(visit.label, _NAME_LETTERS)} ({number}) is late on {timeline.late(visit)} of "
        f"days, and could be promised {timeline.promise(visit)}"
    )


def _subtitle(route: PlanContent) -> str:
    trip, unit, vehicles = route.trip, route.trip.time_unit, len(route.trip.driven)
    parts = [counted(stops_served(trip), "stop"), *[counted(vehicles, "vehicle")] * route.is_fleet]
    if trip.cost is not None:
        parts.append(f"expected cost {trip.cost:,.2f}")
    parts.append(
        f"expected {format_duration(trip.expected_time, unit)}" + " in all" * (vehicles > 1)
    )
    if summary.varies(trip) and vehicles:
        bad_day = float(quantile(trip.route_times.max(axis=0), trip.probabilities, 0.9))
        who = "every vehicle done " * (vehicles > 1)
        parts.append(f"9 days in 10 {who}within {format_duration(bad_day, unit)}")
    return " · ".join([*parts, route.verdict])
