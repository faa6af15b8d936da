import networkx as nx
import numpy as np

import mptsp_graph as mp
from mptsp_graph.evaluation.checking import simulate_and_check
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.workday import Workday
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.solvers.vrp.pyvrp_routes import pyvrp_routes
from mptsp_graph.solvers.vrp.search_problem import SearchProblem


def star(**cells):
    G = nx.MultiDiGraph(time_unit="min")
    G.add_nodes_from(["depot", *((stop, cells) for stop in "abcdef")])
    G.add_edges_from((a, b, {"travel_times": [10]}) for a in list(G) for b in list(G) if a != b)
    return G


def test_pyvrp_may_leave_at_any_minute_of_the_span():
    """From the first minute, no vehicle would be back within its shift."""
    options = {"windows": "slot", "hard_windows": True, "vehicles": 3, "deadline": "45min"}
    G = star(slot="08:50-09:20")
    problem = build_problem(G, Workday(depart="07:00-09:00", **options))
    starts = pyvrp_routes(SearchProblem.of(problem), np.arange(3), Settings())
    assert any(simulate_and_check(problem, start.routes).is_feasible for start in starts)


def test_pyvrp_knows_skills_and_reloads():
    G = star(kg=2)
    G.nodes["a"]["needs"] = "cold"
    fleet = [{"capacity": 2}, {"capacity": 4, "skills": "cold", "reload": "5min"}]
    problem = build_problem(G, Workday().updated(fleet=fleet, demand="kg", needs="needs"))
    [start] = pyvrp_routes(SearchProblem.of(problem), np.arange(2), Settings())
    assert simulate_and_check(problem, start.routes).is_feasible


def test_an_earlier_plan_that_is_as_good_as_any_is_left_alone():
    G = star(kg=2)
    nx.set_edge_attributes(G, [9, 11], "travel_times")
    earlier = {"1": ["f", "b", "d"], "2": ["c", "a", "e"]}
    plan = mp.solve(G, vehicles=2, capacity=6, demand="kg", from_plan=earlier)
    assert [route[1:] for route in plan.routes] == list(earlier.values())
