"""`sample_tours`: a surrogate's training set, in terms of a graph and its stop ids."""

from typing import Unpack

import networkx as nx

from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.feasibility import check_tour_may_exist
from mptsp_graph.model.scenarios import seeded_rng
from mptsp_graph.model.workday import Workday
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.search import Seed
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.runtime.aliases import Floats, StopId
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.runtime.errors import InputError, require_at_least
from mptsp_graph.surrogates import tours
from mptsp_graph.surrogates.tour_ids import require_one_tour, tours_as_ids


@documented
def sample_tours(
    G: nx.MultiDiGraph, count: int, *, seed: Seed = 0, **workday: Unpack[WorkdayOptions]
) -> tuple[list[list[StopId]], Floats]:
    """Sample tours of one vehicle with their true objective, as a surrogate is trained on.

    With the same seed and count, they are the tours that `train_surrogate` draws. They are
    uniformly random. With a clock or time windows they are good tours and variations of them
    instead, since a random tour misses nearly every window. A tour may occur more than once.

    Parameters
    ----------
    G
        The instance.
    count
        The number of tours.

    Returns
    -------
    tours : list of list
        Each tour's stop ids in visiting order, from the start. The return is not listed.
    values : numpy.ndarray
        Each tour's objective over the scenarios of `G`. So that every tour has a useful value, a
        missed hard window is priced as lateness, and for the objective `on-time` the value is a
        time with a penalty for the chance of being late.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> G = mp.generate_instance(5, scenarios=10)
    >>> tours, values = mp.sample_tours(G, 100)
    >>> round(float(values[0])) == round(mp.evaluate(G, tours[0]).objective)
    True
    """
    if count % 1:
        raise InputError(f"count is a number of tours, such as 1000, not {count:g}.")
    require_at_least(1, count=count)
    problem = build_problem(G, Workday().updated(**workday))
    require_one_tour(problem)
    require_at_least(3 if problem.is_vrp else 2, the_number_of_stops=problem.size)
    check_tour_may_exist(problem)
    sample = tours.sample_tours(problem, int(count), seeded_rng(seed), Budget())
    return tours_as_ids(problem, sample), tours.label_tours(problem, sample)
