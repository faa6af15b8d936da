"""The report on a plan's figure: its lead above the map, and its details below."""

from textwrap import wrap
from typing import NamedTuple

from mptsp_graph.evaluation.report import Fact
from mptsp_graph.export.content.plan_content import PlanContent
from mptsp_graph.export.content.scene import INK, LATE_COLOUR
from mptsp_graph.export.figures.lettering import MUTED, legible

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


def heading(content: PlanContent, inches: float) -> list[CaptionLine]:
    """The title and the report's lead, wrapped to this width."""
    report, lines = content.report, [CaptionLine(content.title, 15, weight="bold")]
    lines += [CaptionLine(_printable(fact.line), colour=LATE_COLOUR) for fact in report.notices]
    if report.forecast:
        label, text, percent, _ = report.forecast
        lines.append(CaptionLine(f"{label}: {percent}", 12, weight="bold"))
        lines.append(CaptionLine(text.removeprefix(percent).strip().capitalize()))
    lines += [CaptionLine(fact.line) for fact in report.figures]
    lines += [CaptionLine(_advice(content, fact), colour=LATE_COLOUR) for fact in report.advice]
    return _wrapped(lines, inches)


def footer(content: PlanContent, inches: float) -> list[CaptionLine]:
    """Why each unserved stop is left out, and the report's details, wrapped to this width."""
    lines = [
        CaptionLine(
            f"{stop.mark}  {legible(stop.label, _NAME_LETTERS)}: {_printable(stop.reason)}", 8.5
        )
        for stop in content.left_out[:_MOST_LEFT_OUT_LISTED]
    ]
    unlisted = len(content.left_out) - _MOST_LEFT_OUT_LISTED
    if unlisted > 0:
        lines.append(CaptionLine(f"and {unlisted:,} more, which the page and the layers list", 8.5))
    lines += [CaptionLine(_printable(fact.line), 8.5, MUTED) for fact in content.report.details]
    return _wrapped(lines, inches)


def _printable(text: str) -> str:
    """Drop the words, such as a user's names, that the font cannot draw."""
    return " ".join(word for word in text.split() if legible(word, len(word)))


def _wrapped(lines: list[CaptionLine], inches: float) -> list[CaptionLine]:
    def letters(line: CaptionLine) -> int:
        return int(inches / line.size / _LETTER / (1.13 if line.weight == "bold" else 1))

    return [line._replace(text=part) for line in lines for part in wrap(line.text, letters(line))]


def _advice(content: PlanContent, fact: Fact) -> str:
    """A line of advice. One about a stop also says where to find the stop on the map."""
    for visit in content.timeline.at_risk:
        if str(visit.stop) == fact.stop:
            place = f"no. {visit.mark}"
            if len(content.names) > 1:
                place += f" of {content.names[visit.vehicle]}"
            return _printable(f"{fact.label} ({place}): {fact.text}")
    return _printable(fact.line)
