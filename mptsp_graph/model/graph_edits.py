"""Keep an instance consistent when stops are renamed or moved, or instances are joined.

NetworkX copies graph attributes unchanged, though some of this package's attributes refer to stops
by id, and others say how the paths' attributes are to be read. `instance_graph` calls these
functions.
"""

import logging
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

from mptsp_graph.model.street_map import StreetMap
from mptsp_graph.runtime.aliases import StopId
from mptsp_graph.runtime.errors import InputError

logger = logging.getLogger(__name__)

# The graph attributes that hold for all stops and paths, so joined instances should agree on them.
_SHARED_SETTINGS = ("time_unit", "periods", "scenarios", "probabilities", "crs", "visit_log")
# If either of two joined instances has one of these kinds of traffic, so does the result.
_WEAKEST_TRAFFIC_FIRST = ("estimated", "simulated", "given")


def rename_stops(settings: dict[str, Any], new_ids: Mapping[StopId, StopId]) -> None:
    """Make the depot and the log of visits in the graph attributes follow renamed stops."""
    if settings.get("depot") in new_ids:
        settings["depot"] = new_ids[settings["depot"]]
    log = settings.get("visit_log")
    if isinstance(log, dict) and "durations" in log:
        texts = {str(old): str(new) for old, new in new_ids.items()}
        # A stop that was removed earlier must not pass its visits to one that now takes its id.
        reused = set(texts.values()) - texts.keys()
        log = settings["visit_log"] = dict(log)
        log["durations"] = {
            texts.get(stop, stop): durations
            for stop, durations in log["durations"].items()
            if stop not in reused
        }
        if "addresses" in log:
            log["addresses"] = [
                [texts.get(stop, stop) for stop in group]
                for group in log["addresses"]
                if reused.isdisjoint(group)
            ]


def warn_if_moved(
    before: Mapping[str, Any], after: Mapping[str, Any], settings: Mapping[str, Any]
) -> None:
    """Warn when an edit moves a stop whose travel times were computed from its coordinates.

    An instance with a street map is left to `StreetMap.warn_of_moved_stops`, which records where
    each stop was built, and so can also tell in a copy or a stored file.
    """
    times_depend_on_place = "road_x" in before or settings.get("traffic") == "estimated"
    if not times_depend_on_place or settings.get("street_map") is not None:
        return
    for axis in ("x", "y"):
        if before.get(axis) is not None and before[axis] != after[axis]:
            logger.warning(
                "A stop has moved from %s=%s to %s, and its travel times are still those of the "
                "old coordinates. Build the instance again with the new ones.",
                axis,
                before[axis],
                after[axis],
            )
            return


def prepare_to_join(G: nx.MultiDiGraph, other: Mapping[str, Any]) -> dict[str, Any]:
    """Prepare `G` to receive the paths of an instance whose graph attributes are `other`.

    Return the graph attributes that the result must have in place of `other`'s.
    """
    differing = [
        name
        for name in _SHARED_SETTINGS
        if name in G.graph and name in other and not np.array_equal(G.graph[name], other[name])
    ]
    if G.graph.get("closures") != other.get("closures"):
        differing.append("closures")
    joined: dict[str, Any] = {}
    first_map, second_map = G.graph.get("street_map"), other.get("street_map")
    if (
        isinstance(first_map, StreetMap)
        and isinstance(second_map, StreetMap)
        and first_map is not second_map
    ):
        if "crs" in differing:
            raise InputError(
                f"One instance's streets are in {G.graph['crs']} and the other's in "
                f"{other['crs']}, so they cannot be joined. Build both from the same network."
            )
        joined["street_map"] = second_map.followed_by(first_map)
        for *_, path in G.edges(data=True):
            if path.get("last_step", -1) >= 0:
                path["last_step"] += len(second_map.step_before)
    if differing:
        logger.warning(
            "The joined instances differ in their %s. The last one's now apply to every stop and "
            "path, and nothing was converted. Build one instance with all the stops instead.",
            " and ".join(differing),
        )
    if G.graph.get("depot") not in (None, depot := other.get("depot")) and depot is not None:
        logger.warning(
            "The joined instances have the depots %r and %r, and the result has the last. To "
            "choose, set G.graph['depot'].",
            G.graph["depot"],
            depot,
        )
    for traffic in reversed(_WEAKEST_TRAFFIC_FIRST):
        if traffic in (G.graph.get("traffic"), other.get("traffic")):
            joined["traffic"] = traffic
    return joined
