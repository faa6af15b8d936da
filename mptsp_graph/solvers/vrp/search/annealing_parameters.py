"""Annealing parameters that are drawn anew for each run, since no one value suits every problem.

`CoolingSchedule`, in `state.py`, explains the parameters, and `tuning.py` has their ranges.
"""

import numpy as np

from mptsp_graph.solvers.vrp.kernel.lanes import LANES
from mptsp_graph.solvers.vrp.search.state import CoolingSchedule
from mptsp_graph.solvers.vrp.search_problem import SearchProblem
from mptsp_graph.solvers.vrp.tuning import ANNEALING


def draw_parameters(
    vrp: SearchProblem, rng: np.random.Generator, ruin_share: float
) -> CoolingSchedule:
    """Draw a schedule's penalty, tie weight and padding. The caller sets its temperatures."""
    tie_weight = 0.0 if vrp.data.travel_time_only else draw_log_uniform(ANNEALING.tie_weight, rng)
    return CoolingSchedule(
        first_temperature=0.0,
        last_temperature=0.0,
        penalty=draw_log_uniform(ANNEALING.initial_penalty, rng),
        tie_weight=tie_weight,
        ruin_share=ruin_share,
        padding=vrp.padding * rng.random(),
    )


def moves_per_call(vrp: SearchProblem) -> int:
    """Return the number of moves to try between two checks of the time limit."""
    return int(ANNEALING.moves_per_call / np.sqrt(1 + vrp.scenarios / LANES))


def draw_log_uniform(bounds: tuple[float, float], rng: np.random.Generator) -> float:
    """Draw a number between two bounds, uniformly on a logarithmic scale."""
    low, high = bounds
    return float(low * (high / low) ** rng.random())
