"""The two opening pictures: a strip for each plan, with its marks as percents of one axis."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mptsp_graph.evaluation.forecast.figures import as_percent
from mptsp_graph.export.content.ticks import round_times
from mptsp_graph.surrogates.comparison.lineup import DEFAULT, describe
from mptsp_graph.surrogates.comparison.summary import distinct_plans, gap_unit, objective_text

_LEAST_GAPS_SHOWN = 1.0


@dataclass(frozen=True)
class Strip:
    """`dot` is what was measured, `span` a range, and `told` a forecast. `tone` colours the dot."""

    names: str
    about: str
    figure: str
    detail: str
    tone: str
    dot: float
    span: tuple[float, float] | None = None
    told: float | None = None


@dataclass(frozen=True)
class Picture:
    """`ticks` are labels by place, and `rule` is the place of the line to compare with."""

    strips: list[Strip]
    ticks: dict[float, str]
    rule: float | None = None


def cost_picture(table: pd.DataFrame) -> Picture:
    """Each plan's gap to the default, with its 95% interval."""
    plans, unit = distinct_plans(table), gap_unit(table.attrs)
    gaps, widths = plans.gap_percent.to_numpy(), plans.gap_percent_ci.fillna(0).to_numpy()
    ends = np.concatenate([gaps - widths, gaps + widths])
    low, high = ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()
    margin = max(0.05 * (high - low), (_LEAST_GAPS_SHOWN - (high - low)) / 2)
    low, high = low - margin, high + margin

    def place(gap: float) -> float:
        return round(float(np.interp(gap, [low, high], [0, 100])), 2)

    strips = []
    for row, gap, width in zip(plans.itertuples(), gaps, widths, strict=True):
        detail = f"{gap:+z.1f}{f' ± {width:.1f}' * bool(width)}{unit}"
        detail = "the reference" if row.method == DEFAULT else detail
        is_clear = abs(gap) > width > 0
        tone = "plain" if not is_clear else "worse" if gap > 0 else "better"
        figure = objective_text(row.test_objective, table.attrs)
        span = (place(gap - width), place(gap + width)) if width else None
        strips.append(Strip(*_names(row), figure, detail, tone, place(gap), span))
    marks = round_times(low, high, None, most=6)
    ticks = {place(mark): f"{mark:+g}{'%' * (unit == '%')}" if mark else "0" for mark in marks}
    return Picture(strips, ticks, place(0))


def promise_picture(table: pd.DataFrame) -> Picture | None:
    """Each plan's forecast with its range, and what it kept. None if nothing is promised."""
    if "kept_chance" not in table:
        return None
    strips = []
    for row in distinct_plans(table).itertuples():
        detail, tone, span, told = "", "plain", None, None
        if "forecast_chance" in table:
            detail, told = f"told {as_percent(row.forecast_chance)}", 100 * row.forecast_chance
            tone = "plain" if row.forecast_held >= 0.5 else "missed"
            span = 100 * row.forecast_low, 100 * row.forecast_high
        figure, kept = f"kept {row.kept_chance:.0%}", 100 * row.kept_chance
        strips.append(Strip(*_names(row), figure, detail, tone, kept, span, told))
    return Picture(strips, {float(share): f"{share}%" for share in range(0, 101, 25)})


def _names(row: Any) -> tuple[str, str]:
    count = len(row.methods)
    about = describe(row.method) if count == 1 else f"{count} methods, one plan"
    return ", ".join(row.methods), about
