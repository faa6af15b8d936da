"""Read the roads, barriers and turn restrictions in a part of an OpenStreetMap extract."""

from collections import defaultdict

import numpy as np

from mptsp_graph.instances.network.crs import LON_LAT, ground_metres
from mptsp_graph.instances.network.extract import Extract, Relation, sorted_indexes
from mptsp_graph.instances.network.opl import parse_tags
from mptsp_graph.instances.network.pieces import (
    Pieces,
    first_name,
    require_streets_fit,
    rows_of_ways,
)
from mptsp_graph.instances.network.restrictions import (
    Nodes,
    Restriction,
    banned_runs,
    resolve,
    restriction_values,
)
from mptsp_graph.instances.network.speeds import crossing_seconds
from mptsp_graph.instances.network.tags import Road, Tags, barrier_access, roads_of
from mptsp_graph.instances.network.vehicle_profile import VehicleProfile
from mptsp_graph.runtime.aliases import Bools, Floats, Ints
from mptsp_graph.runtime.errors import counted


class OsmMap:
    """A `RoadMap` with a bounding box for each way. A clipped way keeps the nodes in the file."""

    def __init__(self, extract: Extract, vehicle: VehicleProfile) -> None:
        self._extract, self._vehicle = extract, vehicle
        self.boxes = extract.boxes
        self.piece_count = 2 * (len(extract.way_nodes) - len(extract.boxes))  # If all are two-way
        members = [
            (number, way)
            for number, relation in enumerate(extract.relations)
            for kind, way, _ in relation.members
            if kind == "w"
        ]
        relations, ids = np.array(members, dtype=np.int64).reshape(-1, 2).T
        ways = sorted_indexes(extract.way_ids, ids)
        self._member_of, self._member_ways = relations[ways >= 0], ways[ways >= 0]

    def pieces(self, chosen: Bools) -> Pieces:
        """Read the chosen ways, and any others that share a turn restriction with them."""
        extract = self._extract
        chosen, relations = self._with_whole_restrictions(chosen)
        sizes = np.diff(extract.first_node)
        is_read = np.repeat(chosen, sizes)
        require_streets_fit(2 * is_read.sum())
        nodes, numbers = np.unique(extract.way_nodes[is_read], return_inverse=True)
        places = extract.places[nodes]
        numbers[np.isnan(places[numbers, 0])] = -1
        ways = np.repeat(np.arange(chosen.sum()), sizes[chosen])
        roads: list[Road] = []
        for way, tags in zip(
            np.flatnonzero(chosen).tolist(), extract.way_tags(chosen), strict=True
        ):
            roads += self._roads(way, tags)
        rows = rows_of_ways(numbers, ways, roads)

        barriers = np.zeros(len(nodes), dtype=np.int8)
        tagged = sorted_indexes(nodes, np.array(list(extract.node_tags), dtype=np.int64))
        for node in tagged[tagged >= 0]:
            barriers[node] = barrier_access(
                parse_tags(extract.node_tags[nodes[node]]), self._vehicle
            )
        elsewhere = np.zeros(len(extract.node_ids), dtype=bool)
        elsewhere[extract.way_nodes[~is_read]] = True
        by_relation = [self._restrictions(extract.relations[number], nodes) for number in relations]
        return Pieces(
            crs=LON_LAT,
            rows=rows,
            roads=roads,
            node_ids=extract.node_ids[nodes],
            places=places,
            barriers=barriers,
            frontier=elsewhere[nodes],
            is_osm=True,
            bans=banned_runs(
                [
                    restriction
                    for restrictions in by_relation
                    if restrictions
                    for restriction in restrictions
                ],
                rows,
            ),
            nodes_elsewhere=extract.node_ids[elsewhere],
            ways_elsewhere=extract.way_ids[~chosen],
            notes=_notes(by_relation),
        )

    def _with_whole_restrictions(self, chosen: Bools) -> tuple[Bools, Ints]:
        """Add all ways of the restrictions on the chosen ways. Return the ways and relations."""
        chosen = chosen.copy()
        while True:
            relations = np.unique(self._member_of[chosen[self._member_ways]])
            needed = self._member_ways[np.isin(self._member_of, relations)]
            if chosen[needed].all():
                return chosen, relations
            chosen[needed] = True

    def _roads(self, way: int, tags: Tags) -> list[Road]:
        """Return a way's two directions. A ferry's speed follows from its `duration`, if tagged."""
        name = first_name([tags.get("name"), tags.get("ref")])
        ways = (str(self._extract.way_ids[way]),)
        directions = roads_of(tags, self._vehicle)
        assert directions, "an extract holds only roads"
        roads = [road._replace(name=name, ways=ways) for road in directions]
        if roads[0].kind == "a ferry":
            seconds = crossing_seconds(tags.get("duration", "").strip().lower())
            points: Floats = self._extract.places[self._nodes_of(way)]
            metres = float(np.nansum(ground_metres(points[:-1], points[1:])))
            if seconds and metres:
                kph = 3.6 * metres / seconds
                return [road._replace(kph=kph, is_speed_assumed=False) for road in roads]
        return roads

    def _nodes_of(self, way: int) -> Ints:
        return self._extract.way_nodes[slice(*self._extract.first_node[way : way + 2])]

    def _restrictions(self, relation: Relation, nodes: Ints) -> list[Restriction] | None:
        """Return a relation's restrictions, indexing `nodes`, or None if it is broken."""
        values = restriction_values(parse_tags(relation.tags), self._vehicle)
        if not values:
            return None if values is None else []
        members: dict[str, list[Nodes]] = defaultdict(list)
        for kind, name, role in relation.members:
            ids = self._extract.way_ids if kind == "w" else self._extract.node_ids
            [number] = sorted_indexes(ids, np.array([name]))
            if number >= 0 and (kind == "w" or (kind, role) == ("n", "via")):
                member_nodes = self._nodes_of(number) if kind == "w" else np.array([number])
                members[role].append(sorted_indexes(nodes, member_nodes).tolist())
            elif role == "via":
                return None
        return [restriction for value in values for restriction in resolve(value, members)] or None


def _notes(by_relation: list[list[Restriction] | None]) -> list[str]:
    notes = (
        [f"Obeying {counted(sum(map(bool, by_relation)), 'turn restriction')}."]
        if by_relation
        else []
    )
    if broken := by_relation.count(None):
        notes.append(
            f"Skipped {counted(broken, 'broken turn restriction')}, whose ways are missing from "
            "the map or do not meet."
        )
    return notes
