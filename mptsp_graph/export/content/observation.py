"""How much of a plan's driving time rests on observed traffic."""

import networkx as nx
import numpy as np

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.wording import format_share
from mptsp_graph.model.street_map import observed_share


def observation(G: nx.MultiDiGraph, evaluation: Evaluation) -> str:
    """State the observed share in a sentence. Empty unless it is known for every path taken."""
    shares, times = [], []
    for leg in evaluation.legs:
        for rank in np.flatnonzero(leg.shares):
            shares.append(observed_share(G, leg.origin, leg.destination, leg.keys[rank]))
            times.append(leg.path_times[rank] * (leg.taken == rank) @ evaluation.probabilities)
    if None in shares or not sum(times):
        return ""
    share = round(float(np.average(np.array(shares), weights=times)), 6)
    observed = f"{format_share(share)} of the driving time rests on observed traffic"
    return f"{observed}; the rest is estimated." if share < 1 else f"{observed}."
