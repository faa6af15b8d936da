"""On small random maps, leg times equal those of a plain Dijkstra search over turns."""

import heapq
from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
import shapely
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.model.street_map import path_points
from tests.road_checker import RoadChecker
from tests.towns import osm_file, stops_at

SIDE, DAYS = 4, 3
NODES = {1 + SIDE * row + column: (column, row) for row, column in np.ndindex(SIDE, SIDE)}


class RandomTown:
    """A grid with gaps, one-way and destination-only streets, bollards and restrictions."""

    def __init__(self, seed):
        rng = self.rng = np.random.default_rng(seed)
        pairs = [(a, b) for a in NODES for b in (a + 1, a + SIDE) if b in NODES]
        pairs = [(a, b) for a, b in pairs if (b > a + 1 or a % SIDE) and rng.random() < 0.9]
        self.ways, self.way_of, self.local = [], {}, set()
        for number, pair in enumerate(pairs, start=1):
            step, tags = pair[:: rng.choice([1, -1])], {"highway": "residential"}
            self.way_of[step] = number
            if rng.random() < 0.2:
                tags["oneway"] = "yes"
            else:
                self.way_of[step[::-1]] = number
            if rng.random() < 0.1:
                tags["access"] = "destination"
                self.local |= {step, step[::-1]}
            self.ways.append((step, tags))
        self.bollards = {node for node in NODES if rng.random() < 0.04}
        walks = [self._walk(rng.choice([2, 2, 3, 4])) for _ in range(8)]
        self.rules = [(rng.random() < 0.25, walk) for walk in walks if walk]
        self.seconds = {step: rng.uniform(10, 100, DAYS) for step in self.way_of}

    def _walk(self, length):
        walk = [list(self.way_of)[self.rng.integers(len(self.way_of))]]
        while len(walk) < length:
            seen = {node for step in walk for node in step}
            onward = [s for s in self.way_of if s[0] == walk[-1][1] and s[1] not in seen]
            if not onward:
                return None
            walk.append(onward[self.rng.integers(len(onward))])
        return tuple(walk)

    def write(self, folder):
        relations = []
        for only, walk in self.rules:
            start, *via, end = (self.way_of[step] for step in walk)
            value = "only_straight_on" if only else "no_left_turn"
            relations.append((start, via or walk[0][1], end, {"restriction": value}))
        bollards = {node: {"barrier": "bollard"} for node in self.bollards}
        return osm_file(folder, NODES, self.ways, relations, bollards)

    def traffic(self):
        return pd.DataFrame([(*s, *t) for s, t in self.seconds.items()], columns=[*"uvabc"])

    def is_banned(self, run):
        for only, walk in self.rules:
            for k in range(2, len(walk) + 1) if only else [len(walk)]:
                if run[-k:-1] == walk[: k - 1] and (run[-1] == walk[k - 1]) != only:
                    return True
        return False

    def quickest(self, starts, ends, day):
        """From the middle of one of the steps `starts` to the middle of one of `ends`."""
        queue = [(10 * (s in self.local), self.seconds[s][day] / 2, (s,)) for s in starts]
        done, found = set(), []
        heapq.heapify(queue)
        while queue:
            penalty, time, run = heapq.heappop(queue)
            if run in done:
                continue
            done.add(run)
            back = run[-1][::-1]
            if run[-1] in ends:
                found.append((penalty, time - self.seconds[run[-1]][day] / 2))
            onward = [s for s in self.way_of if s[0] == back[0] and not self.is_banned((*run, s))]
            onward = [s for s in onward if s == back or s[0] not in self.bollards]
            for step in onward:
                is_u_turn = step == back and len(onward) > 1
                was_local = run[-1] in self.local
                added_penalty = is_u_turn * (1 + 10 * was_local) + 10 * (
                    step in self.local and not was_local
                )
                later = time + self.seconds[step][day]
                heapq.heappush(queue, (penalty + added_penalty, later, (*run, step)[-3:]))
        return min(found)[1]


@pytest.mark.parametrize("seed", range(30))
def test_leg_times_are_the_least_over_all_legal_turns(tmp_path, seed):
    town, curb = RandomTown(seed), ["any", "right"][seed % 2]
    within_bans = {town.way_of[step] for _, walk in town.rules for step in walk[1:-1]}
    steps = [step for k, (step, _) in enumerate(town.ways, 1) if k not in within_bans][::2]
    places = {}
    for step in steps:  # Each stop is 2 m or so to the right of its way.
        a, b = (np.array(NODES[node]) for node in step)
        places[f"{step[0]}-{step[1]}"] = (a + b) / 2 + 0.01 * (b - a)[::-1] * (1, -1)
    G = mp.build_instance(
        town.write(tmp_path), stops_at(**places), traffic=town.traffic(), paths=DAYS + 1, curb=curb
    )
    served = {
        name: step
        for name, step in zip(places, steps, strict=True)
        if G.nodes[name]["snap_distance"] < 3
    }
    ways = {name: {step, step[::-1]} & town.way_of.keys() for name, step in served.items()}
    if curb == "right":
        ways = {name: {first_step(G, name, ways[name])} for name in served}
        assert sum(ways[name] == {step} for name, step in served.items()) >= len(served) - 2
    assert len(served) >= 2
    for (a, b), day in product(permutations(served, 2), range(DAYS)):
        built = min(path["travel_times"][day] for path in G[a][b].values())
        assert built == approx(town.quickest(ways[a], ways[b], day), rel=1e-4), (a, b)


def first_step(G, stop, steps):
    other = next(other for other in G[stop] if G[stop][other][0]["length"])
    heading = np.diff(path_points(G, stop, other, 0)[:2], axis=0)[0]
    return max(steps, key=lambda step: np.subtract(NODES[step[1]], NODES[step[0]]) @ heading)


@pytest.mark.parametrize("seed", range(30, 50))
def test_stops_on_junctions_and_within_bans_are_no_way_round_them(tmp_path, seed):
    town = RandomTown(seed)
    checker = RoadChecker(path := town.write(tmp_path))
    places = {}
    for number, (_, walk) in enumerate(town.rules[:4]):
        for k, (a, b) in enumerate(walk):
            places[f"{number} on {k}"] = np.mean([NODES[a], NODES[b]], axis=0)
            places[f"{number} after {k}"] = NODES[b]
    G = mp.build_instance(path, stops_at(**places), scenarios=1, paths=1, skip_bad_stops=True)
    for tour in (
        list(G),
        list(G)[::2],
        *(town.rng.permutation(list(G)).tolist() for _ in range(3)),
    ):
        legs = zip(tour, tour[1:] + tour[:1], strict=True)
        faults = checker.faults(*(shapely.LineString(path_points(G, a, b, 0)) for a, b in legs))
        assert [fault for fault in faults if fault[0] != "U-turn"] == []
