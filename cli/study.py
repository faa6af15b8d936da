"""`mptsp study`: run the computational study of the paper by Chou et al."""

from pathlib import Path
from typing import Annotated

import typer

import mptsp_graph as mp
from mptsp_graph.cli.flags import Flags
from mptsp_graph.cli.output import records, report_written, show, show_json
from mptsp_graph.cli.parameters import (
    InstanceArgument,
    JsonFlag,
    Keywords,
    ParallelFlags,
    ReadingFlags,
    output_flag,
)
from mptsp_graph.options.learning import RUN_STUDY
from mptsp_graph.runtime.errors import counted
from mptsp_graph.runtime.outputs import protect_inputs


def study(
    instance: InstanceArgument,
    *,
    folder: Annotated[Path, output_flag("The study's folder: a new one, or one to resume.")],
    settings: Annotated[Keywords, Flags(*RUN_STUDY, section="The study")],
    parallel: ParallelFlags,
    as_json: JsonFlag = False,
    reading: ReadingFlags,
) -> None:
    """Run the paper's study. Started again, it does only what is missing.

    mptsp study city.mptsp --sizes 10,50 --repetitions 5 -o study
    """
    from mptsp_graph.surrogates.study.results import RESULT_FILES, tables

    protect_inputs([folder / name for name in RESULT_FILES], instance)
    runs = mp.run_study(mp.read_instance(instance, **reading), folder, **settings, **parallel)
    failures = int(runs.error.notna().sum())
    if as_json:
        show_json(records(runs))
    elif failures < len(runs):
        show(tables(runs))
    report_written([folder])
    if failures:
        typer.echo(
            f"Warning: {counted(failures, 'run')} failed (see runs.csv). Run this again to retry.",
            err=True,
        )
