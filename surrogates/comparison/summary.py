"""A comparison as sentences and narrow tables, for the terminal and the page."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.forecast.figures import Forecast, as_percent
from mptsp_graph.model.instance import TRAFFIC_LABELS
from mptsp_graph.model.problem import Problem
from mptsp_graph.parsing.durations import format_duration
from mptsp_graph.runtime.errors import counted
from mptsp_graph.surrogates.comparison.lineup import without_padding
from mptsp_graph.surrogates.comparison.verdict import either

COST, PROMISES, FIT, EFFORT = (
    "Cost on the unseen scenarios",
    "The forecast against what was kept",
    "How well the surrogates predict",
    "Seconds of computing",
)

Cell = Callable[[Any], str]


def measure(problem: Problem, trip: Evaluation, forecast: Forecast | None) -> dict[str, Any]:
    """What a table's figures are in, for its `attrs`."""
    in_money, weight = problem.fleet.in_money, trip.late_weight * trip.has_windows
    cost = trip.goal.describe(0, None, weight, in_money=in_money, leaves_out=bool(trip.unserved))
    promises = ["window"] * trip.has_windows + ["deadline"] * (trip.goal.deadline is not None)
    return {
        "time_unit": problem.time_unit,
        "cost": cost.partition(": ")[2],
        "in_money": in_money,
        "real_day": problem.is_vrp,
        "service_varies": problem.service_distribution is not None,
        "promise": f"every {' and '.join(promises)}" if promises else None,
        "caveats": list(forecast.caveats) if forecast else [],
    }


def distinct_plans(table: pd.DataFrame) -> pd.DataFrame:
    """One row a plan. `methods` lists all that made it, and `method` is the first of them."""
    plan = table.same_as.fillna(table.method)
    plans = table[table.same_as.isna()]
    return plans.assign(methods=[list(table.method[plan == name]) for name in plans.method])


def setting(table: pd.DataFrame) -> str:
    """Say what was compared on."""
    about = table.attrs
    unseen = about["test_scenarios"]
    others = f"the latest {unseen}" if about["tested_on_latest"] else counted(unseen, "other")
    text = (
        f"Every method planned on the same {counted(about['train_scenarios'], 'scenario')} and "
        f"was tested on {others} ({TRAFFIC_LABELS[about['traffic']]}"
        f"{', with service that varies' * about['service_varies']})."
    )
    if about["time_limit"] is not None:
        text += f" Each had up to {about['time_limit']:g} s, besides any training."
    if about["repeats"] > 1:
        return f"{text} Figures are means over {about['repeats']} splits, ± their 95% intervals."
    return f"{text} Each ± is a 95% interval over the unseen scenarios." if unseen > 1 else text


def findings(table: pd.DataFrame) -> list[str]:
    """What a reader should know besides the verdict, in a few sentences."""
    about, found = table.attrs, []
    if about["promise"]:
        found += [_default_finding(table), *_averages_finding(table)]
    gaps = table.set_index("method").gap_percent
    found += [
        f"{name} costs less, but {objection}."
        for name, objection in about["objections"].items()
        if gaps[name] < 0
    ]
    if failed := about["without_plan"]:
        found.append(f"No plan that keeps the rules was found by {either(failed)}.")
    return found


def _default_finding(table: pd.DataFrame) -> str:
    row, repeats = table.iloc[0], table.attrs["repeats"]
    kept = f"kept {table.attrs['promise']} on {row.kept_chance:.0%} of the unseen days"
    if "forecast_chance" not in table:
        return f"The default method {kept}. One day with fixed service gives no forecast."
    held = f"held on {round(row.forecast_held * repeats)} of the {repeats} splits"
    held = held if repeats > 1 else "held" if row.forecast_held else "did not hold"
    return (
        f"The default method forecast {as_percent(row.forecast_chance)}, and {kept}. "
        f"The forecast's range {held}."
    )


def _averages_finding(table: pd.DataFrame) -> list[str]:
    kept = table.set_index("method").kept_chance
    if "da" not in kept:
        return []
    text = f"A plan on average times (da) kept {kept['da']:.0%}"
    padded = kept[[name for name in kept.index if without_padding(name)[1]]]
    if len(padded):
        text += f", and the safest padding ({padded.idxmax()}) kept {padded.max():.0%}"
    return [f"{text}."]


