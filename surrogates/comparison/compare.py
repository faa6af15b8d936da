"""`compare`: give every method the same training scenarios, and score it on the others."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple, Unpack

import networkx as nx
import numpy as np
import pandas as pd

from mptsp_graph.evaluation.holdout import warn_of_thin_tail
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.instance import traffic_of
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.scenarios import split_scenario_indices
from mptsp_graph.model.workday import Workday
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.learning import (
    ComparedMethods,
    Repeats,
    SolveTimeLimit,
    SurrogateOptions,
    TrainingScenarios,
)
from mptsp_graph.options.search import HoldoutLast, Seed, Solver
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.planning.early_refusals import check_stops_can_be_served
from mptsp_graph.planning.held_out import choose_scenarios
from mptsp_graph.runtime.aliases import FilePath, Ints
from mptsp_graph.runtime.errors import InputError, NoTourError, OutputError, require_at_least
from mptsp_graph.runtime.files import check_output
from mptsp_graph.runtime.option_names import surrogate_option
from mptsp_graph.runtime.progress import track
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.surrogates.comparison.lineup import DEFAULT, methods_beside_baselines
from mptsp_graph.surrogates.comparison.repeats import over_splits
from mptsp_graph.surrogates.comparison.scoring import Scored, score, with_ranking
from mptsp_graph.surrogates.comparison.summary import table_attributes
from mptsp_graph.surrogates.comparison.trial import run_trial
from mptsp_graph.surrogates.comparison.verdict import objections, verdict
from mptsp_graph.surrogates.options import Options

logger = logging.getLogger(__name__)

_COLUMNS = [
    "method",
    "test_time",
    "test_objective",
    "gap_percent",
    "true_time",
    "predicted_time",
    "mae",
    "mape",
    "r2",
    "label_seconds",
    "train_seconds",
    "solve_seconds",
    "solver",
    "embedding",
    "proved",
    "unseen_mae",
    "unseen_mape",
    "unseen_r2",
    "rank_correlation",
    "rank_ceiling",
]
# These are in the table only if some method has a value.
_OPTIONAL_COLUMNS = [
    "foretold_chance",
    "windows_kept_chance",
    "on_time_chance",
    "kept_chance",
    "forecast_chance",
    "forecast_low",
    "forecast_high",
    "forecast_held",
    "vans",
]


class _ScenarioSplit(NamedTuple):
    """Positions in the instance's scenarios."""

    train: Ints
    test: Ints


class ReportError(OutputError):
    """The report could not be written. `table` holds the comparison, so that it is not lost."""

    table: pd.DataFrame


