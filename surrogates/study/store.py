"""A study's folder: `study.json`, and one file for each finished run."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any
from urllib.parse import quote

from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.files import check_format, reading, write_text
from mptsp_graph.surrogates.study.protocol import Protocol, Run

_FORMAT = "mptsp-study"
_VERSION = 1
# More of these only adds runs, and changes none that is stored.
_MAY_GROW = ("repetitions", "de_repetitions")


class RunStore:
    """The stored runs of a study. The folder must be new, or hold a study with these settings."""

    def __init__(self, folder: Path, problem: Problem, protocol: Protocol) -> None:
        self.folder = folder
        settings = json.loads(json.dumps(asdict(protocol))) | {"instance": _fingerprint(problem)}
        header = folder / "study.json"
        if header.exists():
            _check_same(header, settings)
        elif folder.is_file() or any(folder.glob("[!.]*")):
            raise InputError(f"{folder} holds something that is not a study. Name a new folder.")
        write_text(
            header,
            json.dumps({"format": _FORMAT, "version": _VERSION, "settings": settings}, indent=2),
        )

    def read(self, run: Run) -> dict[str, Any] | None:
        """The stored row of a run, which has `error` if it failed."""
        if not self._path(run).exists():
            return None
        with reading(self._path(run), "a run (delete it, and the run is done again)") as source:
            return dict(json.loads(source.read_bytes()))

    def has_succeeded(self, run: Run) -> bool:
        """Whether a run is stored, and did not fail."""
        row = self.read(run)
        return row is not None and "error" not in row

    def write(self, run: Run, row: dict[str, Any]) -> None:
        """Store a run atomically."""
        write_text(self._path(run), json.dumps(asdict(run) | row, indent=2))

    def _path(self, run: Run) -> Path:
        return self.folder / "runs" / f"{quote(run.name, safe='')}.json"


def _check_same(header: Path, settings: dict[str, Any]) -> None:
    """Refuse to resume a study that was started with other settings or another instance."""
    with reading(header, "a study") as source:
        stored = json.loads(source.read_bytes())
        check_format(stored, _FORMAT, _VERSION)
        before = stored["settings"]
        differing = [
            name if name == "instance" else f"{name} (it has {before[name]})"
            for name, value in settings.items()
            if (value < before[name] if name in _MAY_GROW else value != before[name])
        ]
    if differing:
        raise InputError(
            f"{header.parent} holds a study with other settings: {listing(differing)}. "
            "Repeat its settings to go on with it, or name a new folder."
        )


def _fingerprint(problem: Problem) -> str:
    """A hash of the stops, the paths and their travel times."""
    paths = problem.paths
    digest = hashlib.sha256(repr([str(stop) for stop in paths.stops]).encode())
    for array in (paths.origins, paths.destinations, paths.first_path, paths.probabilities):
        digest.update(array.astype("<f8").tobytes())
    for _, block in paths.blocks():
        digest.update(block.astype("<f8").tobytes())
    return digest.hexdigest()
