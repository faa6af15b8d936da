"""The options of a day as Python gives them, turned into the plain values that a plan keeps."""

import datetime
from collections.abc import Mapping, Set
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from mptsp_graph.model.fleet_rows import are_rows, fleet_rows, plain_value
from mptsp_graph.model.route import join_trips
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.plugins import read_as

_NUMBERS = ("alpha", "weight", "late_weight")
_SWITCHES = ("free_end", "hard_windows", "balance")
_COLUMNS = ("windows", "demand", "pickup")
_EXAMPLES = {
    "objective": "a name such as 'cvar'",
    "deadline": "a duration such as '7h30'",
    "service_time": "a duration such as '5min', or the name of a column of the stops",
    "service_spread": "a share such as '50%', or the name of a column of the stops",
    "depart": "a time such as '08:00', or two to choose between",
    "vehicles": "a whole number or 'auto'. For vehicles that differ, give fleet=[{...}, ...]",
    "capacity": "a number, or one for each column of demand",
    "break_": "a duration and a span, such as '30min 11:30-13:30'",
    "reload": "a duration such as '15min'",
    "fleet": "a file, a DataFrame or a list of dicts, with a row for each vehicle",
    "depots": "stop ids, as 'A,B' or in a list",
    "from_plan": "a plan, its file, or a dict from each vehicle's name to its stops",
    **dict.fromkeys(_NUMBERS, "a number"),
    **dict.fromkeys(_SWITCHES, "True or False"),
    **dict.fromkeys(("start", "end"), "a stop's id. For several depots, give fleet=[{...}, ...]"),
    **dict.fromkeys(
        (*_COLUMNS, "needs", "optional"),
        "the name of a column of the stops, which networkx.set_node_attributes can add",
    ),
}


def with_tables_read(options: Mapping[str, Any]) -> dict[str, Any]:
    """Read the files and tables among a user's options. A stored day never names any."""
    read = dict(options)
    if (fleet := read.get("fleet")) is not None and not are_rows(fleet):
        read["fleet"] = read_as("fleet", fleet)
    if isinstance(path := read.get("from_plan"), str | PathLike):
        is_plan = Path(path).suffix.lower() == ".json"
        read["from_plan"] = read_as("plan" if is_plan else "rounds", path)
    return read


def plain_option(name: str, value: Any) -> Any:
    """Take an option in any natural form, and refuse the rest."""
    if value is None:
        return None
    try:
        return _plain(name, value)
    except InputError:
        raise
    except (TypeError, ValueError):
        wanted = _EXAMPLES.get(name, "text or a number")
        shown = text if len(text := repr(value)) <= 60 else f"a {type(value).__name__}"
        raise InputError(f"{name.rstrip('_')} cannot be {shown}. Give {wanted}.") from None


def _plain(name: str, value: Any) -> Any:
    """Raise `TypeError` or `ValueError` for a value that does not suit the option."""
    if name in ("start", "end"):
        hash(value)  # A stop's id is hashable, and a list of ids is not.
        return value
    if name == "fleet":
        return fleet_rows(value)
    if name == "depots":
        return _stop_ids(value)
    if name == "from_plan":
        return _rounds(value)
    if name == "depart" and isinstance(value, datetime.timedelta):
        value = (datetime.datetime.min + value).time()
    value = plain_value(value)
    if name == "capacity":
        return _capacity(value)
    if name in _SWITCHES:
        if value not in (False, True):
            raise TypeError
        return bool(value)
    if isinstance(value, list | tuple):
        return _joined(name, ["" if part is None else str(plain_value(part)) for part in value])
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise TypeError
    if name in _NUMBERS and isinstance(value, str):
        return float(value)
    if name == "vehicles" and isinstance(value, float) and value.is_integer():
        return int(value)
    return str(value) if name in (*_COLUMNS, "objective") else value


def _joined(name: str, parts: list[str]) -> str:
    """Write an option that was given as a sequence in the form that the command line takes."""
    if name in _COLUMNS:
        return ",".join(parts)
    if name == "depart" and len(parts) == 2:
        return " to ".join(parts) if "-" in "".join(parts) else "-".join(parts)
    if name == "break_" and len(parts) in (2, 3):
        return f"{parts[0]} {'-'.join(parts[1:])}"
    raise TypeError


def _stop_ids(value: Any) -> str | tuple[str, ...] | None:
    """Text is kept whole, because only the instance can tell whether a comma is part of an id."""
    value = plain_value(value)
    if isinstance(value, bool | Mapping):
        raise TypeError
    if isinstance(value, str | Real):
        return str(value).strip() or None
    ids = [str(stop) for stop in value]
    return tuple(sorted(ids) if isinstance(value, Set) else ids) or None


def _capacity(value: Any) -> float | tuple[float, ...]:
    if isinstance(value, Real) and not isinstance(value, bool):
        return value  # type: ignore[return-value]
    parts = value.replace(";", ",").split(",") if isinstance(value, str) else value
    first, *others = map(float, parts)
    return (first, *others) if others else first


def _rounds(plan: Any) -> dict[str, list[str]]:
    """Each vehicle's stops by its name, from a plan, a dict or lists of stops."""
    if hasattr(plan, "rounds"):
        plan = {route.name: route.stops for route in plan.rounds}
    elif isinstance(plan, list | tuple):
        nested = all(isinstance(route, list | tuple) for route in plan)
        plan = dict(enumerate(plan if nested else [plan], 1))
    if not isinstance(plan, Mapping) or any(isinstance(stops, str) for stops in plan.values()):
        raise TypeError
    return {str(name): [str(stop) for stop in join_trips(stops)] for name, stops in plan.items()}
