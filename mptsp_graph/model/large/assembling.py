"""Build an instance from street paths: an ordinary graph if it is small, else a `LargeInstance`."""

from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from mptsp_graph.model.instance import assemble, default_settings
from mptsp_graph.model.large.adjacency import Listing
from mptsp_graph.model.large.graph import large_instance
from mptsp_graph.model.large.path_table import PathTable
from mptsp_graph.model.step_times import StepTimes
from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.limits import is_large


def assemble_from_streets(
    stops: Mapping[Any, Mapping[str, Any]],
    counts: Ints,
    streets: StepTimes,
    columns: dict[str, NDArray[Any]],
    **settings: Any,
) -> nx.MultiDiGraph:
    """Build an instance with `counts[i, j]` paths from stop `i` to stop `j`.

    `stops` maps ids to node attributes. Each of `columns` has a value for each path, sorted by
    origin and then by destination. The column `last_step` is required, and identifies the path in
    `streets`. `settings` become graph attributes.
    """
    last_steps = columns["last_step"]
    large = is_large(len(last_steps), streets.seconds[0].size)
    streets = streets.only_driven()
    settings = default_settings(stops, streets.seconds.shape[1]) | settings
    if settings.get("street_map") is not None:
        street_map = settings["street_map"].with_stops(stops)
        # The streets' times are worth keeping only if they would make a file smaller.
        if large or streets.traffic_bytes < len(last_steps) * streets.seconds[0].nbytes:
            street_map = street_map.with_times(streets, settings["scenarios"])
        settings["street_map"] = street_map
    if large:
        listing = Listing.of(list(stops), counts, PathTable(streets, columns))
        return large_instance(listing, stops, settings)
    origins, destinations = (np.repeat(ends, counts[counts > 0]) for ends in np.nonzero(counts))
    return assemble(
        stops,
        origins,
        destinations,
        streets.times(last_steps, "Timing paths"),
        path_columns={name: values.tolist() for name, values in columns.items()},
        **settings,
    )
