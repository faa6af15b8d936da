"""Turn the options of a working day, as a user gives them, into the plain values that plans store.

What an option accepts follows from its declared type in `options/workday.py`. Only the options
with a syntax of their own have a function here.
"""

import datetime
import math
from collections.abc import Callable, Hashable, Mapping, Sequence, Set
from numbers import Real
from typing import Any

from mptsp_graph.options.declaration import accepted_types
from mptsp_graph.options.earlier_plan import read_earlier_plan, routes_by_vehicle
from mptsp_graph.options.fleet_columns import WORKDAY_OPTIONS
from mptsp_graph.options.fleet_rows import (
    Row,
    are_rows,
    fleet_rows,
    has_numbers_as_text,
    plain_value,
    with_shift_span_split,
)
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.parsing.numbers import could_be_list, parse_number, split_numbers
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.option_names import on_command_line, option

_LONGEST_VALUE_SHOWN = 60


def with_tables_read(options: Mapping[str, Any]) -> dict[str, Any]:
    """Read the files and tables among a user's options, so that a stored day depends on none."""
    read = dict(options)
    if read.get("fleet") is not None:
        read["fleet"] = _read_fleet(read["fleet"])
    if "from_plan" in read:
        read["from_plan"] = read_earlier_plan(read["from_plan"])
    if "free_end" in read:  # It is tested for truth before the other options are checked.
        read["free_end"] = plain_option("free_end", read["free_end"])
    return read


def plain_option(name: str, value: Any) -> Any:
    """Return an option's value as a plan stores it. Raise `InputError` if it does not suit."""
    if value is None:
        return None
    try:
        convert = _CONVERTERS.get(name)
        return convert(value) if convert else _by_declared_type(name, value)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise _unsuitable(name, value) from None


def capacities_by_load(capacities: Mapping[str, float], demand: object) -> dict[str, Any]:
    """Read `capacity={"kg": 900, "m3": 6}` as the options `demand` and `capacity`."""
    names = list(capacities) if demand is None else plain_option("demand", demand).split(",")
    if set(names) != set(capacities):
        raise InputError(
            f"capacity names {listing(capacities)}, and demand {listing(names)}. Name the same."
        )
    return {"demand": names, "capacity": [capacities[name] for name in names]}


def _read_fleet(table: Any) -> list[Row]:
    if are_rows(table) and not has_numbers_as_text(table):
        # Nothing is left to parse, which saves importing pandas.
        return [with_shift_span_split(row) for row in fleet_rows(table)]
    from mptsp_graph.options.fleet_table import read_fleet

    return read_fleet(table)


def _unsuitable(name: str, value: Any) -> InputError:
    """Return an error that explains the option in the words of its declaration."""
    declared = WORKDAY_OPTIONS[name]
    shown = repr(value)
    if len(shown) > _LONGEST_VALUE_SHOWN:
        shown = f"a {type(value).__name__}"
    sentences = [f"{name.removesuffix('_')} cannot be {shown}.", declared.help_naming(option)]
    if declared.python_help and not on_command_line():
        sentences.append(declared.python_help)
    if declared.example is not None:
        sentences.append(f"For example, give {option(name, declared.example)}.")
    elif declared.flag_type in (bool, float):
        sentences.append("Give True or False." if declared.flag_type is bool else "Give a number.")
    return InputError(" ".join(sentences))


def _by_declared_type(name: str, value: Any) -> Any:
    """Convert a value. Raise `TypeError` or `ValueError` if the option's type does not allow it."""
    types = accepted_types(WorkdayOptions.__annotations__[name])
    if Hashable in types:
        hash(value)  # A stop's id is hashable, and a list of ids is not.
        return value
    value = plain_value(value)
    if bool in types:
        if value not in (False, True):
            raise TypeError
        return bool(value)
    if Sequence[str] in types and isinstance(value, list | tuple):
        return ",".join(_texts(value))
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise TypeError
    if int not in types and float not in types:
        return str(value)
    if str not in types and isinstance(value, str):
        value = _number(value)
    if int in types and isinstance(value, float) and value.is_integer():
        return int(value)
    return value


def _texts(parts: Sequence[Any]) -> list[str]:
    return ["" if part is None else str(plain_value(part)) for part in parts]


def _number(value: Any) -> float:
    if math.isnan(number := parse_number(value)):
        raise ValueError
    return number


def _departure(value: Any) -> Any:
    """Write a time since midnight, or a pair of times, as the command line takes it."""
    if isinstance(value, datetime.timedelta):
        value = (datetime.datetime.min + value).time()
    value = plain_value(value)
    if isinstance(value, list | tuple):
        first, last = _texts(value)
        has_date = "-" in first + last
        return f"{first} to {last}" if has_date else f"{first}-{last}"
    return _text_or_number(value)


def _break(value: Any) -> Any:
    """Write (duration, span) or (duration, opening, closing) as the command line takes it."""
    value = plain_value(value)
    if isinstance(value, list | tuple) and len(value) in (2, 3):
        duration, *span = _texts(value)
        return f"{duration} {'-'.join(span)}"
    return _text_or_number(value)


def _text_or_number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise TypeError
    return value


def _stop_ids(value: Any) -> str | tuple[str, ...] | None:
    """Text stays whole, because only the instance can tell whether a comma is part of an id."""
    value = plain_value(value)
    if isinstance(value, bool | Mapping):
        raise TypeError
    if isinstance(value, str | Real):
        return str(value).strip() or None
    ids = [str(stop) for stop in value]
    return tuple(sorted(ids) if isinstance(value, Set) else ids) or None


def _capacity(value: Any) -> Any:
    """Return one number, or a tuple with one for each kind of load."""
    value = plain_value(value)
    if isinstance(value, Real) and not isinstance(value, bool):
        return value
    if isinstance(value, str):
        if could_be_list(value):
            return value.strip()  # Only the stops' loads can tell if `10 400` is one number or two.
        value = split_numbers(value)
    first, *others = map(_number, value)
    return (first, *others) if others else first


_CONVERTERS: dict[str, Callable[[Any], Any]] = {
    "depart": _departure,
    "break_": _break,
    "depots": _stop_ids,
    "capacity": _capacity,
    "fleet": fleet_rows,
    "from_plan": routes_by_vehicle,
}
