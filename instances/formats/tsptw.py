"""Benchmarks of the TSP with time windows (TSPTW): a stop count, a matrix, then the windows."""

import re
from pathlib import Path

import networkx as nx

from mptsp_graph.instances.formats.keyword_file import parse_numbers
from mptsp_graph.model.instance import all_pairs, assemble
from mptsp_graph.parsing.tables.encodings import decode
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.limits import check_instance_size

_COMMENT = re.compile(r"#.*")
_OPENING = re.compile(r"\s*(\d{1,12})[ \t]*\n\s*[-+.\d][-+.\deE]*(?:[ \t]+[-+.\d]|[ \t]*\n)")


def is_tsptw(head: str) -> bool:
    """Whether a text opens with a count and then numbers. A table opens with a header."""
    return bool(_OPENING.match(_COMMENT.sub("", head)))


def read_tsptw(path: Path, encoding: str | None) -> nx.MultiDiGraph:
    """Read a TSPTW file. Stops count from 0, and a leg's time includes service at its origin."""
    text = _COMMENT.sub("", decode(path.read_bytes(), path, encoding))
    if not (opening := _OPENING.match(text)) or (size := int(opening[1])) < 1:
        raise InputError(
            f"{path} does not open with the number of stops and then their matrix of times. "
            "Copy the file again."
        )
    check_instance_size(path, stops=size, paths=size * (size - 1), scenarios=1, bytes_per_time=8)
    numbers = parse_numbers(text, str(path), 1, 1 + size * (size + 2))[1:]
    if (numbers < 0).any():
        raise InputError(f"{path}: the time {numbers.min():g} is negative. Correct it.")
    matrix, windows = numbers[: size * size].reshape(size, size), numbers[size * size :]
    stops = {
        str(stop): {"opens": opens, "closes": closes}
        for stop, (opens, closes) in enumerate(windows.reshape(size, 2).tolist())
    }
    origins, destinations = all_pairs(size)
    return assemble(
        stops,
        origins,
        destinations,
        matrix[origins, destinations][:, None],
        name=path.stem,
        time_unit=None,
        workday={"windows": "opens,closes"},
    )
