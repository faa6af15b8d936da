"""Turn the values of flags into Python keywords, and combine or refuse repeated flags."""

from collections.abc import Mapping, Sequence
from typing import Any

from mptsp_graph.options.declaration import Option
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.option_names import as_flag, flag_of


def keywords_from_flags(options: Mapping[str, Option], parsed: Mapping[str, Any]) -> dict[str, Any]:
    """Return the value of each option that was given, as the Python API takes it.

    `parsed` has True for a switch that was given, and for any other flag the list of its values.
    """
    keywords: dict[str, Any] = {}
    for name, option in options.items():
        if not parsed[name]:
            continue
        if option.flag_type is bool:
            keywords[name] = True
        elif name == "capacity" and _has_one_for_each_load(parsed[name], parsed):
            keywords[name] = _combine(option, parsed[name])
        else:
            keywords[name] = _combine(option, list(dict.fromkeys(parsed[name])))
    return keywords


def split_items(text: str) -> list[str]:
    """Split a comma-separated list such as `ffnn,gnn`."""
    return [item.strip() for item in text.split(",") if item.strip()]


def _has_one_for_each_load(capacities: Sequence[str], parsed: Mapping[str, Any]) -> bool:
    """Whether equal capacities are for different loads, rather than one capacity said twice."""
    columns = parsed.get("demand") or parsed.get("pickup") or []
    loads = split_items(",".join(dict.fromkeys(columns)))
    return len(split_items(",".join(capacities))) == len(loads)


def _combine(option: Option, values: list[Any]) -> Any:
    """Make one value of all the values that a flag was given."""
    if option.name == "columns":
        return _columns_by_role(values)
    if option.takes_list:
        return values
    value = values[0] if len(values) == 1 else _join(option, values)
    return _typed_items(option, value) if option.item_type else value


def _join(option: Option, values: list[Any]) -> str:
    if option.separator is None:
        given = " and ".join(as_flag(option.name, value) for value in values)
        remedy = "Give it once."
        if option.example is not None:
            remedy = f"Give it once, as in {as_flag(option.name, option.example)}."
        raise InputError(f"{flag_of(option.name)} takes one value, but there are {given}. {remedy}")
    if option.separator.strip().isalpha():  # An operator such as AND, which binds tighter than OR.
        values = [f"({value})" for value in values]
    return option.separator.join(values)


def _typed_items(option: Option, text: str) -> Sequence[Any]:
    """Read a comma-separated list of names or of whole numbers."""
    if option.item_type is str:
        return split_items(text)
    try:
        return tuple(int(item) for item in text.split(","))
    except ValueError:
        raise InputError(
            f"{flag_of(option.name)} takes whole numbers separated by commas, not {text!r}."
        ) from None


def _columns_by_role(pairs: list[str]) -> dict[str, str]:
    """Turn the values of `--column ROLE=NAME` into a dict."""
    columns: dict[str, str] = {}
    for pair in pairs:
        role, _, name = (part.strip() for part in pair.partition("="))
        if not (role and name):
            raise InputError(f"--column takes ROLE=NAME, such as id=Customer, and not {pair!r}.")
        if columns.setdefault(role, name) != name:
            raise InputError(f"--column gives {role} both {columns[role]} and {name}. Keep one.")
    return columns
