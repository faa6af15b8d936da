"""Small days whose figures can be worked out by hand."""

from itertools import pairwise, permutations

import networkx as nx
import numpy as np

ENDINGS = ["gpkg", "geojson", "parquet", "shp", "csv", "gpx", "kml", "png", "svg", "html", "json"]
ROUTES = [["depot", "a", "b"], ["depot", "c", "d"]]
DAY = {"windows": "opens,closes", "depart": "08:00"}
VIA = "<img src=x>, Mill Lane"


def crossroads():
    """Every leg takes 10 minutes on four days, but a to b takes 40 on the last, by another path.

    On `ROUTES`, b is then 20 minutes late, and van 2 always waits 20 minutes at c.
    """
    G = nx.MultiDiGraph(crs="EPSG:4326", time_unit="min", depot="depot", traffic="observed")
    G.add_node("depot", x=7.0, y=45.0)
    G.add_node("a", x=7.01, y=45.01)
    G.add_node("b", x=7.01, y=44.99, opens="08:00", closes="08:30")
    G.add_node("c", x=6.99, y=45.01, opens="08:30", address="3 High St")
    G.add_node("d", x=6.99, y=44.99)
    for pair in permutations(G, 2):
        if pair != ("a", "b"):
            G.add_edge(*pair, travel_times=[10] * 4)
    G.add_edge("a", "b", travel_times=[10, 10, 10, 60], via=VIA, observed_share=0.75)
    G.add_edge("a", "b", travel_times=[40] * 4, via="Ring Road", observed_share=0.5)
    return G


def crowd(size):
    """A ring of stops in a tight cluster, three at each address, and a depot far away."""
    places = np.random.default_rng(0).normal(0, 30, (size, 2)).repeat(3, axis=0)[:size]
    places[0] = 1000
    G = nx.MultiDiGraph()
    G.add_nodes_from((str(stop), {"x": x, "y": y}) for stop, (x, y) in enumerate(places))
    G.add_edges_from(pairwise([*G, "0"]), travel_times=[1, 2])
    return G
