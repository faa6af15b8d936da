"""The compact form of a small street instance in a `.mptsp` file.

Many paths share few streets, so the streets' times often take far less room than the paths'. The
file then holds the streets' times, and the times of only those paths that differ from what the
streets give. Reading computes the rest, so the graph in memory is the same in either form.
"""

import math
from dataclasses import fields
from typing import Any

import numpy as np

from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.step_times import StepTimes, all_within
from mptsp_graph.model.street_map import StreetMap
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.archive import Blocks
from mptsp_graph.runtime.errors import InputError

# Times are compared a block at a time, so that no second copy of them all is made.
_TIMES_PER_BLOCK = 2**24
# What this form adds besides the streets' times: each path's last step, and a few more zip entries.
_BYTES_PER_STEP, _ZIP_ENTRY_BYTES = 4, 2000


def store_compact(
    paths: PathArrays, street_map: StreetMap | None, arrays: dict[str, Any]
) -> dict[str, Any] | None:
    """Add the times to `arrays` in the compact form, and return their entry in the header.

    Do nothing and return None unless that form is the smaller.
    """
    streets = None if street_map is None else street_map.times_on(paths.scenarios)
    if streets is None or streets.seconds.shape[1:] != paths.time_shape:
        return None
    bytes_per_path = math.prod(paths.time_shape) * paths.time_type.itemsize
    extra_bytes = streets.traffic_bytes + _BYTES_PER_STEP * len(paths.keys) + _ZIP_ENTRY_BYTES
    paths_to_break_even = extra_bytes / bytes_per_path
    if len(paths.keys) <= paths_to_break_even:
        return None
    steps = paths.column("last_step")
    is_on_streets = (steps >= -1) & (steps < len(streets.step_before))
    last_steps = np.where(is_on_streets, steps, -1).astype(np.int32)
    edited = _paths_that_differ(paths, streets, last_steps)
    if len(paths.keys) - len(edited) <= paths_to_break_even:
        return None
    arrays["last_steps"], arrays["edited_paths"] = last_steps, edited
    rows = (paths.times(path, path + 1) for path in edited.tolist())
    arrays["times"] = Blocks((len(edited), *paths.time_shape), paths.time_type, rows)
    return {"streets": store_streets(streets, arrays)}


def read_compact(streets: StepTimes, arrays: dict[str, Any]) -> Floats:
    """Return every path's times from what `store_compact` stored."""
    last_steps, edited, edited_times = arrays["last_steps"], arrays["edited_paths"], arrays["times"]
    if not (
        last_steps.shape == arrays["origins"].shape
        and last_steps.dtype.kind == edited.dtype.kind == "i"
        and all_within(last_steps, -1, len(streets.step_before))
        and all_within(edited, 0, len(last_steps))
        and edited_times.shape == (*edited.shape, *streets.seconds.shape[1:])
    ):
        raise InputError("its paths do not fit its stops and streets. Build the instance again.")
    times = streets.times(last_steps, "Timing paths").astype(edited_times.dtype, copy=False)
    times[edited] = edited_times
    return times


def store_streets(streets: StepTimes, arrays: dict[str, Any]) -> dict[str, str]:
    """Add the streets' times to `arrays`, and return the name there of each of their fields."""
    parts = {field.name: getattr(streets, field.name) for field in fields(StepTimes)}
    return {
        name: store_once(array, f"streets/{name}", arrays)
        for name, array in parts.items()
        if array is not None
    }


def read_streets(entry: dict[str, str], arrays: dict[str, Any]) -> StepTimes:
    """Undo `store_streets`, and check the result."""
    streets = StepTimes(**{name: arrays[stored] for name, stored in entry.items()})
    streets.check()
    return streets


def store_once(array: Any, name: str, arrays: dict[str, Any]) -> str:
    """Add an array under `name`, unless it is already stored, and return the name that it has."""
    name = next((known for known, other in arrays.items() if other is array), name)
    arrays[name] = array
    return name


def _paths_that_differ(paths: PathArrays, streets: StepTimes, last_steps: Ints) -> Ints:
    """Find the paths whose times are not exactly those of their streets.

    An array can be changed in place without a trace, so the only way is to compute them again.
    """
    differs = np.empty(len(last_steps), dtype=bool)
    step = max(1, _TIMES_PER_BLOCK // math.prod(paths.time_shape))
    for first in range(0, len(last_steps), step):
        end = min(first + step, len(last_steps))
        unequal = paths.times(first, end) != streets.times(last_steps[first:end])
        differs[first:end] = unequal.reshape(end - first, -1).any(axis=1)
    return np.flatnonzero(differs)
