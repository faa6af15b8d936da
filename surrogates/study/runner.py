"""`run_study`: do the runs that are missing, then write the tables and the figure."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.feasibility import check_tour_may_exist
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import InputError, require_at_least
from mptsp_graph.runtime.files import check_writable
from mptsp_graph.runtime.progress import track
from mptsp_graph.runtime.workers import run_tasks
from mptsp_graph.surrogates.comparison.lineup import methods_beside_baselines
from mptsp_graph.surrogates.study.protocol import Experiment, Protocol, Run, perform
from mptsp_graph.surrogates.study.results import RESULT_FILES, tidy, write_results
from mptsp_graph.surrogates.study.store import Store

logger = logging.getLogger(__name__)


def run_study(
    G: nx.MultiDiGraph,
    folder: FilePath,
    *,
    methods: Sequence[str] = ("ffnn", "gnn"),
    sizes: Sequence[int] = (3, 10, 20, 40, 60, 80, 100),
    tours: Sequence[int] = (10_000,),
    repetitions: int = 30,
    de_repetitions: int = 1,
    layers: Sequence[int] | None = None,
    batch_size: int | None = None,
    solver: str = "auto",
    time_limit: float = 30,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Run the paper's protocol, or go on with it, and return one row a run.

    Parameters
    ----------
    folder
        Where runs are stored as they finish, and the tables and figure are written.
    methods
        The methods to set beside `exact`, `da` and `distance`.
    sizes, tours
        The sizes of the scenario sets, and of the surrogates' training sets.
    repetitions, de_repetitions
        Independent runs of each method, and of `de`, which is there to be timed.
    layers, batch_size
        The FFNN's. What is not given is chosen by the paper's grid search.
    time_limit
        Seconds for each solve. `de` gets 20 times as long.
    workers, scheduler
        As in `solve_many`.
    """
    problem = build_problem(G)
    if problem.is_vrp:
        raise InputError(
            "The study is the paper's, for instances with no clock, windows or fleet: it draws "
            "each path's times anew, which would lose the jams that make a real day hard. Use "
            "`mptsp compare --repeats 10`."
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
    store, experiment = Store(Path(folder), problem, protocol), Experiment(G, protocol)
    for name in RESULT_FILES:
        check_writable(Path(folder, name))

    def complete(runs: list[Run], description: str) -> list[dict[str, Any]]:
        missing = [run for run in runs if "error" in (store.read(run) or {"error": None})]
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
    shapes = {count: _best_shape(protocol, tuning, count) for count in protocol.tours}
    runs = tidy(tuning + complete(protocol.main_runs(shapes), "Study runs"))
    write_results(runs, Path(folder), str(G.graph.get("name", "")))
    return runs


def _best_shape(
    protocol: Protocol, tuning: list[dict[str, Any]], tours: int
) -> tuple[tuple[int, ...], int]:
    """The candidate whose tour is quickest on the validation scenarios."""
    if not tuning:
        return protocol.grid[0]
    rows = [row for row in tuning if row["tours"] == tours and "error" not in row]
    if not rows:
        raise InputError(
            f"Every run of the grid search failed. The last said: {tuning[-1].get('error')}"
        )
    best = min(rows, key=lambda row: (round(row["test_time"], 6), row["mae"]))
    return tuple(best["layers"]), best["batch_size"]
