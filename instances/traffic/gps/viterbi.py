"""Map matching with a hidden Markov model (HMM) and the Viterbi algorithm (Newson and Krumm, 2009).

The observations are clusters of fixes, and the hidden states their candidates on nearby streets.
A cost is a negative log-likelihood. The emission cost grows with a cluster's distance from its
candidate, and the transition cost with the length of the path between two candidates. The latter is
linear, so one A* search from all of a cluster's candidates does a whole step of the algorithm. One
more state, "off the map", absorbs whatever no legal path explains.
"""

from typing import NamedTuple

import numpy as np

from mptsp_graph.instances.traffic.gps.candidates import REACH_METRES, Candidates
from mptsp_graph.instances.traffic.gps.fixes import TOP_SPEED
from mptsp_graph.instances.traffic.gps.heap import Heap, pop, push
from mptsp_graph.instances.traffic.gps.turn_graph import TurnGraph
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.compiled import compiled, compiled_inline, compiled_no_alloc

# A detour of this many metres costs 1, and of so many more for each second between the clusters.
_DETOUR_METRES, _DETOUR_SPEED = 12.0, 0.6
# Over this many seconds, a driver's choice of the quicker road counts as much as its length.
_CHOOSING_SECONDS = 8.0
# Off the map: the emission cost, the cost of leaving or rejoining the streets, and a factor on the
# straight line.
_OFF_MAP_COST, _LEAVING_COST, _OFF_MAP_DETOUR = 4.5, 7.0, 1.6
_TURNING_ROUND_COST, _TURNING_AT_A_STAY_COST = 8.0, 1.5
# Paths that cost this much more than the best are pruned.
_BEAM = 11.0
# Noise may put a cluster this far behind the previous one, or this far beyond a vehicle's reach.
_SLIP_METRES, _SLACK_METRES = 20.0, 100.0
_OFF = -1


class ObservedSequence(NamedTuple):
    """The observations of the HMM, one for each cluster.

    Attributes
    ----------
    points
        In the network's metres.
    seconds
        The time since the previous cluster. It is infinite where the two are not to be joined.
    standing
        Whether the vehicle stood there, which makes a U-turn likelier.
    noise
        The standard deviation of a position, in metres.
    """

    points: Floats
    seconds: Floats
    standing: Bools
    noise: float


class MatchedPath(NamedTuple):
    """The path that was driven, as stretches: a street each, or a part of one.

    Attributes
    ----------
    streets, starts, ends
        For each stretch, its street and the metres along it at which it starts and ends.
    stretches, along
        For each cluster, its stretch (-1 off the map) and its metres along that street.
    joined
        For each cluster, whether the path leads there from the previous one.
    """

    streets: Ints
    starts: Floats
    ends: Floats
    stretches: Ints
    along: Floats
    joined: Bools


class _SearchMemory(NamedTuple):
    """The labels of the A* search, by state of the turn graph. They are reused for every cluster.

    Attributes
    ----------
    rounds
        The cluster in whose search the state was reached, negated once it is settled.
    costs, metres, predecessors
        Of the best path so far to the start of the state's street.
    origins
        Twice the candidate that this path set out from, plus 1 if it made a U-turn there.
    targets
        By street: its position among the current cluster's candidates, or -1.
    """

    rounds: Ints
    costs: Floats
    metres: Floats
    predecessors: Ints
    origins: Ints
    targets: Ints
    heap: Heap


class _TrellisColumn(NamedTuple):
    """A column of the Viterbi trellis: the best path to each of a cluster's candidates.

    Attributes
    ----------
    costs, states, origins
        The path's cost, its last state, and its origin as in `_SearchMemory`.
    entered
        Whether it turned into the candidate's street since the previous cluster.
    """

    costs: Floats
    states: Ints
    origins: Ints
    entered: Bools


class _TransitionModel(NamedTuple):
    """The transition cost of one step, to the cluster at `x, y`.

    A metre costs `flat + paced * pace`, where `pace` is its street's relative free-flow time. No
    path may be over `longest` metres.
    """

    flat: float
    paced: float
    longest: float
    x: float
    y: float


