"""The roles of a traffic table's columns, and the suppliers' layouts that are known."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from mptsp_graph.instances.tables.coordinates import COORDINATE_ALIASES, COORDINATE_ROLES
from mptsp_graph.parsing.tables.roles import Layout, Roles
from mptsp_graph.runtime.option_names import option

# These name a way of OpenStreetMap, or a line of a layer by whatever id it has.
WAY_IDS = ("osm_way_id", "way_id", "osmid", "osm_id", "way")
ENDS = ("start_x", "start_y", "end_x", "end_y")

_LINK_WORDS = ("segment", "seg", "link", "edge", "line", "street", "road")
_DETECTORS = ("detector", "sensor", "station", "site", "loop")
DETECTOR_IDS = [f"{name}{end}" for name in _DETECTORS for end in ("_id", "id", "")]


def _end_names(ends: tuple[str, ...], axes: tuple[str, ...]) -> list[str]:
    """List headers such as `start_lon` and `lon_start`."""
    return [name for end in ends for axis in axes for name in (f"{end}_{axis}", f"{axis}_{end}")]


_STARTS, _FINISHES = ("start", "from", "begin"), ("end", "to")
_XS, _YS = ("longitude", "lon", "lng", "long", "x"), ("latitude", "lat", "y")


@dataclass(frozen=True)
class SupplierLayout(Layout):
    """A supplier's layout, with its dates' order and the cells that mark a reading as invalid."""

    month_first: bool = False
    invalid_marks: Mapping[str, str] = field(default_factory=dict)


LAYOUTS = (
    SupplierLayout(
        "NPMRDS",
        ("tmc_code", "measurement_tstamp"),
        {"line_id": ("tmc_code",), "speed": ("speed",)},
        {"speed": "mph"},
        month_first=True,
    ),
    Layout("HERE Traffic Analytics", ("link_dir", "mean"), {"speed": ("mean",)}, {"speed": "kph"}),
    Layout(
        "HERE Traffic Analytics",
        ("tmc", "mean", "freeflow|spdlimit|epoch_5min|epoch_15min|epoch_60min"),
        {"line_id": ("tmc",), "speed": ("mean",)},
        {"speed": "kph"},
    ),
    # The open data portal and the live feed spell the same headers in two ways.
    SupplierLayout(
        "New York's DOT",
        ("link_points|linkPoints", "speed", "data_as_of|DataAsOf"),
        {
            "line_id": ("link_id", "linkId"),
            "speed": ("speed",),
            "line": ("link_points", "linkPoints"),
            "timestamp": ("data_as_of", "DataAsOf"),
        },
        {"speed": "mph"},
        month_first=True,
        invalid_marks={"status": "-101"},
    ),
    Layout(
        "TomTom Traffic Stats",
        ("segmentId", "averageTravelTime"),
        {"speed": (), "travel_time": ("averageTravelTime",)},
        {"travel_time": "s"},
    ),
    Layout(
        "OSRM",
        ("from_osm_id", "to_osm_id", "edge_speed_in_km_h"),
        {"u": ("from_osm_id",), "v": ("to_osm_id",), "speed": ("edge_speed_in_km_h",)},
        {"speed": "kph"},
        {"speed": {"0": "closed"}},
    ),
)
TRAFFIC_ROLES = Roles(
    "traffic",
    {
        "u": (
            *("u", "osm_start_node_id", "start_node", "from_node", "start_node_id"),
            *("from_node_id", "from", "from_osm_id"),
        ),
        "v": (
            *("v", "osm_end_node_id", "end_node", "to_node", "end_node_id", "to_node_id", "to"),
            "to_osm_id",
        ),
        "key": ("key",),
        "line_id": (
            *(*WAY_IDS, "tmc_code", "tmc"),
            *(f"{word}{separator}id" for word in _LINK_WORDS for separator in ("_", "")),
            *(*DETECTOR_IDS, "segment", "link", "id"),
        ),
        "directed_id": ("link_dir", "linkdir"),
        "direction": ("direction", "dir", "travel_direction", "direction_of_travel", "travel_dir"),
        "bearing": ("bearing", "heading", "azimuth"),
        "speed": ("speed", "avg_speed", "average_speed", "mean_speed", "current_speed"),
        "travel_time": (),
        "timestamp": (
            *("measurement_tstamp", "data_as_of", "time_stamp", "measurement_time"),
            *("measured_at", "observed_at", "recorded_at", "last_updated"),
        ),
        "scenario": (),
        "line": ("link_points", "linestring", "polyline", "geojson", "geo_shape", "wkb"),
        "start_x": _end_names(_STARTS, _XS),
        "start_y": _end_names(_STARTS, _YS),
        "end_x": _end_names(_FINISHES, _XS),
        "end_y": _end_names(_FINISHES, _YS),
        **COORDINATE_ROLES,
    },
    LAYOUTS,
    header_hints={"direction": r"(^|_)(dir|direction|bound|richtung|sens|sentido|richting)(_|$)"},
    aliases=COORDINATE_ALIASES,
)


def column_option(role: str, column: str = "NAME") -> str:
    """The option that names a role's column in the traffic, and in no other table."""
    return option("columns", {f"traffic.{role}": column})
