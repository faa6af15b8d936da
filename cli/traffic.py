"""`mptsp traffic`: the matching alone."""

from pathlib import Path
from typing import Annotated, Any, get_args

from typer import Option

import mptsp_graph as mp
from mptsp_graph.cli import arguments as arg
from mptsp_graph.cli import instances
from mptsp_graph.cli.output import report_outputs, show, show_json
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.outputs import is_same_file, protect_inputs

Clock = Annotated[dict[str, Any], get_args(instances.Clock)[1].without("fill")]
Vehicle = Annotated[dict[str, Any], get_args(instances.Vehicle)[1].without("curb")]
Tables = Annotated[
    dict[str, Any], get_args(instances.Tables)[1].without("time_unit", "time_column")
]


def traffic(
    traffic: Annotated[list[Path], Option(help="GPS tracks, or times or speeds. Repeatable.")],
    output: Annotated[
        list[Path] | None,
        Option(
            "--output",
            "-o",
            help="Times (parquet, csv), streets (gpkg, geojson) or a page (html). Repeatable.",
        ),
    ] = None,
    network: instances.Network = None,
    place: instances.Place = None,
    stops: Annotated[Path | None, Option(help="The tracks' halts at these are visits.")] = None,
    visits_to: Annotated[Path | None, Option(help="Write the visits, as csv or parquet.")] = None,
    traffic_unit: instances.TrafficUnit = None,
    traffic_zero: instances.TrafficZero = None,
    identify: Annotated[
        bool, Option("--identify", help="Keep vehicles' names, and the places not matched.")
    ] = False,
    crs: Annotated[str | None, Option(help="The CRS of coordinates in metres or feet.")] = None,
    layer: Annotated[str | None, Option(help="The stops' layer, if there are several.")] = None,
    *,
    vehicle: Vehicle,
    clock: Clock,
    lines: instances.Lines,
    tables: Tables,
    as_json: arg.Json = False,
) -> None:
    """Lay GPS tracks or a supplier's speeds on the streets, and show what was observed."""
    from mptsp_graph.export.formats import check_destination
    from mptsp_graph.export.traffic.files import check_traffic_outputs, write_traffic_outputs

    outputs = output or []
    check_traffic_outputs(outputs, visits_to)
    if visits_to and not stops:
        raise InputError("--visits-to needs --stops, to tell which halts are visits. Give both.")
    for path in [*outputs, visits_to] if visits_to else outputs:
        protect_inputs([path], *traffic)
        _protect_layer(path, network, lines.get("network_layer"))
        _protect_layer(path, stops, layer or "stops")
        check_destination(path)
    survey = mp.match_traffic(
        network,
        list(traffic),
        stops=stops,
        place=place,
        traffic_unit=traffic_unit,
        traffic_zero=traffic_zero,
        identify=identify,
        crs=crs,
        layer=layer,
        **vehicle,
        **clock,
        **lines,
        **tables,
    )
    log = write_traffic_outputs(survey, outputs, visits_to)
    totals = survey.totals()
    if as_json:
        show_json(totals)
    else:
        show(
            "Streets observed  {streets_observed:,} of {streets:,}\n"
            "Observations      {observations:,}\n"
            "Scenarios         {scenarios:,}\n"
            "Not matched       {unmatched:,} places".format(**totals)
        )
        if survey.visits is not None:
            show(f"Visits            {totals['visits']:,}")
    report_outputs(log)


def _protect_layer(output: Path, source: Path | None, layer: str | None) -> None:
    """Refuse to write over an input. A GeoPackage may gain layers beside the one that is read."""
    from mptsp_graph.export.layers.geopackage import tables_to_replace
    from mptsp_graph.export.layers.signatures import TRAFFIC_LAYERS

    if source is None or output.suffix.lower() != ".gpkg" or not is_same_file(output, source):
        protect_inputs([output], source)
        return
    replaced = tables_to_replace(output, TRAFFIC_LAYERS)
    if replaced and (layer is None or layer in replaced):
        raise InputError(
            f"{output} is an input, and writing to it would replace {listing(replaced)}. Write to "
            "another name, or read another layer with --network-layer or --layer."
        )