@documented
def compare(
    G: nx.MultiDiGraph,
    *,
    methods: ComparedMethods = None,
    scenarios: TrainingScenarios = None,
    repeats: Repeats = 1,
    solver: Solver = "auto",
    time_limit: SolveTimeLimit = 30,
    seed: Seed = 0,
    options: SurrogateOptions = None,
    report: FilePath | None = None,
    holdout_last: HoldoutLast = None,
    **workday: Unpack[WorkdayOptions],
) -> pd.DataFrame:
    """Plan with several methods on some scenarios, and score the plans on the rest.

    The instance needs at least 3 stops and 2 scenarios. One split of the scenarios is mostly noise,
    so use about 10 `repeats` before you choose a method.

    Parameters
    ----------
    G
        The instance.
    report
        Also write an HTML report to this file.

    Returns
    -------
    pandas.DataFrame
        One row a method. `test_time` and `test_objective` are on the unseen scenarios, and
        `gap_percent` is the objective's gap to `exact` there (in points, for `on-time`).
        `true_time` is what `predicted_time` predicts, on the training scenarios. With repeats,
        these are means, and each `_ci` column is half the width of a 95% interval.
        `forecast_chance` is how often the plan was predicted to meet every window and deadline,
        and `kept_chance` how often it did. `same_as` names an earlier method with the same plan.
        `attrs["verdict"]` says in a sentence which method to use.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> G = mp.generate_instance(8, scenarios=10)
    >>> table = mp.compare(G, methods=["linear"], options={"tours": 200})
    >>> list(table.method)
    ['exact', 'da', 'distance', 'linear']
    """
    require_at_least(1, repeats=repeats)
    if report is not None:
        check_output(report, [".html"])
    if Options.of(options).model is not None:
        raise InputError(
            "A trained model may have seen the test scenarios, so it cannot be compared. "
            f"Leave out {surrogate_option('model')}."
        )
    problem = build_problem(G, Workday().updated(**workday).on_instance(G))
    if problem.size < 3:
        raise InputError("With fewer than 3 stops there is only one tour, and nothing to compare.")
    check_stops_can_be_served(G, problem)
    splits = {s: _split(problem, scenarios, holdout_last, s) for s in range(seed, seed + repeats)}
    names = methods_beside_baselines(problem, methods)
    settings = Settings(solver, seed=seed, options=dict(options or {}))
    rows, first_split = [], []
    for split, scored in _run(G, problem, splits, names, settings, time_limit):
        rows.append(scored.row | {"split": split})
        if split == seed:
            first_split.append(scored)
    runs = _complete_runs(rows, repeats)
    if repeats > 1 and holdout_last is None:  # Random splits already vary the test scenarios.
        runs["gap_over_days"] = np.nan
    table, default = over_splits(runs), first_split[0]
    excluded = objections(table, problem)
    table.attrs.update(
        train_scenarios=len(splits[seed].train),
        test_scenarios=len(splits[seed].test),
        tested_on_latest=holdout_last is not None,
        repeats=repeats,
        time_limit=time_limit,
        objective=problem.objective.name,
        **table_attributes(problem, default.trial.on_test, default.forecast),
        traffic=traffic_of(G),
        objections=excluded,
        without_plan=[name for name in names if name not in set(table.method)],
        verdict=verdict(runs, "points" if problem.objective.terms.late else "%", excluded),
    )
    if report is not None:
        from mptsp_graph.surrogates.comparison.page.report import write_report

        try:
            by_method = {scored.row["method"]: scored for scored in first_split}
            write_report(G, table, by_method, report)
        except OutputError as error:
            failure = ReportError(str(error))
            failure.table = table
            raise failure from error
    return table


def _split(
    problem: Problem, scenarios: int | None, last: str | float | None, seed: int
) -> _ScenarioSplit:
    """Split the scenarios at random, or so that the `last` share of the days is the test set."""
    if last is None:
        train, test = split_scenario_indices(problem.probabilities, scenarios, seed)
        return _ScenarioSplit(train, test)
    earlier, latest = choose_scenarios(problem, scenarios, None, last, seed)
    return _ScenarioSplit(np.asarray(earlier), np.asarray(latest))


def _run(
    G: nx.MultiDiGraph,
    problem: Problem,
    splits: dict[int, _ScenarioSplit],
    names: list[str],
    settings: Settings,
    time_limit: float | None,
) -> Iterator[tuple[int, Scored]]:
    """Yield the split's seed and the result, for each method on each split.

    `names` starts with the default method, against which the others are scored. A method that finds
    no plan is not run again.
    """
    failed = set()
    for seed, name in track(product(splits, names), "Comparing methods", len(splits) * len(names)):
        if name == DEFAULT:
            train, test = map(problem.on_scenarios, splits[seed])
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
            default = trial.on_test
            if seed == settings.seed:
                warn_of_thin_tail(trial.on_train, "training")
        scored = score(G, trial, default, train, test, seed)
        if seed == settings.seed:  # Ranking is slow, so only the first split has it.
            scored = with_ranking(scored, train, test, seed)
        yield seed, scored


def _complete_runs(rows: list[dict[str, Any]], repeats: int) -> pd.DataFrame:
    """The runs of the methods that had a plan on every split."""
    given = {column for row in rows for column, value in row.items() if value is not None}
    columns = [*_COLUMNS, *(column for column in _OPTIONAL_COLUMNS if column in given)]
    runs = pd.DataFrame(rows, columns=["split", *columns, "plan", "gap_over_days"])
    runs["predicted_time"] = runs.predicted_time.astype(float)
    return runs[runs.groupby("method").split.transform("size") == repeats].copy()
