"""The last step of a build: find the paths between the stops, and assemble the instance."""

import logging
from typing import Any

import networkx as nx
import numpy as np
from threadpoolctl import threadpool_limits

from mptsp_graph.instances.paths.alternatives import find_alternatives
from mptsp_graph.instances.paths.search_area import SearchArea
from mptsp_graph.instances.stops.placing import Stops
from mptsp_graph.instances.traffic.source import Traffic
from mptsp_graph.instances.traffic.street_times import StreetTimes
from mptsp_graph.instances.visits.log import add_visits
from mptsp_graph.model.large.assembling import assemble_from_streets
from mptsp_graph.model.scenarios import seeded_rng
from mptsp_graph.model.step_times import StepTimes
from mptsp_graph.model.street_map import StreetMap
from mptsp_graph.runtime.errors import counted, listing
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

OSM_CREDIT = "© OpenStreetMap contributors"


def connect(
    area: SearchArea,
    stops: Stops,
    traffic: Traffic,
    paths: int,
    seed: int,
    **settings: Any,
) -> nx.MultiDiGraph:
    """Compute the streets' travel times, find up to `paths` paths per leg, and return the instance.

    `settings` become graph attributes. Raise `AreaTooSmallError` if a quicker path may run outside
    the area. Nothing is logged before that is ruled out, so a second attempt repeats no message.
    """
    network = area.snapper.network
    with threadpool_limits(1, "blas"):  # These matrices are too narrow to gain from threads.
        times = traffic.on(network, seeded_rng(seed), stops)
    # A ferry keeps to its timetable, whatever the roads are like.
    ferries = np.flatnonzero((network.of_street("kind") == "a ferry") & (times.observed == 0))
    times.seconds.T[..., ferries] = network.free_seconds[ferries]
    periods = None if traffic.periods is None else np.array(traffic.periods, dtype=float)
    alternatives = find_alternatives(area.graph, times.seconds, periods, paths, seeded_rng(seed))

    for note in network.pieces.notes:
        logger.info("%s", note)
    stops.warn(area.snapper, area.snaps, area.good)
    off_curb = stops.ids[area.good][area.off_curb]
    if len(off_curb):
        logger.warning(
            "%s cannot be obeyed at %s, where the street is one-way or ends: %s.",
            option("curb"),
            counted(len(off_curb), "stop"),
            listing(off_curb),
        )
    times.report()
    G = assemble_from_streets(
        stops.columns(area.snapper, area.snaps, area.good),
        alternatives.counts,
        alternatives.streets,
        {"length": alternatives.metres, "last_step": alternatives.last_steps},
        street_map=_street_map(area, times, alternatives.streets),
        crs=network.crs.to_string(),
        attribution=OSM_CREDIT if network.pieces.is_osm else "",
        **settings,
        **times.settings,
    )
    if times.visits is not None and times.visits["stop"].isin(map(str, G)).any():
        add_visits(G, times.visits)
    return G


def _street_map(area: SearchArea, times: StreetTimes, steps: StepTimes) -> StreetMap:
    """Collect the streets' geometry for drawing. Names are stored only for streets on a path."""
    network, segments = area.snapper.network, area.graph.segments
    streets, is_on_a_path = segments.streets, np.zeros(len(segments.streets), dtype=bool)
    is_on_a_path[steps.step_segment] = True
    names, name_indexes = np.unique(
        np.where(is_on_a_path, network.of_street("name")[streets], ""), return_inverse=True
    )
    mean_seconds = times.seconds.reshape(len(times.seconds), -1).mean(axis=1)
    is_observed = times.settings["traffic"] == "observed"
    return StreetMap(
        *segments.lines(network),
        road_rank=network.ranks[streets],
        step_street=steps.step_segment,
        step_before=steps.step_before,
        names=names.astype(str),
        street_name=name_indexes.astype(np.int32),
        street_seconds=(mean_seconds[streets] * segments.shares).astype(np.float32),
        street_observed=times.observed[streets].astype(np.float32) if is_observed else None,
    )
