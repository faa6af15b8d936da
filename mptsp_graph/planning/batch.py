"""Solve many instances at once, such as a depot's routes for the day."""

from collections.abc import Sequence
from typing import Any

import networkx as nx

from mptsp_graph.evaluation.plan import Plan
from mptsp_graph.planning.solving import solve
from mptsp_graph.runtime.progress import track
from mptsp_graph.runtime.workers import run_tasks


def solve_many(
    instances: Sequence[nx.MultiDiGraph],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> list[Plan | Exception]:
    """Solve each instance as `solve` would. One that fails gives its error in place of a plan.

    Parameters
    ----------
    workers
        The number of local processes. Default: one a core. A script that starts them needs the
        usual `if __name__ == "__main__":` guard.
    scheduler
        The address of a Dask scheduler to use instead.
    **settings
        The keyword arguments of `solve`.
    """
    outcomes = run_tasks(_solve, settings, instances, workers, scheduler)
    finished = dict(track(outcomes, "Solving instances", len(instances)))
    return [finished[number] for number in range(len(instances))]


def _solve(settings: dict[str, Any], G: nx.MultiDiGraph) -> Plan:
    return solve(G, **settings)
