"""Print the annealing's small moves per second, for the version of the package that is on the path.

`benchmarks.search_speed` runs this for the working tree and for the last release. Both start from a
good tour, at a low temperature.

Usage: moves.py {now,released} INSTANCE OPTIONS_AS_JSON TOUR_AS_JSON SCENARIO_COUNT...
"""

import json
import sys
import time
from collections.abc import Callable

import networkx as nx
import numpy as np

import mptsp_graph as mp
from mptsp_graph.model.workday import Workday

TEMPERATURE, PENALTY, TIE_WEIGHT = 0.1, 1.0, 0.02
MOVES_PER_CALL = 100_000
SECONDS = 2


def prepare(G: nx.MultiDiGraph, workday: Workday, stops: np.ndarray) -> Callable[[], float]:
    """Return a function that tries `MOVES_PER_CALL` moves."""
    from mptsp_graph.inputs.problem import build_problem
    from mptsp_graph.solvers.vrp.search.annealer import Annealer, Solution
    from mptsp_graph.solvers.vrp.search.state import CoolingSchedule
    from mptsp_graph.solvers.vrp.search_problem import SearchProblem

    vrp = SearchProblem.of(build_problem(G, workday))
    annealer = Annealer(vrp)
    annealer.begin(Solution.of(stops), np.arange(1))
    temperature = TEMPERATURE * vrp.model.proxy.detour
    schedule = CoolingSchedule(temperature, temperature, PENALTY, TIE_WEIGHT)
    return lambda: annealer.walk(schedule, MOVES_PER_CALL, vrp.visits)


def prepare_released(
    G: nx.MultiDiGraph, workday: Workday, stops: np.ndarray
) -> Callable[[], float]:
    """The same as `prepare`, with the internal names of the release."""
    from mptsp_graph.model.problem import Problem
    from mptsp_graph.solvers.day.day import Day
    from mptsp_graph.solvers.day.search.routes import Heat
    from mptsp_graph.solvers.day.search.walker import Found, Walker

    vrp = Day.of(Problem.from_graph(G, workday))
    annealer = Walker(vrp)
    annealer.begin(Found.of(stops), np.arange(1))
    temperature = TEMPERATURE * vrp.model.guide.detour
    schedule = Heat(temperature, temperature, PENALTY, TIE_WEIGHT)
    return lambda: annealer.walk(schedule, MOVES_PER_CALL, vrp.visits)


def moves_per_second(try_moves: Callable[[], float]) -> float:
    """Measure by CPU time, after one call that warms the caches."""
    try_moves()
    began, moves = time.process_time(), 0
    while time.process_time() - began < SECONDS:
        try_moves()
        moves += MOVES_PER_CALL
    return moves / (time.process_time() - began)


def main() -> None:
    version, file, options, tour, *counts = sys.argv[1:]
    G, workday = mp.read_instance(file), Workday(**json.loads(options))
    stops = np.array([list(G).index(stop) for stop in json.loads(tour)[1:]])
    prepare_version = prepare_released if version == "released" else prepare
    rates = [
        moves_per_second(prepare_version(mp.expand_scenarios(G, int(count)), workday, stops))
        for count in counts
    ]
    print(json.dumps(rates))


if __name__ == "__main__":
    main()
