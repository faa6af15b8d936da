"""The answers of OSRM's table service and Valhalla's matrix service, saved as JSON.

The layouts are those of OSRM's `docs/http.md`, and of Valhalla's `matrix_serializer.cc` and
`matrix_common.h`.
"""

import json
import logging
from dataclasses import replace
from typing import Any

import numpy as np

from mptsp_graph.instances.formats.leg_times import LegTimes, Unit
from mptsp_graph.instances.formats.matrix import matrix_legs
from mptsp_graph.parsing.tables.files import TableFile
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.limits import check_instance_size

logger = logging.getLogger(__name__)

# A stop may be snapped to the road a little differently as a source and as a destination.
_SNAPPING_DEGREES = 0.002


def read_matrix_json(file: TableFile) -> LegTimes:
    """Read the travel times in seconds. The stops are numbered from 0, as in the request."""
    answer = json.loads(file.text)
    rows = _durations(file.source, answer if isinstance(answer, dict) else {})
    size = len(rows)
    check_instance_size(file.source, stops=size, paths=size * (size - 1), scenarios=1)
    sources = _points(answer.get("sources"))
    targets = _points(answer.get("destinations", answer.get("targets")))
    points, are_same_stops = None, all(len(row) == size for row in rows)
    if are_same_stops and sources is not None and targets is not None:
        points = sources
        are_same_stops = len(sources) == size and np.allclose(
            sources, targets, rtol=0, atol=_SNAPPING_DEGREES
        )
    if not are_same_stops:
        raise InputError(
            f"{file.source}: the sources are not the destinations. Ask for the matrix again, "
            "with the same stops in the same order as both."
        )
    times = np.array(rows, dtype=float)
    if (times < 0).any():
        i, j = np.argwhere(times < 0)[0]
        raise InputError(f"{file.source}: the time from {i} to {j} is negative. Make it null.")
    if straight_legs := answer.get("fallback_speed_cells"):
        logger.warning(
            "%s: OSRM found no road for %s, and timed a straight line instead: %s.",
            file.source,
            counted(len(straight_legs), "leg"),
            listing((f"{i} to {j}" for i, j in straight_legs), 4),
        )
    legs = matrix_legs(file.source, list(map(str, range(size))), times, Unit("s"), named=False)
    return replace(legs, points=points)


def _durations(source: str, answer: dict[str, Any]) -> list[list[float | None]]:
    """Return the rows of the matrix, with None where the service found no route."""
    matrix = answer.get("sources_to_targets", answer)
    if isinstance(matrix, list):  # Valhalla's verbose form
        return [[cell["time"] for cell in row] for row in matrix]
    if matrix.get("durations"):
        return list(matrix["durations"])
    if "distances" in matrix:
        raise InputError(f"{source} has distances only. Ask for the durations too.")
    if failure := answer.get("message") or answer.get("error"):
        raise InputError(f"{source} holds an error, not a matrix: {failure}. Ask for it again.")
    raise InputError(
        f"{source} is not a matrix from OSRM or Valhalla: it has no durations or "
        "sources_to_targets. Check the name and order of the files."
    )


def _points(places: Any) -> Floats | None:
    """Longitude and latitude, if the answer has them for every place."""
    try:
        return np.array(
            [place.get("location") or [place["lon"], place["lat"]] for place in places], dtype=float
        )
    except (AttributeError, KeyError, TypeError):
        return None
