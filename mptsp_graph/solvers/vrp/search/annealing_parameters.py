"""What each stretch of the search draws afresh, since no one value suits every day."""

import numpy as np

from mptsp_graph.solvers.vrp.kernel.lanes import LANES
from mptsp_graph.solvers.vrp.search.state import CoolingSchedule
from mptsp_graph.solvers.vrp.search_problem import SearchProblem
from mptsp_graph.solvers.vrp.tuning import ANNEALING


def draw_parameters(day: SearchProblem, rng: np.random.Generator, ruins: float) -> CoolingSchedule:
    """As yet with no temperatures."""
    tie = 0.0 if day.rules.on_road else draw(ANNEALING.tie, rng)
    return CoolingSchedule(
        0.0, 0.0, draw(ANNEALING.first_price, rng), tie, ruins, day.padding * rng.random()
    )


def moves_at_once(day: SearchProblem) -> int:
    """How many moves to try between two looks at the clock."""
    return int(ANNEALING.moves_at_once / np.sqrt(1 + day.scenarios / LANES))


def draw(ends: tuple[float, float], rng: np.random.Generator) -> float:
    """A number between two others, evenly by ratio."""
    return float(ends[0] * (ends[1] / ends[0]) ** rng.random())
