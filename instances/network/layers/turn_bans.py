"""Convert Overture's prohibited transitions into forbidden sequences of pieces, called runs."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, product

from mptsp_graph.instances.network.layers.scoped_rules import HEADINGS, TurnBan, turn_rules
from mptsp_graph.instances.network.pieces import Pieces
from mptsp_graph.instances.network.vehicle_profile import VehicleProfile
from mptsp_graph.parsing.tables.roles import FoundColumns
from mptsp_graph.runtime.errors import counted


def with_turn_bans(pieces: Pieces, found: FoundColumns, vehicle: VehicleProfile) -> Pieces:
    """Add the bans. One that leads off the layer, or the wrong way up a street, bans nothing."""
    if "turn_rules" not in found:
        return pieces
    segments, ids = _Segments(pieces), found.table.texts(found.require("line_id")).tolist()
    runs = [list(segments.runs(ids[ban.row], ban)) for ban in turn_rules(found, vehicle)]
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

    def runs(self, segment: str, ban: TurnBan) -> Iterator[tuple[int, ...]]:
        """Yield the runs that a ban forbids, starting on `segment`.

        A run is the piece into the first connector, the segments between, and one piece beyond
        the last connector.
        """
        runs = [
            [piece]
            for piece in self._pieces[segment, ban.heading]
            if self._ids[self._heads[piece]] == ban.steps[0].connector
        ]
        for step, next_step in pairwise(ban.steps):
            extended = []
            for run, heading in product(runs, HEADINGS):
                onward = self._follow(
                    step.segment, heading, self._heads[run[-1]], next_step.connector
                )
                if onward:
                    extended.append([*run, *onward])
            runs = extended
        for run in runs:
            for piece in self._pieces[ban.steps[-1].segment, ban.final_heading]:
                if self._tails[piece] == self._heads[run[-1]]:
                    yield (*run, piece)

    def _follow(self, segment: str, heading: str, node: int, connector: str) -> list[int]:
        """Return the pieces of a segment from a node to a connector, or [] if it does not lead
        there.
        """
        leaving = {self._tails[piece]: piece for piece in self._pieces[segment, heading]}
        run = []
        while node in leaving:
            run.append(leaving.pop(node))
            node = self._heads[run[-1]]
            if self._ids[node] == connector:
                return run
        return []
