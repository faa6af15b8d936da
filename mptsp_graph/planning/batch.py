"""Solve many instances in parallel, such as those of several depots."""

from collections.abc import Sequence
from typing import Annotated, Any, Unpack

import networkx as nx

from mptsp_graph.evaluation.plan import Plan
from mptsp_graph.options.argument_types import UNCHECKED
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.learning import SurrogateOptions
from mptsp_graph.options.search import (
    Holdout,
    HoldoutLast,
    Method,
    Padding,
    ScenarioSample,
    Scheduler,
    Seed,
    Solver,
    TimeLimit,
    Workers,
)
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.planning.solving import solve
from mptsp_graph.runtime.progress import track
from mptsp_graph.runtime.workers import run_tasks


@documented
def solve_many(
    # `solve` checks each item, so that one that is no instance stops no other.
    instances: Sequence[Annotated[nx.MultiDiGraph, UNCHECKED]],
    *,
    workers: Workers = None,
    scheduler: Scheduler = None,
    method: Method = "exact",
    solver: Solver = "auto",
    scenarios: ScenarioSample = None,
    holdout: Holdout = None,
    time_limit: TimeLimit = 30,
    seed: Seed = 0,
    options: SurrogateOptions = None,
    padding: Padding = None,
    holdout_last: HoldoutLast = None,
    **settings: Unpack[WorkdayOptions],
) -> list[Plan | Exception]:
    """Solve several instances in parallel, each as `solve` would and with the same options.

    The time limit applies to each instance.

    Parameters
    ----------
    instances
        The instances.

    Returns
    -------
    list
        A `Plan` for each instance, in order. An instance that fails gives its error instead.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> instances = [mp.generate_instance(stops, scenarios=10) for stops in (4, 5)]
    >>> [len(plan.tour) for plan in mp.solve_many(instances, workers=1)]
    [4, 5]
    """
    keywords = {
        "method": method,
        "solver": solver,
        "scenarios": scenarios,
        "holdout": holdout,
        "time_limit": time_limit,
        "seed": seed,
        "options": options,
        "padding": padding,
        "holdout_last": holdout_last,
        **settings,
    }
    outcomes = run_tasks(_solve, keywords, instances, workers, scheduler)
    finished = dict(track(outcomes, "Solving instances", len(instances)))
    return [finished[number] for number in range(len(instances))]


def _solve(keywords: dict[str, Any], G: nx.MultiDiGraph) -> Plan:
    return solve(G, **keywords)
