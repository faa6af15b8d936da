"""`to_pyg`: an instance as the PyTorch Geometric graph that the GNN reads."""

from typing import Unpack

import networkx as nx
from torch_geometric.data import Data

from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.workday import Workday
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.runtime.errors import require_at_least
from mptsp_graph.surrogates.gnn.arc_features import arc_graph
from mptsp_graph.surrogates.gnn.hour_features import HourGraph, quickest_times


@documented
def to_pyg(G: nx.MultiDiGraph, **workday: Unpack[WorkdayOptions]) -> Data:
    """Convert an instance to the graph that the surrogate `gnn` reads.

    A node is a stop. An edge is a leg, whose features sum up all its paths and scenarios. With a
    clock, time windows or a fleet, another network is used, which has features for each period.

    Parameters
    ----------
    G
        The instance.

    Returns
    -------
    torch_geometric.data.Data
        `stop_ids` lists the id of each node, and `edge_index` has the shape (2, legs). `edge_attr`
        has the shape (legs, features), or (legs, periods, features) for the other network.
        `baseline` is the time of each leg that the network's output is relative to.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> data = mp.to_pyg(mp.generate_instance(5, scenarios=10))
    >>> data.num_nodes, data.num_edges
    (5, 20)
    """
    problem = build_problem(G, Workday().updated(**workday))
    require_at_least(2, the_number_of_stops=problem.size)
    require_at_least(1, the_number_of_paths=len(problem.paths.keys))
    if problem.is_vrp:
        graph = HourGraph.of(problem, quickest_times(problem), problem.probabilities)
        data = Data(
            edge_index=graph.ends,
            edge_attr=graph.features,
            baseline=graph.baseline,
            near=graph.near,
            num_nodes=problem.size,
        )
    else:
        data = arc_graph(problem, sees_best_times=True)
    data.stop_ids = list(problem.stops)
    return data
