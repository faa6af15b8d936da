"""A large instance's part of the `.mptsp` file: the streets' times in place of the paths'."""

from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx
import numpy as np

from mptsp_graph.instances.formats.attributes import read_column, store_column
from mptsp_graph.instances.formats.mptsp_compact import store_once, store_streets
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.large.adjacency import Listing
from mptsp_graph.model.large.graph import large_instance
from mptsp_graph.model.large.path_table import ABSENT, TIMES, Edits, PathTable
from mptsp_graph.model.step_times import StepTimes, all_within
from mptsp_graph.runtime.archive import Blocks
from mptsp_graph.runtime.errors import InputError


def store_large(paths: PathArrays, arrays: dict[str, Any]) -> dict[str, Any]:
    """Add the paths to `arrays`, and return their entry in the header.

    The array `times` has a row only for each path whose times the user has set. The numbers of
    those paths are stored under the name `own_paths`.
    """
    table = paths.large_listing().table
    edited_times = table.edits.pop(TIMES)
    shape = (len(edited_times), *paths.time_shape)
    arrays["path_counts"] = paths.matrix(paths.path_counts.astype(np.int32), missing=0)
    arrays["own_paths"] = np.array(list(edited_times), dtype=np.int64)
    arrays["times"] = Blocks(shape, paths.time_type, edited_times.values())

    def store_edits(values: dict[int, Any]) -> dict[str, Any]:
        """Store the user's edits of one attribute: the values set, and the paths that lost it."""
        given = {path: value for path, value in values.items() if value is not ABSENT}
        parts = {"paths": given, "values": given.values(), "absent": values.keys() - given.keys()}
        return {part: store_column(list(items), arrays) for part, items in parts.items()}

    return {
        "streets": store_streets(table.streets, arrays),
        "columns": {
            name: store_once(array, f"paths/{name}", arrays)
            for name, array in table.columns.items()
        },
        "edits": {name: store_edits(values) for name, values in table.edits.items()},
    }


def read_large(
    entry: dict[str, Any],
    streets: StepTimes,
    arrays: dict[str, Any],
    stops: Mapping[Any, Mapping[str, Any]],
    keys: list[Hashable],
    settings: dict[str, Any],
) -> nx.MultiDiGraph:
    """Undo `store_large`, and check that the stored arrays agree with each other."""
    edits: Edits = {TIMES: dict(zip(arrays["own_paths"].tolist(), arrays["times"], strict=True))}
    for name, parts in entry["edits"].items():
        paths, values, absent = (
            read_column(parts[part], arrays) for part in ("paths", "values", "absent")
        )
        edits[name] = dict(zip(paths, values, strict=True)) | dict.fromkeys(absent, ABSENT)
    columns = {name: arrays[stored] for name, stored in entry["columns"].items()}
    table, counts = PathTable(streets, columns, edits), arrays["path_counts"]
    if not (
        counts.shape == (len(stops), len(stops))
        and all_within(counts, 0, np.inf)
        and counts.sum() == len(keys)
        and all(column.shape == (len(keys),) for column in columns.values())
        and table.last_steps.dtype.kind == "i"
        and all_within(table.last_steps, -1, len(streets.step_before))
        and all(all_within(np.array(list(edited)), 0, len(table)) for edited in edits.values())
        and arrays["times"].shape[1:] == streets.seconds.shape[1:]
    ):
        raise InputError("its paths do not fit its stops and streets. Build the instance again.")
    return large_instance(Listing.of(list(stops), counts, table, keys), stops, settings)
