"""Places for stops that have no coordinates."""

import numpy as np

from mptsp_graph.runtime.aliases import Floats


def on_a_circle(count: int) -> Floats:
    """Points spread evenly on the unit circle, clockwise from the top: shape (count, 2)."""
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.sin(angles), np.cos(angles)])
