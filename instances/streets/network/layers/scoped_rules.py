"""Cells that hold lists of rules, as Overture's do: each for a heading, a vehicle or a stretch."""

import json
import operator
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from mptsp_graph.instances.streets.network import rules
from mptsp_graph.instances.streets.network.layers.layouts import OVERTURE_SUBCLASSES, RAMP_TAG
from mptsp_graph.instances.streets.network.layers.line_tags import as_tags
from mptsp_graph.instances.streets.network.layers.option_text import columns_option
from mptsp_graph.instances.streets.network.van import Van
from mptsp_graph.instances.tables.roles import Found
from mptsp_graph.runtime.errors import InputError

Rule = Mapping[str, Any]
Steps = list[tuple[str, str]]  # Each is a connector, and the segment that is taken from it.

HEADINGS = ("forward", "backward")
_ROLES = (
    "access_rules",
    "speed_rules",
    "flag_rules",
    "level_rules",
    "subclass_rules",
    "connectors",
)
_MODES = {"vehicle", "motor_vehicle", "car", "truck"}
_OUR_ERRANDS = {"as_customer", "at_destination", "to_deliver", "as_permitted"}
_FLAGS = {
    "is_bridge": {"bridge": "yes"},
    "is_link": {RAMP_TAG: "yes"},
    "is_tunnel": {"tunnel": "yes"},
    "is_under_construction": {"construction": "yes"},
    "is_abandoned": {"impassable": "yes"},
}
_COMPARISONS = {
    "greater_than": operator.gt,
    "greater_than_equal": operator.ge,
    "equal": operator.eq,
    "less_than": operator.lt,
    "less_than_equal": operator.le,
}
_SPELLED = {"lb": "lbs"}


@dataclass(frozen=True)
class Stretch:
    """A part of a line on which the same rules hold, up to a share of the line's length."""

    end: float
    tags: dict[str, str]
    from_node: str
    to_node: str


def stretches(found: Found, van: Van) -> dict[int, list[Stretch]]:
    """Part each line that has rules wherever one begins or ends, and at its junctions."""
    roles, parted = [role for role in _ROLES if role in found], {}
    columns = (found.table.frame[found[role]].tolist() for role in roles)
    for row, cells in enumerate(zip(*columns, strict=True)):
        lists = {}
        for role, cell in zip(roles, cells, strict=True):
            with _reading_rules(found, row, [role]):
                if listed := nested(cell):
                    lists[role] = listed
        if lists:
            with _reading_rules(found, row, list(lists)):
                parted[row] = _stretches(lists, van)
    return parted


def turn_rules(found: Found, van: Van) -> list[tuple[int, tuple[str, Steps, str]]]:
    """The row of each ban for the van, with its first heading, its steps and its last heading."""
    bans = []
    for row, cell in enumerate(found.table.frame[found["turn_rules"]].tolist()):
        with _reading_rules(found, row, ["turn_rules"]):
            own = nested(cell) or []
            for heading in HEADINGS:
                for rule in _concerning(own, heading, van):
                    steps = [
                        (str(s["connector_id"]), str(s["segment_id"])) for s in rule["sequence"]
                    ]
                    if steps:
                        bans.append((row, (heading, steps, rule["final_heading"])))
    return bans


@contextmanager
def _reading_rules(found: Found, row: int, roles: Sequence[str]) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        options = columns_option(dict.fromkeys(roles, "none"))
        raise InputError(
            f"{found.table.source}, line {found.table.frame.index[row]}: its rules in "
            f"{', '.join(found[role] for role in roles)} are not as Overture writes them "
            f"({error!r}). Use its GeoParquet or GeoJSON, or give {options}."
        ) from error


def nested(cell: Any) -> Any:
    """A cell of lists and dicts, from JSON or Arrow, without its empty values."""
    if isinstance(cell, str):
        return _without_nulls(json.loads(cell)) if cell.strip() else None
    return _without_nulls(cell) if isinstance(cell, dict | list | np.ndarray) else None


def _without_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _without_nulls(one) for name, one in value.items() if one is not None}
    return list(map(_without_nulls, value)) if isinstance(value, list | np.ndarray) else value


def _stretches(lists: Mapping[str, Sequence[Rule]], van: Van) -> list[Stretch]:
    nodes = {float(one["at"]): str(one["connector_id"]) for one in lists.get("connectors", ())}
    bounds = (at for own in lists.values() for rule in own for at in rule.get("between", ()))
    cuts = sorted({0.0, 1.0, *(min(max(float(at), 0), 1) for at in (*nodes, *bounds))})
    parts = []
    for start, end in pairwise(cuts):
        here = {
            role: [rule for rule in lists.get(role, ()) if _covers(rule, (start + end) / 2)]
            for role in _ROLES
        }
        flags = (flag for rule in here["flag_rules"] for flag in rule.get("values", ()))
        tags = {name: value for flag in flags for name, value in _FLAGS.get(flag, {}).items()}
        for rule in here["subclass_rules"]:
            tags |= as_tags((OVERTURE_SUBCLASSES.get(rule["value"], ""),))
        for rule in here["level_rules"]:
            tags["layer"] = str(int(rule["value"]))
        for heading in HEADINGS:
            if access := _access(_concerning(here["access_rules"], heading, van)):
                tags[f"motorcar:{heading}"] = access
            for rule in _concerning(here["speed_rules"], heading, van):
                when, limit = rule.get("when", {}), rule.get("max_speed")
                if limit and not when.keys() & {"during", "using", "recognized"}:
                    tags[f"maxspeed:{heading}"] = f"{limit['value']} {limit.get('unit', '')}"
        parts.append(Stretch(end, tags, nodes.get(start, ""), nodes.get(end, "")))
    return parts


def _covers(rule: Rule, share: float) -> bool:
    start, end = rule.get("between") or (0, 1)
    return bool(start <= share <= end)


def _concerning(own: Sequence[Rule], heading: str, van: Van) -> list[Rule]:
    modes = _MODES | {rules.HEAVY_MODE}.intersection(van.modes)
    return [
        rule
        for rule in own
        if (when := rule.get("when", {})).get("heading", heading) == heading
        and modes.intersection(when.get("mode") or modes)
        and all(_is_true_of(van, test) for test in when.get("vehicle", ()))
    ]


def _is_true_of(van: Van, test: Rule) -> bool:
    if test["dimension"] == "axle_count":
        own, limit = 2.0, float(test["value"])
    else:
        unit = test.get("unit", "")
        own, limit = van.beside(test["dimension"], f"{test['value']} {_SPELLED.get(unit, unit)}")
    return bool(_COMPARISONS[test["comparison"]](own, limit))


def _access(concerning: Sequence[Rule]) -> str:
    """The last rule decides, but one for both headings never opens a one-way street's wrong way."""
    access, is_wrong_way = "", False
    for rule in concerning:
        when, is_denied = rule.get("when", {}), rule["access_type"] == "denied"
        errands = {*when.get("using", ()), *when.get("recognized", ())}
        if is_wrong_way and "heading" not in when:
            continue
        if errands and errands.isdisjoint(_OUR_ERRANDS):
            access = access if is_denied else access or "no"  # It is open to others only.
        elif is_denied:
            is_wrong_way = "heading" in when
            at_times = "during" in when and not is_wrong_way and access != "no"
            access = "destination" if at_times else "no"
        elif "during" not in when:
            access, is_wrong_way = "destination" if errands else "yes", False
    return access
