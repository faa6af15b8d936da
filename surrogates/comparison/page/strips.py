"""The page's two dot plots, with a row (a strip) for each plan.

The template draws them in HTML, so each position is in percent of the axis's width.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mptsp_graph.evaluation.wording import format_chance
from mptsp_graph.export.content.ticks import round_times
from mptsp_graph.surrogates.comparison.lineup import DEFAULT, describe
from mptsp_graph.surrogates.comparison.summary import distinct_plans, gap_unit, objective_text

# The axis spans at least this many percent, so that tiny gaps look tiny.
_LEAST_GAPS_SHOWN = 1.0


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
    plans, unit = distinct_plans(table), gap_unit(table.attrs)
    gaps, widths = plans.gap_percent.to_numpy(), plans.gap_percent_ci.fillna(0).to_numpy()
    ends = np.concatenate([gaps - widths, gaps + widths])
    low, high = ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()
    margin = max(0.05 * (high - low), (_LEAST_GAPS_SHOWN - (high - low)) / 2)
    low, high = low - margin, high + margin

    def position(gap: float) -> float:
        return round(float(np.interp(gap, [low, high], [0, 100])), 2)

    strips = []
    for row, gap, width in zip(plans.itertuples(), gaps, widths, strict=True):
        if row.method == DEFAULT:
            detail = "the reference"
        elif width:
            detail = f"{gap:+z.1f} ± {width:.1f}{unit}"
        else:
            detail = f"{gap:+z.1f}{unit}"
        tone = "plain"
        if abs(gap) > width > 0:
            tone = "worse" if gap > 0 else "better"
        strips.append(
            Strip(
                names=", ".join(row.methods),
                about=_description(row.methods),
                figure=objective_text(row.test_objective, table.attrs),
                detail=detail,
                tone=tone,
                dot=position(gap),
                span=(position(gap - width), position(gap + width)) if width else None,
            )
        )
    suffix = "%" if unit == "%" else ""
    values = round_times(low, high, None, most=6)
    ticks = {position(value): f"{value:+g}{suffix}" if value else "0" for value in values}
    return DotPlot(strips, ticks, position(0))


def reliability_picture(table: pd.DataFrame) -> DotPlot | None:
    """Each plan's forecast with its range, and its share of days on time, if that applies."""
    if "kept_chance" not in table:
        return None
    strips = []
    for row in distinct_plans(table).itertuples():
        detail, tone, span, forecast = "", "plain", None, None
        if "forecast_chance" in table:
            detail, forecast = (
                f"forecast {format_chance(row.forecast_chance)}",
                100 * row.forecast_chance,
            )
            tone = "plain" if row.forecast_held >= 0.5 else "missed"
            span = 100 * row.forecast_low, 100 * row.forecast_high
        strips.append(
            Strip(
                names=", ".join(row.methods),
                about=_description(row.methods),
                figure=f"on time {row.kept_chance:.0%}",
                detail=detail,
                tone=tone,
                dot=100 * row.kept_chance,
                span=span,
                forecast=forecast,
            )
        )
    return DotPlot(strips, {float(share): f"{share}%" for share in range(0, 101, 25)})


def _description(methods: list[str]) -> str:
    return describe(methods[0]) if len(methods) == 1 else f"{len(methods)} methods, one plan"
