"""A test instance with stops along one straight road, whose figures are easy to work out."""

import networkx as nx


def road(names="DabcdE", days=(1,), **columns):
    """Make an instance with a stop for each of `names`, spaced 10 minutes and 5 km apart.

    `days` holds a factor on the travel times for each scenario. Each further keyword is a stop
    attribute, given as a mapping from stop to value.
    """
    G = nx.MultiDiGraph(time_unit="min")
    G.add_nodes_from(names)
    for i, a in enumerate(names):
        for j, b in enumerate(names):
            if steps := abs(i - j):
                G.add_edge(
                    a, b, travel_times=[10 * steps * day for day in days], length=5e3 * steps
                )
    for name, cells in columns.items():
        nx.set_node_attributes(G, cells, name)
    return G
