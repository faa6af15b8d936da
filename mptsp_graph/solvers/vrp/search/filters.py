"""The Metropolis acceptance test, in three stages of rising cost.

A move is estimated on the proxy matrix, then simulated on the typical (mean) times, and only then
simulated in all scenarios. The first two stages allow a random part of the saving that they cannot
see, so no move is ruled out for good.

The *proxy matrix* is one static matrix of travel times, and the *candidate* is the routes after the
move (see `state.py`). The *energy* is the smoothed objective that is minimised.
"""

from typing import Any

import numpy as np

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.lanes import maximum
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.search.moves import propose_small_move
from mptsp_graph.solvers.vrp.search.pieces import estimate_route, write_candidate
from mptsp_graph.solvers.vrp.search.rescoring import penalised_energy, simulate_candidate
from mptsp_graph.solvers.vrp.search.rng import draw_uniform
from mptsp_graph.solvers.vrp.search.state import Model, State
from mptsp_graph.solvers.vrp.search.timing import retime_recreated_route
from mptsp_graph.solvers.vrp.search.usage_cache import excess_usage_of_pieces


@compiled_inline
def try_move(
    model: Model,
    state: State,
    focus: Ints,
    is_recreated: bool,
    temperature: float,
    penalty: float,
    tie_weight: float,
) -> bool:
    """Return whether to accept the candidate. If there is none, first propose a small move.

    `is_recreated` says that the candidate comes from ruin and recreate. A small move starts from a
    stop in `focus`, and is written to the candidate only if it passes the first stage.
    """
    table, typical, data, proxy = model
    work, pieces, has_scenarios = state.work, state.pieces, table.weights.size > 0
    is_small = not is_recreated and work.num_changed[0] == 0
    num_routes = propose_small_move(proxy, work, focus, pieces) if is_small else work.num_changed[0]
    if not num_routes:
        return False

    # Stage 1: the proxy matrix.
    proxy_delta = excess_penalty = slack = sunk_cost = 0.0
    for k in range(num_routes):
        vehicle = pieces[k, 0].vehicle if is_small else work.changed[k]
        if is_small:
            delta, excess_load = estimate_route(proxy.times, data, work, pieces, k)
            proxy_delta += delta
            excess_usage = excess_usage_of_pieces(data, work, pieces, k)
            excess_penalty += penalty * (excess_load + excess_usage)
            sunk_cost += _sunk_cost(data, state, vehicle, pieces[k, 0].end)
        elif is_recreated:
            old, new = work.current.summaries[vehicle], work.candidate.summaries[vehicle]
            proxy_delta += new.proxy_cost - old.proxy_cost
            retime_recreated_route(data, work, vehicle)
        slack += _slack(data, state.in_scenarios.totals, vehicle, penalty, tie_weight)
    leniency = draw_uniform(work.rng)
    threshold = -temperature * np.log(1 - draw_uniform(work.rng))  # The largest acceptable rise.
    proxy_error = proxy.error * (1 / np.sqrt(1.0001 - leniency) - 1)  # Heavy-tailed.
    headroom = threshold + proxy_error - proxy_delta if is_small or is_recreated else np.inf
    slack_share = 1.0 if data.travel_time_only and not has_scenarios else leniency
    if excess_penalty > headroom + maximum(slack - sunk_cost, 0.0) * slack_share:
        return False
    if is_small:
        write_candidate(work, pieces, num_routes)

    # Stage 2: the typical times, which do not show the part of the slack that is due to variance.
    typical_slack = hidden_saving = 0.0
    for k in range(num_routes):
        typical_slack += _slack(data, state.on_typical.totals, work.changed[k], penalty, tie_weight)
    if has_scenarios:
        hidden_saving = maximum(slack - typical_slack, 0.0) * leniency**4
        hidden_saving += proxy_error * (0.1 if data.is_time_dependent else 1.0)
    cutoff = headroom + typical_slack + hidden_saving
    delta = simulate_candidate(typical, data, state.on_typical, work, penalty, tie_weight, cutoff)

    # Stage 3: all scenarios.
    if has_scenarios and delta <= threshold + hidden_saving:
        cutoff = headroom + slack
        delta = simulate_candidate(
            table, data, state.in_scenarios, work, penalty, tie_weight, cutoff
        )
    return bool(delta <= threshold)


@compiled_inline
def _slack(
    data: RoutingData, totals: Any, vehicle: int, penalty: float, tie_weight: float
) -> float:
    """The energy that a move could save without shortening a route: its waits and penalties."""
    vehicle_data = data.vehicles[vehicle]
    route = totals[vehicle_data.start + 1]
    travel_rate = vehicle_data.time_cost + vehicle_data.nominal_travel_cost + tie_weight
    base = route.travel_time * travel_rate - route.prize
    base += (
        vehicle_data.length_cost * route.distance + vehicle_data.service_cost * route.service_time
    )
    energy = penalised_energy(route, penalty, tie_weight)
    return float(maximum(energy - base - vehicle_data.fixed_cost, 0.0))


@compiled_inline
def _sunk_cost(data: RoutingData, state: State, vehicle: int, num_unchanged: int) -> float:
    """The cost of waits and lateness in the first visits of a route, which a move preserves."""
    current = state.work.current
    prefix = state.on_typical.totals[current.visits[vehicle, num_unchanged]]
    elapsed = prefix.latest_time - current.summaries[vehicle].departure
    waiting = elapsed - prefix.travel_time - prefix.service_time
    cost = data.vehicles[vehicle].service_cost * waiting + data.late_weight * prefix.lateness
    return float(cost) if num_unchanged else 0.0
