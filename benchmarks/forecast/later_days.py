"""Forecast against outcome on later days, with fixed service times."""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.aarhus import FLEET_DAYS, ROUNDS, TIGHT_ROUNDS, aarhus_day
from benchmarks.forecast.planners import DaySplit
from benchmarks.forecast.replay import seconds
from benchmarks.forecast.tuning_rounds import TUNING_ROUNDS, TUNING_SPLITS
from benchmarks.measuring import show

KINDS = {"tight rounds": TIGHT_ROUNDS, "rounds": ROUNDS, "fleets": FLEET_DAYS}


def later() -> pd.DataFrame:
    """Plan on the first 10 or 21 weekdays, test on the next 20, and return a row for each plan."""
    rows = [
        {"kind": kind}
        | _predicted_and_observed(DaySplit(name, range(days), range(days, days + 20)))
        for kind, names in KINDS.items()
        for name in names
        for days in (10, 21)
    ]
    runs = pd.DataFrame(rows)
    _summarise("Simulated on the next 20 days", runs, ["kind"])
    _summarise("The same, by the days planned on", runs, ["kind", "days"])
    return runs


def tuning() -> None:
    """Report the same figures for the rounds on which the forecast was tuned."""
    rows = [
        {"kind": "tight" if int(name[-2:]) % 3 else "loose"}
        | _predicted_and_observed(DaySplit(name, train_days, test_days))
        for name in TUNING_ROUNDS
        for train_days, test_days in TUNING_SPLITS
    ]
    _summarise("The tuning rounds", pd.DataFrame(rows), ["kind"])


def _predicted_and_observed(split: DaySplit) -> dict[str, Any]:
    """Return one plan's predicted and observed shares, in percent.

    `quoted` is how often service starts in the window quoted to the customer, and `in range` how
    often the arrival lies between its predicted 10th and 90th percentiles.
    """
    routes = split.our_routes()
    evaluation, observed = split.predicted(routes), split.observed(routes)
    forecast, leaves = evaluation.forecast, seconds(aarhus_day(split.name)["depart"])
    in_quoted_window, in_range = [], []
    for row in evaluation.schedule():
        if (served := observed.served.get(row["stop"])) is not None:
            opens, closes = seconds(row["promise_opens"]), seconds(row["promise_closes"])
            in_quoted_window.append(np.mean((opens <= served) & (served <= closes)))
            elapsed = observed.arrived[row["stop"]] - leaves
            in_range.append(
                np.mean((row["arrive_p10"] <= elapsed) & (elapsed <= row["arrive_p90"]))
            )
    shares = {
        "training days": evaluation.windows_kept_chance,
        "forecast": forecast.chance,
        "low": forecast.low,
        "high": forecast.high,
        "observed": observed.on_time_share,
        "quoted": np.mean(in_quoted_window),
        "in range": np.mean(in_range),
    }
    return {"days": len(split.train_days)} | {name: round(100 * p, 6) for name, p in shares.items()}


def _summarise(title: str, runs: pd.DataFrame, by: list[str]) -> None:
    """Print the bias and the mean absolute error of the predictions, grouped by `by`."""
    errors = runs[["forecast", "training days"]].sub(runs.observed, axis=0)
    table = runs[[*by, "training days", "forecast", "observed"]].assign(
        **{
            "bias": errors["forecast"],
            "mean error": errors["forecast"].abs(),
            "mean error of training days": errors["training days"].abs(),
            "within the forecast's range": 100 * runs.observed.between(runs.low, runs.high),
            "width of the range": runs.high - runs.low,
            "quoted windows met": runs["quoted"],
            "arrivals in 10-90%": runs["in range"],
        }
    )
    show(title, table.groupby(by, sort=False).mean().round(1).reset_index().to_dict("records"))
