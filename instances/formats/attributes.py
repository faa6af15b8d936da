"""Convert ids and attributes to and from JSON, for the formats that store a whole instance."""

from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.names import free_name

# The format version in which each of these graph attributes gained its meaning
_RESERVED_SINCE_VERSION = {
    "periods": 2,
    "workday": 2,
    "visit_log": 3,
    "closures": 4,
    "network_id": 4,
}


def to_json(value: Any) -> Any:
    """Convert a value for JSON. Types that JSON lacks become `{"$": kind, "value": ...}`."""
    if value is None or type(value) in (str, int, float, bool):
        return value
    if isinstance(value, np.generic):
        return to_json(value.item())
    if isinstance(value, list):
        return [to_json(item) for item in value]
    for kind, container in (("array", np.ndarray), ("set", set), ("tuple", tuple)):
        if isinstance(value, container):
            return {"$": kind, "value": [to_json(item) for item in value]}
    if isinstance(value, dict):
        return {"$": "dict", "value": [[to_json(key), to_json(v)] for key, v in value.items()]}
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, Decimal | timedelta):
        return str(value)
    if hasattr(value, "geom_type"):
        return {"$": "geometry", "value": value.wkt}
    if hasattr(value, "to_wkt"):  # a pyproj CRS
        return value.to_string()
    raise InputError(
        f"An attribute holds a {type(value).__name__}, which a file cannot store. "
        "Make it text, a number or a list."
    )


def from_json(value: Any) -> Any:
    """Undo `to_json`."""
    if isinstance(value, list):
        return [from_json(item) for item in value]
    if not isinstance(value, dict):
        return value
    if value["$"] == "geometry":
        import shapely

        return shapely.from_wkt(value["value"])
    kinds: dict[str, Any] = {"tuple": tuple, "set": set, "array": np.array, "dict": dict}
    return kinds[value["$"]](from_json(value["value"]))


def store_column(values: list[Any], arrays: dict[str, Any]) -> str | list[Any]:
    """Store one attribute's values, and return their entry for the file's header.

    Values that are all integers or all floats are added to `arrays`, and the entry is their name
    there. For any others, the entry is the values themselves as JSON.
    """
    if set(map(type, values)) in ({int}, {float}):
        array = np.array(values)
        if array.dtype != object:  # Integers past 64 bits give an array of objects.
            fits_a_byte = array.dtype.kind == "i" and 0 <= array.min() <= array.max() < 2**8
            name = f"column{len(arrays)}"
            arrays[name] = array.astype(np.uint8) if fits_a_byte else array
            return name
    return [to_json(value) for value in values]


def read_column(stored: str | list[Any], arrays: dict[str, Any]) -> Any:
    """Undo `store_column`."""
    return arrays[stored].tolist() if isinstance(stored, str) else from_json(stored)


def upgraded(settings: dict[str, Any], version: int) -> dict[str, Any]:
    """Migrate the graph attributes of a file of an earlier format `version`.

    An attribute whose name was not yet reserved in that version is the user's, and gains `_1`.
    """
    users_names = [name for name, since in _RESERVED_SINCE_VERSION.items() if version < since]
    return {
        free_name(name, map(str, settings)) if name in users_names else name: value
        for name, value in settings.items()
    }
