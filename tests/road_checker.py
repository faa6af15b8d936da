"""Check that route geometries are legal, against an OpenStreetMap file.

It shares no code with the product.
A place is a pair of whole numbers, in units of 1e-7 degrees, and a step is a pair of places.
"""

from collections import defaultdict
from itertools import pairwise

import networkx as nx
import numpy as np
import osmium
import shapely

ACCESS_KEYS = ("goods", "motorcar", "motor_vehicle", "vehicle", "access")
BLOCKING = {"bollard", "block", "chain", "fence", "wall", "cycle_barrier", "jersey_barrier", "yes"}
NOT_FOR_CARS = {"footway", "path", "cycleway", "steps", "construction", "platform", "corridor"}


def access(tags):
    """The most specific access tag that applies to a delivery vehicle."""
    return next((tags[key] for key in ACCESS_KEYS if key in tags), None)


class RoadChecker:
    """The legal steps, the barriers and the turn restrictions of a map.

    `through` holds, by place, the next places along ordinary streets that any vehicle may use.
    """

    def __init__(self, path):
        self.places, self.barriers, self.ways, relations = {}, set(), {}, []
        self.steps, self.through = set(), defaultdict(set)
        for item in osmium.FileProcessor(str(path)):
            tags = dict(item.tags) if item.tags else {}
            if item.is_node():
                self.places[item.id] = item.location.x, item.location.y
                if "barrier" in tags and (
                    access(tags) in ("no", "private")
                    or (tags["barrier"] in BLOCKING and access(tags) is None)
                ):
                    self.barriers.add(self.places[item.id])
            elif item.is_way() and ("highway" in tags or tags.get("route") == "ferry"):
                self._add_way(item.id, [self.places.get(node.ref) for node in item.nodes], tags)
            elif item.is_relation() and tags.get("type") == "restriction":
                relations.append((tags, [(m.type, m.ref, m.role) for m in item.members]))
        self.restrictions = [found for one in relations for found in self._restriction_paths(*one)]
        self._pieces = sorted(self.steps)
        self._roads = nx.DiGraph(self._pieces)
        self._index = shapely.STRtree(shapely.linestrings(self._pieces))

    def _add_way(self, number, places, tags):
        self.ways[number] = places
        if access(tags) in ("no", "private") or tags.get("highway") in NOT_FOR_CARS:
            return
        implies_oneway = tags.get("junction") == "roundabout" or tags.get("highway") == "motorway"
        oneway = tags.get(
            "oneway:motor_vehicle", tags.get("oneway", "yes" if implies_oneway else "no")
        )
        is_ordinary = tags.get("highway") in ("primary", "secondary", "tertiary", "residential")
        for a, b in pairwise(places):
            if a is None or b is None:  # The node is outside the extract.
                continue
            steps = []
            if oneway != "-1":
                steps.append((a, b))
            if oneway not in ("yes", "true", "1"):
                steps.append((b, a))
            for step in steps:
                self.steps.add(step)
                if is_ordinary and access(tags) is None and "maxheight" not in tags:
                    self.through[step[0]].add(step[1])

    def _restriction_paths(self, tags, members):
        """Yield whether a restriction is mandatory (`only_*`), and its places in order."""
        value = tags.get("restriction") or tags.get("restriction:conditional", "")
        if not value or "motorcar" in tags.get("except", ""):
            return
        lines = defaultdict(list)
        for kind, ref, role in members:
            lines[role].append(
                [self.places.get(ref)] if kind == "n" else self.ways.get(ref, [None])
            )
        for start in (way[::order] for way in lines["from"] for order in (1, -1)):
            path = start[-2:]
            for way in (*lines["via"], *lines["to"][:1]):
                onward = [line[1:] for line in (way, way[::-1]) if line[0] == path[-1]]
                if not (onward and lines["to"]):
                    path = [None]
                elif way is lines["to"][0]:
                    path = path + onward[0][:1]
                else:
                    path = path + onward[0]
            if None not in path and len(path) > 2:
                yield value.startswith("only"), path

    def faults(self, *lines):
        """List what is illegal, and where, in driving these legs one after another."""
        faults, runs = [], [[]]
        for line in lines:
            for number, (step, from_a_node) in enumerate(self._steps(line, faults)):
                last = runs[-1][-1] if runs[-1] else None
                if step == last:
                    continue
                if last == step[::-1]:
                    others = self.through[step[0]] - {step[1]}
                    is_forced = from_a_node and (
                        not others or step[0] in self.barriers or self._is_dead_end(last, others)
                    )
                    if number and not is_forced:  # A vehicle may turn round at a stop.
                        faults.append(("U-turn", step[0]))
                    if not from_a_node:
                        runs.append([])
                elif last and step[0] != last[1]:
                    faults.append(("gap", step[0]))
                elif last and step[0] in self.barriers:
                    faults.append(("barrier", step[0]))
                runs[-1].append(step)
        for run in filter(None, runs):
            faults += self._banned_turns([run[0][0], *(head for _, head in run)])
        return faults

    def _is_dead_end(self, step, others):
        """Whether every way on is banned, or leads off the map for good."""
        return all(
            self._banned_turns([*step, other]) or not nx.has_path(self._roads, other, step[1])
            for other in others
        )

    def _banned_turns(self, places):
        found, starts = [], defaultdict(list)
        for k, step in enumerate(pairwise(places)):
            starts[step].append(k)
        for is_only, path in self.restrictions:
            for k in starts.get((path[0], path[1]), ()):
                taken = places[k : k + len(path)]
                is_banned = taken != path[: len(taken)] if is_only else taken == path
                if is_banned:
                    found.append(("banned turn", path[1]))
        return found

    def _steps(self, line, faults):
        """Yield the step under each part of a line, and whether it is driven from its start."""
        for a, b in pairwise(shapely.get_coordinates(line) * 1e7):
            if np.hypot(*(b - a)) < 0.1:
                continue
            step = tuple(tuple(np.rint(point).astype(int).tolist()) for point in (a, b))
            if step not in self.steps:
                near = [set(self._index.query(shapely.Point(p), "dwithin", 0.2)) for p in (a, b)]
                pieces = [self._pieces[k] for k in near[0] & near[1]]
                pieces = [p for p in pieces if np.subtract(p[1], p[0]) @ (b - a) > 0]
                if not pieces:
                    faults.append(("wrong way or no road", step[0]))
                    continue
                step = pieces[0]
            yield step, np.hypot(*(a - step[0])) < 0.1
