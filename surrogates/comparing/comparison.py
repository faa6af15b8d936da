"""A fair comparison: the same training scenarios for every method, and others to score on."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import networkx as nx
import pandas as pd

from mptsp_graph.model.instance import traffic_of
from mptsp_graph.model.objective import Objective
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.scenarios import split_columns
from mptsp_graph.model.workday import Workday, WorkdayOptions
from mptsp_graph.plans.driving import drive
from mptsp_graph.plans.holdout import warn_of_thin_tail
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.files import output_ending
from mptsp_graph.runtime.progress import track
from mptsp_graph.solvers.methods import BUILT_IN, find_method, mean_only_error
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.surrogates.comparing.trial import run_trial
from mptsp_graph.surrogates.options import Options
from mptsp_graph.surrogates.registry import surrogate_kind

logger = logging.getLogger(__name__)

_COLUMNS = [
    *("method", "test_time", "test_objective", "gap_percent", "true_time", "predicted_time"),
    *("mae", "mape", "r2", "label_seconds", "train_seconds", "solve_seconds"),
    *("solver", "embedding", "proved"),
]


def compare(
    G: nx.MultiDiGraph,
    *,
    methods: Sequence[str] | None = None,
    scenarios: int | None = None,
    solver: str = "auto",
    time_limit: float | None = 30,
    seed: int = 0,
    options: Mapping[str, Any] | None = None,
    report: FilePath | None = None,
    **workday: Unpack[WorkdayOptions],
) -> pd.DataFrame:
    """Plan with several methods on some scenarios, and score the tours on the rest.

    Parameters
    ----------
    methods
        Default: `ffnn`, `gnn` and `linear`. `exact`, `da` and `distance` always stand beside them.
    scenarios
        How many scenarios to train on. Default: half.
    time_limit
        Seconds for each method's solve. Training is not limited.
    report
        Also write an HTML report here.

    Returns
    -------
    pandas.DataFrame
        One row a method. `test_time` and `test_objective` are on the unseen scenarios, and
        `gap_percent` is the objective's gap to `exact` there (in points, for `on-time`).
        `true_time` is what `predicted_time` predicts, on the training scenarios.
    """
    if report is not None:
        output_ending(report, [".html"])
    if Options.of(options).model is not None:
        raise InputError("A trained model may have seen the test scenarios. Leave it out.")
    whole = Problem.from_graph(G, Workday().updated(**workday))
    if whole.size < 3:
        raise InputError("With fewer than 3 stops there is only one tour, and nothing to compare.")
    names = methods_beside_baselines(whole, methods)
    train, test = map(whole.on_scenarios, split_columns(whole.probabilities, scenarios, seed))
    settings = Settings(solver, seed=seed, options=dict(options or {}))
    trials = [
        run_trial(name, train, test, settings, time_limit)
        for name in track(names, "Comparing methods", len(names))
    ]
    if not whole.objective.is_linear:
        warn_of_thin_tail(drive(train, trials[0].tour), "training")
    table = pd.DataFrame([trial.row for trial in trials], columns=_COLUMNS)
    table["gap_percent"] = gap_percent(
        table.test_objective, table.test_objective[0], whole.objective
    )
    table.attrs.update(
        train_scenarios=len(train.probabilities),
        test_scenarios=len(test.probabilities),
        objective=whole.objective.name,
        traffic=traffic_of(G),
    )
    if report is not None:
        from mptsp_graph.surrogates.comparing.report import write_report

        write_report(G, test, table, trials, report)
    return table


def methods_beside_baselines(problem: Problem, methods: Sequence[str] | None) -> list[str]:
    """Check the methods, and put the baselines before them."""
    serves = problem.objective.is_linear
    has_geometry = problem.arc_lengths is not None
    if not has_geometry:
        logger.warning("The instance has no lengths or coordinates, so no distance-only tour.")
    if methods is None:
        methods = ["ffnn", *["gnn"] * (serves and has_geometry), "linear"]
    elif isinstance(methods, str):
        methods = methods.split(",")
    for name in methods:
        find_method(name)
        if not serves and (
            name == "de" or not (name in BUILT_IN or surrogate_kind(name).serves_risk)
        ):
            raise mean_only_error(name, problem.objective)
    return list(dict.fromkeys(["exact", "da", *["distance"] * has_geometry, *methods]))


def gap_percent(values: pd.Series, reference: Any, objective: Objective) -> pd.Series:
    """The paper's GAP. A chance may be 0, so its gap is a difference in points."""
    difference = 100 * (values - reference)
    return difference if objective.terms.late else (difference / reference).mask(difference == 0, 0)
