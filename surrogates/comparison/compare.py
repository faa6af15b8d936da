"""`compare`: give every method the same training scenarios, and score it on the others."""

from typing import Unpack

import networkx as nx
import pandas as pd

from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.instance import traffic_of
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
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import InputError, OutputError, require_at_least
from mptsp_graph.runtime.files import check_output
from mptsp_graph.surrogates.comparison.differences import PairedRuns
from mptsp_graph.surrogates.comparison.lineup import line_up
from mptsp_graph.surrogates.comparison.names import DEFAULT
from mptsp_graph.surrogates.comparison.objections import objections
from mptsp_graph.surrogates.comparison.running import run_splits
from mptsp_graph.surrogates.comparison.splits import make_splits
from mptsp_graph.surrogates.comparison.summary import table_attributes
from mptsp_graph.surrogates.comparison.table import complete_runs, over_splits
from mptsp_graph.surrogates.comparison.verdict import gnn_advice, reach_verdict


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

    A trained model is used as it is, and is refused if it has seen a test scenario. The first split
    is that of `split_scenarios` with the same number of scenarios and seed, so train on the first
    instance that it returns. Further repeats never test on a scenario that a model has seen.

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
        `hit_time_limit` marks a method that the limit stopped. `attrs["verdict"]` compares the
        requested methods, names the best of all, and says why.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> G = mp.generate_instance(8, scenarios=10)
    >>> table = mp.compare(G, methods=["linear"], options={"tours": 200})
    >>> list(table.method)
    ['exact', 'da', 'distance', 'linear']
    >>> model = mp.train_surrogate(mp.split_scenarios(G)[0], "linear", options={"tours": 200})
    >>> table = mp.compare(G, methods={"mine": model, "few": {"method": "linear", "tours": 20}})
    >>> list(table.method)
    ['exact', 'da', 'distance', 'mine', 'few']
    """
    require_at_least(1, repeats=repeats)
    if report is not None:
        check_output(report, [".html"])
    problem = build_problem(G, Workday().updated(**workday).on_instance(G))
    if problem.size < 3:
        raise InputError("With fewer than 3 stops there is only one tour, and nothing to compare.")
    check_stops_can_be_served(G, problem)
    entries, seeds = line_up(problem, methods, options), range(seed, seed + repeats)
    splits = make_splits(problem, entries.values(), seeds, scenarios, holdout_last)

    rows, first_split = run_splits(G, problem, splits, entries, solver, time_limit)
    paired = PairedRuns(
        complete_runs(rows, repeats),
        test_days=len(splits.first.test),
        share_test_days=splits.share_test_days,
        in_points=bool(problem.objective.terms.late),
    )
    table, default = over_splits(paired), first_split[DEFAULT]
    excluded = objections(table, entries, problem)
    advice = gnn_advice(paired, entries, problem, len(splits.first.train))
    verdict = reach_verdict(paired, entries, excluded)._replace(advice=advice)
    table.attrs.update(
        train_scenarios=len(splits.first.train),
        test_scenarios=len(splits.first.test),
        always_training=splits.always_training,
        tested_on_latest=holdout_last is not None,
        share_test_days=splits.share_test_days,
        repeats=repeats,
        time_limit=time_limit,
        objective=problem.objective.name,
        **table_attributes(problem, default.trial.on_test, default.forecast),
        traffic=traffic_of(G),
        descriptions={name: entries[name].description for name in paired.names},
        leakage_checks=splits.evidence,
        objections=excluded,
        without_plan=[name for name in entries if name not in paired.names],
        verdict=str(verdict),
        verdict_parts=verdict._asdict(),
    )
    if report is not None:
        from mptsp_graph.surrogates.comparison.page.report import write_report

        try:
            write_report(G, table, entries, first_split, report)
        except OutputError as error:
            failure = ReportError(str(error))
            failure.table = table
            raise failure from error
    return table
