"""SIPLIB's mpTSPs instances: a folder or zip with `prob.txt` and `Scenario<N>.dat` files."""

import re
from collections.abc import Callable
from pathlib import Path, PurePosixPath

import networkx as nx
import numpy as np

from mptsp_graph.instances.formats.keyword_file import KeywordFile, parse_numbers
from mptsp_graph.model.instance import all_pairs, assemble
from mptsp_graph.parsing.tables.encodings import decode
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.archive import file_members, open_zip
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.limits import check_instance_size
from mptsp_graph.runtime.progress import track

_SCENARIO = re.compile(r"scenario(\d{1,9})\.dat", re.I)


def is_siplib(path: Path) -> bool:
    """Whether a folder or zip holds any of a SIPLIB instance's files."""
    names = (PurePosixPath(name).name.lower() for name in _file_names(path))
    return any(name == "prob.txt" or _SCENARIO.fullmatch(name) for name in names)


def read_siplib(path: Path, encoding: str | None) -> nx.MultiDiGraph:
    """Read a SIPLIB folder or zip. Its coordinates are planar, with no CRS."""
    if path.is_dir():
        return _read_files(
            path, _file_names(path), lambda name: (path / name).read_bytes(), encoding
        )
    with open_zip(path) as archive:
        return _read_files(path, _file_names(path), archive.read, encoding)


def _file_names(path: Path) -> list[str]:
    """List the files of a zip, or of a folder and its direct subfolders."""
    if path.is_dir():
        return [file.relative_to(path).as_posix() for file in [*path.glob("*"), *path.glob("*/*")]]
    with open_zip(path) as archive:
        return file_members(archive)


def _read_files(
    path: Path, names: list[str], read: Callable[[str], bytes], encoding: str | None
) -> nx.MultiDiGraph:
    """Read the instance from the files `names` in `path`. `read` returns a file's bytes."""

    def text(name: str) -> str:
        return decode(read(name), path / name, encoding)

    header_name, scenario_names = _find_files(path, names)
    header = KeywordFile.parse(text(header_name), str(path / header_name))
    size, paths, count = header.count("DIMENSION"), header.count("N_PATH"), len(scenario_names)
    check_instance_size(path, stops=size, paths=size * size * paths, scenarios=count)
    stops = header.points("NODE_COORD_SECTION", size)
    origins, destinations = all_pairs(size, paths)
    off_diagonal = ~np.eye(size, dtype=bool)
    times = np.empty((len(origins), count))
    for column, name in enumerate(track(scenario_names, "Reading scenarios", count)):
        values = _scenario_times(text(name), str(path / name), size * size * paths)
        times[:, column] = values.reshape(size, size, paths)[off_diagonal].ravel()
    points = np.array([(stop["x"], stop["y"]) for stop in stops.values()])
    dx, dy = (points[origins] - points[destinations]).T
    columns = {
        "length": np.hypot(dx, dy).tolist(),
        "first_stage_cost": _first_stage_costs(header, size)[origins, destinations].tolist(),
    }
    return assemble(stops, origins, destinations, times, path_columns=columns, name=path.stem)


def _find_files(path: Path, names: list[str]) -> tuple[str, list[str]]:
    """Return the name of `prob.txt`, and the names of its scenario files in numeric order."""
    headers = [name for name in names if PurePosixPath(name).name.lower() == "prob.txt"]
    if len(headers) != 1:
        raise InputError(
            f"{path} holds {len(headers)} files named prob.txt. A SIPLIB instance is a folder or "
            "zip with one, and its Scenario<N>.dat files."
        )
    folder = headers[0][: -len("prob.txt")]
    beside = (name.removeprefix(folder) for name in names if name.startswith(folder))
    found = {
        int(match[1]): folder + match[0] for match in map(_SCENARIO.fullmatch, beside) if match
    }
    # With any gap in the numbering, one lies among the first len(found) numbers.
    if gaps := [number for number in range(1, max(len(found), 1) + 1) if number not in found]:
        missing = listing(f"Scenario{number}.dat" for number in gaps)
        raise InputError(f"{path} is missing {missing}. Copy the instance again, whole.")
    return headers[0], [found[number] for number in sorted(found)]


def _scenario_times(text: str, source: str, expected: int) -> Floats:
    """Read one scenario's times, which are listed by origin, then destination, then path."""
    body = re.sub(r"\A(\s*)C_ijk", r"\1", text, flags=re.I)
    values = parse_numbers(body, source, 1, expected)
    if (values < 0).any():
        minus = re.search(r"(?<!\S)-", body)
        assert minus
        line = body.count("\n", 0, minus.start()) + 1
        raise InputError(f"{source}, line {line}: a travel time is negative. Correct it.")
    return values


def _first_stage_costs(header: KeywordFile, size: int) -> Floats:
    """Read the lines `i j cost` into a matrix of shape (stops, stops)."""
    rows = header.numbers("EDGE_WEIGHT_SECTION")
    costs = np.where(np.eye(size), 0, np.nan)
    if len(rows) % 3 == 0 and np.isin(rows.reshape(-1, 3)[:, :2], np.arange(1, size + 1)).all():
        costs[rows[::3].astype(int) - 1, rows[1::3].astype(int) - 1] = rows[2::3]
    if np.isnan(costs).any():
        raise InputError(
            f"{header.source}: EDGE_WEIGHT_SECTION needs a line `i j cost` for every two stops, "
            "counted from 1. It may be truncated: copy the file again."
        )
    return costs
