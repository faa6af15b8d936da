"""Turn arrays, tensors and pandas objects into NumPy arrays, respecting their labels and units.

Neither pandas nor PyTorch is imported here, since both are slow to import.
"""

import datetime
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import InputError, listing

_DURATION_TYPES = (datetime.timedelta, np.timedelta64)


def is_tensor(value: object) -> bool:
    """Whether a value is a PyTorch tensor."""
    return hasattr(value, "detach") and hasattr(value, "numpy")


def is_pandas(value: object) -> bool:
    """Whether a value is a Series or a DataFrame."""
    return hasattr(value, "iloc")


def as_array(values: Any) -> np.ndarray:
    """Return any array-like as an array. A masked value becomes NaN.

    A tensor may need gradients, lie on another device, or be one of a list.
    """
    if is_tensor(values):
        tensor = values.detach().cpu().to_dense()
        is_half_precision = tensor.is_floating_point() and tensor.element_size() < 4
        return np.asarray((tensor.float() if is_half_precision else tensor).numpy())
    if isinstance(values, list | tuple) and values and is_tensor(values[0]):
        return np.array([as_array(part) for part in values])
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, values.data)
    return np.asarray(values)


def numbers_or_seconds(values: Any) -> tuple[Floats, bool]:
    """Return an array of floats, and whether the values were timedeltas, which become seconds.

    A missing value becomes NaN. Raise `TypeError` or `ValueError` for what is neither.
    """
    array = as_array(values)
    if array.dtype.kind == "m":
        return array / np.timedelta64(1, "s"), True
    if array.dtype.kind in "Mcb":
        raise TypeError(f"{array.dtype} is not a number or a duration")
    if array.dtype != object:
        return (array if array.dtype == np.float32 else array.astype(float, copy=False)), False
    is_known = np.array([not _is_missing(cell) for cell in array.flat], bool).reshape(array.shape)
    known = array[is_known].tolist()
    are_durations = any(isinstance(cell, _DURATION_TYPES) for cell in known)
    if are_durations:
        # Only 0 is the same in every unit. Any other bare number raises a TypeError here.
        known = [0 if _is_zero(cell) else cell / datetime.timedelta(seconds=1) for cell in known]
    numbers = np.full(array.shape, np.nan)
    numbers[is_known] = known
    return numbers, are_durations


def labels_of(values: object, axis: int = 0) -> list[Any] | None:
    """Return a dict's keys or a pandas object's labels. None for pandas' default of 0, 1, 2, ..."""
    if isinstance(values, Mapping):
        return list(values)
    axes = getattr(values, "axes", ()) if is_pandas(values) else ()
    if axis >= len(axes):
        return None
    labels = axes[axis].tolist()
    return None if labels == list(range(len(labels))) else labels


def has_row_numbers(values: Any) -> bool:
    """Whether a pandas object has an unnamed index of integers, which need not be labels."""
    return is_pandas(values) and values.index.dtype.kind in "iu" and values.index.name is None


def label_text(label: object) -> str:
    """Write a label as the name of a scenario or period: a midnight as its date, 8:00 as 08:00."""
    if isinstance(label, datetime.datetime) and label.time() == datetime.time():
        return label.date().isoformat()
    if isinstance(label, datetime.time) and not label.second:
        return f"{label:%H:%M}"
    return str(label)


def label_order(labels: Sequence[Any], expected: Sequence[Any], what: str, kind: str) -> Ints:
    """Return the position among `labels` of each of `expected`, which must be the same names.

    In an error, `what` names the labelled object, and `kind` the wanted names, as in "scenarios".
    """
    texts, names = (
        [_comparable(label) for label in labels],
        [_comparable(name) for name in expected],
    )
    if Counter(texts) != Counter(names) or len(set(texts)) < len(texts):
        raise InputError(
            f"{what} is labelled {listing(map(label_text, labels), 6)}, but the {kind} are "
            f"{listing(map(label_text, expected), 6)}. Use each of those labels once, or give a "
            "plain array in their order, as from .to_numpy()."
        )
    position = {text: number for number, text in enumerate(texts)}
    return np.array([position[name] for name in names], dtype=np.int64)


def in_label_order(values: Any, expected: Sequence[Any], what: str, kind: str) -> Any:
    """Put a Series, a DataFrame's rows or a dict's values in the order of `expected`.

    What has no labels is returned as it is. So is a pandas object that is labelled only by
    integers that are not `expected`, such as the row numbers of the table from which it was cut.
    """
    labels = labels_of(values)
    if labels is None and is_pandas(values):
        labels = list(range(len(values)))
    if labels is None:
        return values
    if isinstance(values, Mapping):
        items = list(values.values())
        return [items[position] for position in label_order(labels, expected, what, kind)]
    if has_row_numbers(values) and {*map(_comparable, labels)} != {*map(_comparable, expected)}:
        return values
    return values.iloc[label_order(labels, expected, what, kind)]


def _comparable(label: object) -> str:
    return label_text(label).removesuffix(" 00:00:00")


def _is_missing(cell: object) -> bool:
    return cell is None or str(cell) in ("nan", "NaT", "<NA>")


def _is_zero(cell: object) -> bool:
    return isinstance(cell, int | float) and cell == 0
