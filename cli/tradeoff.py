"""`mptsp tradeoff`: the plans that trade the expected time against CVaR."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import mptsp_graph as mp
from mptsp_graph.cli.flags import Flags
from mptsp_graph.cli.input_files import files_among, read_inputs
from mptsp_graph.cli.output import records, report_outputs, show, show_json, show_rows
from mptsp_graph.cli.parameters import (
    InstanceArgument,
    JsonFlag,
    Keywords,
    ReadingFlags,
    output_flag,
)
from mptsp_graph.options.search import Seed, TimeLimit
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.runtime.files import atomic_path, check_output
from mptsp_graph.runtime.outputs import WriteLog, protect_inputs

if TYPE_CHECKING:
    import pandas as pd


def tradeoff(
    instance: InstanceArgument,
    *,
    output: Annotated[Path | None, output_flag("A figure to write: png or svg.")] = None,
    # The command sets the objective and its weight itself.
    workday: Annotated[Keywords, Flags(WorkdayOptions, without=["objective", "weight"])],
    search: Annotated[Keywords, Flags(TimeLimit, Seed)],
    as_json: JsonFlag = False,
    reading: ReadingFlags,
) -> None:
    """Show how much longer the average day becomes when the worst days are made shorter.

    mptsp tradeoff city.mptsp --alpha 0.9 -o tradeoff.png
    """
    if output:
        protect_inputs([output], instance, *files_among(workday))
        check_output(output, [".png", ".svg"])
    [G], workday, _ = read_inputs([instance], reading, workday)
    table = mp.tradeoff(G, **search, **workday)
    log = WriteLog()
    if output:
        with log.attempt():
            with atomic_path(output) as temporary:
                mp.plot_tradeoff(table).savefig(temporary, dpi=150)
            log.written.append(output)
    if as_json:
        show_json(records(table))
    else:
        _show_table(table)
    report_outputs(log)


def _show_table(table: "pd.DataFrame") -> None:
    mean = "expected cost" if table.attrs["in_money"] else "expected time"
    rows = [
        (f"{row.weight:g}", f"{row.expected_time:.2f}", f"{row.cvar:.2f}")
        for row in table.itertuples()
    ]
    show_rows(["weight", mean, "cvar"], rows)
    show("For one of these plans: mptsp solve --objective cvar --weight WEIGHT")
