"""The page's two dot plots, with a row (a strip) for each plan.

The template draws them in HTML, so each position is in percent of the axis's width.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mptsp_graph.evaluation.wording import format_chance
from mptsp_graph.export.content.ticks import tick_times
from mptsp_graph.surrogates.comparison.names import DEFAULT
from mptsp_graph.surrogates.comparison.summary import distinct_plans, gap_of, objective_text

# The axis spans at least this many percent, so that tiny gaps look tiny.
_LEAST_GAPS_SHOWN = 1.0
# A forecast is drawn as missed if its range held on less than this share of the splits.
_MOST_SPLITS = 0.5


@dataclass(frozen=True)
class Strip:
    """One plan's row.

    `names` and `about` label it on the left, and `figure` and `detail` on the right. `dot` is the
    measured value, `span` an interval, and `forecast` the predicted value. `tone` is a CSS class.
    """

    names: str
    about: str
    figure: str
    detail: str
    tone: str
    dot: float
    span: tuple[float, float] | None = None
    forecast: float | None = None


@dataclass(frozen=True)
class DotPlot:
    """`ticks` holds the axis's labels by position, and `reference` is the position of zero."""

    strips: list[Strip]
    ticks: dict[float, str]
    reference: float | None = None


def cost_picture(table: pd.DataFrame) -> DotPlot:
    """Each plan's gap to the default, with its 95% interval."""
    plans = list(distinct_plans(table).itertuples())
    gaps = [gap_of(row, table.attrs) for row in plans]
    ends = np.array([gap.interval for gap in gaps])
    low, high = ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()
    margin = max(0.05 * (high - low), (_LEAST_GAPS_SHOWN - (high - low)) / 2)
    low, high = low - margin, high + margin

    def position(gap: float) -> float:
        return round(float(np.interp(gap, [low, high], [0, 100])), 2)

    strips = []
    for row, gap in zip(plans, gaps, strict=True):
        tone = "plain"
        if gap.is_clear:
            tone = "worse" if gap.mean > 0 else "better"
        left, right = map(position, gap.interval)
        strips.append(
            Strip(
                names=row.label,
                about=_description(row.methods, table),
                figure=objective_text(row.test_objective, table.attrs),
                detail="the reference" if row.method == DEFAULT else gap.text(),
                tone=tone,
                dot=position(gap.mean),
                span=(left, right) if left < right else None,
            )
        )
    suffix = "" if gaps[0].in_points else "%"
    values = tick_times(low, high, None, most=6)
    ticks = {position(value): f"{value:+g}{suffix}" if value else "0" for value in values}
    return DotPlot(strips, ticks, position(0))


def reliability_picture(table: pd.DataFrame) -> DotPlot | None:
    """Each plan's forecast with its range, and its share of days on time, if that applies.

    The table's `kept_chance` is the observed share of unseen days on which every window and
    deadline was met. Its `forecast_held` is the share of splits on which that lay within the
    forecast's range.
    """
    if "kept_chance" not in table:
        return None
    strips = []
    for row in distinct_plans(table).itertuples():
        detail, tone, span, forecast = "", "plain", None, None
        if "forecast_chance" in table:
            detail = f"forecast {format_chance(row.forecast_chance)}"
            forecast = 100 * row.forecast_chance
            tone = "plain" if row.forecast_held >= _MOST_SPLITS else "missed"
            span = 100 * row.forecast_low, 100 * row.forecast_high
        strips.append(
            Strip(
                names=row.label,
                about=_description(row.methods, table),
                figure=f"on time {row.kept_chance:.0%}",
                detail=detail,
                tone=tone,
                dot=100 * row.kept_chance,
                span=span,
                forecast=forecast,
            )
        )
    return DotPlot(strips, {float(share): f"{share}%" for share in range(0, 101, 25)})


def _description(methods: list[str], table: pd.DataFrame) -> str:
    """What a method is. The page's list of names explains each of a merged row's methods."""
    if len(methods) == 1:
        return str(table.attrs["descriptions"][methods[0]])
    on_splits = " on every split" if table.attrs["repeats"] > 1 else ""
    return f"{len(methods)} methods that made the same plan{on_splits}"
