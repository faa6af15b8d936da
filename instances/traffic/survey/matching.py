"""`match_traffic`: read streets and traffic, and report what was observed on each street."""

import logging
from dataclasses import replace

import numpy as np

from mptsp_graph.instances.network.area import Area
from mptsp_graph.instances.network.pieces import RoadMap
from mptsp_graph.instances.network.simplifying import StreetsWithPieces
from mptsp_graph.instances.network.vehicle_profile import VehicleProfile
from mptsp_graph.instances.network_dataset.map_inputs import MapInputs
from mptsp_graph.instances.stops.placing import Stops
from mptsp_graph.instances.tables.calendar_options import Calendar
from mptsp_graph.instances.tables.time_zones import recording_zones
from mptsp_graph.instances.traffic.combined_sources import CombinedSources
from mptsp_graph.instances.traffic.gps.track_files import track_files
from mptsp_graph.instances.traffic.gps.track_source import TrackSource
from mptsp_graph.instances.traffic.observations import TrafficOptions
from mptsp_graph.instances.traffic.reading import read_sources
from mptsp_graph.instances.traffic.survey.frames import survey_of
from mptsp_graph.model.survey import TrafficSurvey
from mptsp_graph.options import building, reading
from mptsp_graph.options.documenting import documented
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

_PERIOD_OF_TRACKS = "15min"
# A larger map, such as a country's, is read only around the tracks, to spare time and memory.
_MOST_PIECES_READ_WHOLE = 500_000
_MARGIN_METRES = 1500
_CROPPED = "The network is large, so only the streets around the tracks are read and counted."
_MAX_SNAP_METRES = 500


@documented
def match_traffic(
    network: building.Map,
    traffic: building.ObservedTraffic,
    *,
    stops: building.VisitedStops = None,
    place: building.Place = None,
    traffic_unit: building.TrafficUnit = None,
    traffic_zero: building.TrafficZero = None,
    period: reading.Period = None,
    hours: reading.Hours = None,
    days: reading.Days = None,
    time_zone: reading.TimeZone = None,
    identify: building.Identify = False,
    crs: building.Crs = None,
    layer: building.StopsLayer = None,
    vehicle_height: building.VehicleHeight = VehicleProfile.height,
    vehicle_weight: building.VehicleWeight = VehicleProfile.weight,
    network_layer: building.NetworkLayer = None,
    network_where: building.NetworkWhere = None,
    oneway_column: building.OnewayColumn = None,
    speed_column: building.SpeedColumn = None,
    class_column: building.ClassColumn = None,
    encoding: reading.Encoding = None,
    columns: reading.Columns = None,
    codes: building.Codes = None,
) -> TrafficSurvey:
    """Match GPS tracks or observed speeds to the streets, without building an instance.

    Use it to check what was observed where, or to do the map matching once for many builds. No
    time is imputed. Give either `network` or `place`. For tracks, `period` defaults to 15 minutes.

    Returns
    -------
    TrafficSurvey
        The observed streets and whatever was not matched. Its `times` can be given to
        `build_instance` as `traffic`.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> import geopandas as gpd
    >>> line = gpd.GeoSeries.from_wkt(["LINESTRING (9 48, 9.01 48)"], crs="EPSG:4326")
    >>> streets = gpd.GeoDataFrame({"name": ["High Street"]}, geometry=line)
    >>> speeds = gpd.GeoDataFrame({"speed_kph": [24]}, geometry=line)
    >>> survey = mp.match_traffic(streets, speeds)
    >>> survey.streets[["name", "usual_kph"]].to_dict("records")
    [{'name': 'High Street', 'usual_kph': 24.0}]
    """
    options_of_streets = {
        "place": place,
        "vehicle_height": vehicle_height,
        "vehicle_weight": vehicle_weight,
        "network_layer": network_layer,
        "network_where": network_where,
        "oneway_column": oneway_column,
        "speed_column": speed_column,
        "class_column": class_column,
        "codes": codes,
    }
    readers = MapInputs(
        "match_traffic",
        options_of_streets | {"layer": layer, "encoding": encoding, "columns": columns},
    )
    readers.require_one_map(network)
    named = readers.columns
    rows = None if stops is None else readers.read_stops(stops)
    inputs = list(traffic) if isinstance(traffic, list | tuple) else [traffic]
    if not inputs:
        raise InputError(f"There is no traffic to match. Give {option('traffic', 'FILE')}.")
    if period is None and any(track_files(given, named, encoding) for given in inputs):
        period = _PERIOD_OF_TRACKS
    calendar = Calendar.parse(period, hours, days, time_zone)
    options = TrafficOptions(
        calendar,
        unit=traffic_unit,
        encoding=encoding,
        columns=named,
        crs=crs,
        identify=identify,
        zero=traffic_zero,
    )
    with recording_zones() as zones:
        sources = CombinedSources(read_sources(inputs, options))
    with readers.open_map(network) as road_map:
        if rows:
            stops_to_place = Stops.of(rows, crs, _MAX_SNAP_METRES, may_skip=True).fitted_to(
                road_map.boxes
            )
            stops_to_place.on_the_map(road_map.boxes)  # Raises if the stops are elsewhere.
            sources = sources.visiting(stops_to_place)
        streets, is_cropped = _streets_for(sources, road_map)
        survey = survey_of(streets, sources)
    notes = [*survey.notes, _CROPPED] if is_cropped else survey.notes
    survey = replace(
        survey, notes=notes, _time_zones=tuple(sorted(zones)), _is_network_cropped=is_cropped
    )
    for note in survey.notes:
        logger.info("%s", note)
    for warning in survey.warnings:
        logger.warning("%s", warning)
    return survey


def _streets_for(sources: CombinedSources, road_map: RoadMap) -> tuple[StreetsWithPieces, bool]:
    """Return the network, and whether it is cropped to the part that the tracks reach."""
    chosen = everything = np.isfinite(road_map.boxes[:, 0])
    area = Area.around(road_map.boxes[chosen].reshape(-1, 2))
    if len(sources.sources) == 1 and isinstance(tracks := sources.sources[0], TrackSource):
        places = np.concatenate(
            [np.column_stack([batch.lon, batch.lat]) for batch in tracks.batches]
        )
        places = places[area.reached_by(np.tile(places, 2), 0)]
        if len(places):
            near = Area.around(places).reached_by(road_map.boxes, _MARGIN_METRES)
            if near.any():
                area = Area.around(places)
                if road_map.piece_count > _MOST_PIECES_READ_WHOLE:
                    chosen = near
    network = StreetsWithPieces.from_pieces(
        road_map.pieces(chosen), (area.longitude, area.latitude), sources.breaks()
    )
    # No track leaves this part of the map. Without a frontier, all that is unmatched is reported.
    network = replace(network, frontier=np.zeros_like(network.frontier))
    return network, bool((everything & ~chosen).any())
