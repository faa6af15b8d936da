"""`run_study`: do the runs that are missing, then write the tables and the figure."""

import logging
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.feasibility import check_tour_may_exist
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.learning import (
    DeRepetitions,
    Repetitions,
    StudyBatchSize,
    StudyLayers,
    StudyMethods,
    StudySizes,
    StudyTimeLimit,
    StudyTours,
)
from mptsp_graph.options.search import Scheduler, Seed, Solver, Workers
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import InputError, require_at_least
from mptsp_graph.runtime.files import check_writable
from mptsp_graph.runtime.option_names import option
from mptsp_graph.runtime.progress import track
from mptsp_graph.runtime.workers import run_tasks
from mptsp_graph.surrogates.comparison.lineup import methods_beside_baselines
from mptsp_graph.surrogates.study.protocol import (
    Experiment,
    Hyperparameters,
    Protocol,
    Run,
    perform,
)
from mptsp_graph.surrogates.study.results import RESULT_FILES, tidy, write_results
from mptsp_graph.surrogates.study.store import RunStore

logger = logging.getLogger(__name__)


@documented
def run_study(
    G: nx.MultiDiGraph,
    folder: FilePath,
    *,
    methods: StudyMethods = ("ffnn", "gnn"),
    sizes: StudySizes = (3, 10, 20, 40, 60, 80, 100),
    tours: StudyTours = (10_000,),
    repetitions: Repetitions = 30,
    de_repetitions: DeRepetitions = 1,
    layers: StudyLayers = None,
    batch_size: StudyBatchSize = None,
    solver: Solver = "auto",
    time_limit: StudyTimeLimit = 30,
    seed: Seed = 0,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> pd.DataFrame:
    """Run the experiment of Chou et al. on an instance, or resume it.

    The scenarios are resampled into a training pool and a test pool. Each method plans on samples
    of the first, and is scored on the second. Calling this again does only the runs that are
    missing or failed.

    Parameters
    ----------
    G
        An instance with no time-dependent traffic, time windows or fleet. For those, use `compare`.
    folder
        Where runs are stored as they finish, and `runs.csv`, `tables.md` and `solve-time.png` are
        written. It must be new, empty, or hold a study with the same settings.

    Returns
    -------
    pandas.DataFrame
        One row for each run. `test_time` is the expected time on the test pool, `gap_percent` is
        its gap to `exact`, and `error` says why a run failed.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> G = mp.generate_instance(6, scenarios=10)
    >>> runs = mp.run_study(
    ...     G, "study", methods=[], sizes=[3], repetitions=1, de_repetitions=0, workers=1
    ... )
    >>> list(runs.method)
    ['exact', 'da', 'distance']
    """
    problem = build_problem(G)
    if problem.is_vrp:
        raise InputError(
            "The study is for instances with no time-dependent traffic, windows or fleet. It "
            "resamples each path's times independently, which would lose the traffic jams that "
            f"make such problems hard. Use compare with {option('repeats', 10)}."
        )
    require_at_least(3, the_number_of_stops=problem.size)
    check_tour_may_exist(problem)
    protocol = Protocol(
        methods=tuple(name for name in methods_beside_baselines(problem, methods) if name != "de"),
        sizes=tuple(sorted(set(sizes))),
        tours=tuple(sorted(set(tours))),
        repetitions=repetitions,
        de_repetitions=de_repetitions,
        layers=None if layers is None else tuple(layers),
        batch_size=batch_size,
        solver=solver,
        time_limit=time_limit,
        seed=seed,
    )
    store, experiment = RunStore(Path(folder), problem, protocol), Experiment(G, protocol)
    for name in RESULT_FILES:
        check_writable(Path(folder, name))

    def complete(runs: list[Run], description: str) -> list[dict[str, Any]]:
        """Do the runs that are missing or failed, and return the rows of all the runs."""
        missing = [run for run in runs if not store.has_succeeded(run)]
        if len(missing) < len(runs):
            logger.info(
                "%s: %d of %d are already stored.", description, len(runs) - len(missing), len(runs)
            )
        outcomes = run_tasks(perform, experiment, missing, workers, scheduler) if missing else ()
        for number, row in track(outcomes, description, len(missing)):
            if isinstance(row, BaseException):
                logger.warning("The run %s failed: %s", missing[number].name, row)
                row = {"error": f"{type(row).__name__}: {row}"}
            store.write(missing[number], row)
        return [store.read(run) or {} for run in runs]

    tuning = complete(protocol.tuning_runs(), "Grid search runs")
    tuned = {count: _best_hyperparameters(protocol, tuning, count) for count in protocol.tours}
    runs = tidy(tuning + complete(protocol.main_runs(tuned), "Study runs"))
    write_results(runs, Path(folder), str(G.graph.get("name", "")))
    return runs


def _best_hyperparameters(
    protocol: Protocol, tuning: list[dict[str, Any]], tours: int
) -> Hyperparameters:
    """The candidate whose tour is quickest on the validation scenarios."""
    if not tuning:
        return protocol.grid[0]
    rows = [row for row in tuning if row["tours"] == tours and "error" not in row]
    if not rows:
        raise InputError(
            f"Every run of the grid search failed. The last said: {tuning[-1].get('error')}"
        )
    best = min(rows, key=lambda row: (round(row["test_time"], 6), row["mae"]))
    return Hyperparameters(tuple(best["layers"]), best["batch_size"])
