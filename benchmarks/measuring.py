"""Shared by the benchmarks: finding the public data, timing calls and printing tables."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import pandas as pd

Result = TypeVar("Result")

ROOT = Path(__file__).parents[1]
RELEASE = "395a0b4"


class CommandResult(NamedTuple):
    """The parsed JSON of a command, its wall-clock time, and its peak resident memory."""

    output: Any
    seconds: float
    peak_bytes: int


def data_folder() -> Path:
    """Return the folder of the public data. If it is absent, say so and exit."""
    folder = Path(os.environ.get("MPTSP_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        print(f"Skipped: the public data is not in {folder}. Set MPTSP_DATA.")
        sys.exit()
    return folder


def timed(work: Callable[..., Result], *arguments: Any, **options: Any) -> tuple[Result, float]:
    """Return a call's result and its seconds."""
    began = time.perf_counter()
    return work(*arguments, **options), time.perf_counter() - began


def child_cpu_seconds() -> float:
    """Return the CPU time used so far by child processes that have ended."""
    times = os.times()
    return times.children_user + times.children_system


def released_tree() -> Path:
    """Return a folder with the package at commit `RELEASE`, extracted from git and cached."""
    tree = ROOT / "benchmarks" / "results" / RELEASE
    if not tree.is_dir():
        with tempfile.TemporaryDirectory() as folder:
            archive = Path(folder) / "release.zip"
            subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=ROOT, check=True)
            shutil.unpack_archive(archive, folder)
            for name in ("mptsp_graph", "instances", "surrogates", "cli"):
                inner = "" if name == "mptsp_graph" else name
                shutil.copytree(Path(folder) / name, tree / "mptsp_graph" / inner)
    return tree


def run_command(
    *arguments: object, tree: Path | None = None, most_bytes: int | None = None
) -> CommandResult:
    """Run `mptsp ... --json` in a new process, and measure it (Linux only).

    `tree` holds another version of the package, to run in place of the installed one. `most_bytes`
    limits the address space. If the command fails under it, the output is None.
    """
    command = [sys.executable, "-P", "-m", "mptsp_graph.cli", *map(str, arguments), "--json"]
    if most_bytes:
        command = ["prlimit", f"--as={most_bytes}", *command]
    environment = os.environ | ({"PYTHONPATH": str(tree)} if tree else {})
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    result = None if status and most_bytes else json.loads(output)
    return CommandResult(result, time.perf_counter() - began, peak_bytes=usage.ru_maxrss * 1024)


def show(title: str, rows: list[dict[str, Any]]) -> None:
    """Print rows as a Markdown table."""
    # Imported here, because the peer solvers' process must not load the package.
    from mptsp_graph.surrogates.study.results import markdown

    print(f"\n## {title}\n\n{markdown(pd.DataFrame(rows).fillna(''))}", flush=True)
