"""What the benchmarks share: the public data, a stopwatch, and their output."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

Result = TypeVar("Result")

ROOT = Path(__file__).parents[1]


def data_folder() -> Path:
    """The public data, or the end of the run where it is absent."""
    folder = Path(os.environ.get("MPTSP_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        print(f"Skipped: the public data is not in {folder}. Set MPTSP_DATA.")
        sys.exit()
    return folder


def timed(work: Callable[..., Result], *arguments: Any, **options: Any) -> tuple[Result, float]:
    """Return a call's result and its seconds."""
    began = time.perf_counter()
    return work(*arguments, **options), time.perf_counter() - began


def run_command(*arguments: object) -> tuple[Any, float, int]:
    """Run `mptsp ... --json` afresh. Return its JSON, its seconds and its peak bytes (Linux)."""
    command = [sys.executable, "-m", "mptsp_graph.cli", *map(str, arguments), "--json"]
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    return json.loads(output), time.perf_counter() - began, usage.ru_maxrss * 1024


def show(title: str, rows: list[dict[str, Any]]) -> None:
    """Print rows as a Markdown table."""
    from mptsp_graph.surrogates.study.results import markdown  # Not in the peers' process.

    print(f"\n## {title}\n\n{markdown(pd.DataFrame(rows).fillna(''))}", flush=True)
