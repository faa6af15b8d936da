"""Commands that train surrogates and measure them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

import mptsp_graph as mp
from mptsp_graph.cli import arguments as arg
from mptsp_graph.cli.day_files import day_inputs, read_day
from mptsp_graph.cli.output import (
    records,
    report_outputs,
    report_written,
    show,
    show_frame,
    show_json,
)
from mptsp_graph.runtime.errors import counted
from mptsp_graph.runtime.files import check_writable
from mptsp_graph.runtime.outputs import WriteLog, protect_inputs

if TYPE_CHECKING:
    import pandas as pd


def train(
    instances: Annotated[list[Path], Argument(help="One instance. gnn takes any number.")],
    output: Annotated[Path, Option("--output", "-o", help="The model file to write.")],
    surrogate: Annotated[
        str | None, Option(help="ffnn (default), gnn, gnn-tours or linear.")
    ] = None,
    scenarios: Annotated[int | None, Option(help="Train on a random sample of this many.")] = None,
    seed: arg.Seed = 0,
    as_json: arg.Json = False,
    *,
    day: arg.Workday,
    training: arg.TrainingOrModel,
    reading: arg.Reading,
) -> None:
    """Train a surrogate, or update one, for `solve --model`."""
    protect_inputs([output], *instances, *day_inputs(day), training.get("model"))
    check_writable(output)
    graphs = [mp.read_instance(path, **reading) for path in instances]
    day, _ = read_day(graphs[0], day, reading)
    trained = mp.train_surrogate(
        graphs,
        surrogate or arg.kind_of_model(training, "ffnn"),
        scenarios=scenarios,
        seed=seed,
        options=arg.surrogate_options(training),
        **day,
    )
    trained.save(output)
    epochs = len(trained.history)
    if as_json:
        show_json({"surrogate": trained.name, "epochs": epochs})
    else:
        show(f"Trained {trained.name}" + (f" for {counted(epochs, 'epoch')}." if epochs else "."))
    report_written([output])


def compare(
    instance: arg.Instance,
    output: Annotated[
        Path | None, Option("--output", "-o", help="An HTML report to write.")
    ] = None,
    methods: Annotated[
        str | None,
        Option(help="Beside the baselines. Default: those of ffnn,gnn,linear that serve."),
    ] = None,
    solver: arg.Solver = "auto",
    scenarios: Annotated[int | None, Option(help="How many to train on. Default: half.")] = None,
    holdout_last: Annotated[
        str | None, Option(help="Score on the latest days, such as 30%. The harder test.")
    ] = None,
    repeats: Annotated[int, Option(help="Splits to average over, for 95% intervals.")] = 1,
    time_limit: Annotated[float, Option(help="Seconds for each solve, training aside.")] = 30,
    seed: arg.Seed = 0,
    as_json: arg.Json = False,
    *,
    day: arg.Workday,
    training: arg.Training,
    reading: arg.Reading,
) -> None:
    """Plan with several methods on some scenarios, and score them on the rest."""
    from mptsp_graph.surrogates.comparison.compare import ReportError

    protect_inputs([output] if output else [], instance, *day_inputs(day))
    G = mp.read_instance(instance, **reading)
    day, _ = read_day(G, day, reading)
    log = WriteLog()
    try:
        table = mp.compare(
            G,
            methods=None if methods is None else arg.names(methods),
            scenarios=scenarios,
            holdout_last=holdout_last,
            repeats=repeats,
            solver=solver,
            time_limit=time_limit,
            seed=seed,
            options=arg.surrogate_options(training),
            report=output,
            **day,
        )
        log.written += [output] if output else []
    except ReportError as error:
        table = error.table
        log.errors.append(error)
    if as_json:
        show_json(records(table.assign(traffic=table.attrs["traffic"])))
    else:
        show_comparison(table)
    report_outputs(log)


def study(
    instance: arg.Instance,
    output: Annotated[
        Path, Option("--output", "-o", help="The study's folder: new, or to go on with.")
    ],
    methods: Annotated[str, Option(help="Beside exact, da and distance.")] = "ffnn,gnn",
    sizes: Annotated[str, Option(help="Sizes of the scenario sets.")] = "3,10,20,40,60,80,100",
    tours: Annotated[str, Option(help="Sizes of the training sets.")] = "10000",
    repetitions: Annotated[int, Option(help="Independent runs of each method.")] = 30,
    de_repetitions: Annotated[int, Option(help="Runs of de, which is there to be timed.")] = 1,
    layers: Annotated[
        str | None, Option(help="The FFNN's layers. Default: by grid search.")
    ] = None,
    batch_size: Annotated[int | None, Option(help="Default: by grid search.")] = None,
    solver: arg.Solver = "auto",
    time_limit: Annotated[
        float, Option(help="Seconds for each solve. de gets 20 times this.")
    ] = 30,
    seed: arg.Seed = 0,
    as_json: arg.Json = False,
    *,
    parallel: arg.Parallel,
    reading: arg.Reading,
) -> None:
    """Run the paper's study. Started again, it does only what is missing."""
    from mptsp_graph.surrogates.study.results import RESULT_FILES, tables

    protect_inputs([output / name for name in RESULT_FILES], instance)
    runs = mp.run_study(
        mp.read_instance(instance, **reading),
        output,
        methods=arg.names(methods),
        sizes=arg.whole_numbers(sizes, "--sizes"),
        tours=arg.whole_numbers(tours, "--tours"),
        repetitions=repetitions,
        de_repetitions=de_repetitions,
        layers=None if layers is None else arg.whole_numbers(layers, "--layers"),
        batch_size=batch_size,
        solver=solver,
        time_limit=time_limit,
        seed=seed,
        **parallel,
    )
    if as_json:
        show_json(records(runs))
    elif runs.error.isna().any():
        show(tables(runs))
    report_written([output])
    if failed := runs.error.notna().sum():
        typer.echo(
            f"Warning: {counted(failed, 'run')} failed (see runs.csv). Run this again to retry.",
            err=True,
        )


def show_comparison(table: "pd.DataFrame", most_tables: int | None = None) -> None:
    """Print what `compare` returned, the most telling tables first."""
    from mptsp_graph.surrogates.comparison.summary import findings, readable, setting

    show("\n".join([table.attrs["verdict"], *findings(table), setting(table)]))
    for title, part in list(readable(table).items())[:most_tables]:
        show(f"\n{title}")
        show_frame(part)
