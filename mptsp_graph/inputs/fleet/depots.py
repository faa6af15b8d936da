"""Find each vehicle's start and end, and the unused depots, which are never served.

An *idle* row of the fleet's table has a count of 0. A route with a *free end* finishes at its last
stop.
"""

import logging

import networkx as nx

from mptsp_graph.inputs.stop_columns import NO, YES
from mptsp_graph.model.instance import depot_id, depot_of, find_stops
from mptsp_graph.model.workday import ONLY_DEPOTS_IN_USE, Workday
from mptsp_graph.options.fleet_rows import Row, is_idle
from mptsp_graph.parsing.cells import comparable_name
from mptsp_graph.runtime.aliases import StopId
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)


def route_ends(G: nx.MultiDiGraph, workday: Workday, row: Row) -> tuple[int, int | None]:
    """The positions of the start and end of a row of the fleet's table. A free end is None."""
    first, last = row.get("start", workday.start), row.get("end", workday.end)
    start = depot_of(G) if first is None else _position(G, first)
    is_free = str(row.get("free_end", workday.free_end and "end" not in row)).lower()
    if is_free not in YES | NO:
        raise InputError(f"free_end is yes or no, not {row['free_end']!r}.")
    if is_free in YES:
        if "end" in row:
            raise InputError("A route has a fixed end or a free end, not both. Give one of them.")
        return start, None
    return start, start if last is None else _position(G, last)


def named_depots(G: nx.MultiDiGraph, workday: Workday) -> list[StopId]:
    """The stops that the option `depots` names."""
    names = workday.depots or ()
    if isinstance(names, str):
        if _existing(G, names) is not None:  # An id may hold a comma.
            names = (names,)
        elif names == ONLY_DEPOTS_IN_USE:
            names = ()
        else:
            names = tuple(name.strip() for name in names.split(",") if name.strip())
    stops = list(G)
    try:
        return [stops[_position(G, name)] for name in names]
    except InputError as error:
        raise InputError(f"In {option('depots')}: {error}") from None


def unused_depots(G: nx.MultiDiGraph, workday: Workday, named: list[StopId]) -> list[StopId]:
    """Return the depots that no vehicle uses, among `named` and those of idle rows."""
    if not len(G):
        return []
    rows = workday.fleet or [{}]
    default_depot = depot_id(G)
    used_names, idle_names = set(), set()
    for row in rows:
        if not is_idle(row):
            start = row.get("start", workday.start)
            used_names.add(default_depot if start is None else start)
            if str(row.get("free_end")).lower() not in YES:
                used_names.add(row.get("end", workday.end))
        elif workday.depots != ONLY_DEPOTS_IN_USE:
            idle_names |= {row.get("start"), row.get("end")}
    # An idle vehicle's depot need not be among today's stops. `route_ends` refuses any other.
    used = {_existing(G, name) for name in used_names - {None}}
    idle = {_existing(G, name) for name in idle_names - {None}} - used - {*named}
    unused = [stop for stop in G if stop in idle or (stop in named and stop not in used)]
    if of_idle_vehicles := [stop for stop in unused if stop in idle]:
        logger.info(
            "Stop %s is the depot of a vehicle with a count of 0, and is not served.",
            listing(of_idle_vehicles),
        )
    if default_depot in G and default_depot not in used and default_depot not in unused:
        logger.info(
            "No vehicle starts or ends at the instance's depot, %s, so it is served like any "
            "other stop. To leave it out, name it in %s.",
            default_depot,
            option("depots"),
        )
    return unused


def without_stops(G: nx.MultiDiGraph, stops: list[StopId]) -> nx.MultiDiGraph:
    """A view of an instance that lacks some stops. Unlike `subgraph`, it keeps their order."""
    if not stops:
        return G
    return nx.subgraph_view(G, filter_node=nx.filters.hide_nodes(stops))


def _position(G: nx.MultiDiGraph, name: object) -> int:
    """Return a stop's position, ignoring letter case and leading zeros (007 matches 7)."""
    target = comparable_name(name)
    matches = (
        [] if name in G else [k for k, stop in enumerate(G) if comparable_name(stop) == target]
    )
    return matches[0] if len(matches) == 1 else int(find_stops(G, [name])[0])


def _existing(G: nx.MultiDiGraph, name: StopId) -> StopId | None:
    """The stop that a name means, or None."""
    if name in G:
        return name
    try:
        stop: StopId = list(G)[_position(G, name)]
    except InputError:
        return None
    return stop