@compiled
def viterbi_match(
    graph: TurnGraph, candidates: Candidates, sequence: ObservedSequence
) -> MatchedPath:
    """Run the Viterbi algorithm over one or more clusters, with beam pruning."""
    count, width = candidates.streets.shape
    search = _new_search(graph)
    previous, column = _new_column(width), _new_column(width)
    # Back-pointers, with a last one for the state off the map. `trails` holds the streets of
    # each candidate's best path from the previous cluster, backwards.
    origins = np.full((count, width + 1), _OFF, np.int8)
    trail_ends = np.zeros(count * width + 1, np.int64)
    trails, used = np.empty(4 * count + len(graph.streets), np.int32), 0
    off = 0.0
    for cluster in range(count):
        best = int(previous.costs.argmin())
        is_joined = np.isfinite(sequence.seconds[cluster])
        leaving = _LEAVING_COST if is_joined else 0.0
        straight = _off_map_cost(sequence, cluster) if is_joined else 0.0
        rejoining = off + leaving + straight
        if previous.costs[best] + leaving < off:
            origins[cluster, width], off = 2 * best, previous.costs[best] + leaving
        if not is_joined:
            rejoining = off
        off += straight + _OFF_MAP_COST
        for k in range(width):
            column.costs[k] = rejoining if candidates.streets[cluster, k] >= 0 else np.inf
            column.states[k], column.entered[k] = candidates.streets[cluster, k], False
            column.origins[k] = _OFF if is_joined else origins[cluster, width]
        if is_joined and candidates.streets[cluster, 0] >= 0 and previous.costs[best] < np.inf:
            _relax_transitions(graph, candidates, sequence, cluster, previous, column, search, off)
        for k in range(width):
            column.costs[k] += _emission_cost(candidates.away[cluster, k], sequence.noise)
        ceiling = min(column.costs.min(), off) + _BEAM
        for k in range(width):
            origins[cluster, k] = column.origins[k]
            if column.costs[k] > ceiling:
                column.costs[k] = np.inf
            elif column.entered[k]:
                if used + len(graph.streets) > len(trails):
                    trails = np.concatenate((trails, trails))
                state = column.states[k]
                while state >= 0:
                    trails[used], state = graph.streets[state], search.predecessors[state]
                    used += 1
            trail_ends[cluster * width + k + 1] = used
        previous, column = column, previous
    chosen = np.empty(count, np.int64)
    choice = int(previous.costs.argmin()) if previous.costs.min() < off else _OFF
    for cluster in range(count - 1, -1, -1):
        chosen[cluster], choice = choice, origins[cluster, choice] >> 1
    return _backtrack(graph, candidates, sequence, chosen, origins, trails, trail_ends)


@compiled
def _new_search(graph: TurnGraph) -> _SearchMemory:
    size, room = len(graph.streets), 3 * len(graph.onto) + 1
    return _SearchMemory(
        np.zeros(size, np.int32),
        np.empty(size),
        np.empty(size),
        np.empty(size, np.int32),
        np.empty(size, np.int32),
        np.full(size, -1, np.int32),
        Heap(np.empty(room), np.empty(room, np.int32)),
    )


@compiled
def _new_column(width: int) -> _TrellisColumn:
    states, origins = np.empty(width, np.int32), np.empty(width, np.int32)
    return _TrellisColumn(np.full(width, np.inf), states, origins, np.empty(width, np.bool_))


@compiled_inline
def _transition_model(sequence: ObservedSequence, cluster: int) -> _TransitionModel:
    seconds = sequence.seconds[cluster]
    rate = 1 / (_DETOUR_METRES + _DETOUR_SPEED * min(seconds, 90.0))
    choosing = seconds / (seconds + _CHOOSING_SECONDS)
    longest = TOP_SPEED * seconds + _SLACK_METRES
    x, y = sequence.points[cluster, 0], sequence.points[cluster, 1]
    return _TransitionModel(rate * (1 - choosing), rate * choosing, longest, x, y)


@compiled_inline
def _off_map_cost(sequence: ObservedSequence, cluster: int) -> float:
    transition = _transition_model(sequence, cluster)
    metres = np.hypot(
        transition.x - sequence.points[cluster - 1, 0],
        transition.y - sequence.points[cluster - 1, 1],
    )
    return float(_OFF_MAP_DETOUR * (transition.flat + transition.paced) * metres)


