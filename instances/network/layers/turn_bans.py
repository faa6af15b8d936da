"""Overture's prohibited transitions, as the runs of pieces that the vehicle must not drive."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from mptsp_graph.instances.network.layers.scoped_rules import HEADINGS, Steps, turn_rules
from mptsp_graph.instances.network.pieces import Pieces
from mptsp_graph.instances.network.vehicle_profile import VehicleProfile
from mptsp_graph.instances.tables.roles import FoundColumns
from mptsp_graph.runtime.errors import counted


def with_turn_bans(pieces: Pieces, found: FoundColumns, vehicle: VehicleProfile) -> Pieces:
    """Add the bans. One that leads off the layer, or the wrong way up a street, bans nothing."""
    if "turn_rules" not in found:
        return pieces
    segments, ids = _Segments(pieces), found.table.texts(found.require("line_id")).tolist()
    runs = [list(segments.runs(ids[row], *ban)) for row, ban in turn_rules(found, vehicle)]
    note = f"Obeying {counted(sum(map(bool, runs)), 'turn restriction')}."
    return replace(pieces, bans=sorted({run for some in runs for run in some}), notes=[note])


class _Segments:
    """The pieces of each segment in each heading."""

    def __init__(self, pieces: Pieces) -> None:
        self._ids = pieces.node_ids
        self._tails, self._heads = (pieces.rows[end].tolist() for end in ("tail", "head"))
        self._pieces: dict[tuple[str, str], list[int]] = defaultdict(list)
        for piece, road in enumerate(pieces.rows["road"].tolist()):
            self._pieces[pieces.roads[road].ways[0], HEADINGS[road % 2]].append(piece)

    def runs(
        self, segment: str, heading: str, steps: Steps, final_heading: str
    ) -> Iterator[tuple[int, ...]]:
        """Into the first connector, along the segments between, and one piece beyond the last."""
        first_pieces = self._pieces[segment, heading]
        runs = [[piece] for piece in first_pieces if self._ids[self._heads[piece]] == steps[0][0]]
        for (_, via), (connector, _) in pairwise(steps):
            runs = [
                [*run, *onward]
                for run in runs
                for way in HEADINGS
                if (onward := self._follow(via, way, self._heads[run[-1]], connector))
            ]
        for run in runs:
            for piece in self._pieces[steps[-1][1], final_heading]:
                if self._tails[piece] == self._heads[run[-1]]:
                    yield (*run, piece)

    def _follow(self, segment: str, heading: str, node: int, connector: str) -> list[int]:
        leaving = {self._tails[piece]: piece for piece in self._pieces[segment, heading]}
        run = []
        while node in leaving:
            run.append(leaving.pop(node))
            node = self._heads[run[-1]]
            if self._ids[node] == connector:
                return run
        return []
