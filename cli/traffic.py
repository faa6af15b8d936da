"""`mptsp traffic`: match traffic data to the streets, without building an instance."""

from pathlib import Path
from typing import Annotated, Any

import mptsp_graph as mp
from mptsp_graph.cli.flags import Flags
from mptsp_graph.cli.output import report_outputs, show, show_json
from mptsp_graph.cli.parameters import JsonFlag, Keywords, output_flag
from mptsp_graph.options import building
from mptsp_graph.options.exporting import VisitsTo
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.outputs import is_same_file, protect_inputs

TrafficOutputs = Annotated[
    list[Path] | None,
    output_flag(
        "A file to write: times (parquet, csv), streets (gpkg, geojson) or a page (html).",
        repeatable=True,
    ),
]


def traffic(
    *,
    traffic: building.ObservedTraffic,
    outputs: TrafficOutputs = None,
    network: building.Map = None,
    visits_to: VisitsTo = None,
    options: Annotated[Keywords, Flags(*building.MATCH_TRAFFIC)],
    as_json: JsonFlag = False,
) -> None:
    """Match GPS tracks or a supplier's speeds to the streets, and show what was observed.

    mptsp traffic --network city.osm.pbf --traffic tracks.gpx -o coverage.html
    """
    from mptsp_graph.export.formats import check_destination
    from mptsp_graph.export.traffic.files import check_traffic_outputs, write_traffic_outputs

    outputs = outputs or []
    check_traffic_outputs(outputs, visits_to)
    if visits_to and "stops" not in options:
        raise InputError("--visits-to needs --stops, to tell which stays are visits. Give both.")
    for path in [*outputs, Path(visits_to)] if visits_to else outputs:
        protect_inputs([path], *traffic)
        _protect_layer(path, network, options.get("network_layer"))
        _protect_layer(path, options.get("stops"), options.get("layer") or "stops")
        check_destination(path)

    survey = mp.match_traffic(network, traffic, **options)
    log = write_traffic_outputs(survey, outputs, visits_to)
    if as_json:
        show_json(survey.totals())
    else:
        _show_totals(survey)
    report_outputs(log)


def _show_totals(survey: Any) -> None:
    totals = survey.totals()
    show(f"Streets observed  {totals['streets_observed']:,} of {totals['streets']:,}")
    show(f"Observations      {totals['observations']:,}")
    show(f"Scenarios         {totals['scenarios']:,}")
    show(f"Not matched       {totals['unmatched']:,} places")
    if survey.visits is not None:
        show(f"Visits            {totals['visits']:,}")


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
