"""`mptsp export`: write a plan, or a table of routes, as maps, layers or tables."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from mptsp_graph.cli.input_files import files_among, read_inputs
from mptsp_graph.cli.output import report_outputs, show_json
from mptsp_graph.cli.parameters import (
    PLAN_FORMATS,
    InstanceArgument,
    JsonFlag,
    PlanArgument,
    ReadingFlags,
    WorkdayFlags,
    output_flag,
)
from mptsp_graph.options.exporting import Tiles


def export(
    instance: InstanceArgument,
    plan: PlanArgument,
    more: Annotated[list[Path] | None, Argument(help="More files to write.")] = None,
    *,
    outputs: Annotated[
        list[Path], output_flag(f"A file to write: {PLAN_FORMATS}.", repeatable=True)
    ],
    workday: WorkdayFlags,
    tiles: Tiles = None,
    as_json: JsonFlag = False,
    reading: ReadingFlags,
) -> None:
    """Write a plan, or your own routes, as maps, layers or tables.

    mptsp export city.mptsp plan.json -o routes.gpkg -o routes.html
    """
    from mptsp_graph.export.formats import check_destination, check_names, write_plan_outputs

    outputs = [*outputs, *(more or [])]
    check_names(outputs, [instance, plan, *files_among(workday)])
    for path in outputs:
        check_destination(path)
    [G], workday, routes = read_inputs([instance], reading, workday, plan)
    log = write_plan_outputs(G, routes, outputs, tiles, workday)
    if as_json and log.written:
        show_json([str(path) for path in log.written])
    report_outputs(log)
