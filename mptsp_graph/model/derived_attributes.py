"""The edge attributes `travel_time` and `geometry`, which osmnx and NetworkX look for.

They are computed each time that they are read, so they take no memory and follow every edit. They
are found by name only: they are not among an edge's keys, and no file stores them. A value that the
user sets under either name takes precedence.
"""

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

from mptsp_graph.model.labelled_times import plain_probabilities, plain_times
from mptsp_graph.runtime.errors import InputError, counted

DERIVED = frozenset({"travel_time", "geometry"})


def can_derive(name: object, path: Mapping[str, Any], settings: Mapping[str, Any]) -> bool:
    """Whether `name` can be computed for a path of a graph with the attributes `settings`."""
    if name == "travel_time":
        return "travel_times" in path
    if name == "geometry":
        # A path between two stops in one place drives no street, and its last step is -1.
        return settings.get("street_map") is not None and path.get("last_step", -1) >= 0
    return False


def derive(name: str, path: Mapping[str, Any], settings: Mapping[str, Any]) -> Any:
    """Compute an attribute of a path, or raise `KeyError` as a dictionary would."""
    if not can_derive(name, path, settings):
        raise KeyError(name)
    if name == "travel_time":
        return _expected_time(path["travel_times"], settings)
    import shapely

    street_map = settings["street_map"]
    return shapely.LineString(street_map.line_along(street_map.streets_of(path["last_step"])))


def _expected_time(times: Any, settings: Mapping[str, Any]) -> float:
    """Average over the periods, if there are any, and then over the scenarios."""
    scenarios, probabilities = settings.get("scenarios"), settings.get("probabilities")
    if not (isinstance(times, np.ndarray) and times.dtype.kind == "f"):
        # The conversion reads only graph attributes, so an empty graph can carry them.
        times = plain_times(nx.MultiDiGraph(**settings), times, scenarios)
        if times is None:
            raise InputError("A path has no numeric travel_times. Give it one time per scenario.")
    if scenarios is not None and not isinstance(probabilities, np.ndarray):
        probabilities = plain_probabilities(probabilities, scenarios)
    times = np.asarray(times, dtype=float)
    if probabilities is None:
        return float(times.mean())
    if times.size != len(probabilities) and times.shape[:1] != (len(probabilities),):
        raise InputError(
            f"A path has travel_times of shape {times.shape}, and the instance has "
            f"{counted(len(probabilities), 'scenario')}. Give it one time for each scenario."
        )
    return float(times.reshape(len(probabilities), -1).mean(axis=1) @ probabilities)
