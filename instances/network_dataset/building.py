"""`build_network`: read the streets and the traffic once, for many instances."""

import logging
from typing import Unpack

from mptsp_graph.instances.network_dataset.builder import NetworkBuilder
from mptsp_graph.instances.network_dataset.dataset import Network
from mptsp_graph.instances.network_dataset.map_inputs import MapInputs
from mptsp_graph.instances.paths.search_area import widening_areas
from mptsp_graph.instances.stops.placing import Stops
from mptsp_graph.options import building
from mptsp_graph.options.documenting import documented
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

_MAX_SNAP_METRES = 500
_OPTIONS_OF_STOPS = ("id_column", "x_column", "y_column", "layer")


@documented
def build_network(
    network: building.Map = None,
    *,
    stops: building.KnownStops = None,
    **options: Unpack[building.BuildOptions],
) -> Network:
    """Read the streets and the traffic, and give every street a time in every scenario.

    This is the slow part of `build_instance`, done once: GPS tracks or observed speeds are matched
    to the streets, and the gaps are imputed. Without `traffic`, the traffic is simulated. Give
    either `network` or `place`.

    Returns
    -------
    Network
        Give it to `build_instance` with each day's stops, or `save` it.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> import geopandas as gpd
    >>> import pandas as pd
    >>> block = ["LINESTRING (9 48, 9.01 48, 9.01 48.01, 9 48.01, 9 48)"]
    >>> streets = gpd.GeoDataFrame(geometry=gpd.GeoSeries.from_wkt(block), crs="EPSG:4326")
    >>> network = mp.build_network(streets, scenarios=10)
    >>> stops = pd.DataFrame({"id": ["depot", "shop"], "lon": [9.005, 9.01], "lat": [48, 48.005]})
    >>> list(mp.build_instance(network, stops).nodes)
    ['depot', 'shop']
    """
    inputs = MapInputs("build_network", options)
    inputs.require_one_map(network)
    known_stops = None
    if stops is not None:
        rows = inputs.read_stops(stops)
        known_stops = Stops.of(rows, inputs["crs"], _MAX_SNAP_METRES, may_skip=True)
    elif unused := [name for name in _OPTIONS_OF_STOPS if name in inputs.given]:
        raise InputError(
            f"{option(unused[0])} is for the stops. Give {option('stops')} too, or leave it out."
        )
    traffic = inputs.read_traffic()
    with inputs.open_map(network) as road_map:
        known_stops = known_stops and known_stops.fitted_to(road_map.boxes)
        builder = NetworkBuilder(road_map, traffic, inputs["seed"], known_stops)
        if known_stops:
            _read_streets_around(builder, known_stops)
        else:
            builder.read_whole()
        content = builder.content()
    builder.report()
    if stops is None and traffic.seen and traffic.seen.has_tracks:
        logger.info(
            "No visits are stored. With %s, the tracks also give service times, and short "
            "deliveries are not taken for slow traffic.",
            option("stops"),
        )
    return Network(content)


def _read_streets_around(builder: NetworkBuilder, stops: Stops) -> None:
    """Read the streets that an instance of these stops would read: all, unless the map is large."""
    area = next(widening_areas(builder, stops, "any", closures=()))
    if not area.good.all():
        logger.warning(
            "%s no coordinates, or no road within %d m: %s.",
            counted(int((~area.good).sum()), "stop has", "stops have"),
            _MAX_SNAP_METRES,
            listing(stops.ids[~area.good]),
        )
    if not builder.is_whole:
        logger.info(
            "The map is large, so the network covers only the area around the stops. To cover all "
            "of it, leave out %s.",
            option("stops"),
        )
