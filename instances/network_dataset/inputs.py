"""Read the inputs that the options of a build name: the map, the traffic and the stops."""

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
from mptsp_graph.instances.stops.stop_files import STOP_ROLES, StopRows, read_stop_rows
from mptsp_graph.instances.traffic.gps.track_files import TRACK_ROLES
from mptsp_graph.instances.traffic.links.columns import TRAFFIC_ROLES
from mptsp_graph.instances.traffic.source import Traffic, read_traffic
from mptsp_graph.instances.visits.visit_table import VISIT_ROLES
from mptsp_graph.model.scenarios import seeded_rng
from mptsp_graph.options.building import BuildOptions
from mptsp_graph.options.declaration import options_in
from mptsp_graph.parsing.tables.roles import NamedColumns
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.option_names import option

BUILD_TABLES = (STOP_ROLES, NETWORK_ROLES, LEG_ROLES, VISIT_ROLES, TRAFFIC_ROLES, TRACK_ROLES)


class BuildInputs:
    """The `BuildOptions` of one call, and the readers that they govern.

    `given` holds the options that differ from their defaults, and `inputs[keyword]` is any option's
    value. `columns` are the columns that the user named, in all tables.
    """

    def __init__(self, function: str, keywords: Mapping[str, Any]) -> None:
        """Take the keywords that were given to the public function named `function`."""
        self._defaults = {name: one.default for name, one in options_in(BuildOptions).items()}
        for name in keywords:
            if name not in self._defaults:
                raise TypeError(f"{function}() got an unexpected keyword argument {name!r}")
        self.given = {
            name: value
            for name, value in keywords.items()
            if value is not None and (self._defaults[name] is None or value != self._defaults[name])
        }
        self._vehicle = VehicleProfile(self["vehicle_height"], self["vehicle_weight"])
        self.columns = NamedColumns(self["columns"], BUILD_TABLES)
        for roles, short_forms in (
            (STOP_ROLES, ("id", "x", "y")),
            (NETWORK_ROLES, ("oneway", "speed", "class")),
        ):
            self.columns.add_short_forms(
                roles, {role: self[f"{role}_column"] for role in short_forms}
            )
        codes = Codes(self["codes"])
        if not codes:
            self.given.pop("codes", None)
        self._lines = LineOptions(self["network_layer"], self["network_where"], self.columns, codes)
        seeded_rng(self["seed"])  # A bad seed is refused before any work.

    def __getitem__(self, keyword: str) -> Any:
        return self.given.get(keyword, self._defaults[keyword])

    def read_stops(self, stops: Any, *, needs_points: bool = True) -> StopRows:
        """Read the rows of the stops. Without `needs_points`, coordinates are optional."""
        return read_stop_rows(
            stops, self.columns, self["layer"], self["encoding"], needs_points=needs_points
        )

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
