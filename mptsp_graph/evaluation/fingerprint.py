"""A digest of everything that a proof of optimality depends on, to detect a stale proof.

A plan's figures can be checked by simulating it again. Its proof cannot be checked in that way: a
leg that the plan does not use may have become quicker.
"""

import hashlib
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

import networkx as nx
import numpy as np

from mptsp_graph.evaluation.plan import Plan
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.problem import Problem

_TIMES_PER_BLOCK = 2**18
# Probabilities are scaled to sum to 1 each time that they are read, which moves their last digits.
_PROBABILITY_DECIMALS = 12


def fingerprint_of(problem: Problem) -> str:
    """Digest the travel times, the constraints and the objective.

    Whatever does not change the problem, such as a stop's address or the order in which the paths
    were added, does not change the digest.
    """
    paths = problem.paths
    parts = [
        [str(stop) for stop in problem.stops],
        paths.matrix(paths.path_counts, missing=0),
        _travel_times(paths),
        paths.probabilities.round(_PROBABILITY_DECIMALS),
        paths.periods,
        problem.time_unit,
        problem.priced_lengths,
        problem.service,
        problem.service_distribution,
        problem.windows,
        problem.fleet,
        problem.objective,
        problem.balance,
        problem.earlier,
    ]
    # Appended only if present, so that the stored digests of other problems stay valid.
    if problem.longest_lengths is not None:
        parts.append(problem.longest_lengths)
    return hashlib.sha256("\n".join(_describe(parts)).encode()).hexdigest()[:32]


def was_made_for(G: nx.MultiDiGraph, plan: Plan) -> bool:
    """Whether the plan is known to have been made for this instance, as it is now."""
    if plan.fingerprint is None:
        return False
    return plan.fingerprint == fingerprint_of(build_problem(G, plan.workday))


def _travel_times(paths: PathArrays) -> list[Any]:
    """Return the data behind the paths' times, ordered by origin and then destination."""
    arcs = paths.arc_numbers[paths.arc_numbers >= 0]
    if paths.table is None or paths.holds_all_times:
        times_per_arc = np.prod(paths.time_shape) * paths.path_counts.max(initial=1)
        step = max(1, _TIMES_PER_BLOCK // int(times_per_arc))
        checksum = 0
        for first in range(0, len(arcs), step):
            times = paths.times_of(arcs[first : first + step])
            checksum = _checksum(times.astype(np.float64, copy=False), checksum)
        return [checksum]
    # A large instance's times follow from its streets, which are far fewer, and from any edits.
    table, streets = paths.table, paths.table.streets
    edited = table.paths_with_edited_times()
    return [
        [
            _checksum(steps)
            for steps in (table.last_steps, streets.step_segment, streets.step_before)
        ],
        streets.segment_row,
        streets.segment_share,
        _checksum(streets.seconds),
        edited,
        [paths.times(path, path + 1) for path in edited.tolist()],
    ]


def _checksum(array: np.ndarray, previous: int = 0) -> int:
    """CRC-32, which is several times quicker than SHA-256 and enough to notice an edit."""
    return zlib.crc32(np.ascontiguousarray(array).data, previous)


def _describe(value: Any) -> Iterator[str]:
    """Turn a value into lines of text, so that equal numbers of any type give the same lines."""
    if is_dataclass(value):
        # A field at its default is skipped, so that adding a feature keeps stored digests valid.
        for place, field in enumerate(fields(value)):
            lines = list(_describe(getattr(value, field.name)))
            default = field.default if field.default_factory is MISSING else field.default_factory()
            if default is MISSING or lines != list(_describe(default)):
                yield from (f"field {place}", *lines)
    elif isinstance(value, Mapping):
        yield from _describe(sorted(value.items()))
    elif isinstance(value, list | tuple):
        yield f"{len(value)} items"
        for item in value:
            yield from _describe(item)
    elif isinstance(value, np.ndarray):
        yield f"{value.shape} {_checksum(value.astype(np.float64))}"
    elif isinstance(value, int | float | np.number | np.bool):
        yield repr(float(value))
    else:
        yield repr(value)
