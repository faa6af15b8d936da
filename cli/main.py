"""The entry point of `mptsp`: its commands, its messages and its exit status."""

import errno
import gc
import logging
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

import mptsp_graph as mp
from mptsp_graph.cli import streams
from mptsp_graph.cli.compare import compare
from mptsp_graph.cli.demo import demo
from mptsp_graph.cli.evaluate import evaluate
from mptsp_graph.cli.export import export
from mptsp_graph.cli.flags import with_flags
from mptsp_graph.cli.instances import build, generate, info
from mptsp_graph.cli.network import network
from mptsp_graph.cli.plugin_zip import qgis_plugin
from mptsp_graph.cli.solve import solve
from mptsp_graph.cli.study import study
from mptsp_graph.cli.tradeoff import tradeoff
from mptsp_graph.cli.traffic import traffic
from mptsp_graph.cli.train import train
from mptsp_graph.runtime import progress
from mptsp_graph.runtime.budget import cancelled_solver_is_running
from mptsp_graph.runtime.errors import MptspError
from mptsp_graph.runtime.option_names import command_line

BAD_INPUT = 2
_ALLOCATIONS_BETWEEN_COLLECTIONS = 50_000

# In the order in which `mptsp --help` lists them.
COMMANDS: tuple[Callable[..., None], ...] = (
    demo,
    build,
    network,
    traffic,
    generate,
    info,
    solve,
    evaluate,
    export,
    tradeoff,
    train,
    compare,
    study,
    qgis_plugin,
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in COMMANDS:
    app.command()(with_flags(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"mptsp-graph {mp.__version__}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Route vehicles through uncertain traffic. Start with `mptsp demo`."""


class _MessagePrinter(logging.Handler):
    """Prints each logged message once, though a command may simulate a plan several times."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        message = prefix + record.getMessage()
        if message not in self._shown:
            self._shown.add(message)
            typer.echo(message, err=True)


def run(arguments: list[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    logger, handler = logging.getLogger("mptsp_graph"), _MessagePrinter()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with progress.shown(), command_line():
            app(arguments, prog_name="mptsp")
    except SystemExit as exit_:
        return int(exit_.code or 0)
    except MptspError as error:
        typer.echo(f"Error: {error}", err=True)
    except MemoryError:
        typer.echo("Error: out of memory. Use fewer stops, paths or scenarios.", err=True)
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
    return BAD_INPUT


def main() -> None:
    """The console script."""
    stdout = streams.guard("stdout")
    streams.guard("stderr")
    # Importing the libraries creates many long-lived objects. Running the garbage collector over
    # them, during the imports and again at exit, would take a good part of a small solve.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    status = run()
    sys.stdout.flush()
    # A reader that stops early, such as `head`, has all that it wants. Windows reports EINVAL.
    if stdout.error and stdout.error.errno not in (errno.EPIPE, errno.EINVAL):
        typer.echo(
            f"Error: Cannot write to standard output: {stdout.error.strerror}. Files given with "
            "-o are not affected.",
            err=True,
        )
        status = BAD_INPUT
    gc.freeze()
    if cancelled_solver_is_running():  # Python would wait for it, long past the time limit.
        os._exit(status)
    sys.exit(status)
