"""`build_instance`: streets, stops and traffic in, an instance out."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import networkx as nx
import pandas as pd

from mptsp_graph.instances.formats.leg_headers import LEG_ROLES
from mptsp_graph.instances.formats.table_options import TableOptions
from mptsp_graph.instances.formats.time_tables import TimeSource
from mptsp_graph.instances.network.layers.codes import Codes, CodesInput
from mptsp_graph.instances.network.layers.layouts import NETWORK_ROLES
from mptsp_graph.instances.network.layers.lines import LineOptions
from mptsp_graph.instances.network.sources import NetworkSource, open_map
from mptsp_graph.instances.network.vehicle_profile import VehicleProfile
from mptsp_graph.instances.paths.calls import CURBS
from mptsp_graph.instances.paths.connecting import connect
from mptsp_graph.instances.paths.search import AreaTooSmallError
from mptsp_graph.instances.paths.search_area import widening_areas
from mptsp_graph.instances.stops.joining import join_times
from mptsp_graph.instances.stops.placing import Stops
from mptsp_graph.instances.stops.stop_columns import choose_depot
from mptsp_graph.instances.stops.stop_files import STOP_ROLES, read_stop_rows
from mptsp_graph.instances.tables.roles import NamedColumns
from mptsp_graph.instances.traffic.gps.track_files import TRACK_ROLES
from mptsp_graph.instances.traffic.links.columns import TRAFFIC_ROLES
from mptsp_graph.instances.traffic.reading import TrafficInput
from mptsp_graph.instances.traffic.source import read_traffic
from mptsp_graph.instances.visits.log import store_visits
from mptsp_graph.instances.visits.visit_table import VISIT_ROLES, VisitSource, read_visits
from mptsp_graph.model.scenarios import seeded_rng
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import InputError, require_at_least, unknown_name_error
from mptsp_graph.runtime.limits import check_instance_size

_PATHS = 3
BUILD_TABLES = (STOP_ROLES, NETWORK_ROLES, LEG_ROLES, VISIT_ROLES, TRAFFIC_ROLES, TRACK_ROLES)


def build_instance(
    network: NetworkSource | None,
    stops: FilePath | pd.DataFrame,
    *,
    place: str | None = None,
    traffic: TrafficInput | list[TrafficInput] | None = None,
    traffic_unit: str | None = None,
    traffic_zero: str | None = None,
    period: str | None = None,
    hours: str | None = None,
    days: str | None = None,
    time_zone: str | None = None,
    fill: str | None = None,
    paths: int = _PATHS,
    scenarios: int | None = None,
    seed: int = 0,
    crs: object = None,
    depot: object = None,
    id_column: str | None = None,
    x_column: str | None = None,
    y_column: str | None = None,
    layer: str | None = None,
    max_snap_distance: float = 500,
    skip_bad_stops: bool = False,
    curb: str = "any",
    vehicle_height: float = VehicleProfile.height,
    vehicle_weight: float = VehicleProfile.weight,
    network_layer: str | None = None,
    network_where: str | None = None,
    oneway_column: str | None = None,
    speed_column: str | None = None,
    class_column: str | None = None,
    times: TimeSource | None = None,
    time_unit: str | None = None,
    time_column: str | None = None,
    encoding: str | None = None,
    visits: VisitSource | list[VisitSource] | None = None,
    columns: Mapping[str, str] | None = None,
    codes: CodesInput | None = None,
) -> nx.MultiDiGraph:
    """Build an instance from streets and stops. It is in the network's CRS, with times in seconds.

    Parameters
    ----------
    network
        A `.osm.pbf`, OSM XML or GraphML file, an osmnx graph, or lines in a vector file or a
        GeoDataFrame. None if `place` or `times` is given.
    stops
        A (Geo)DataFrame, a table with coordinates, or a vector file.
    place
        Download the streets of this place instead.
    traffic, traffic_unit
        GPS tracks, observed times or speeds, or a list of these, and the unit (`seconds`,
        `minutes`, `kph`, `mph` or `m/s`) if no header says. Without them, traffic is simulated.
    traffic_zero
        What a speed of 0 means: `closed`, as in OSRM's files, or `unobserved`, as in all others.
    period
        Keep the clock: each day is a scenario, with a time for each period of this length.
    hours, days, time_zone
        Use only these hours (`06:00-19:00`) and days of the week (`mon-fri`). Timestamps in UTC
        are moved to the streets' `time_zone`.
    fill
        How to fill what was not observed: `median` (the default), `nearby` or `gnn`.
    paths
        The most paths to keep between two stops.
    scenarios, seed
        How many scenarios to simulate (default 100), and the seed of every random choice.
    crs
        The CRS of the stops. Default: the file's own, else longitude and latitude.
    depot
        The id of the depot. Default: the first stop.
    id_column, x_column, y_column, layer
        Where to find the stops, if not under the usual names.
    max_snap_distance, skip_bad_stops
        A stop further than this many metres from a road, or without coordinates, is an error
        unless it may be skipped.
    curb
        `right` or `left` serves each stop from that side of the vehicle, with no U-turn there.
    vehicle_height, vehicle_weight
        In metres and tonnes. Roads with lower limits are closed.
    network_layer, oneway_column, speed_column, class_column
        Where to find the streets in a file of lines, if not under the usual names.
    network_where
        Use only the lines of which this SQL is true, such as `AR_AUTO = 'Y'`.
    times, time_unit, time_column
        A table of times between the stops, in place of streets. See `read_instance`.
    encoding
        Of text that is not UTF-8, such as `cp1251`.
    visits
        A log of past visits, for `service_time="observed"`: a table, a folder or a list of them.
    columns
        The column of each role, in any table or layer, such as `{"id": "Ref", "speed": "SPD:mph"}`.
        `x_column` and its kin are short forms.
    codes
        What the values in a layer of streets mean, for the roles `class`, `direction`, `access` and
        `level`: `"class:Treppe=steps,Kreisstraße=secondary"`, a list of such texts, or a dict such
        as `{"class": {"Treppe": "steps"}}`.
    """
    name = place or ("" if isinstance(stops, pd.DataFrame) else Path(stops).stem)
    vehicle = VehicleProfile(vehicle_height, vehicle_weight)
    named = NamedColumns(columns, BUILD_TABLES)
    named.add_short_forms(STOP_ROLES, {"id": id_column, "x": x_column, "y": y_column})
    named.add_short_forms(
        NETWORK_ROLES, {"oneway": oneway_column, "speed": speed_column, "class": class_column}
    )
    lines = LineOptions(network_layer, network_where, named, Codes(codes))
    past = None if visits is None else read_visits(visits, named, encoding)
    if times is not None:
        _refuse_given(
            "--times gives the travel times, so leave out {}.",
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
        return _with_visits(G, past)
    if (network is None) == (place is None):
        raise InputError(
            "Give the streets in one way: --network FILE or --place NAME. Or give the times "
            "between the stops with --times TABLE."
        )
    _refuse_given(
        "{} is for --times. Leave it out, or for --traffic use --traffic-unit.",
        time_unit=time_unit,
        time_column=time_column,
    )
    if curb not in CURBS:
        raise unknown_name_error("curb", curb, CURBS)
    require_at_least(1, paths=paths)
    seeded_rng(seed)  # A bad seed is refused before any work.
    rows = read_stop_rows(stops, named, layer, encoding)
    wanted = Stops.of(rows, crs, max_snap_distance, skip_bad_stops)
    source = read_traffic(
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
            scenarios=len(source.scenarios),
            periods=len(source.periods or [0]),
            bytes_per_time=None,
        )

    check_size(0 if skip_bad_stops else len(rows.points))
    with open_map(
        network, place=place, vehicle=vehicle, lines=lines, encoding=encoding
    ) as road_map:
        lines.codes.refuse_unapplied()
        named.refuse_unused()
        wanted = wanted.fitted_to(road_map.boxes)
        for area in widening_areas(road_map, wanted, curb, source.seen):
            check_size(int(area.good.sum()))
            skipped = list(wanted.ids[~area.good])
            first = choose_depot(list(wanted.ids), skipped, depot)
            with suppress(AreaTooSmallError):
                G = connect(
                    area, wanted, source, paths, seed, name=name, depot=first, skipped_stops=skipped
                )
                return _with_visits(G, past)
            del area  # Its memory is needed for the wider one.
    raise AssertionError("The whole map has no frontier, and so is never too small.")


def _with_visits(G: nx.MultiDiGraph, visits: pd.DataFrame | None) -> nx.MultiDiGraph:
    if visits is not None:
        store_visits(G, visits)
    return G


def _refuse_given(message: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(message.format("--" + name.replace("_", "-")))
