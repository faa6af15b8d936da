"""`mptsp network`: build the streets and their traffic once, for many instances."""

from pathlib import Path
from typing import Annotated, Any

import mptsp_graph as mp
from mptsp_graph.cli.flags import Flags
from mptsp_graph.cli.input_files import files_among
from mptsp_graph.cli.output import report_written, show, show_json
from mptsp_graph.cli.parameters import JsonFlag, Keywords, output_flag
from mptsp_graph.options import building
from mptsp_graph.runtime.files import check_output
from mptsp_graph.runtime.outputs import protect_inputs

NetworkOutput = Annotated[Path, output_flag("The network to write, ending in .network.")]


def network(
    *,
    output: NetworkOutput,
    streets: building.Map = None,
    options: Annotated[Keywords, Flags(building.KnownStops, building.BuildOptions)],
    as_json: JsonFlag = False,
) -> None:
    """Store streets with their traffic, so that each day's build needs only the stops.

    mptsp network --network city.osm.pbf --traffic tracks/ --period 30min -o city.network
    """
    check_output(output, [building.NETWORK_ENDING])
    protect_inputs([output], streets, *files_among(options))
    built = mp.build_network(streets, **options)
    built.save(output)
    describe_network(built, as_json)
    report_written([output])


def describe_network(built: Any, as_json: bool) -> None:
    """Print the size of a `Network`, and where its traffic comes from."""
    from mptsp_graph.instances.network_dataset.dataset import content_of

    totals = content_of(built).totals()
    if as_json:
        show_json(totals)
        return
    show(f"Streets    {totals['streets']:,}, counting each direction")
    if totals["streets_observed"]:
        show(f"With data  {totals['streets_observed']:,}")
    show(f"Scenarios  {totals['scenarios']:,} ({totals['traffic']})")
    if totals["periods"]:
        show(f"Periods    {totals['periods']:,}")
    if totals["visits"]:
        show(f"Visits     {totals['visits']:,}")
    show(f"Id         {totals['network_id']}")
