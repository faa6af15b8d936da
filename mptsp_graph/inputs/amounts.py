"""Read a column of the stops as amounts, such as their demands."""

import logging
import math
from collections.abc import Mapping

import networkx as nx
import numpy as np

from mptsp_graph.inputs.stop_columns import formula_hint, warn_of_unknown_cells
from mptsp_graph.parsing.cells import CellError, cell_text
from mptsp_graph.parsing.numbers import could_be_list, parse_number, read_numbers
from mptsp_graph.runtime.aliases import Floats, StopId
from mptsp_graph.runtime.errors import InputError, listing

logger = logging.getLogger(__name__)


def read_amounts(G: nx.MultiDiGraph, column: str) -> Floats:
    """Return the number in each stop's cell, which must be 0 or more. An empty cell is 0."""
    return parse_amounts(dict(G.nodes(data=column)), column, "The demand")


def parse_amounts(cells: Mapping[StopId, object], column: str, what: str) -> Floats:
    """Parse some stops' cells as in `read_amounts`. `what` names the quantity in an error."""
    warn_of_unknown_cells(cells, column)
    filled = [cell if cell_text(cell) else 0 for cell in cells.values()]
    try:
        amounts = read_numbers(filled, f"The column {column}", usually_whole=True)
    except CellError as error:
        raise _unreadable(cells, f"{what} in {column}", error.texts) from None
    pairs = zip(filled, amounts, strict=True)
    if faulty := [str(cell) for cell, amount in pairs if not 0 <= amount < math.inf]:
        raise _unreadable(cells, f"{what} in {column}", faulty)
    if spaced := next((cell for cell in filled if could_be_list(str(cell))), None):
        logger.warning(
            "In %s, %r is read as the one amount %g. If it is several loads, give each its own "
            "column.",
            column,
            spaced,
            parse_number(spaced),
        )
    return np.asarray(amounts)


def _unreadable(cells: Mapping[StopId, object], what: str, texts: list[str]) -> InputError:
    faulty = set(texts)
    stops = [f"{stop} ({cell})" for stop, cell in cells.items() if str(cell) in faulty]
    return InputError(
        f"{what} is negative or unreadable at stop {listing(stops)}. Write "
        "a number from 0 with no unit or thousands mark, and not with three decimals "
        "(1200, 1.2 or 1.2000), or leave it empty." + formula_hint(texts)
    )
