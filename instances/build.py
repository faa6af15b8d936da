"""`build_instance`: make an instance from streets, stops and traffic, or from a table of times."""

from contextlib import suppress
from pathlib import Path

import networkx as nx
import pandas as pd

from mptsp_graph.instances.formats.leg_headers import LEG_ROLES
from mptsp_graph.instances.formats.table_options import TableOptions
from mptsp_graph.instances.network.layers.codes import Codes
from mptsp_graph.instances.network.layers.layouts import NETWORK_ROLES
from mptsp_graph.instances.network.layers.lines import LineOptions
from mptsp_graph.instances.network.sources import open_map
from mptsp_graph.instances.network.vehicle_profile import VehicleProfile
from mptsp_graph.instances.paths.calls import CURBS
from mptsp_graph.instances.paths.connecting import connect
from mptsp_graph.instances.paths.search import AreaTooSmallError
from mptsp_graph.instances.paths.search_area import widening_areas
from mptsp_graph.instances.stops.joining import join_times
from mptsp_graph.instances.stops.placing import Stops
from mptsp_graph.instances.stops.stop_columns import choose_depot
from mptsp_graph.instances.stops.stop_files import STOP_ROLES, read_stop_rows
from mptsp_graph.instances.traffic.gps.track_files import TRACK_ROLES
from mptsp_graph.instances.traffic.links.columns import TRAFFIC_ROLES
from mptsp_graph.instances.traffic.source import read_traffic
from mptsp_graph.instances.visits.log import store_visits
from mptsp_graph.instances.visits.visit_table import VISIT_ROLES, read_visits
from mptsp_graph.model.scenarios import seeded_rng
from mptsp_graph.options import building, reading
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.search import Seed
from mptsp_graph.parsing.tables.roles import NamedColumns
from mptsp_graph.runtime.errors import InputError, require_at_least, unknown_name_error
from mptsp_graph.runtime.limits import check_instance_size
from mptsp_graph.runtime.option_names import option

_PATHS = 3
BUILD_TABLES = (STOP_ROLES, NETWORK_ROLES, LEG_ROLES, VISIT_ROLES, TRAFFIC_ROLES, TRACK_ROLES)


