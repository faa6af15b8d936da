"""Commands that make and describe instances."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import mptsp_graph as mp
from mptsp_graph.cli import arguments as arg
from mptsp_graph.cli.groups import Group
from mptsp_graph.cli.output import report_written, show, show_json
from mptsp_graph.runtime.files import check_output
from mptsp_graph.runtime.outputs import protect_inputs

Output = Annotated[Path, Option("--output", "-o", help="Ending in mptsp, graphml, csv or parquet.")]
Paths = Annotated[int, Option(help="The most paths between two stops.")]
Network = Annotated[Path | None, Option(help=".osm.pbf, OSM XML, GraphML or a layer of lines.")]
Place = Annotated[str | None, Option(help="Download this place's streets instead.")]
TrafficZero = Annotated[str | None, Option(help="What a speed of 0 means: closed or unobserved.")]
TrafficUnit = Annotated[
    str | None, Option(help="seconds, minutes, kph, mph or m/s, if the headers do not say.")
]


def _of_stops(text: str, *names: str) -> Any:
    return Option(*names, help=text, rich_help_panel="Reading the stops")


Clock = Annotated[
    dict[str, Any],
    Group(
        "The clock, and gaps",
        period=(str, "Keep the clock: each day has a time for each period, such as 15min."),
        hours=(str, "Use only these hours, such as 06:00-19:00."),
        days=(str, "Use only these days, such as mon-fri."),
        time_zone=(str, "The streets' zone, such as Europe/Copenhagen, for timestamps in UTC."),
        fill=(str, "How to fill what was not observed: median (the default), nearby or gnn."),
    ),
]
Vehicle = Annotated[
    dict[str, Any],
    Group(
        "The vehicle",
        curb=(str, "right or left: serve each stop from that side, without turning round there."),
        vehicle_height=(float, "In metres. Default 2.5."),
        vehicle_weight=(float, "In tonnes. Default 3.5."),
    ),
]
Lines = Annotated[
    dict[str, Any],
    Group(
        "Reading a layer of lines",
        network_layer=(str, "The layer of streets, in a file that has several."),
        network_where=(str, "Use only the lines of which this SQL is true: \"AR_AUTO = 'Y'\"."),
        oneway_column=(str, "The column that says which way a line may be driven."),
        speed_column=(str, "The column of speeds, in km/h unless its name says mph."),
        class_column=(str, "The column of road classes."),
        codes=(
            list[str],
            "ROLE:VALUE=MEANING,...: what the layer's values mean for class, direction, access or "
            'level, such as "class:Treppe=steps,Kreisstraße=secondary". Repeatable.',
        ),
    ),
]
Tables = Annotated[
    dict[str, Any],
    Group(
        "Reading tables",
        column=arg.COLUMN,
        time_unit=(str, "s, min or h, if the header of --times does not say."),
        time_column=(str, "The column of --times that holds them, or its sheet."),
        encoding=(str, "Of text that is not UTF-8, such as cp1251 or cp932."),
    ),
]


def build(
    stops: Annotated[Path, Option(help="CSV, xlsx, GeoJSON, GeoPackage, shapefile, GPX or KML.")],
    output: Output,
    network: Network = None,
    place: Place = None,
    traffic: Annotated[
        list[Path] | None,
        Option(help="GPS tracks, times or speeds. Repeatable. Default: simulate."),
    ] = None,
    traffic_unit: TrafficUnit = None,
    traffic_zero: TrafficZero = None,
    times: Annotated[
        list[Path] | None,
        Option(help="Times between the stops, in place of streets. Repeat it for a file a day."),
    ] = None,
    visits: Annotated[
        list[Path] | None, Option(help="A log of past visits, for --service-time observed.")
    ] = None,
    paths: Paths = 3,
    scenarios: Annotated[int | None, Option(help="How many to simulate. Default 100.")] = None,
    seed: arg.Seed = 0,
    crs: Annotated[str | None, _of_stops("The CRS of the stops, such as EPSG:32722.")] = None,
    depot: Annotated[str | None, _of_stops("The depot's id. Default: the first stop.")] = None,
    id_column: Annotated[str | None, _of_stops("The column of ids.")] = None,
    x_column: Annotated[str | None, _of_stops("The column of longitude or easting.")] = None,
    y_column: Annotated[str | None, _of_stops("The column of latitude or northing.")] = None,
    layer: Annotated[str | None, _of_stops("The layer, in a file that has several.")] = None,
    max_snap_distance: Annotated[float, _of_stops("The most metres from a stop to a road.")] = 500,
    skip_bad_stops: Annotated[
        bool, _of_stops("Go on without stops that cannot be placed.", "--skip-bad-stops")
    ] = False,
    *,
    vehicle: Vehicle,
    clock: Clock,
    lines: Lines,
    tables: Tables,
    as_json: arg.Json = False,
) -> None:
    """Build an instance from streets, stops and traffic."""
    _check_output(output)
    protect_inputs([output], stops, network, *(traffic or []), *(times or []), *(visits or []))
    G = mp.build_instance(
        network,
        stops,
        place=place,
        traffic=list(traffic) if traffic else None,
        traffic_unit=traffic_unit,
        traffic_zero=traffic_zero,
        times=times or None,
        visits=list(visits) if visits else None,
        paths=paths,
        scenarios=scenarios,
        seed=seed,
        crs=crs,
        depot=depot,
        id_column=id_column,
        x_column=x_column,
        y_column=y_column,
        layer=layer,
        max_snap_distance=max_snap_distance,
        skip_bad_stops=skip_bad_stops,
        **vehicle,
        **clock,
        **lines,
        **tables,
    )
    _store(G, output, as_json)


def generate(
    stops: Annotated[int, Option(help="The number of stops.")],
    output: Output,
    scenarios: Annotated[int, Option(help="How many to simulate.")] = 100,
    paths: Paths = 3,
    seed: arg.Seed = 0,
    as_json: arg.Json = False,
) -> None:
    """Generate a city like those of the SIPLIB benchmark."""
    _check_output(output)
    _store(
        mp.generate_instance(stops, scenarios=scenarios, paths=paths, seed=seed), output, as_json
    )


def info(instance: arg.Instance, *, reading: arg.Reading, as_json: arg.Json = False) -> None:
    """Describe an instance."""
    _describe(mp.read_instance(instance, **reading), as_json)


def _check_output(output: Path) -> None:
    from mptsp_graph.instances.formats.instance_files import WRITERS

    check_output(output, WRITERS)


def _store(G: Any, output: Path, as_json: bool) -> None:
    mp.write_instance(G, output)
    _describe(G, as_json)
    report_written([output])


def _describe(G: Any, as_json: bool) -> None:
    from mptsp_graph.model.overview import Overview

    overview = Overview.of(G)
    if as_json:
        show_json(vars(overview))
    else:
        show(overview)
