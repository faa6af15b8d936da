"""Judge a move: on the guide, then on the typical day, and only then on all the scenarios.

Each filter is lenient by a random part of what it cannot see, so no move is ruled out for good.
"""

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.lanes import most
from mptsp_graph.solvers.vrp.kernel.routing_data import RoutingData
from mptsp_graph.solvers.vrp.kernel.stepping import LATE, LATEST, LENGTH, PRIZE, ROAD, SERVICE
from mptsp_graph.solvers.vrp.search.moves import END, VEHICLE, on_guide, propose, write_candidate
from mptsp_graph.solvers.vrp.search.rescoring import energy, simulate_candidate
from mptsp_graph.solvers.vrp.search.state import Model, State, draw_uniform
from mptsp_graph.solvers.vrp.search.timing import follow_outline


@compiled_inline
def passes(
    model: Model,
    state: State,
    focus: Ints,
    is_large: bool,
    temperature: float,
    price: float,
    tie: float,
) -> bool:
    """Whether to make the move in the candidate, or if there is none a new small one."""
    table, typical, rules, guide = model
    work, has_many = state.work, table.weights.size > 0
    is_small = not is_large and work.touched[0] == 0
    changed = propose(guide, work, focus, state.pieces) if is_small else work.touched[0]
    if not changed:
        return False
    longer = overload = slack = sunk = seen = 0.0
    for side in range(changed):
        vehicle = state.pieces[side, 0, VEHICLE] if is_small else work.touched[side + 1]
        if is_small:
            change, too_much = on_guide(guide.times, rules, work, state.pieces, side)
            longer, overload = longer + change, overload + price * too_much
            sunk += _sunk(rules, state, vehicle, state.pieces[side, 0, END])
        elif is_large:
            longer += work.candidate.heads[vehicle].base - work.current.heads[vehicle].base
            follow_outline(rules, work, vehicle)
        slack += _slack(rules, state.full.sums, vehicle, price, tie)
    leniency, allowance = (
        draw_uniform(work.rng_state),
        -temperature * np.log(1 - draw_uniform(work.rng_state)),
    )
    doubt = guide.doubt * (1 / np.sqrt(1.0001 - leniency) - 1)
    spare = allowance + doubt - longer if is_small or is_large else np.inf
    is_seen_whole = not has_many and rules.on_road
    if overload > spare + most(slack - sunk, 0.0) * (1.0 if is_seen_whole else leniency):
        return False
    if is_small:
        write_candidate(work, state.pieces, changed)
    for side in range(changed):
        seen += _slack(rules, state.rough.sums, work.touched[side + 1], price, tie)
    unseen = most(slack - seen, 0.0) * leniency**4 + doubt * (0.1 if rules.has_clock else 1.0)
    unseen *= has_many
    rise = simulate_candidate(typical, rules, state.rough, work, price, tie, spare + seen + unseen)
    if has_many and rise <= allowance + unseen:
        rise = simulate_candidate(table, rules, state.full, work, price, tie, spare + slack)
    return bool(rise <= allowance)


@compiled_inline
def _slack(rules: RoutingData, sums: Floats, vehicle: int, price: float, tie: float) -> float:
    """The part of a route's energy that a move could save without any shorter legs."""
    vehicle_data = rules.vehicles[vehicle]
    row = vehicle_data.start + 1
    fixed = (
        sums[row, ROAD] * (vehicle_data.time_cost + vehicle_data.free_road + tie) - sums[row, PRIZE]
    )
    fixed += (
        vehicle_data.length_cost * sums[row, LENGTH]
        + vehicle_data.service_cost * sums[row, SERVICE]
    )
    return float(most(energy(sums, row, price, tie) - fixed - vehicle_data.fixed_cost, 0.0))


@compiled_inline
def _sunk(rules: RoutingData, state: State, vehicle: int, kept: int) -> float:
    """The part of that which lies in the first visits, which a move keeps: waits and lateness."""
    sums, current = state.rough.sums, state.work.current
    row = current.visits[vehicle, kept]
    waits = (
        sums[row, LATEST] - current.heads[vehicle].departure - sums[row, ROAD] - sums[row, SERVICE]
    )
    cost = rules.vehicles[vehicle].service_cost * waits + rules.late_weight * sums[row, LATE]
    return float(cost) if kept else 0.0
