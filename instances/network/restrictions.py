"""Convert OpenStreetMap's turn restrictions into forbidden sequences of pieces, called runs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mptsp_graph.instances.network.conditions import conditional_rules, resolve_conditions
from mptsp_graph.instances.network.tags import Tags
from mptsp_graph.instances.network.vehicle_profile import VehicleProfile

Nodes = Sequence[int]


class Restriction(NamedTuple):
    """A turn restriction in terms of nodes.

    A vehicle that comes from a node in `entries` and follows `via` must not go on to a node in
    `exits`. With `only`, it must go on to one of them.
    """

    entries: set[int]
    via: Nodes
    exits: set[int]
    only: bool


def restriction_values(tags: Tags, vehicle: VehicleProfile) -> list[str] | None:
    """List a relation's rules for the vehicle, such as `no_left_turn`. None if it is unreadable."""
    tags = resolve_conditions(
        {name: value.strip().lower() for name, value in tags.items()}, vehicle
    )
    excepted = {mode.strip() for mode in tags.get("except", "").replace(",", ";").split(";")}
    only_for = tags["type"].partition(":")[2]  # As in type=restriction:hgv.
    if excepted.intersection(vehicle.modes) or only_for not in ("", *vehicle.modes):
        return []
    if not any(name.startswith("restriction") for name in tags):
        return None
    values = []
    for key in (*(f"restriction:{mode}" for mode in vehicle.modes), "restriction"):
        values += [value for value, _ in conditional_rules(tags.get(f"{key}:conditional", ""))]
        if key in tags:
            values += [part.strip() for part in tags[key].split(";")]
            break
    values = [value for value in values if value != "none" and not value.endswith("_on_red")]
    return values if all(value.startswith(("no_", "only_")) for value in values) else None


def resolve(value: str, members: Mapping[str, list[Nodes]]) -> list[Restriction]:
    """Turn a relation's members, each a list of nodes, into restrictions. Empty if they do not
    meet.
    """
    found = []
    for before, via in product(members["from"], _via_paths(members["via"])):
        entries = _neighbours(before, via[0]) - set(via[1:2])
        exits = {node for after in members["to"] for node in _neighbours(after, via[-1])}
        exits -= set(via[-2:-1])
        only = value.startswith("only_")
        if len(via) == 1 and len(entries) > 1 and members["to"] == [before]:
            # One way runs through the node, so only the value tells turning round from going on.
            for entry in entries:
                ahead = {entry} if value.endswith("u_turn") else exits - {entry}
                found.append(Restriction({entry}, via, ahead, only))
        elif entries and exits:
            found.append(Restriction(entries, via, exits, only))
    return found


def banned_runs(restrictions: list[Restriction], rows: NDArray[Any]) -> list[tuple[int, ...]]:
    """List the runs of pieces that the restrictions forbid. An `only` forbids every way off it."""
    nodes = [node for restriction in restrictions for node in restriction.via]
    between: dict[tuple[int, int], list[int]] = defaultdict(list)
    onward: dict[int, set[int]] = defaultdict(set)
    for piece in np.flatnonzero(np.isin(rows["tail"], nodes) | np.isin(rows["head"], nodes)):
        tail, head = int(rows["tail"][piece]), int(rows["head"][piece])
        between[tail, head].append(int(piece))
        onward[tail].add(head)
    paths: list[Nodes] = []
    for entries, via, exits, only in restrictions:
        for entry in entries:
            if not only:
                paths += [(entry, *via, node) for node in exits]
                continue
            for k, allowed in enumerate([*({node} for node in via[1:]), exits]):
                paths += [(entry, *via[: k + 1], node) for node in onward[via[k]] - allowed]
    runs = (product(*(between[step] for step in pairwise(path))) for path in paths)
    return sorted({run for options in runs for run in options})


def _via_paths(members: list[Nodes]) -> Iterator[Nodes]:
    """Join the via ways end to end, from either end and in whatever order they are listed."""
    if len(members) == 1 and len(members[0]) == 1:
        yield members[0]
        return
    for start in sorted({way[end] for way in members for end in (0, -1)}):
        path, remaining = [start], list(members)
        while following := next((way for way in remaining if path[-1] in (way[0], way[-1])), None):
            remaining.remove(following)
            path += following[1:] if following[0] == path[-1] else following[-2::-1]
        if not remaining:
            yield path


def _neighbours(way: Nodes, node: int) -> set[int]:
    """Return the nodes that are next to `node` on a way."""
    return {other for pair in pairwise(way) if node in pair for other in pair} - {node}
