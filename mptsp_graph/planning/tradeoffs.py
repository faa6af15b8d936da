"""The Pareto front between the mean and CVaR, the mean of the worst scenarios."""

from dataclasses import replace
from typing import Unpack

import networkx as nx
import numpy as np
import pandas as pd

from mptsp_graph.evaluation.holdout import warn_of_thin_tail
from mptsp_graph.evaluation.simulation import schedule_routes, simulate
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.instance import traffic_of
from mptsp_graph.model.workday import Workday
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.search import Seed, TimeLimit
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.planning.early_refusals import check_stops_can_be_served
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.progress import track
from mptsp_graph.solvers.methods import run_method
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.warm_up import warm_up

_WEIGHTS = (0, 0.1, 0.2, 0.35, 0.5, 0.75, 1)


@documented
def tradeoff(
    G: nx.MultiDiGraph,
    *,
    time_limit: TimeLimit = 30,
    seed: Seed = 0,
    **workday: Unpack[WorkdayOptions],
) -> pd.DataFrame:
    """Find the plans that trade the expected time against the time on bad days (CVaR).

    It searches for seven weighted sums of the two, which share the time limit, and keeps the Pareto
    front: the plans that no other beats on both. They are not proved optimal.

    Parameters
    ----------
    G
        The instance.

    Returns
    -------
    pandas.DataFrame
        `weight` (of CVaR), `expected_time`, `cvar`, `tour` and `routes`, by rising expected time.
        Both figures include the prices of lateness and of the stops left out. Where the vehicles
        have costs, both are money.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> front = mp.tradeoff(mp.generate_instance(5, scenarios=100), time_limit=1)
    >>> list(front.columns)
    ['weight', 'expected_time', 'cvar', 'tour', 'routes']
    """
    problem = build_problem(G, Workday().updated(**(workday | {"objective": "cvar"})))
    check_stops_can_be_served(G, problem)
    pure_cvar = replace(problem.objective, weight=1)
    warm_up(risk=True, vrp=problem.is_vrp)
    settings = Settings(budget=Budget(time_limit), seed=seed)
    rows = []
    for done, weight in enumerate(track(_WEIGHTS, "Searching blends", len(_WEIGHTS))):
        blend = problem.with_objective(replace(problem.objective, weight=weight))
        found = run_method("search", blend, settings.share(1 / (len(_WEIGHTS) - done)))
        routes = schedule_routes(blend, found.routes)
        evaluation = simulate(problem.with_objective(pure_cvar), routes)
        # Both count every price, or a plan could look good by being late or leaving stops out.
        mean = replace(evaluation, goal=replace(pure_cvar, weight=0)).objective
        rows.append(
            (
                weight,
                round(mean, 9),
                round(evaluation.objective, 9),
                evaluation.tour,
                evaluation.routes,
            )
        )
    warn_of_thin_tail(evaluation, "planning")
    table = pd.DataFrame(rows, columns=["weight", "expected_time", "cvar", "tour", "routes"])
    table = table.sort_values(["expected_time", "cvar", "weight"])
    # Keep a row only if its CVaR beats that of every row with a lower mean.
    table = table[table.cvar < table.cvar.cummin().shift(fill_value=np.inf)].reset_index(drop=True)
    in_money = problem.fleet.in_money
    table.attrs.update(alpha=pure_cvar.alpha, traffic=traffic_of(G), in_money=in_money)
    table.attrs["time_unit"] = None if in_money else problem.time_unit
    return table