@documented
def build_instance(
    network: building.Network,
    stops: building.Stops,
    *,
    place: building.Place = None,
    traffic: building.Traffic = None,
    traffic_unit: building.TrafficUnit = None,
    traffic_zero: building.TrafficZero = None,
    period: reading.Period = None,
    hours: reading.Hours = None,
    days: reading.Days = None,
    time_zone: reading.TimeZone = None,
    fill: building.Imputation = None,
    paths: building.Paths = _PATHS,
    scenarios: building.SimulatedScenarios = None,
    seed: Seed = 0,
    crs: building.Crs = None,
    depot: building.Depot = None,
    id_column: building.IdColumn = None,
    x_column: building.XColumn = None,
    y_column: building.YColumn = None,
    layer: building.StopsLayer = None,
    max_snap_distance: building.MaxSnapDistance = 500,
    skip_bad_stops: building.SkipBadStops = False,
    curb: building.Curb = "any",
    vehicle_height: building.VehicleHeight = VehicleProfile.height,
    vehicle_weight: building.VehicleWeight = VehicleProfile.weight,
    network_layer: building.NetworkLayer = None,
    network_where: building.NetworkWhere = None,
    oneway_column: building.OnewayColumn = None,
    speed_column: building.SpeedColumn = None,
    class_column: building.ClassColumn = None,
    times: building.Times = None,
    time_unit: reading.TimeUnit = None,
    time_column: reading.TimeColumn = None,
    encoding: reading.Encoding = None,
    visits: building.Visits = None,
    columns: reading.Columns = None,
    codes: building.Codes = None,
) -> nx.MultiDiGraph:
    """Build an instance from a street network, stops and traffic.

    Each stop is snapped to a road, and up to `paths` alternative paths are found between every two
    stops. Each path has a travel time in every traffic scenario. Give exactly one of `network`,
    `place` and `times`. Without `traffic`, the traffic on the streets is simulated.

    Returns
    -------
    networkx.MultiDiGraph
        A node for each stop and an edge for each path. If it was built from streets, it is in the
        network's CRS, and its times are in seconds.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> import geopandas as gpd
    >>> import pandas as pd
    >>> block = ["LINESTRING (9 48, 9.01 48, 9.01 48.01, 9 48.01, 9 48)"]
    >>> streets = gpd.GeoDataFrame(geometry=gpd.GeoSeries.from_wkt(block), crs="EPSG:4326")
    >>> stops = pd.DataFrame({"id": ["depot", "shop"], "lon": [9.005, 9.01], "lat": [48, 48.005]})
    >>> G = mp.build_instance(streets, stops, scenarios=10)
    >>> list(G.nodes)
    ['depot', 'shop']
    """
    name = place or ("" if isinstance(stops, pd.DataFrame) else Path(stops).stem)
    vehicle = VehicleProfile(vehicle_height, vehicle_weight)
    named = NamedColumns(columns, BUILD_TABLES)
    named.add_short_forms(STOP_ROLES, {"id": id_column, "x": x_column, "y": y_column})
    named.add_short_forms(
        NETWORK_ROLES, {"oneway": oneway_column, "speed": speed_column, "class": class_column}
    )
    lines = LineOptions(network_layer, network_where, named, Codes(codes))
    past_visits = None if visits is None else read_visits(visits, named, encoding)
    if times is not None:
        _refuse_given(
            f"{option('times')} gives the travel times, so leave out {{}}.",
            network=network,
            place=place,
            traffic=traffic,
            traffic_unit=traffic_unit,
            traffic_zero=traffic_zero,
            scenarios=scenarios,
            paths=None if paths == _PATHS else paths,
            network_layer=network_layer,
            network_where=network_where,
            codes=lines.codes or None,
            curb=None if curb == "any" else curb,
            vehicle_height=None if vehicle.height == VehicleProfile.height else vehicle.height,
            vehicle_weight=None if vehicle.weight == VehicleProfile.weight else vehicle.weight,
        )
        G = join_times(
            read_stop_rows(stops, named, layer, encoding, needs_points=False),
            times,
            TableOptions(
                time_unit, time_column, encoding, fill, period, hours, days, time_zone, named
            ),
            name=name,
            crs=crs,
            depot=depot,
            skip_bad_stops=skip_bad_stops,
        )
        named.refuse_unused()
        return _with_visits(G, past_visits)
    if (network is None) == (place is None):
        raise InputError(
            f"Give the streets in one way: {option('network', 'FILE')} or "
            f"{option('place', 'NAME')}. Or give the times between the stops with "
            f"{option('times', 'TABLE')}."
        )
    _refuse_given(
        f"{{}} is for {option('times')}. Leave it out, or give the traffic's unit with "
        f"{option('traffic_unit')}.",
        time_unit=time_unit,
        time_column=time_column,
    )
    if curb not in CURBS:
        raise unknown_name_error("curb", curb, CURBS)
    require_at_least(1, paths=paths)
    seeded_rng(seed)  # A bad seed is refused before any work.
    rows = read_stop_rows(stops, named, layer, encoding)
    stops_to_place = Stops.of(rows, crs, max_snap_distance, skip_bad_stops)
    traffic_source = read_traffic(
        traffic,
        traffic_unit=traffic_unit,
        traffic_zero=traffic_zero,
        scenarios=scenarios,
        period=period,
        hours=hours,
        days=days,
        time_zone=time_zone,
        fill=fill or "median",
        encoding=encoding,
        columns=named,
        crs=crs,
    )

    def check_size(size: int) -> None:
        check_instance_size(
            rows.table.source,
            stops=size,
            paths=size * (size - 1) * paths,
            scenarios=len(traffic_source.scenarios),
            periods=len(traffic_source.periods or [0]),
            bytes_per_time=None,
        )

    check_size(0 if skip_bad_stops else len(rows.points))
    with open_map(
        network, place=place, vehicle=vehicle, lines=lines, encoding=encoding
    ) as road_map:
        lines.codes.refuse_unapplied()
        named.refuse_unused()
        stops_to_place = stops_to_place.fitted_to(road_map.boxes)
        for area in widening_areas(road_map, stops_to_place, curb, traffic_source.seen):
            check_size(int(area.good.sum()))
            skipped = list(stops_to_place.ids[~area.good])
            depot_id = choose_depot(list(stops_to_place.ids), skipped, depot)
            with suppress(AreaTooSmallError):
                G = connect(
                    area,
                    stops_to_place,
                    traffic_source,
                    paths,
                    seed,
                    name=name,
                    depot=depot_id,
                    skipped_stops=skipped,
                )
                return _with_visits(G, past_visits)
            del area  # Its memory is needed for the wider one.
    raise AssertionError("The whole map has no frontier, and so is never too small.")


def _with_visits(G: nx.MultiDiGraph, visits: pd.DataFrame | None) -> nx.MultiDiGraph:
    if visits is not None:
        store_visits(G, visits)
    return G


def _refuse_given(message: str, **options: object) -> None:
    """Raise `InputError` for the first option that is not None. Its name replaces `{}`."""
    for name, value in options.items():
        if value is not None:
            raise InputError(message.format(option(name)))
