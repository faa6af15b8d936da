"""`build_instance`: make an instance from streets, stops and traffic, or from a table of times.

The readers of maps, traffic and tables of times are imported where they are used, because a daily
build from a stored network needs none of them, and should start quickly.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

import networkx as nx

from mptsp_graph.instances.closures.reading import Closure, read_closures
from mptsp_graph.instances.network_dataset.content import NetworkContent
from mptsp_graph.instances.network_dataset.dataset import Network, content_of
from mptsp_graph.instances.network_dataset.file import is_built_network, read_network
from mptsp_graph.instances.network_dataset.inputs import BuildInputs
from mptsp_graph.instances.network_dataset.provider import FinishedNetwork, NetworkProvider
from mptsp_graph.instances.paths.calls import CURBS
from mptsp_graph.instances.paths.connecting import connect
from mptsp_graph.instances.paths.search import AreaTooSmallError
from mptsp_graph.instances.paths.search_area import widening_areas
from mptsp_graph.instances.stops.placing import Stops
from mptsp_graph.instances.stops.stop_columns import choose_depot
from mptsp_graph.instances.visits.log import store_visits
from mptsp_graph.instances.visits.visit_table import read_visits
from mptsp_graph.options import building, reading
from mptsp_graph.options.declaration import options_in
from mptsp_graph.options.documenting import documented
from mptsp_graph.runtime.errors import InputError, require_at_least, unknown_name_error
from mptsp_graph.runtime.limits import check_instance_size
from mptsp_graph.runtime.option_names import on_command_line, option

_PATHS = 3
_NETWORK_OPTIONS = tuple(options_in(building.NetworkOptions))
# The options of the network that also arrange a table of times between the stops
_CALENDAR_OPTIONS = ("period", "hours", "days", "time_zone", "fill")
_OPTIONS_OF_TIMES = ("time_unit", "time_column")
# What makes sense only on streets. A seed is harmless where nothing is random.
_OPTIONS_OF_STREETS = (
    *("network", "avoid", "paths", "curb"),
    *(name for name in _NETWORK_OPTIONS if name not in ("seed", *_CALENDAR_OPTIONS)),
)


@documented
def build_instance(
    network: building.MapOrNetwork,
    stops: building.Stops,
    *,
    avoid: building.Avoid = None,
    paths: building.Paths = _PATHS,
    depot: building.Depot = None,
    max_snap_distance: building.MaxSnapDistance = 500,
    skip_bad_stops: building.SkipBadStops = False,
    curb: building.Curb = "any",
    visits: building.Visits = None,
    times: building.Times = None,
    time_unit: reading.TimeUnit = None,
    time_column: reading.TimeColumn = None,
    straight_lines: building.StraightLines = None,
    **options: Unpack[building.BuildOptions],
) -> nx.MultiDiGraph:
    """Build an instance from a street network, stops and traffic.

    Each stop is snapped to a road, and up to `paths` alternative paths are found between every two
    stops. Each path has a travel time in every traffic scenario. Give exactly one of `network`,
    `place`, `times` and `straight_lines`. Without `traffic`, the traffic on the streets is
    simulated.

    To build many instances on the same streets, give as `network` the result of `build_network`.
    The options of the streets and the traffic then go to that function, and are refused here.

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
    inputs = _inputs_for(network, options)
    given = inputs.given | {
        "network": network,
        "avoid": avoid,
        "paths": None if paths == _PATHS else paths,
        "curb": None if curb == "any" else curb,
        "times": times,
        "time_unit": time_unit,
        "time_column": time_column,
        "straight_lines": straight_lines,
    }
    _refuse_conflicts(given)
    name = inputs["place"] or (Path(stops).stem if isinstance(stops, str | PathLike) else "")
    past_visits = (
        None if visits is None else read_visits(visits, inputs.columns, inputs["encoding"])
    )
    rows = inputs.read_stops(stops, needs_points=times is None)
    of_stops = {
        "name": name,
        "crs": inputs["crs"],
        "depot": depot,
        "skip_bad_stops": skip_bad_stops,
    }
    if times is not None:
        from mptsp_graph.instances.formats.table_options import TableOptions
        from mptsp_graph.instances.stops.joining import join_times

        table_options = TableOptions(
            time_unit=time_unit,
            time_column=time_column,
            encoding=inputs["encoding"],
            columns=inputs.columns,
            **{keyword: inputs[keyword] for keyword in _CALENDAR_OPTIONS},
        )
        G = join_times(rows, times, table_options, **of_stops)
        inputs.columns.refuse_unused()
    elif straight_lines is not None:
        from mptsp_graph.instances.straight_lines import straight_line_instance

        inputs.columns.refuse_unused()
        G = straight_line_instance(rows, straight_lines, **of_stops)
    else:
        if curb not in CURBS:
            raise unknown_name_error("curb", curb, CURBS)
        require_at_least(1, paths=paths)
        stops_to_place = Stops.of(rows, inputs["crs"], max_snap_distance, skip_bad_stops)
        closures = [] if avoid is None else read_closures(avoid, inputs["crs"], inputs["encoding"])
        with _open_network(network, inputs, stops_to_place, paths) as (provider, fitted_stops):
            G = _on_streets(provider, fitted_stops, closures, paths, curb, depot, name)
    if past_visits is not None:
        store_visits(G, past_visits)
    return G


