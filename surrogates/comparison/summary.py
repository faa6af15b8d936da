"""A comparison as sentences and narrow tables, for the terminal and the page."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.forecast.figures import Forecast
from mptsp_graph.evaluation.wording import format_chance
from mptsp_graph.model.instance import TRAFFIC_LABELS
from mptsp_graph.model.problem import Problem
from mptsp_graph.parsing.durations import format_duration
from mptsp_graph.runtime.errors import counted
from mptsp_graph.surrogates.comparison.differences import Difference
from mptsp_graph.surrogates.comparison.names import joined

# The titles of the tables.
COST = "Cost on the unseen scenarios"
RELIABILITY = "Days on time: forecast and actual"
FIT = "How well the surrogates predict good tours"
SAMPLED_FIT = "Their errors on tours like those they learn from, and on their plans"
EFFORT = "Seconds of computing"

# Follows the name of a method that hit its time limit.
_TIME_LIMIT_MARK = "*"
# The row of the fit's table for the true values on the training scenarios.
_REFERENCE_ROW = "(training values)"


class _DisplayColumn(NamedTuple):
    heading: str
    format: Callable[[Any], str]


def table_attributes(
    problem: Problem, evaluation: Evaluation, forecast: Forecast | None
) -> dict[str, Any]:
    """Describe the units and the meaning of a comparison's figures, for the table's `attrs`."""
    in_money = problem.fleet.in_money
    late_weight = evaluation.late_weight if evaluation.has_windows else 0
    leaves_out = bool(evaluation.unserved)
    time_limits = []
    if evaluation.has_windows:
        time_limits.append("window")
    if evaluation.goal.deadline is not None:
        time_limits.append("deadline")
    return {
        "time_unit": problem.time_unit,
        "cost": evaluation.goal.meaning(late_weight, in_money=in_money, leaves_out=leaves_out),
        "in_money": in_money,
        "real_day": problem.is_vrp,
        "service_varies": problem.service_distribution is not None,
        "promise": f"every {' and '.join(time_limits)}" if time_limits else None,
        "caveats": list(forecast.caveats) if forecast else [],
    }


def distinct_plans(table: pd.DataFrame) -> pd.DataFrame:
    """One row a plan. `methods` lists all that made it, and `label` names them with their marks."""
    plan = table.same_as.fillna(table.method)
    plans, labels = table[table.same_as.isna()], _marked_names(table)
    return plans.assign(
        methods=[list(table.method[plan == name]) for name in plans.method],
        label=[", ".join(labels[plan == name]) for name in plans.method],
    )


def _marked_names(table: pd.DataFrame) -> pd.Series:
    return table.method.where(~table.hit_time_limit, table.method + _TIME_LIMIT_MARK)


def gap_of(row: Any, attrs: dict[Any, Any]) -> Difference:
    """A row's gap to the default method, with its interval."""
    return Difference(row.gap_percent, row.gap_percent_ci, attrs["objective"] == "on-time")


def setting(table: pd.DataFrame) -> str:
    """Describe the scenarios, the time limit and the intervals of a comparison."""
    attrs = table.attrs
    unseen = attrs["test_scenarios"]
    others = f"the latest {unseen}" if attrs["tested_on_latest"] else counted(unseen, "other")
    data = TRAFFIC_LABELS[attrs["traffic"]]
    if attrs["service_varies"]:
        data += ", with random service times"
    text = (
        f"Every method planned on the same {counted(attrs['train_scenarios'], 'scenario')} and "
        f"was tested on {others} ({data})."
    )
    if attrs["time_limit"] is not None:
        text += f" Each had up to {attrs['time_limit']:g} s, besides any training."
    if table.hit_time_limit.any():
        text += f" A method marked {_TIME_LIMIT_MARK} hit that limit."
    if attrs["repeats"] > 1 and attrs["always_training"] and not attrs["tested_on_latest"]:
        text += (
            f" No split tests on the {counted(attrs['always_training'], 'scenario')} that a "
            "trained model has seen"
        )
        text += ", so the splits differ only in their seeds." if attrs["share_test_days"] else "."
    if attrs["repeats"] > 1:
        return f"{text} Figures are means over {attrs['repeats']} splits, ± their 95% intervals."
    return f"{text} Each ± is a 95% interval over the unseen scenarios." if unseen > 1 else text


def findings(table: pd.DataFrame) -> list[str]:
    """What a reader should know besides the verdict, in a few sentences."""
    attrs, sentences = table.attrs, []
    if attrs["promise"]:
        sentences += [_default_finding(table), *_averages_finding(table)]
    gaps = table.set_index("method").gap_percent
    sentences += [
        f"{name} costs less, but {objection}."
        for name, objection in attrs["objections"].items()
        if gaps[name] < 0
    ]
    sentences += attrs["leakage_checks"].values()
    if failed := attrs["without_plan"]:
        sentences.append(f"No plan that meets the constraints was found by {joined(failed, 'or')}.")
    return sentences


def _default_finding(table: pd.DataFrame) -> str:
    """Say how often the default method's plan was on time, against its forecast."""
    row, repeats = table.iloc[0], table.attrs["repeats"]
    actual = f"met {table.attrs['promise']} on {row.kept_chance:.0%} of the unseen days"
    if "forecast_chance" not in table:
        return f"The default method {actual}. One day with fixed service gives no forecast."
    if repeats > 1:
        count = round(row.forecast_held * repeats)
        where = f"within the forecast's range on {count} of the {repeats} splits"
    else:
        where = f"{'within' if row.forecast_held else 'outside'} the forecast's range"
    forecast = format_chance(row.forecast_chance)
    return f"The default method forecast {forecast}, and {actual}. That was {where}."