def objective_text(value: float, about: dict[Any, Any]) -> str:
    """A value of the objective: a chance, money or a time."""
    if about["objective"] == "on-time":
        return f"{value:.1%}"
    return f"{value:,.2f}" if about["in_money"] else format_duration(value, about["time_unit"])


def gap_unit(about: dict[Any, Any]) -> str:
    """What follows the number of a gap."""
    return " points" if about["objective"] == "on-time" else "%"


def readable(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Split a comparison into narrow tables of formatted cells, by title."""
    plans = distinct_plans(table)
    plans["method"] = [", ".join(names) for names in plans.methods]
    surrogates = table[table.train_seconds.notna()]
    parts = {
        COST: _cost(plans, table.attrs),
        PROMISES: _promises(plans, table.attrs["repeats"]),
        FIT: _fit(surrogates, table.attrs),
        EFFORT: _effort(table),
    }
    return {title: part for title, part in parts.items() if part.shape[1] > 1}


def _cost(plans: pd.DataFrame, about: dict[Any, Any]) -> pd.DataFrame:
    layout: dict[str, tuple[str, Cell]] = {
        "vans": ("vans", "{:.3g}".format),
        "test_time": ("mean time", partial(format_duration, time_unit=about["time_unit"])),
        "test_objective": ("objective", partial(objective_text, about=about)),
        "gap_percent": (f"gap {gap_unit(about).strip()}", "{:+z.2f}".format),
    }
    if (plans.test_objective - plans.test_time).abs().max() <= 1e-9 * plans.test_time.max():
        del layout["test_objective"]
    cells = _cells(plans, layout)
    widths = ["" if pd.isna(width) else f"{width:.2f}" for width in plans.gap_percent_ci]
    if longest := max(map(len, widths)):
        # Figure spaces keep the means under each other, on the page too.
        cells[cells.columns[-1]] += [f" ± {own.rjust(longest, chr(0x2007))}" for own in widths]
    return cells


def _promises(plans: pd.DataFrame, repeats: int) -> pd.DataFrame:
    def held(share: float) -> str:
        return f"{round(share * repeats)} of {repeats}" if repeats > 1 else "yes" if share else "no"

    if "forecast_chance" in plans:
        ends = zip(plans.forecast_low, plans.forecast_high, strict=True)
        plans = plans.assign(range=[f"{100 * low:.0f}–{high:.0%}" for low, high in ends])
    layout: dict[str, tuple[str, Cell]] = {
        "forecast_chance": ("forecast", as_percent),
        "range": ("range", str),
        "kept_chance": ("kept", "{:.0%}".format),
        "forecast_held": ("in range", held),
    }
    return _cells(plans, layout)


def _fit(surrogates: pd.DataFrame, about: dict[Any, Any]) -> pd.DataFrame:
    def time(value: float) -> str:
        return "−" * (value < 0) + format_duration(abs(value), about["time_unit"])

    layout: dict[str, tuple[str, Cell]] = {
        "rank_correlation": ("ranking", "{:z.2f}".format),
        "rank_ceiling": ("flawless", "{:z.2f}".format),
        "unseen_mape": ("error %", "{:.2f}".format),
        "predicted_time": ("predicted", time),
        "true_time": ("true", time),
    }
    if surrogates.predicted_time.isna().all() or about["in_money"]:
        del layout["predicted_time"], layout["true_time"]
    return _cells(surrogates, layout)


def _effort(table: pd.DataFrame) -> pd.DataFrame:
    solver = table.embedding.fillna(table.solver).where(lambda names: names != "none")
    layout: dict[str, tuple[str, Cell]] = {
        f"{step}_seconds": (step, "{:.2f}".format) for step in ("label", "train", "solve")
    }
    return _cells(table.assign(solver=solver), layout | {"solver": ("solver", str)})


def _cells(rows: pd.DataFrame, layout: dict[str, tuple[str, Cell]]) -> pd.DataFrame:
    """The columns that have any value, under their headings."""
    return pd.DataFrame(
        {"method": rows.method}
        | {
            heading: ["" if pd.isna(value) else cell(value) for value in rows[column]]
            for column, (heading, cell) in layout.items()
            if column in rows and rows[column].notna().any()
        }
    )