def _inputs_for(network: object, options: Mapping[str, Any]) -> BuildInputs:
    # A named column is checked against the roles of all tables, to say whose role it is.
    if is_built_network(network) and not options.get("columns"):
        return BuildInputs("build_instance", options)
    from mptsp_graph.instances.network_dataset.map_inputs import MapInputs

    return MapInputs("build_instance", options)


def _refuse_conflicts(given: Mapping[str, object]) -> None:
    """Refuse a call with no source of travel times, or with an option that its source ignores."""
    if given["times"] is not None:
        _refuse_given(
            given,
            ("straight_lines", *_OPTIONS_OF_STREETS),
            f"{option('times')} gives the travel times, so leave out {{}}.",
        )
        return
    if given["straight_lines"] is not None:
        _refuse_given(
            given,
            (*_OPTIONS_OF_STREETS, *_CALENDAR_OPTIONS, *_OPTIONS_OF_TIMES),
            f"{option('straight_lines')} estimates the times from the stops alone, so leave out "
            "{}.",
        )
        return
    if (given["network"] is None) == (given.get("place") is None):
        raise InputError(
            f"Give the streets in one way: {option('network', 'FILE')} or "
            f"{option('place', 'NAME')}. Or give the times between the stops with "
            f"{option('times', 'TABLE')}, or estimate them with "
            f"{option('straight_lines', '30kph')}."
        )
    if is_built_network(given["network"]):
        _refuse_given(given, _OPTIONS_OF_TIMES, f"{{}} is for {option('times')}. Leave it out.")
        _refuse_given(given, [name for name in _NETWORK_OPTIONS if name != "seed"], _settled())
    _refuse_given(
        given,
        _OPTIONS_OF_TIMES,
        f"{{}} is for {option('times')}. Leave it out, or give the traffic's unit with "
        f"{option('traffic_unit')}.",
    )


def _refuse_given(given: Mapping[str, object], keywords: Iterable[str], message: str) -> None:
    """Raise `InputError` for the first of `keywords` that was given. Its name replaces `{}`."""
    for keyword in keywords:
        if given.get(keyword) is not None:
            raise InputError(message.format(option(keyword)))


def _settled() -> str:
    """Return the message for an option that a built network has settled, with `{}` for its name."""
    command = "mptsp network" if on_command_line() else "build_network"
    return (
        "{} belongs to the network, which is already built. Leave it out, or give it to "
        f"{command} and build the network again."
    )


@contextmanager
def _open_network(
    network: Any, inputs: BuildInputs, stops: Stops, paths: int
) -> Iterator[tuple[NetworkProvider, Stops]]:
    """Yield the provider of the streets, and the stops with their CRS and axes settled by it."""
    certain_stops = 0 if stops.may_skip else len(stops.ids)
    if is_built_network(network):
        inputs.columns.refuse_unused()
        content = _built_content(network, inputs)
        provider = FinishedNetwork(content)
        _check_size(provider.time_shape, stops, certain_stops, paths)
        yield provider, stops.fitted_to(content.boxes)
        return
    from mptsp_graph.instances.network_dataset.builder import NetworkBuilder
    from mptsp_graph.instances.network_dataset.map_inputs import MapInputs

    assert isinstance(inputs, MapInputs)
    traffic = inputs.read_traffic()
    _check_size(traffic.time_shape, stops, certain_stops, paths)
    with inputs.open_map(network) as road_map:
        stops = stops.fitted_to(road_map.boxes)
        yield NetworkBuilder(road_map, traffic, inputs["seed"], stops), stops


def _built_content(network: Any, inputs: BuildInputs) -> NetworkContent:
    content = content_of(network if isinstance(network, Network) else read_network(network))
    if inputs.given.get("seed", content.seed) != content.seed:
        raise InputError(_settled().format(option("seed")))
    return content


def _check_size(time_shape: tuple[int, int], stops: Stops, count: int, paths: int) -> None:
    """Refuse an instance of `count` stops that is too large. `time_shape` is that of one path."""
    scenarios, periods = time_shape
    check_instance_size(
        stops.rows.table.source,
        stops=count,
        paths=count * (count - 1) * paths,
        scenarios=scenarios,
        periods=periods,
        bytes_per_time=None,
    )


def _on_streets(
    provider: NetworkProvider,
    stops: Stops,
    closures: Sequence[Closure],
    paths: int,
    curb: str,
    depot: object,
    name: str,
) -> nx.MultiDiGraph:
    """Connect the stops, in the smallest area of the network that holds their quickest paths."""
    for area in widening_areas(provider, stops, curb, closures):
        _check_size(provider.time_shape, stops, int(area.good.sum()), paths)
        skipped = list(stops.ids[~area.good])
        depot_id = choose_depot(list(stops.ids), skipped, depot)
        with suppress(AreaTooSmallError):
            return connect(
                provider, area, stops, paths, name=name, depot=depot_id, skipped_stops=skipped
            )
        del area  # Its memory is needed for the wider one.
    raise AssertionError("The whole map has no frontier, and so is never too small.")