def _averages_finding(table: pd.DataFrame) -> list[str]:
    """Say how often the plans on average times were on time."""
    on_time = table.set_index("method").kept_chance
    if "da" not in on_time:
        return []
    text = f"A plan on average times (da) was on time on {on_time['da']:.0%} of days"
    padded = on_time[[name for name in on_time.index if name.startswith("da+")]]
    if len(padded):
        text += f", and with the safest padding ({padded.idxmax()}) on {padded.max():.0%}"
    return [f"{text}."]


def objective_text(value: float, attrs: dict[Any, Any]) -> str:
    """A value of the objective: a chance, money or a time."""
    if attrs["objective"] == "on-time":
        return f"{value:.1%}"
    return f"{value:,.2f}" if attrs["in_money"] else format_duration(value, attrs["time_unit"])


def readable(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Split a comparison into narrow tables of formatted cells, by title."""
    plans = distinct_plans(table)
    plans["method"] = plans.label
    surrogates = table[table.train_seconds.notna()]
    parts = {
        COST: _cost_table(plans, table.attrs),
        RELIABILITY: _reliability_table(plans, table.attrs["repeats"]),
        FIT: _fit_table(surrogates),
        SAMPLED_FIT: _sampled_fit_table(surrogates, table.attrs),
        EFFORT: _effort_table(table),
    }
    return {title: part for title, part in parts.items() if part.shape[1] > 1}


def _cost_table(plans: pd.DataFrame, attrs: dict[Any, Any]) -> pd.DataFrame:
    layout: dict[str, _DisplayColumn] = {
        "vans": _DisplayColumn("vehicles", "{:.3g}".format),
        "test_time": _DisplayColumn(
            "mean time", partial(format_duration, time_unit=attrs["time_unit"])
        ),
        "test_objective": _DisplayColumn("objective", partial(objective_text, attrs=attrs)),
    }
    if (plans.test_objective - plans.test_time).abs().max() <= 1e-9 * plans.test_time.max():
        del layout["test_objective"]
    # The first plan is the default's, to which the gaps are measured.
    gaps = [gap_of(row, attrs).text() for row in plans.itertuples()]
    return _cells(plans, layout).assign(gap=["reference", *gaps[1:]])


def _reliability_table(plans: pd.DataFrame, repeats: int) -> pd.DataFrame:
    def in_range(share: float) -> str:
        if repeats > 1:
            return f"{round(share * repeats)} of {repeats}"
        return "yes" if share else "no"

    if "forecast_chance" in plans:
        ends = zip(plans.forecast_low, plans.forecast_high, strict=True)
        plans = plans.assign(range=[f"{100 * low:.0f}–{high:.0%}" for low, high in ends])
    layout: dict[str, _DisplayColumn] = {
        "forecast_chance": _DisplayColumn("forecast", format_chance),
        "range": _DisplayColumn("range", str),
        "kept_chance": _DisplayColumn("actual", "{:.0%}".format),
        "forecast_held": _DisplayColumn("in range", in_range),
    }
    return _cells(plans, layout)


def _fit_table(surrogates: pd.DataFrame) -> pd.DataFrame:
    rows = surrogates
    if len(references := surrogates.rank_ceiling.dropna()):
        reference = {"method": _REFERENCE_ROW, "rank_correlation": references.iloc[0]}
        rows = pd.DataFrame([*surrogates.to_dict("records"), reference])
    layout: dict[str, _DisplayColumn] = {
        "rank_correlation": _DisplayColumn("ranking", "{:z.2f}".format),
        "good_tour_mape": _DisplayColumn("training error", "{:.2f}%".format),
        "unseen_good_tour_mape": _DisplayColumn("unseen error", "{:.2f}%".format),
    }
    return _cells(rows, layout)


def _sampled_fit_table(surrogates: pd.DataFrame, attrs: dict[Any, Any]) -> pd.DataFrame:
    def time(value: float) -> str:
        sign = "−" if value < 0 else ""  # A surrogate may predict a negative time.
        return sign + format_duration(abs(value), attrs["time_unit"])

    layout: dict[str, _DisplayColumn] = {
        "mae": _DisplayColumn("training error", time),
        "unseen_mae": _DisplayColumn("unseen error", time),
        "predicted_time": _DisplayColumn("predicted", time),
        "true_time": _DisplayColumn("true", time),
    }
    if surrogates.predicted_time.isna().all() or attrs["in_money"]:
        del layout["predicted_time"], layout["true_time"]
    return _cells(surrogates, layout)


def _effort_table(table: pd.DataFrame) -> pd.DataFrame:
    solver = table.embedding.fillna(table.solver).where(lambda names: names != "none")
    layout: dict[str, _DisplayColumn] = {
        f"{step}_seconds": _DisplayColumn(step, "{:.2f}".format)
        for step in ("label", "train", "solve")
    }
    rows = table.assign(method=_marked_names(table), solver=solver)
    return _cells(rows, layout | {"solver": _DisplayColumn("solver", str)})


def _cells(rows: pd.DataFrame, layout: dict[str, _DisplayColumn]) -> pd.DataFrame:
    """Format those columns of `layout` that have any value, under their headings."""
    cells = {"method": rows.method}
    for name, column in layout.items():
        if name in rows and rows[name].notna().any():
            cells[column.heading] = ["" if pd.isna(v) else column.format(v) for v in rows[name]]
    return pd.DataFrame(cells)
