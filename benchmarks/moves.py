"""Print the small moves a second of whichever version of the search is on the path.

`benchmarks.search_speed` runs this in both. Each walks from a good tour, at a low temperature.
"""

import json
import sys
import time

import numpy as np

import mptsp_graph as mp
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.workday import Workday

TEMPERATURE, PRICE, TIE = 0.1, 1.0, 0.02
SECONDS = 2


def walk(problem: Problem, stops: np.ndarray):
    from mptsp_graph.solvers.vrp.search.annealer import Annealer, Solution
    from mptsp_graph.solvers.vrp.search.state import CoolingSchedule
    from mptsp_graph.solvers.vrp.search_problem import SearchProblem

    walker = Annealer(day := SearchProblem.of(problem))
    walker.begin(Solution.of(stops), np.arange(1))
    heat = CoolingSchedule(*[TEMPERATURE * day.model.guide.detour] * 2, PRICE, TIE)
    while walker.walk(heat, 100_000, day.visits):
        yield 100_000


def walk_as_released(problem: Problem, stops: np.ndarray):
    from mptsp_graph.solvers.vrp.annealing import CoolingSchedule
    from mptsp_graph.solvers.vrp.rules import SearchProblem
    from mptsp_graph.solvers.vrp.tables import scenario_table
    from mptsp_graph.solvers.vrp.walker import Annealer, Solution

    walker = Annealer(day := SearchProblem.of(problem, scenario_table(problem)), 1)
    walker.begin(Solution([stops]))
    for seed in range(10**9):
        yield walker.walk(CoolingSchedule(TEMPERATURE * day.detour, PRICE, TIE), seed, 10**7)[0]


def main() -> None:
    version, file, options, tour, *counts = sys.argv[1:]
    G, rates = mp.read_instance(file), []
    for count in map(int, counts):
        problem = build_problem(mp.expand_scenarios(G, count), Workday(**json.loads(options)))
        stops = np.array([problem.stops.index(stop) for stop in json.loads(tour)[1:]])
        steps = (walk_as_released if version == "released" else walk)(problem, stops)
        next(steps)
        began, moves = time.process_time(), 0
        while time.process_time() - began < SECONDS:
            moves += next(steps)
        rates.append(moves / (time.process_time() - began))
    print(json.dumps(rates))


if __name__ == "__main__":
    main()
