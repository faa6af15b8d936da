"""Read `travel_times` and probabilities that a user gave as pandas objects, tensors or timedeltas.

Labels are matched to the graph's scenarios and periods, and timedeltas are converted to its unit.
The graph itself is not changed.
"""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np

from mptsp_graph.parsing.arrays import (
    as_array,
    has_row_numbers,
    in_label_order,
    is_pandas,
    is_tensor,
    label_text,
    labels_of,
    numbers_or_seconds,
)
from mptsp_graph.parsing.units import seconds_per_unit
from mptsp_graph.runtime.errors import InputError

Attributes = Mapping[str, Any]


def scenario_labels(G: nx.MultiDiGraph, paths: Sequence[Attributes]) -> Sequence[Any] | None:
    """Return the graph's scenario names, or else the labels of its probabilities or first times."""
    names: Sequence[Any] | None = G.graph.get("scenarios")
    if names is not None:
        return names
    for values in (G.graph.get("probabilities"), paths[0].get("travel_times") if paths else None):
        labels = labels_of(values)
        # Integers in a Series are more likely the row numbers of the table that it was cut from.
        if labels and not has_row_numbers(values):
            return [label_text(label) for label in labels]
    return None


def with_plain_times(G: nx.MultiDiGraph, paths: list[Attributes]) -> list[Attributes]:
    """Return the paths' attributes, with a copy in place of each whose times need converting."""
    scenarios = scenario_labels(G, paths)
    return [
        path
        if _are_plain(times := path.get("travel_times"))
        else {**path, "travel_times": plain_times(G, times, scenarios)}
        for path in paths
    ]


def plain_times(G: nx.MultiDiGraph, times: Any, scenarios: Sequence[Any] | None) -> Any:
    """Convert one path's times to an array. Return None if they are not numbers or durations."""
    what, periods = "A path's travel_times", G.graph.get("periods")
    if scenarios is not None:
        times = in_label_order(times, list(scenarios), what, "scenarios")
    if periods is not None and is_pandas(times) and times.ndim == 2:
        times = in_label_order(times.T, list(periods), what, "periods").T
    try:
        numbers, are_seconds = numbers_or_seconds(times)
    except (TypeError, ValueError):
        return None  # `PathArrays` reports it, with the path's stops.
    if are_seconds:
        return numbers / seconds_per_unit(G.graph.get("time_unit", "s"), "A timedelta")
    return numbers


def plain_probabilities(probabilities: Any, scenarios: Sequence[Any]) -> Any:
    """Return probabilities as an array in the order of `scenarios`, or None if they are None."""
    if probabilities is None:
        return None
    ordered = in_label_order(probabilities, scenarios, "probabilities", "scenarios")
    try:
        return as_array(ordered).astype(float)
    except (TypeError, ValueError):
        raise InputError(
            f"The probabilities are not numbers: {probabilities!r:.60}. Give one for each scenario."
        ) from None


def _are_plain(times: object) -> bool:
    """Whether NumPy reads these times correctly as they are."""
    if type(times) is np.ndarray:
        return times.dtype.kind in "fiu"
    while isinstance(times, list | tuple) and times:
        times = times[0]
    is_duration = isinstance(times, datetime.timedelta | np.timedelta64)
    return not (
        is_duration
        or is_pandas(times)
        or is_tensor(times)
        or isinstance(times, Mapping)
        or hasattr(times, "__len__")
    )
