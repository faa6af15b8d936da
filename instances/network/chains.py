"""How pieces of road hang together: parted at barriers, and chained between junctions."""

import numpy as np
import pandas as pd

from mptsp_graph.instances.network.pieces import Pieces
from mptsp_graph.instances.network.rules import Access
from mptsp_graph.runtime.aliases import Bools, Ints


def part_at_barriers(pieces: Pieces, usable: Ints) -> tuple[Ints, Ints, Ints]:
    """Make a dead end of each side of a barrier that stops a vehicle.

    Returns the new tails and heads, and the node that each of their numbers stands for.
    """
    count = len(pieces.places)
    ends = np.stack([pieces.rows[end][usable] for end in ("tail", "head")]).astype(np.int64)
    blocked = pieces.barriers[ends] == Access.CLOSED
    sides, numbers = np.unique((ends * count + ends[::-1])[blocked], return_inverse=True)
    ends[blocked] = count + numbers
    return ends[0], ends[1], np.append(np.arange(count), sides // count)


def chain_pieces(
    pieces: Pieces, usable: Ints, tails: Ints, heads: Ints, ends: Bools
) -> tuple[Ints, Bools]:
    """Order the usable pieces street by street, and mark the first of each street."""
    itself = np.arange(len(usable))
    before = itself.copy()
    joined, onward = _joints(pieces, usable, tails, heads, ends)
    before[onward] = joined
    # Each round doubles how far back a piece has looked for the first of its street.
    first, steps = before, (before != itself).astype(np.int64)
    for _ in range(len(itself).bit_length()):
        first, steps = first[first], steps + steps[first]
    on_ring = before[first] != first  # A ring with no junction on it has no first piece.
    first[on_ring], steps[on_ring] = itself[on_ring], 0
    order = np.lexsort((steps, first))
    return order, steps[order] == 0


def _joints(
    pieces: Pieces, usable: Ints, tails: Ints, heads: Ints, ends: Bools
) -> tuple[Ints, Ints]:
    """The pieces that lead on to another of the same road with no choice to make, and those."""
    exits, entries = (np.bincount(nodes, minlength=len(ends)) for nodes in (tails, heads))
    passing = ~ends & (exits == entries) & (exits <= 2)
    arriving = np.flatnonzero(passing[heads])
    node, by_tail = heads[arriving], np.argsort(tails, kind="stable")
    one, other = by_tail[(np.cumsum(exits) - exits)[node]], by_tail[np.cumsum(exits)[node] - 1]
    ahead = heads[np.stack([one, other])] != tails[arriving]
    onward = np.where(ahead[0], one, other)

    # A street's time is spread evenly along it, so a piece with a time of its own stands alone.
    rows = pieces.rows[usable]
    plain = pd.isna(rows["bends"]) & np.isnan(rows["seconds"]) & (tails != heads)
    plain &= pieces.of_road("ways", object)[usable].astype(bool)
    joins = np.where(one == other, ahead[0], ahead[0] != ahead[1])
    joins &= plain[arriving] & plain[onward] & (rows["road"][arriving] == rows["road"][onward])
    joins &= np.bincount(onward, minlength=len(usable))[onward] == 1
    passing[node[~joins]] = False  # Both directions of a street end at the same nodes.
    return arriving[passing[node]], onward[passing[node]]
