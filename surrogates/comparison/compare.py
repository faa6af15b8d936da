"""A fair comparison: the same training scenarios for every method, and others to score on."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, Unpack

import networkx as nx
import numpy as np
import pandas as pd

from mptsp_graph.evaluation.holdout import warn_of_thin_tail
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.instance import traffic_of
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.scenarios import split_scenario_indices
from mptsp_graph.model.workday import Workday
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.planning.early_refusals import check_stops_can_be_served
from mptsp_graph.planning.held_out import choose_scenarios
from mptsp_graph.runtime.aliases import FilePath, Ints
from mptsp_graph.runtime.errors import InputError, NoTourError, OutputError, require_at_least
from mptsp_graph.runtime.files import check_output
from mptsp_graph.runtime.progress import track
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.surrogates.comparison.lineup import DEFAULT, methods_beside_baselines
from mptsp_graph.surrogates.comparison.repeats import over_splits
from mptsp_graph.surrogates.comparison.scoring import Scored, score, with_ranking
from mptsp_graph.surrogates.comparison.summary import measure
from mptsp_graph.surrogates.comparison.trial import run_trial
from mptsp_graph.surrogates.comparison.verdict import objections, verdict
from mptsp_graph.surrogates.options import Options

logger = logging.getLogger(__name__)

_COLUMNS = [
    *("method", "test_time", "test_objective", "gap_percent", "true_time", "predicted_time"),
    *("mae", "mape", "r2", "label_seconds", "train_seconds", "solve_seconds"),
    *("solver", "embedding", "proved", "unseen_mae", "unseen_mape", "unseen_r2"),
    *("rank_correlation", "rank_ceiling"),
]
_WHERE_THEY_APPLY = [
    *("foretold_chance", "windows_kept_chance", "on_time_chance", "kept_chance"),
    *("forecast_chance", "forecast_low", "forecast_high", "forecast_held", "vans"),
]


class ReportError(OutputError):
    """The report could not be written. `table` holds the comparison, so that it is not lost."""

    table: pd.DataFrame


def compare(
    G: nx.MultiDiGraph,
    *,
    methods: Sequence[str] | None = None,
    scenarios: int | None = None,
    repeats: int = 1,
    solver: str = "auto",
    time_limit: float | None = 30,
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
    report: FilePath | None = None,
    holdout_last: str | float | None = None,
    **workday: Unpack[WorkdayOptions],
) -> pd.DataFrame:
    """Plan with several methods on some scenarios, and score the plans on the rest.

    Parameters
    ----------
    methods
        Default: those of `ffnn`, `gnn` and `linear` that can model the day. `exact`, `da` and
        `distance` always stand beside them. With windows or shifts, padded times (such as
        `da+10%`) take the place of `distance`.
    scenarios
        How many scenarios to train on. Default: half.
    repeats
        How many splits to average over: those of `seed`, `seed + 1` and so on.
    time_limit
        Seconds for each method's solve. Training is not limited.
    report
        Also write an HTML report here.
    holdout_last
        Score on the latest days, as `"30%"` or `0.3`, and train on the rest or `scenarios` of them.

    Returns
    -------
    pandas.DataFrame
        One row a method. `test_time` and `test_objective` are on the unseen scenarios, and
        `gap_percent` is the objective's gap to `exact` there (in points, for `on-time`).
        `true_time` is what `predicted_time` predicts, on the training scenarios. With repeats,
        these are means, and each `_ci` column is half the width of a 95% interval.
        `forecast_chance` is how often the plan was expected to keep every promise, and
        `kept_chance` how often it did. `same_as` names an earlier method with the same plan.
        `attrs["verdict"]` says in a sentence which method to use.
    """
    require_at_least(1, repeats=repeats)
    if report is not None:
        check_output(report, [".html"])
    if Options.of(options).model is not None:
        raise InputError("A trained model may have seen the test scenarios. Leave it out.")
    whole = build_problem(G, Workday().updated(**workday).on_instance(G))
    if whole.size < 3:
        raise InputError("With fewer than 3 stops there is only one tour, and nothing to compare.")
    check_stops_can_be_served(G, whole)
    splits = {s: _split(whole, scenarios, holdout_last, s) for s in range(seed, seed + repeats)}
    names = methods_beside_baselines(whole, methods)
    settings = Settings(solver, seed=seed, options=dict(options or {}))
    rows, first = [], []
    for split, scored in _run(G, whole, splits, names, settings, time_limit):
        rows.append(scored.row | {"split": split})
        if split == seed:
            first.append(scored)
    runs = _complete_runs(rows, repeats)
    if repeats > 1 and holdout_last is None:  # The splits themselves show how the days differ.
        runs["gap_over_days"] = np.nan
    table, default = over_splits(runs), first[0]
    barred = objections(table, whole)
    table.attrs.update(
        train_scenarios=len(splits[seed][0]),
        test_scenarios=len(splits[seed][1]),
        tested_on_latest=holdout_last is not None,
        repeats=repeats,
        time_limit=time_limit,
        objective=whole.objective.name,
        **measure(whole, default.trial.trip, default.forecast),
        traffic=traffic_of(G),
        objections=barred,
        without_plan=[name for name in names if name not in set(table.method)],
        verdict=verdict(runs, "points" if whole.objective.terms.late else "%", barred),
    )
    if report is not None:
        from mptsp_graph.surrogates.comparison.page.report import write_report

        try:
            write_report(G, table, {scored.row["method"]: scored for scored in first}, report)
        except OutputError as error:
            failure = ReportError(str(error))
            failure.table = table
            raise failure from error
    return table


def _split(
    whole: Problem, scenarios: int | None, last: str | float | None, seed: int
) -> tuple[Ints, Ints]:
    if last is None:
        return split_scenario_indices(whole.probabilities, scenarios, seed)
    seen, unseen = choose_scenarios(whole, scenarios, None, last, seed)
    return np.asarray(seen), np.asarray(unseen)


def _run(
    G: nx.MultiDiGraph,
    whole: Problem,
    splits: dict[int, tuple[Ints, Ints]],
    names: list[str],
    settings: Settings,
    time_limit: float | None,
) -> Iterator[tuple[int, Scored]]:
    """Each method on each split. One that finds no plan is not run again."""
    failed = set()
    for seed, name in track(product(splits, names), "Comparing methods", len(splits) * len(names)):
        if name == DEFAULT:
            train, test = map(whole.on_scenarios, splits[seed])
        elif name in failed:
            continue
        try:
            trial = run_trial(name, train, test, replace(settings, seed=seed), time_limit)
        except NoTourError as refusal:
            if name == DEFAULT:
                raise
            logger.warning("%s is not compared, since it found no plan. %s", name, refusal)
            failed.add(name)
            continue
        if name == DEFAULT:
            default = trial.trip
            if seed == settings.seed:
                warn_of_thin_tail(trial.planned, "training")
        scored = score(G, trial, default, train, test, seed)
        yield seed, with_ranking(scored, train, test, seed) if seed == settings.seed else scored


def _complete_runs(rows: list[dict[str, Any]], repeats: int) -> pd.DataFrame:
    """The runs of the methods that had a plan on every split."""
    given = {column for row in rows for column, value in row.items() if value is not None}
    columns = [*_COLUMNS, *(column for column in _WHERE_THEY_APPLY if column in given)]
    runs = pd.DataFrame(rows, columns=["split", *columns, "plan", "gap_over_days"])
    runs["predicted_time"] = runs.predicted_time.astype(float)
    return runs[runs.groupby("method").split.transform("size") == repeats].copy()
