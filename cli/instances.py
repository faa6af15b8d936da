"""`mptsp build`, `generate` and `info`: the commands that make and describe instances."""

from pathlib import Path
from typing import Annotated, Any

import mptsp_graph as mp
from mptsp_graph.cli.flags import Flags
from mptsp_graph.cli.input_files import files_among
from mptsp_graph.cli.network import describe_network
from mptsp_graph.cli.output import report_written, show, show_json
from mptsp_graph.cli.parameters import (
    InstanceArgument,
    JsonFlag,
    Keywords,
    ReadingFlags,
    output_flag,
)
from mptsp_graph.options import building
from mptsp_graph.options.building import NETWORK_ENDING
from mptsp_graph.options.search import Seed
from mptsp_graph.runtime.files import check_output
from mptsp_graph.runtime.outputs import protect_inputs

InstanceOutput = Annotated[
    Path,
    output_flag(
        "The instance to write, ending in mptsp, graphml, csv or parquet. Or a map of it, ending "
        "in gpkg."
    ),
]


def build(
    *,
    stops: building.Stops,
    output: InstanceOutput,
    network: building.MapOrNetwork = None,
    options: Annotated[Keywords, Flags(building.BuildOptions, *building.BUILD_INSTANCE)],
    as_json: JsonFlag = False,
) -> None:
    """Build an instance from streets, stops and traffic.

    mptsp build --network city.osm.pbf --stops stops.csv --traffic speeds.csv -o city.mptsp

    mptsp build --network city.network --stops today.csv --avoid closures.gpkg -o today.mptsp
    """
    _check_output(output)
    protect_inputs([output], stops, network, *files_among(options))
    _store(mp.build_instance(network, stops, **options), output, as_json)


def generate(
    *,
    stops: building.StopCount,
    output: InstanceOutput,
    options: Annotated[
        Keywords, Flags(building.GeneratedScenarios, building.GeneratedPaths, Seed, section="")
    ],
    as_json: JsonFlag = False,
) -> None:
    """Generate a city like those of the SIPLIB benchmark.

    mptsp generate --stops 20 -o city.mptsp
    """
    _check_output(output)
    _store(mp.generate_instance(stops, **options), output, as_json)


def info(instance: InstanceArgument, *, reading: ReadingFlags, as_json: JsonFlag = False) -> None:
    """Describe an instance, or a stored network."""
    if instance.suffix.lower() == NETWORK_ENDING and not reading:
        describe_network(mp.read_network(instance), as_json)
        return
    _describe(mp.read_instance(instance, **reading), as_json)


def _check_output(output: Path) -> None:
    from mptsp_graph.export.graphs.files import INSTANCE_ENDINGS

    check_output(output, INSTANCE_ENDINGS)
    if output.suffix.lower() == ".gpkg":
        from mptsp_graph.export.layers.geopackage import check_geopackage

        check_geopackage(output)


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
