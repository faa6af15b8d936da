"""Read how much service times vary: one value for all the stops, or a column of them."""

import re

import networkx as nx
import numpy as np

from mptsp_graph.inputs.stop_columns import column_names, find_column
from mptsp_graph.parsing.cells import cell_text
from mptsp_graph.parsing.durations import parse_duration
from mptsp_graph.parsing.numbers import is_number, parse_share
from mptsp_graph.parsing.units import time_unit_in_header
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.limits import MAX_SERVICE_SPREAD

_PERCENT_IN_HEADER = re.compile(r"(?:%|pct|percent)[)\]]?$", re.IGNORECASE)
_HAS_TIME_UNIT = re.compile(r"\d\s*[hms:]", re.IGNORECASE)


def read_spreads(G: nx.MultiDiGraph, spread: str | float, means: Floats) -> Floats:
    """Return each stop's coefficient of variation: its standard deviation over its mean.

    `spread` is a share such as 50%, a standard deviation such as 2min, or a column of either.
    An empty cell is 0.
    """
    time_unit = G.graph.get("time_unit", "s")
    column = find_column(G, spread) if isinstance(spread, str) else None
    if column is None:
        if str(spread)[:1].isalpha():
            raise InputError(
                f"The service spread {spread!r} is neither a share (such as 50%) nor a column of "
                f"the stops, which have: {listing(column_names(G).values())}."
            )
        text, what = cell_text(spread), "The service spread"
        by_mean = {mean: _share(text, mean, time_unit, what) for mean in set(means.tolist())}
        return np.array([by_mean[mean] for mean in means.tolist()])

    header_unit = "%" if _PERCENT_IN_HEADER.search(str(column)) else time_unit_in_header(column)
    shares = []
    for (stop, cell), mean in zip(G.nodes(data=column), means.tolist(), strict=True):
        text = cell_text(cell)
        if header_unit and is_number(text):
            text += header_unit
        shares.append(_share(text, mean, time_unit, f"The service spread of stop {stop}"))
    return np.array(shares)


def _share(text: str, mean: float, time_unit: str | None, what: str) -> float:
    if _HAS_TIME_UNIT.search(text):
        deviation = parse_duration(text, time_unit, what)
        share = deviation / mean if mean else 0.0
    else:
        share = parse_share(text) if text.removesuffix("%") else 0.0
    if not 0 <= share <= MAX_SERVICE_SPREAD:
        raise InputError(
            f"{what} cannot be {text}. Give the deviation as a share of the mean from 0 to "
            f"{MAX_SERVICE_SPREAD:.0%}, written like 50% or 0.5."
        )
    return share
