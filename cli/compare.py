"""`mptsp compare`: score several methods on scenarios that they did not plan on."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import mptsp_graph as mp
from mptsp_graph.cli.flags import Flags
from mptsp_graph.cli.input_files import files_among, read_inputs
from mptsp_graph.cli.output import records, report_outputs, show, show_frame, show_json
from mptsp_graph.cli.parameters import (
    InstanceArgument,
    JsonFlag,
    Keywords,
    ReadingFlags,
    WorkdayFlags,
    output_flag,
)
from mptsp_graph.options.learning import COMPARE, TRAINING
from mptsp_graph.runtime.outputs import WriteLog, protect_inputs

if TYPE_CHECKING:
    import pandas as pd


def compare(
    instance: InstanceArgument,
    *,
    output: Annotated[Path | None, output_flag("An HTML report to write.")] = None,
    settings: Annotated[Keywords, Flags(*COMPARE, section="The comparison")],
    training: Annotated[Keywords, Flags(*TRAINING)],
    workday: WorkdayFlags,
    as_json: JsonFlag = False,
    reading: ReadingFlags,
) -> None:
    """Plan with several methods on some scenarios, and score them on the rest.

    mptsp compare city.mptsp --methods ffnn,gnn,my.model -o comparison.html
    """
    from mptsp_graph.surrogates.comparison.compare import ReportError

    outputs = [output] if output else []
    model_files = [Path(item) for item in settings.get("methods", ()) if Path(item).is_file()]
    protect_inputs(outputs, instance, *model_files, *files_among(workday))
    [G], workday, _ = read_inputs([instance], reading, workday)
    keywords = workday | settings
    if training:
        keywords["options"] = training
    if output:
        keywords["report"] = output

    log = WriteLog()
    try:
        table = mp.compare(G, **keywords)
        log.written += outputs
    except ReportError as error:
        table = error.table
        log.errors.append(error)
    if as_json:
        # The output is a list of rows, so each row carries what holds for the whole table.
        shared = {key: table.attrs[key] for key in ("traffic", "verdict")}
        show_json(records(table.assign(**shared)))
    else:
        show_comparison(table)
    report_outputs(log)


def show_comparison(table: "pd.DataFrame", most_tables: int | None = None) -> None:
    """Print what `compare` returned: its verdict, and then its tables in order of importance."""
    from mptsp_graph.surrogates.comparison.summary import findings, readable, setting

    for part in filter(None, table.attrs["verdict_parts"].values()):
        show(part)
    show("")
    for sentence in [*findings(table), setting(table)]:
        show(sentence)
    for title, part in list(readable(table).items())[:most_tables]:
        show(f"\n{title}")
        show_frame(part)
