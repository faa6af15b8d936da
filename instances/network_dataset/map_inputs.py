"""Read the map and the traffic that the options of a build name."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from mptsp_graph.instances.formats.leg_headers import LEG_ROLES
from mptsp_graph.instances.network.layers.codes import Codes
from mptsp_graph.instances.network.layers.layouts import NETWORK_ROLES
from mptsp_graph.instances.network.layers.lines import LineOptions
from mptsp_graph.instances.network.pieces import RoadMap
from mptsp_graph.instances.network.sources import open_map
from mptsp_graph.instances.network.vehicle_profile import VehicleProfile
from mptsp_graph.instances.network_dataset.file import is_built_network
from mptsp_graph.instances.network_dataset.inputs import BuildInputs
from mptsp_graph.instances.stops.stop_files import STOP_ROLES
from mptsp_graph.instances.traffic.gps.track_files import TRACK_ROLES
from mptsp_graph.instances.traffic.links.columns import TRAFFIC_ROLES
from mptsp_graph.instances.traffic.source import Traffic, read_traffic
from mptsp_graph.instances.visits.visit_table import VISIT_ROLES
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.option_names import option


class MapInputs(BuildInputs):
    """The `BuildInputs` of a call that is not given a built network, and so may read any table."""

    tables = (STOP_ROLES, NETWORK_ROLES, LEG_ROLES, VISIT_ROLES, TRAFFIC_ROLES, TRACK_ROLES)

    def __init__(self, function: str, keywords: Mapping[str, Any]) -> None:
        super().__init__(function, keywords)
        self._vehicle = VehicleProfile(self["vehicle_height"], self["vehicle_weight"])
        self.columns.add_short_forms(
            NETWORK_ROLES, {role: self[f"{role}_column"] for role in ("oneway", "speed", "class")}
        )
        codes = Codes(self["codes"])
        if not codes:
            self.given.pop("codes", None)
        self._lines = LineOptions(self["network_layer"], self["network_where"], self.columns, codes)

    def read_traffic(self) -> Traffic:
        """Read the observed traffic or, if there is none, check the options of the simulation."""
        return read_traffic(
            self["traffic"],
            traffic_unit=self["traffic_unit"],
            traffic_zero=self["traffic_zero"],
            scenarios=self["scenarios"],
            period=self["period"],
            hours=self["hours"],
            days=self["days"],
            time_zone=self["time_zone"],
            fill=self["fill"] or "median",
            encoding=self["encoding"],
            columns=self.columns,
            crs=self["crs"],
        )

    def require_one_map(self, network: object) -> None:
        """Refuse a call that gives no map, two maps, or a network that is already built."""
        if (network is None) == (self["place"] is None):
            raise InputError(
                f"Give the streets in one way: {option('network', 'FILE')} or "
                f"{option('place', 'NAME')}."
            )
        if is_built_network(network):
            raise InputError(
                "This network is already built, and no traffic can be matched to it. Give "
                f"{option('network')} the map that it was built from."
            )

    @contextmanager
    def open_map(self, network: Any) -> Iterator[RoadMap]:
        """Open the map, after all other tables were read. Scratch files last for the block."""
        with open_map(
            network,
            place=self["place"],
            vehicle=self._vehicle,
            lines=self._lines,
            encoding=self["encoding"],
        ) as road_map:
            self._lines.codes.refuse_unapplied()
            self.columns.refuse_unused()
            yield road_map
