"""The last step of a build: find the paths between the stops, and assemble the instance."""

import copy
import logging
from typing import Any

import networkx as nx
import numpy as np

from mptsp_graph.instances.network.crs import LON_LAT
from mptsp_graph.instances.network_dataset.content import NetworkContent
from mptsp_graph.instances.network_dataset.past_visits import visits_at
from mptsp_graph.instances.network_dataset.provider import NetworkProvider
from mptsp_graph.instances.paths.alternatives import find_alternatives
from mptsp_graph.instances.paths.search_area import SearchArea
from mptsp_graph.instances.stops.placing import Stops
from mptsp_graph.instances.visits.log import add_visits
from mptsp_graph.model.large.assembling import assemble_from_streets
from mptsp_graph.model.scenarios import seeded_rng
from mptsp_graph.model.step_times import StepTimes
from mptsp_graph.model.street_map import StreetMap
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import counted, listing
from mptsp_graph.runtime.limits import require_memory
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

OSM_CREDIT = "© OpenStreetMap contributors"


def connect(
    provider: NetworkProvider, area: SearchArea, stops: Stops, paths: int, **settings: Any
) -> nx.MultiDiGraph:
    """Find up to `paths` paths per leg on the network that `area` is part of. Return the instance.

    `settings` become graph attributes. Raise `AreaTooSmallError` if a quicker path may run outside
    the area. Nothing is logged before that is ruled out, so a second attempt repeats no message.
    """
    content, streets = provider.content(), area.snapper.network
    periods = None if content.periods is None else np.array(content.periods, dtype=float)
    alternatives = find_alternatives(
        area.graph, _seconds_in(area, content), periods, paths, seeded_rng(content.seed)
    )

    provider.report()
    area.closures.report()
    _warn_of_stops(area, stops)
    G = assemble_from_streets(
        stops.columns(area.snapper, area.snaps, area.good),
        alternatives.counts,
        alternatives.streets,
        {"length": alternatives.metres, "last_step": alternatives.last_steps},
        street_map=_street_map(area, content, alternatives.streets),
        crs=streets.crs.to_string(),
        attribution=OSM_CREDIT if streets.is_osm else "",
        **settings,
        **copy.deepcopy(content.settings),  # Editing one instance must not change the next.
        **area.closures.settings(),
    )
    if content.visits is not None:
        ids = [str(stop) for stop in stops.ids[area.good]]
        visits = visits_at(content.visits, ids, stops.places(LON_LAT)[area.good])
        if visits is not None:
            add_visits(G, visits)
    return G


def _seconds_in(area: SearchArea, content: NetworkContent) -> Floats:
    """Return a copy of the times of the area's streets, slowed by the closures."""
    require_memory(
        len(area.streets) * content.seconds[0].nbytes,
        "The traffic around the stops",
        "Split stops that lie far apart into several instances.",
    )
    seconds, factors = content.seconds[area.streets], area.closures.factors()[area.streets]
    slowed = np.flatnonzero(factors != 1)
    seconds.T[..., slowed] *= factors[slowed]
    return seconds


def _warn_of_stops(area: SearchArea, stops: Stops) -> None:
    """Warn of the stops that are cut off, moved, skipped or served from the wrong side."""
    for chosen, outcome in (
        (area.cut_off & area.good, "Each is served from the nearest road that can be reached"),
        (area.cut_off & ~area.good, "Each is left out, as no open road is near"),
    ):
        if chosen.any():
            logger.warning(
                "The closures cut off %s: %s. %s.",
                counted(int(chosen.sum()), "stop"),
                listing(stops.ids[chosen], None),
                outcome,
            )
    stops.warn(area.snapper, area.snaps, area.good)
    off_curb = stops.ids[area.good][area.off_curb]
    if len(off_curb):
        logger.warning(
            "%s cannot be obeyed at %s, where the street is one-way or ends: %s.",
            option("curb"),
            counted(len(off_curb), "stop"),
            listing(off_curb),
        )


def _street_map(area: SearchArea, content: NetworkContent, steps: StepTimes) -> StreetMap:
    """Collect the streets' geometry for drawing. Names are stored only for streets on a path."""
    network, segments = area.snapper.network, area.graph.segments
    streets, is_on_a_path = segments.streets, np.zeros(len(segments.streets), dtype=bool)
    is_on_a_path[steps.step_segment] = True
    names, name_indexes = np.unique(
        np.where(is_on_a_path, network.of_street("name")[streets], ""), return_inverse=True
    )
    mean_seconds = steps.seconds.reshape(len(steps.seconds), -1).mean(axis=1)
    observed_shares = content.observed[area.streets][streets].astype(np.float32)
    is_observed = content.settings["traffic"] == "observed"
    return StreetMap(
        *segments.lines(network),
        road_rank=network.ranks[streets],
        step_street=steps.step_segment,
        step_before=steps.step_before,
        names=names.astype(str),
        street_name=name_indexes.astype(np.int32),
        street_seconds=(mean_seconds[streets] * segments.shares).astype(np.float32),
        street_observed=observed_shares if is_observed else None,
    )
