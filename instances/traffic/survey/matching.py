"""`match_traffic`: streets and traffic in, what was observed where out."""

import logging
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from mptsp_graph.instances.build import BUILD_TABLES
from mptsp_graph.instances.network.area import Area
from mptsp_graph.instances.network.layers.codes import Codes, CodesInput
from mptsp_graph.instances.network.layers.layouts import NETWORK_ROLES
from mptsp_graph.instances.network.layers.lines import LineOptions
from mptsp_graph.instances.network.network import Network
from mptsp_graph.instances.network.pieces import RoadMap
from mptsp_graph.instances.network.sources import NetworkSource, open_map
from mptsp_graph.instances.network.vehicle_profile import VehicleProfile
from mptsp_graph.instances.stops.placing import Stops
from mptsp_graph.instances.stops.stop_files import read_stop_rows
from mptsp_graph.instances.tables.calendar_options import Calendar
from mptsp_graph.instances.tables.roles import NamedColumns
from mptsp_graph.instances.traffic.combined_sources import CombinedSources
from mptsp_graph.instances.traffic.gps.track_files import track_files
from mptsp_graph.instances.traffic.gps.track_source import TrackSource
from mptsp_graph.instances.traffic.observations import TrafficOptions
from mptsp_graph.instances.traffic.reading import TrafficInput, read_sources
from mptsp_graph.instances.traffic.survey.frames import survey_of
from mptsp_graph.model.survey import TrafficSurvey
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import InputError

logger = logging.getLogger(__name__)

_PERIOD_OF_TRACKS = "15min"
_MARGIN_METRES = 1500


def match_traffic(
    network: NetworkSource | None,
    traffic: TrafficInput | list[TrafficInput],
    *,
    stops: FilePath | pd.DataFrame | None = None,
    place: str | None = None,
    traffic_unit: str | None = None,
    traffic_zero: str | None = None,
    period: str | None = None,
    hours: str | None = None,
    days: str | None = None,
    time_zone: str | None = None,
    identify: bool = False,
    crs: object = None,
    layer: str | None = None,
    vehicle_height: float = VehicleProfile.height,
    vehicle_weight: float = VehicleProfile.weight,
    network_layer: str | None = None,
    network_where: str | None = None,
    oneway_column: str | None = None,
    speed_column: str | None = None,
    class_column: str | None = None,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    codes: CodesInput | None = None,
) -> TrafficSurvey:
    """Lay traffic on the streets, and fill nothing in. See `build_instance` for the other options.

    Parameters
    ----------
    stops
        The tracks' halts at these become the `visits`.
    period
        The step of the clock. For tracks the default is 15 minutes.
    identify
        Keep the vehicles' names in the visits, and each place at which a track was not matched.
    """
    if (network is None) == (place is None):
        raise InputError("Give the streets in one way: --network FILE or --place NAME.")
    vehicle, named = (
        VehicleProfile(vehicle_height, vehicle_weight),
        NamedColumns(columns, BUILD_TABLES),
    )
    named.add_short_forms(
        NETWORK_ROLES, {"oneway": oneway_column, "speed": speed_column, "class": class_column}
    )
    lines = LineOptions(network_layer, network_where, named, Codes(codes))
    rows = None if stops is None else read_stop_rows(stops, named, layer, encoding)
    inputs = list(traffic) if isinstance(traffic, list | tuple) else [traffic]
    if not inputs:
        raise InputError("There is no traffic to match. Give --traffic FILE.")
    if period is None and any(track_files(given, named, encoding) for given in inputs):
        period = _PERIOD_OF_TRACKS
    calendar = Calendar.parse(period, hours, days, time_zone)
    options = TrafficOptions(calendar, traffic_unit, encoding, named, crs, identify, traffic_zero)
    seen = CombinedSources(read_sources(inputs, options))
    with open_map(
        network, place=place, vehicle=vehicle, lines=lines, encoding=encoding
    ) as road_map:
        lines.codes.refuse_unapplied()
        named.refuse_unused()
        if rows:
            wanted = Stops.of(rows, crs, 500, may_skip=True).fitted_to(road_map.boxes)
            wanted.on_the_map(road_map.boxes)
            seen = seen.visiting(wanted)
        survey = survey_of(_streets_for(seen, road_map), seen)
    for note in survey.notes:
        logger.info("%s", note)
    for warning in survey.warnings:
        logger.warning("%s", warning)
    return survey


def _streets_for(seen: CombinedSources, road_map: RoadMap) -> Network:
    """The whole map or, if there are only tracks, the part of it that they reach."""
    chosen = np.isfinite(road_map.boxes[:, 0])
    area = Area.around(road_map.boxes[chosen].reshape(-1, 2))
    if len(seen.sources) == 1 and isinstance(tracks := seen.sources[0], TrackSource):
        places = np.concatenate([np.column_stack([m.lon, m.lat]) for m in tracks.batches])
        places = places[area.reached_by(np.tile(places, 2), 0)]
        if len(places):
            near = Area.around(places).reached_by(road_map.boxes, _MARGIN_METRES)
            area, chosen = (Area.around(places), near) if near.any() else (area, chosen)
    network = Network.from_pieces(
        road_map.pieces(chosen), (area.longitude, area.latitude), seen.breaks()
    )
    # No track leads past this part of the map, so whatever is not matched must be told of.
    return replace(network, frontier=np.zeros_like(network.frontier))