@compiled_no_alloc
def _relax_transitions(
    graph: TurnGraph,
    candidates: Candidates,
    sequence: ObservedSequence,
    cluster: int,
    previous: _TrellisColumn,
    column: _TrellisColumn,
    search: _SearchMemory,
    best: float,
) -> None:
    """Lower the costs in `column` by one A* search from all the `previous` column's candidates.

    The search ends once every open path costs more than the `best` so far by the beam's width.
    """
    transition, size, width = _transition_model(sequence, cluster), 0, len(column.costs)
    for k in range(width):
        if candidates.streets[cluster, k] >= 0:
            search.targets[candidates.streets[cluster, k]] = k
    for origin in range(2 * width):
        cost, state = previous.costs[origin >> 1], previous.states[origin >> 1]
        if cost == np.inf:
            continue
        street, along = graph.streets[state], float(candidates.along[cluster - 1, origin >> 1])
        if origin & 1:
            state = graph.twins[street]
            if state < 0:
                continue
            street, along = state, graph.lengths[state] - along
            cost += (
                _TURNING_AT_A_STAY_COST if sequence.standing[cluster - 1] else _TURNING_ROUND_COST
            )
        rate = transition.flat + transition.paced * graph.paces[street]
        k = search.targets[street]
        if k >= 0:
            ahead = candidates.along[cluster, k] - along
            arrival = cost + rate * ahead + _emission_cost(max(-ahead, 0.0), sequence.noise)
            fits = ahead > -_SLIP_METRES and ahead < transition.longest
            if fits and arrival < column.costs[k]:
                column.costs[k], column.states[k], column.origins[k] = arrival, state, origin
                best = min(
                    best, arrival + _emission_cost(candidates.away[cluster, k], sequence.noise)
                )
        rest = graph.lengths[street] - along
        size = _relax_turns(
            graph, search, transition, size, cluster, state, -1, origin, cost + rate * rest, rest
        )
    while size and search.heap.keys[0] < best + _BEAM:
        state = search.heap.items[0]
        size = pop(search.heap, size)
        if search.rounds[state] < 0:
            continue
        search.rounds[state] = -cluster
        street, cost, origin = graph.streets[state], search.costs[state], search.origins[state]
        rate = transition.flat + transition.paced * graph.paces[street]
        k = search.targets[street]
        if k >= 0:
            arrival = cost + rate * candidates.along[cluster, k]
            fits = search.metres[state] + candidates.along[cluster, k] < transition.longest
            if fits and arrival < column.costs[k]:
                column.costs[k], column.states[k], column.origins[k] = arrival, state, origin
                column.entered[k] = True
                best = min(
                    best, arrival + _emission_cost(candidates.away[cluster, k], sequence.noise)
                )
        cost += rate * graph.lengths[street]
        metres = search.metres[state] + graph.lengths[street]
        size = _relax_turns(
            graph, search, transition, size, cluster, state, state, origin, cost, metres
        )
    for k in range(width):
        if candidates.streets[cluster, k] >= 0:
            search.targets[candidates.streets[cluster, k]] = -1


@compiled_inline
def _relax_turns(
    graph: TurnGraph,
    search: _SearchMemory,
    transition: _TransitionModel,
    size: int,
    cluster: int,
    state: int,
    before: int,
    origin: int,
    cost: float,
    metres: float,
) -> int:
    """Relax each turn at the end of a state's street, and return the heap's new size."""
    street = graph.streets[state]
    east, north = graph.ends[street, 0] - transition.x, graph.ends[street, 1] - transition.y
    left = max(np.sqrt(east * east + north * north) - REACH_METRES, 0.0)
    if metres + left > transition.longest:
        return size
    least = left * (transition.flat + transition.paced * graph.least_pace)
    for turn in range(graph.first_turn[state], graph.first_turn[state + 1]):
        onto, total = graph.onto[turn], cost + graph.costs[turn]
        seen = search.rounds[onto]
        if seen != -cluster and (seen != cluster or total < search.costs[onto]):
            search.rounds[onto], search.costs[onto], search.metres[onto] = cluster, total, metres
            search.predecessors[onto], search.origins[onto] = before, origin
            size = push(search.heap, size, total + least, onto)
    return size


@compiled_inline
def _emission_cost(away: float, noise: float) -> float:
    """Gaussian near the street, with the exponential tail that tall buildings give."""
    deviations = away / noise
    return deviations * deviations / 2 if deviations < 2.5 else 2.5 * deviations - 3.125


@compiled
def _backtrack(
    graph: TurnGraph,
    candidates: Candidates,
    sequence: ObservedSequence,
    chosen: Ints,
    origins: Ints,
    trails: Ints,
    trail_ends: Ints,
) -> MatchedPath:
    """Assemble the path through each cluster's `chosen` candidate."""
    count, width = candidates.streets.shape
    room = 2 * count
    for cluster in range(count):
        if chosen[cluster] >= 0:
            way = cluster * width + chosen[cluster]
            room += trail_ends[way + 1] - trail_ends[way]
    streets, starts, ends = np.empty(room, np.int32), np.zeros(room), np.empty(room)
    stretches, along, joined = np.full(count, -1), np.zeros(count), np.zeros(count, np.bool_)
    at = -1
    for cluster in range(count):
        k = chosen[cluster]
        if k < 0:
            continue
        joined[cluster] = origins[cluster, k] >= 0 and np.isfinite(sequence.seconds[cluster])
        if not joined[cluster]:
            at += 1
            streets[at], starts[at] = candidates.streets[cluster, k], candidates.along[cluster, k]
            ends[at] = starts[at]
        elif origins[cluster, k] & 1:
            at += 1
            streets[at] = graph.twins[streets[at - 1]]
            starts[at] = ends[at] = max(graph.lengths[streets[at]] - ends[at - 1], 0.0)
        for step in range(trail_ends[cluster * width + k + 1], trail_ends[cluster * width + k], -1):
            ends[at] = max(graph.lengths[streets[at]], ends[at])
            at += 1
            streets[at], ends[at] = trails[step - 1], 0.0
        ends[at] = max(ends[at], candidates.along[cluster, k])
        stretches[cluster], along[cluster] = at, ends[at]
    return MatchedPath(
        streets[: at + 1], starts[: at + 1], ends[: at + 1], stretches, along, joined
    )
