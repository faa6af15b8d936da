"""Select, split and resample the scenarios of an instance.

A "column" is a scenario's position in each path's `travel_times`.
"""

import math
import re
from collections.abc import Sequence
from typing import Any

import networkx as nx
import numpy as np

from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.instance import assemble, depot_id
from mptsp_graph.model.large.graph import large_instance
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.search import Seed
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import InputError, counted, require_at_least, unknown_name_error
from mptsp_graph.runtime.limits import check_instance_size


@documented
def select_scenarios(G: nx.MultiDiGraph, scenarios: Sequence[int | str]) -> nx.MultiDiGraph:
    """Copy an instance with some of its scenarios, their probabilities scaled to sum to 1.

    Parameters
    ----------
    G
        The instance.
    scenarios
        Names (text) or positions counted from 0 (integers). One may be given without a list.

    Returns
    -------
    networkx.MultiDiGraph
        A new instance, without first-stage costs.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> G = mp.generate_instance(5, scenarios=10)
    >>> subset = mp.select_scenarios(G, ["3", "7"])
    >>> subset.graph["scenarios"], subset.graph["probabilities"].tolist()
    (['3', '7'], [0.5, 0.5])
    """
    paths = PathArrays.from_graph(G)
    known: dict[int | str, int] = {name: column for column, name in enumerate(paths.scenarios)}
    known.update({column: column for column in range(len(paths.scenarios))})
    for scenario in scenarios:
        if scenario not in known:
            raise unknown_name_error("scenario", scenario, paths.scenarios)
    require_at_least(1, the_number_of_scenarios=len(scenarios))
    chosen = paths.on_scenarios(np.array([known[scenario] for scenario in scenarios]))
    settings = {"scenarios": chosen.scenarios, "probabilities": chosen.probabilities}
    # First-stage costs are dropped: they would leak information from the omitted scenarios.
    if not chosen.holds_all_times:
        listing = chosen.large_listing()
        listing.table.edits.pop("first_stage_cost", None)
        return large_instance(listing, G.nodes, G.graph | settings)
    columns = paths.other_columns()
    columns.pop("first_stage_cost", None)
    return _with_times(G, paths, chosen.all_times(), columns, **settings)


@documented
def split_scenarios(
    G: nx.MultiDiGraph, *, train: int | None = None, seed: Seed = 0
) -> tuple[nx.MultiDiGraph, nx.MultiDiGraph]:
    """Split an instance at random into two with disjoint scenarios.

    Parameters
    ----------
    G
        The instance.
    train
        The number of scenarios in the first instance. The default is half of them.

    Returns
    -------
    tuple of networkx.MultiDiGraph
        The training instance, and the instance with the other scenarios.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> train, test = mp.split_scenarios(mp.generate_instance(5, scenarios=10), train=7)
    >>> len(train.graph["scenarios"]), len(test.graph["scenarios"])
    (7, 3)
    """
    first, rest = split_scenario_indices(PathArrays.from_graph(G).probabilities, train, seed)
    return select_scenarios(G, first.tolist()), select_scenarios(G, rest.tolist())


@documented
def expand_scenarios(G: nx.MultiDiGraph, scenarios: int, *, seed: Seed = 0) -> nx.MultiDiGraph:
    """Copy an instance with new, equally likely scenarios, resampled from each path's times.

    Paths are resampled independently, so correlation between them is lost, and the traffic is
    marked as simulated. A path with the same times as its reverse keeps them the same. If times
    depend on the time of day, all periods of a path's day are drawn together.

    Parameters
    ----------
    G
        The instance.
    scenarios
        The number of scenarios to draw.

    Returns
    -------
    networkx.MultiDiGraph
        A new instance.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> G = mp.expand_scenarios(mp.generate_instance(5, scenarios=10), 200)
    >>> len(G.graph["scenarios"]), G.graph["traffic"]
    (200, 'simulated')
    """
    require_at_least(1, scenarios=scenarios)
    paths = PathArrays.from_graph(G)
    check_instance_size(
        "Expanding the scenarios",
        stops=len(G),
        paths=len(paths.keys),
        scenarios=scenarios,
        periods=math.prod(paths.time_shape[1:]),
        bytes_per_time=paths.time_type.itemsize,
    )
    given = paths.all_times()
    rng = seeded_rng(seed)
    cumulative = np.cumsum(paths.probabilities)[:-1]
    times = np.empty((len(given), scenarios, *given.shape[2:]), dtype=given.dtype)
    # The paths already resampled, by origin, destination and rank among the paths of their arc
    drawn: dict[tuple[int, int, int], int] = {}
    for arc, (i, j) in enumerate(zip(paths.origins, paths.destinations, strict=True)):
        for rank, path in enumerate(range(paths.first_path[arc], paths.first_path[arc + 1])):
            reverse = drawn.get((j, i, rank))
            if reverse is not None and np.array_equal(given[path], given[reverse]):
                times[path] = times[reverse]
            else:
                columns = np.searchsorted(cumulative, rng.random(scenarios), side="right")
                times[path] = given[path, columns]
                drawn[i, j, rank] = path
    return _with_times(G, paths, times, paths.other_columns(), traffic="simulated")


def date_ranks(names: Sequence[str]) -> Ints | None:
    """Return the rank of the date that each name starts with, or None unless all have one."""
    if not all(re.match(r"\d{4}-\d\d-\d\d", name) for name in names):
        return None
    return np.unique([name[:10] for name in names], return_inverse=True)[1]


def seeded_rng(seed: int) -> np.random.Generator:
    """Check a user's seed, and return a random generator for it."""
    require_at_least(0, seed=seed)
    return np.random.default_rng(seed)


def sample_scenario_indices(probabilities: Floats, count: int, seed: int) -> Ints:
    """Return the sorted positions of `count` distinct random scenarios of probability > 0."""
    possible = np.flatnonzero(probabilities > 0)
    if not 1 <= count <= len(possible):
        raise InputError(
            f"Cannot draw {counted(count, 'scenario')} from the {len(possible)} of this instance. "
            f"Ask for 1 to {len(possible)}."
        )
    return np.sort(seeded_rng(seed).permutation(possible)[:count])


def split_scenario_indices(
    probabilities: Floats, train: int | None, seed: int
) -> tuple[Ints, Ints]:
    """Return the positions of `train` random scenarios (default: half), and of the rest."""
    possible = np.flatnonzero(probabilities > 0)
    count = len(possible) // 2 if train is None else train
    if count % 1:
        raise InputError(f"train is a number of scenarios, such as 10, not {count:g}.")
    if not 1 <= count < len(possible):
        raise InputError(
            f"Too few scenarios to split: the instance has {len(possible)}, and training and "
            "testing need at least one each. Train on fewer, or build it with more scenarios."
        )
    first = sample_scenario_indices(probabilities, count, seed)
    return first, np.setdiff1d(possible, first)


def _with_times(
    G: nx.MultiDiGraph, paths: PathArrays, times: Floats, columns: dict[str, Any], **settings: Any
) -> nx.MultiDiGraph:
    """Copy `G` with new `times`, edge attributes `columns` and graph attributes `settings`."""
    inherited = {key: G.graph[key] for key in G.graph if key not in ("scenarios", "probabilities")}
    inherited["depot"] = depot_id(G)
    return assemble(
        G.nodes,
        *paths.path_ends(),
        times,
        keys=paths.keys,
        path_columns=columns,
        **(inherited | settings),
    )
