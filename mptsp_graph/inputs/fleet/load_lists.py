"""Read several loads from one cell, as ArcGIS writes them: `1 200` is 1 and 200.

The same text is also 1200 with a thousands separator, so the demands, the pickups and the
capacities are judged together.
"""

import logging
import re
from collections.abc import Sequence

from mptsp_graph.parsing.cells import cell_text
from mptsp_graph.parsing.numbers import could_be_list, is_number, parse_number, split_numbers

logger = logging.getLogger(__name__)

# A list would not write its numbers as in `1 000` or `2 050`.
_LEADING_ZERO = re.compile(r" 0\d")


def cell_entries(cell: object) -> list[object]:
    """Return the loads in a stop's cell, if it is read as a list."""
    if isinstance(cell, list | tuple):
        return list(cell)
    if not cell_text(cell):
        return []
    words: list[object] = [word for word in str(cell).split(" ") if word]
    return words if len(words) > 1 else [cell]


def capacity_entries(capacity: object) -> list[object]:
    """Return the numbers in a capacity, if it is read as a list."""
    if isinstance(capacity, str):
        return list(split_numbers(capacity))
    return list(capacity) if isinstance(capacity, tuple) else [capacity]


def count_listed_loads(cells: Sequence[object], capacities: Sequence[object]) -> int:
    """Return how many kinds of load the stops' cells list, or 1 if each cell is one number."""
    if all(len(capacity_entries(capacity)) < 2 for capacity in capacities):
        return 1
    loads = [cell for cell in cells if cell_text(cell) and parse_number(cell) != 0]
    lengths = {len(cell_entries(cell)) for cell in loads}
    longest = max(lengths, default=1)
    if longest < 2:
        return 1
    if any(map(_is_clearly_a_list, loads)):
        return longest
    spaced = [cell for cell in loads if could_be_list(str(cell))]
    if not spaced or any(_LEADING_ZERO.search(str(cell)) for cell in (*spaced, *capacities)):
        return 1
    if {len(capacity_entries(capacity)) for capacity in capacities} != {longest}:
        return 1
    if not all(is_number(str(capacity)) for capacity in capacities):
        return longest  # Some capacity can only be a list.
    if lengths != {longest}:
        return 1  # As with 800 beside 1 200.
    logger.warning(
        "The load %r and the capacity %r are each read as %d kinds of load. If their spaces "
        "separate thousands, save the numbers without them.",
        spaced[0],
        capacities[0],
        longest,
    )
    return longest


def _is_clearly_a_list(cell: object) -> bool:
    entries = cell_entries(cell)
    are_numbers = all(is_number(str(entry)) for entry in entries)
    return len(entries) > 1 and are_numbers and not is_number(str(cell))
