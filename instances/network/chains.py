"""Simplify the graph: split it at barriers, and chain its pieces into streets between junctions."""

import numpy as np
import pandas as pd

from mptsp_graph.instances.network.pieces import Pieces
from mptsp_graph.instances.network.rules import Access
from mptsp_graph.runtime.aliases import Bools, Ints


def split_at_barriers(pieces: Pieces, usable: Ints) -> tuple[Ints, Ints, Ints]:
    """Split each node with an impassable barrier into a dead end for each side.

    Return the usable pieces' new tails and heads, and the original node of each new node number.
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
    """Order the usable pieces street by street, and mark the first piece of each street.

    `ends` marks the nodes at which a street must end. The order indexes `usable`.
    """
    indexes = np.arange(len(usable))
    before = indexes.copy()
    joined, onward = _consecutive_pairs(pieces, usable, tails, heads, ends)
    before[onward] = joined
    # Pointer jumping: each round doubles how far back a piece looks for its street's first piece.
    first, steps = before, (before != indexes).astype(np.int64)
    for _ in range(len(indexes).bit_length()):
        first, steps = first[first], steps + steps[first]
    on_ring = before[first] != first  # A ring with no junction on it has no first piece.
    first[on_ring], steps[on_ring] = indexes[on_ring], 0
    order = np.lexsort((steps, first))
    return order, steps[order] == 0


def _consecutive_pairs(
    pieces: Pieces, usable: Ints, tails: Ints, heads: Ints, ends: Bools
) -> tuple[Ints, Ints]:
    """Return two arrays: the pieces that continue into another with no junction, and those others.

    A node is no junction if one road merely passes through it, in one direction or in both.
    """
    exits, entries = (np.bincount(nodes, minlength=len(ends)) for nodes in (tails, heads))
    is_pass_through = ~ends & (exits == entries) & (exits <= 2)
    arriving = np.flatnonzero(is_pass_through[heads])
    node, by_tail = heads[arriving], np.argsort(tails, kind="stable")
    # The node has one or two exits. The one ahead is the one that does not lead straight back.
    one, other = by_tail[(np.cumsum(exits) - exits)[node]], by_tail[np.cumsum(exits)[node] - 1]
    ahead = heads[np.stack([one, other])] != tails[arriving]
    onward = np.where(ahead[0], one, other)

    # A street's time is spread evenly along it, so a piece with a stated time is not merged.
    rows = pieces.rows[usable]
    can_merge = pd.isna(rows["bends"]) & np.isnan(rows["seconds"]) & (tails != heads)
    can_merge &= pieces.of_road("ways", object)[usable].astype(bool)
    joins = np.where(one == other, ahead[0], ahead[0] != ahead[1])
    joins &= (
        can_merge[arriving] & can_merge[onward] & (rows["road"][arriving] == rows["road"][onward])
    )
    joins &= np.bincount(onward, minlength=len(usable))[onward] == 1
    is_pass_through[node[~joins]] = False  # Both directions of a street end at the same nodes.
    return arriving[is_pass_through[node]], onward[is_pass_through[node]]
