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

    On `ROUTES`, b is then 20 minutes late, and vehicle 2 always waits 20 minutes at c.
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


ANN, BO = "=Ann <b>$x$", "007"
RICH_ROUNDS = {ANN: [["a"], ["b"]], BO: ["c", "d"]}
RICH_DAY = {
    "fleet": [
        {"van": ANN, "start": "west", "depart": "08:00", "reload": "15min", "capacity_kg": 50},
        {"van": BO, "start": "east", "end": "west", "depart": "09:00", "break": "no"},
        {"van": "Spare", "start": "east", "depart": "09:00"},
    ],
    "capacity": "90,4",
    "windows": "slot",
    "demand": "kg,m3",
    "pickup": "back,",
    "break_": "30min 08:05-08:15",
    "optional": "price",
}
RICH_DAY["fleet"] = [vehicle | {"cost_per_hour": 60} for vehicle in RICH_DAY["fleet"]]
WHY = "its load is more than any vehicle that may serve it holds"


def two_depots(days=(10,)):
    """Every leg takes 10 minutes. On `RICH_ROUNDS`:

    Ann leaves at 08:00, rests at a from 08:10, reloads at 08:50, is at b at 09:15 and back at
    09:25. Bo leaves at 09:00, waits at c from 09:10 for its second window at 09:30, is at d at
    09:40, five minutes late, and ends at the other depot at 09:50. They cost 85 and 50.
    """
    G = nx.MultiDiGraph(crs="EPSG:4326", time_unit="min", depot="west", traffic="observed")
    G.add_node("west", x=6.98, y=45.0)
    G.add_node("east", x=7.02, y=45.0)
    G.add_node("a", x=6.99, y=45.01, kg=40, m3=1, back=5)
    G.add_node("b", x=6.99, y=44.99, kg=30, m3=2, reason="mine")
    G.add_node("c", x=7.01, y=45.01, kg=1, m3=1, slot="08:00-09:05; 09:30-10:00")
    G.add_node("d", x=7.01, y=44.99, kg=2, m3=1, slot="09:00-09:35")
    G.add_node("=far <i>", x=7.05, y=45.03, kg=999, m3=1, price=20, reason="theirs")
    G.add_edges_from(permutations(G, 2), travel_times=list(days))
    return G
