"""The colours that a layer's style shares with our figures and pages."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mptsp_graph.runtime.aliases import Floats


class Classes(NamedTuple):
    """Ranges of a value, each with a label and a colour. A range includes its lower limit."""

    limits: tuple[float, ...]
    labels: tuple[str, ...]
    colours: tuple[str, ...]


SPEED_CLASSES = Classes(
    limits=(10, 20, 30, 50),
    labels=("under 10 km/h", "10–20 km/h", "20–30 km/h", "30–50 km/h", "50 km/h and over"),
    colours=("#a50f15", "#ef6c2f", "#e0b422", "#4aa3b5", "#1d4f91"),
)
# The label and the colour of each kind of closure.
CLOSED, SLOWED = ("Closed", "#2b2b2b"), ("Slowed", "#c2189c")
UNMATCHED_COLOUR = "#c2189c"
_STEADY_TO_VARYING = ("#1d4f91", "#4aa3b5", "#e0b422", "#ef6c2f", "#a50f15")


def spread_classes(spreads: Floats) -> Classes:
    """Up to five classes of how much paths' times vary, fitted to the percentages that occur.

    Fixed classes would give most instances one colour, since a city's paths vary much alike.
    """
    percents = np.unique(np.floor(100 * spreads)) if len(spreads) else np.zeros(1)
    levels = np.linspace(0, 1, len(_STEADY_TO_VARYING), endpoint=False)
    lowest, *limits = np.unique(np.quantile(percents, levels, method="nearest")).tolist()
    ends = [lowest, *limits, percents.max() + 1]
    labels = [f"Time varies by {low:.0f}–{high:.0f}%" for low, high in pairwise(ends)]
    shades = np.linspace(0, len(_STEADY_TO_VARYING) - 1, len(labels)).round().astype(int)
    return Classes(
        limits=tuple(limit / 100 for limit in limits),
        labels=tuple(labels) if spreads.any() else ("Time hardly varies",),
        colours=tuple(_STEADY_TO_VARYING[shade] for shade in shades),
    )
