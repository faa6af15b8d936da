"""Find the stops at fault when the paths admit no tour."""

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.errors import NoTourError, listing

_REMEDY = "Add the missing paths, or remove those stops."


def check_tour_may_exist(problem: Problem) -> None:
    """Raise `NoTourError` if a quick check shows that no tour exists. Passing proves nothing."""
    allowed = problem.allowed
    if allowed.sum() >= problem.size * (problem.size - 1):
        return

    def names(chosen: ArrayLike) -> str:
        return listing(problem.stops[stop] for stop in np.flatnonzero(chosen))

    dead_ends = [
        f"no path {verb} {names(stranded)}"
        for verb, stranded in (("leaves", ~allowed.any(1)), ("reaches", ~allowed.any(0)))
        if stranded.any()
    ]
    if dead_ends:
        raise NoTourError(f"No tour exists: {', and '.join(dead_ends)}. {_REMEDY}")

    links = csr_array(allowed)
    _, parts = connected_components(links, connection="strong")
    apart = parts != parts[problem.start]
    if apart.any():
        raise NoTourError(
            f"No tour exists: no route leads from {problem.stops[problem.start]} to "
            f"{names(apart)} and on through the other stops. {_REMEDY}"
        )

    # A tour gives each stop a different successor, which is a perfect matching.
    predecessor = maximum_bipartite_matching(links, perm_type="row")
    crowded = ~np.isin(np.arange(problem.size), predecessor)
    if crowded.any():
        # Hall's theorem: grow the unmatched stops into a set with too few successors.
        for _ in range(problem.size):
            crowded[predecessor[allowed[crowded].any(0)]] = True
        raise NoTourError(
            f"No tour exists: the paths from {names(crowded)} lead only to "
            f"{names(allowed[crowded].any(0))}, and a tour visits each stop once. {_REMEDY}"
        )


def no_tour_error(problem: Problem) -> NoTourError:
    """Make the error for an instance that a solver proved to have no Hamiltonian cycle."""
    links = problem.allowed | problem.allowed.T
    if bottlenecks := sorted(nx.articulation_points(nx.from_numpy_array(links))):
        names = listing(problem.stops[stop] for stop in bottlenecks)
        return NoTourError(
            f"No tour exists: it would have to pass {names} twice. Add paths that avoid them."
        )
    degrees = links.sum(1)
    names = listing(problem.stops[stop] for stop in np.flatnonzero(degrees == degrees.min()))
    return NoTourError(
        f"No tour exists: no order of the stops has a path for every leg. The stops with the "
        f"fewest paths are {names}. Add paths to and from them."
    )
