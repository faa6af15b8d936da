"""The compiled check of every `RouteLimit`, such as the limits on stops and on distance.

A route's usage is the same in every scenario, so it is summed apart from the simulation.

*Usage* is the amount of the limited resource that a leg or route consumes. `routing_data.py`
defines visits, and `constraints/route_limit.py` the limits.
"""

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.lanes import maximum
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData


@compiled_inline
def usage_between(data: RoutingData, limit: int, i: int, j: int) -> float:
    """What the leg from visit `i` to visit `j` uses of a limit."""
    return float(data.leg_usage[data.visits[i].place, data.visits[j].place, limit])


@compiled_inline
def excess_usage(data: RoutingData, vehicle: int, visits: Ints, first: int, end: int) -> float:
    """By how much a route exceeds its limits. It makes `visits[first:end]` between its depots."""
    start, excess = data.vehicles[vehicle].start, 0.0
    for limit in range(data.usage_limits.shape[1]):
        previous, used = start, 0.0
        for position in range(first, end):
            used += usage_between(data, limit, previous, visits[position])
            previous = visits[position]
        used += usage_between(data, limit, previous, start + 1)
        excess += maximum(used - data.usage_limits[vehicle, limit], 0.0)
    return excess
