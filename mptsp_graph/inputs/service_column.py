"""Read a column of the stops as durations, such as their service times."""

from collections.abc import Mapping

import networkx as nx
import numpy as np

from mptsp_graph.inputs.stop_columns import formula_hint, warn_of_unknown_cells
from mptsp_graph.parsing.cells import CellError, cell_text
from mptsp_graph.parsing.durations import read_duration_column
from mptsp_graph.parsing.units import seconds_per_unit
from mptsp_graph.runtime.aliases import Floats, StopId
from mptsp_graph.runtime.errors import InputError


def read_durations(G: nx.MultiDiGraph, column: str, time_unit: str | None) -> Floats:
    """Return the duration in each stop's cell, in the instance's unit. An empty cell is 0.

    A bare number is in that unit too, unless the header states another, as `service_min` does.
    """
    return parse_durations(dict(G.nodes(data=column)), column, time_unit, "The service time")


def parse_durations(
    cells_by_stop: Mapping[StopId, object], column: str, time_unit: str | None, what: str
) -> Floats:
    """Parse some stops' cells as in `read_durations`. `what` names the quantity in errors."""
    warn_of_unknown_cells(cells_by_stop, column)
    stops, cells = list(cells_by_stop), list(cells_by_stop.values())
    texts = [cell_text(cell) for cell in cells]

    def fault(row: int, complaint: str) -> InputError:
        return InputError(
            f"{what} of stop {stops[row]}, {texts[row]}, {complaint}." + formula_hint([texts[row]])
        )

    try:
        seconds, durations = read_duration_column(cells, str(column), str(column))
    except CellError as error:
        raise fault(texts.index(cell_text(error.texts[0])), error.complaint) from None
    if (has_unit := ~np.isnan(seconds)).any():
        unit = seconds_per_unit(time_unit, f"{what} of stop {stops[has_unit.argmax()]}")
        durations = np.where(has_unit, seconds / unit, durations)
    durations = np.where([not text for text in texts], 0.0, durations)
    if np.isnan(durations).any():
        raise fault(int(np.isnan(durations).argmax()), "is not a duration. Write it like 90min")
    if (durations < 0).any():
        raise fault(int(durations.argmin()), "cannot be negative. Give 0 or more")
    return durations
