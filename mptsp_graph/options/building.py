"""The options for building an instance from streets, stops and traffic."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, TypedDict

from mptsp_graph.options.declaration import Option
from mptsp_graph.options.reading import (
    CLOCK,
    Columns,
    Days,
    Encoding,
    Hours,
    Period,
    TimeColumn,
    TimeUnit,
    TimeZone,
)

STOPS = "Reading the stops"
VEHICLE = "The vehicle"
LAYER = "Reading a layer of streets"

NETWORK_ENDING = ".network"
_MAP_FORMATS = "an .osm.pbf, OSM XML or GraphML file, or a GIS layer of lines"

Map = Annotated[
    Any,
    Option(
        name="network",
        help=f"The streets: {_MAP_FORMATS}.",
        python_help="It may also be an osmnx graph or a GeoDataFrame. Give None with `place`.",
        flag_type=Path,
    ),
]
MapOrNetwork = Annotated[
    Any,
    Option(
        name="network",
        help=f"The streets: {_MAP_FORMATS}. Or a stored .network, which has its traffic too.",
        python_help="It may also be a `Network`, an osmnx graph or a GeoDataFrame. Give None with "
        "`place`, `times` or `straight_lines`.",
        flag_type=Path,
    ),
]
Place = Annotated[
    str | None,
    Option(
        name="place",
        help="Download the streets of this place from OpenStreetMap, instead of reading {network}.",
        example="Piedmont, California",
    ),
]
Stops = Annotated[
    Any,
    Option(
        name="stops",
        help="The stops: a table with coordinates, or a GIS file of points.",
        python_help="It may also be a DataFrame, a GeoDataFrame, a GeoSeries, or an array or list "
        "of (x, y).",
        flag_type=Path,
    ),
]
_OBSERVED_TRAFFIC = Option(
    name="traffic",
    help="GPS tracks, or observed travel times or speeds, in one or more files or folders.",
    python_help="It may be a file, a DataFrame or a list of these.",
    flag_type=Path,
    takes_list=True,
)
ObservedTraffic = Annotated[Any, _OBSERVED_TRAFFIC]
Traffic = Annotated[
    Any,
    replace(_OBSERVED_TRAFFIC, help=f"{_OBSERVED_TRAFFIC.help} Without it, traffic is simulated."),
]
Avoid = Annotated[
    Any,
    Option(
        name="avoid",
        help="A GIS file of polygons, lines or points, which close the streets that they touch. "
        "Where a column named factor has a value, it multiplies their travel times instead.",
        python_help="It may also be a GeoDataFrame, a shapely geometry or a list of these.",
        flag_type=Path,
        takes_list=True,
    ),
]
StraightLines = Annotated[
    str | None,
    Option(
        name="straight_lines",
        help="With no streets or times, estimate the times from straight lines at this speed, with "
        "a detour factor of 1.3.",
        example="30kph",
    ),
]
TrafficUnit = Annotated[
    str | None,
    Option(
        name="traffic_unit",
        help="The unit of {traffic}, if its headers do not say: seconds, minutes, kph, mph or m/s.",
    ),
]
TrafficZero = Annotated[
    str | None,
    Option(
        name="traffic_zero",
        help="What a speed of 0 means: closed, as in OSRM's files, or unobserved, as in all "
        "others.",
    ),
]
Times = Annotated[
    Any,
    Option(
        name="times",
        help="Tables of travel times between the stops, to use instead of streets. Several files "
        "are several days.",
        python_help="It may also be a DataFrame, an array, a tensor, or a list or dict of these "
        "with one for each scenario. `read_instance` lists the layouts.",
        flag_type=Path,
        takes_list=True,
    ),
]
Visits = Annotated[
    Any,
    Option(
        name="visits",
        help="Logs of past visits, from which observed service times are drawn.",
        python_help="It may be a file, a folder, a DataFrame or a list of these.",
        flag_type=Path,
        takes_list=True,
    ),
]
Paths = Annotated[
    int,
    Option(
        name="paths", help="The most paths to keep between two stops.", default=3, flag_type=int
    ),
]
SimulatedScenarios = Annotated[
    int | None,
    Option(
        name="scenarios", help="How many scenarios to simulate. The default is 100.", flag_type=int
    ),
]
BuildSeed = Annotated[
    int,
    Option(
        name="seed",
        help="The seed of the simulated and imputed traffic, and of the choice of paths.",
        default=0,
        flag_type=int,
    ),
]
Imputation = Annotated[
    str | None,
    Option(
        name="fill",
        help="How to estimate the times of streets that were not observed: median (the default), "
        "nearby or gnn.",
        section=CLOCK,
    ),
]

Crs = Annotated[
    object,
    Option(
        name="crs",
        help="The CRS of coordinates whose file does not state one. The default is longitude and "
        "latitude.",
        example="EPSG:32722",
        section=STOPS,
    ),
]
Depot = Annotated[
    object,
    Option(name="depot", help="The id of the depot. The default is the first stop.", section=STOPS),
]
IdColumn = Annotated[
    str | None, Option(name="id_column", help="The column of the stops' ids.", section=STOPS)
]
XColumn = Annotated[
    str | None, Option(name="x_column", help="The column of longitudes or eastings.", section=STOPS)
]
YColumn = Annotated[
    str | None, Option(name="y_column", help="The column of latitudes or northings.", section=STOPS)
]
StopsLayer = Annotated[
    str | None,
    Option(name="layer", help="The layer of stops, in a file that has several.", section=STOPS),
]
MaxSnapDistance = Annotated[
    float,
    Option(
        name="max_snap_distance",
        help="The greatest distance from a stop to its road, in metres.",
        default=500,
        flag_type=float,
        section=STOPS,
    ),
]
SkipBadStops = Annotated[
    bool,
    Option(
        name="skip_bad_stops",
        help="Leave out, with a warning, the stops that have no coordinates or are too far from a "
        "road. Otherwise they are an error.",
        flag_type=bool,
        section=STOPS,
    ),
]

Curb = Annotated[
    str,
    Option(
        name="curb",
        help="Give right or left to serve each stop from that side of the vehicle, without turning "
        "round there.",
        default="any",
        section=VEHICLE,
    ),
]
VehicleHeight = Annotated[
    float,
    Option(
        name="vehicle_height",
        help="In metres. Roads with a lower limit are not used.",
        default=2.5,
        flag_type=float,
        section=VEHICLE,
    ),
]
VehicleWeight = Annotated[
    float,
    Option(
        name="vehicle_weight",
        help="In tonnes. Roads with a lower limit are not used.",
        default=3.5,
        flag_type=float,
        section=VEHICLE,
    ),
]

NetworkLayer = Annotated[
    str | None,
    Option(
        name="network_layer",
        help="The layer of streets, in a file that has several.",
        section=LAYER,
    ),
]
NetworkWhere = Annotated[
    str | None,
    Option(
        name="network_where",
        help="Use only the lines for which this SQL condition is true.",
        example="AR_AUTO = 'Y'",
        separator=" AND ",
        section=LAYER,
    ),
]
OnewayColumn = Annotated[
    str | None,
    Option(
        name="oneway_column",
        help="The column that says in which direction a line may be driven.",
        section=LAYER,
    ),
]
SpeedColumn = Annotated[
    str | None,
    Option(
        name="speed_column",
        help="The column of speeds, which are in km/h unless its name says mph.",
        section=LAYER,
    ),
]
ClassColumn = Annotated[
    str | None, Option(name="class_column", help="The column of road classes.", section=LAYER)
]
Codes = Annotated[
    str | Sequence[str] | Mapping[str, Mapping[Any, Any]] | None,
    Option(
        name="codes",
        help="What the layer's values mean, as ROLE:VALUE=MEANING,... for the role class, "
        "direction, access or level.",
        python_help="It may also be a list of these, or a dict such as "
        "{'class': {'Treppe': 'steps'}}.",
        example="class:Treppe=steps,Kreisstraße=secondary",
        takes_list=True,
        section=LAYER,
    ),
]
STREET_LAYER = (NetworkLayer, NetworkWhere, OnewayColumn, SpeedColumn, ClassColumn, Codes)


class NetworkOptions(TypedDict, total=False):
    """The options that decide the streets and their times. A built network has settled them."""

    place: Place
    traffic: Traffic
    traffic_unit: TrafficUnit
    traffic_zero: TrafficZero
    scenarios: SimulatedScenarios
    seed: BuildSeed
    vehicle_height: VehicleHeight
    vehicle_weight: VehicleWeight
    period: Period
    hours: Hours
    days: Days
    time_zone: TimeZone
    fill: Imputation
    network_layer: NetworkLayer
    network_where: NetworkWhere
    oneway_column: OnewayColumn
    speed_column: SpeedColumn
    class_column: ClassColumn
    codes: Codes


class BuildOptions(NetworkOptions, total=False):
    """The keywords that `build_network` and `build_instance` share."""

    crs: Crs
    id_column: IdColumn
    x_column: XColumn
    y_column: YColumn
    layer: StopsLayer
    columns: Columns
    encoding: Encoding


# The options that `build_instance` has beside its network, its stops and `BuildOptions`.
BUILD_INSTANCE = (
    Avoid,
    Times,
    StraightLines,
    Visits,
    Paths,
    Depot,
    MaxSnapDistance,
    SkipBadStops,
    Curb,
    TimeUnit,
    TimeColumn,
)

# `build_network`
KnownStops = Annotated[
    Any,
    Option(
        name="stops",
        help="All the stops that you serve. The tracks' visits to them are stored, as observed "
        "service times. Of a map larger than a city, only the area around them is stored.",
        python_help="It may be a file, a DataFrame or a GeoDataFrame.",
        flag_type=Path,
    ),
]

# `generate_instance`
StopCount = Annotated[
    int, Option(name="stops", help="The number of stops, including the depot.", flag_type=int)
]
GeneratedPaths = Annotated[
    int,
    Option(
        name="paths",
        help="How many alternative paths join every two stops.",
        default=3,
        flag_type=int,
    ),
]
GeneratedScenarios = Annotated[
    int,
    Option(name="scenarios", help="How many scenarios to simulate.", default=100, flag_type=int),
]

# `match_traffic`
VisitedStops = Annotated[
    Any,
    Option(
        name="stops",
        help="A file of stops. The tracks' stays at these stops are reported as visits.",
        flag_type=Path,
    ),
]
Identify = Annotated[
    bool,
    Option(
        name="identify",
        help="Keep the vehicles' names in the visits, and the exact places at which tracks were "
        "not matched.",
        flag_type=bool,
    ),
]
# The options of `match_traffic` beside its network and its traffic.
MATCH_TRAFFIC = (
    Place,
    VisitedStops,
    TrafficUnit,
    TrafficZero,
    Identify,
    Crs,
    StopsLayer,
    VehicleHeight,
    VehicleWeight,
    Period,
    Hours,
    Days,
    TimeZone,
    *STREET_LAYER,
    Columns,
    Encoding,
)
