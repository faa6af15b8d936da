"""The `mptsp` command, and how it ends when something is wrong."""

import errno
import gc
import logging
import os
import sys
from typing import Annotated

import typer

import mptsp_graph as mp
from mptsp_graph.cli import demo, instances, learning, plans, streams, traffic
from mptsp_graph.cli.groups import with_groups
from mptsp_graph.runtime import progress
from mptsp_graph.runtime.budget import cancelled_solver_is_running
from mptsp_graph.runtime.errors import MptspError
from mptsp_graph.runtime.option_names import command_line

BAD_INPUT = 2
_OBJECTS_BETWEEN_SWEEPS = 50_000

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (
    *(demo.demo, instances.build, traffic.traffic, instances.generate, instances.info),
    *(plans.solve, plans.evaluate, plans.export, plans.tradeoff),
    *(learning.train, learning.compare, learning.study),
):
    app.command()(with_groups(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"mptsp-graph {mp.__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Route vehicles through uncertain traffic. Start with `mptsp demo`."""


class _Messages(logging.Handler):
    """Prints each message once, though a command may drive the same plan several times."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        if (message := prefix + record.getMessage()) not in self._shown:
            self._shown.add(message)
            typer.echo(message, err=True)


def run(arguments: list[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    logger, handler = logging.getLogger("mptsp_graph"), _Messages()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with progress.shown(), command_line():
            app(arguments, prog_name="mptsp")
    except SystemExit as done:
        return int(done.code or 0)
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
    # The libraries make many objects that last. Sweeping them, as they load and again at the exit,
    # would take a good part of a small solve.
    gc.set_threshold(_OBJECTS_BETWEEN_SWEEPS)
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
