"""TSPLIB's `.tsp` and `.atsp` files, as instances of one path and one scenario."""

from pathlib import Path

import networkx as nx
import numpy as np

from mptsp_graph.instances.formats.keyword_file import KeywordFile
from mptsp_graph.model.instance import all_pairs, assemble
from mptsp_graph.parsing.tables.encodings import decode
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError, unknown_name_error
from mptsp_graph.runtime.limits import check_instance_size

_WEIGHT_TYPES = ("EXPLICIT", "EUC_2D", "CEIL_2D", "MAN_2D", "MAX_2D", "ATT", "GEO")
# Each layout's triangle and its offset from the diagonal. A triangle that is listed by columns is
# the other triangle listed by rows.
_TRIANGLES = {
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_COL": (np.triu_indices, 1),
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_COL": (np.tril_indices, -1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_COL": (np.triu_indices, 0),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
    "UPPER_DIAG_COL": (np.tril_indices, 0),
}


def read_tsplib(path: Path, encoding: str | None) -> nx.MultiDiGraph:
    """Read a TSPLIB file. Its weights are plain costs, with no time unit."""
    file = KeywordFile.parse(decode(path.read_bytes(), path, encoding), str(path))
    size = file.count("DIMENSION")
    check_instance_size(path, stops=size, paths=size * (size - 1), scenarios=1)
    problem = (file.word("TYPE").upper() or "TSP").split()[0]
    if problem not in ("TSP", "ATSP") or "FIXED_EDGES_SECTION" in file.entries:
        raise InputError(f"{path}: only plain TSP and ATSP files without fixed edges are read.")
    weight_type = file.word("EDGE_WEIGHT_TYPE").upper()
    if weight_type not in _WEIGHT_TYPES:
        raise unknown_name_error("EDGE_WEIGHT_TYPE", weight_type, _WEIGHT_TYPES)

    stops: dict[str, dict[str, float]] = {str(number + 1): {} for number in range(size)}
    if weight_type == "EXPLICIT":
        weights = explicit_weights(file, size)
        for section in sorted(file.entries.keys() & {"DISPLAY_DATA_SECTION", "NODE_COORD_SECTION"}):
            stops = file.points(section, size)
    else:
        stops = file.points("NODE_COORD_SECTION", size)
        points = np.array([(stop["x"], stop["y"]) for stop in stops.values()])
        if weight_type == "GEO":
            # The file has latitude and longitude, each as degrees.minutes.
            points = np.trunc(points) + (points - np.trunc(points)) * 5 / 3
            stops = {
                stop: {"x": x, "y": y} for stop, (y, x) in zip(stops, points.tolist(), strict=True)
            }
            weights = _geographic_distances(points)
        else:
            weights = _planar_distances(points, weight_type)

    origins, destinations = all_pairs(size)
    times = weights[origins, destinations][:, None]
    if (times < 0).any():
        i, j = origins[times.argmin()] + 1, destinations[times.argmin()] + 1
        raise InputError(f"{path}: the weight from stop {i} to stop {j} is negative. Correct it.")
    name = file.word("NAME") or path.stem
    return assemble(stops, origins, destinations, times, name=name, time_unit=None)


def explicit_weights(file: KeywordFile, size: int) -> Floats:
    """Read the weights that a file lists, in any layout, as a (stops, stops) matrix."""
    layout = file.word("EDGE_WEIGHT_FORMAT").upper()
    if layout == "FULL_MATRIX":
        return file.numbers("EDGE_WEIGHT_SECTION", size * size).reshape(size, size)
    if layout not in _TRIANGLES:
        raise unknown_name_error("EDGE_WEIGHT_FORMAT", layout, ["FULL_MATRIX", *_TRIANGLES])
    triangle, offset = _TRIANGLES[layout]
    rows, columns = triangle(size, offset)
    weights = np.zeros((size, size))
    weights[rows, columns] = weights[columns, rows] = file.numbers("EDGE_WEIGHT_SECTION", len(rows))
    return weights


def _planar_distances(points: Floats, weight_type: str) -> Floats:
    """Return the distances between points, measured and rounded as TSPLIB defines the type."""
    dx, dy = (np.abs(axis[:, None] - axis) for axis in points.T)
    if weight_type in ("CEIL_2D", "ATT"):
        return np.asarray(np.ceil(np.sqrt((dx**2 + dy**2) / (10 if weight_type == "ATT" else 1))))
    metric = {"EUC_2D": np.hypot, "MAN_2D": np.add, "MAX_2D": np.maximum}[weight_type]
    return np.asarray(np.floor(metric(dx, dy) + 0.5))


def _geographic_distances(degrees: Floats) -> Floats:
    """Return TSPLIB's great-circle distances in whole km, from latitudes and longitudes."""
    # The published optima depend on TSPLIB's values for pi and for the radius of the earth.
    latitude, longitude = (degrees * 3.141592 / 180).T
    cos_longitude_gap = np.cos(longitude[:, None] - longitude)
    cos_latitude_gap, cos_latitude_sum = (
        np.cos(latitude[:, None] - latitude),
        np.cos(latitude[:, None] + latitude),
    )
    cosine = np.clip(
        ((1 + cos_longitude_gap) * cos_latitude_gap - (1 - cos_longitude_gap) * cos_latitude_sum)
        / 2,
        -1,
        1,
    )
    return np.asarray(np.floor(6378.388 * np.arccos(cosine) + 1))
