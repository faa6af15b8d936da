"""Read Overture Maps' scoped rules: cells that hold lists of access, speed and other rules.

A rule may apply to only one heading, some vehicles, or a part of the line. Lines are split where a
rule begins or ends, and each part's rules become OpenStreetMap tags. A connector is Overture's term
for a node at which segments join.
"""

import json
import operator
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mptsp_graph.instances.network import rules
from mptsp_graph.instances.network.layers.layouts import OVERTURE_SUBCLASSES, RAMP_TAG
from mptsp_graph.instances.network.layers.line_tags import as_tags
from mptsp_graph.instances.network.layers.option_text import columns_option
from mptsp_graph.instances.network.vehicle_profile import VehicleProfile
from mptsp_graph.parsing.tables.roles import FoundColumns
from mptsp_graph.runtime.errors import InputError

ScopedRule = Mapping[str, Any]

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
_DELIVERY_PURPOSES = {"as_customer", "at_destination", "to_deliver", "as_permitted"}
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
_UNIT_SPELLINGS = {"lb": "lbs"}


@dataclass(frozen=True)
class LinePart:
    """A part of a line with the same rules throughout. `end` is a share of the line's length."""

    end: float
    tags: dict[str, str]
    from_node: str
    to_node: str


class TurnStep(NamedTuple):
    """A connector, and the segment that is taken from it."""

    connector: str
    segment: str


class TurnBan(NamedTuple):
    """A forbidden sequence of steps, from the segment in row `row` of the layer."""

    row: int
    heading: str
    steps: list[TurnStep]
    final_heading: str


def line_parts(found: FoundColumns, vehicle: VehicleProfile) -> dict[int, list[LinePart]]:
    """Split each line at its connectors and wherever a rule begins or ends. Keyed by row."""
    roles, by_row = [role for role in _ROLES if role in found], {}
    columns = (found.table.frame[found[role]].tolist() for role in roles)
    for row, cells in enumerate(zip(*columns, strict=True)):
        rules_by_role = {}
        for role, cell in zip(roles, cells, strict=True):
            with _reading_rules(found, row, [role]):
                if listed := nested(cell):
                    rules_by_role[role] = listed
        if rules_by_role:
            with _reading_rules(found, row, list(rules_by_role)):
                by_row[row] = _split_line(rules_by_role, vehicle)
    return by_row


def turn_rules(found: FoundColumns, vehicle: VehicleProfile) -> list[TurnBan]:
    """List the prohibited transitions that apply to the vehicle."""
    bans = []
    for row, cell in enumerate(found.table.frame[found["turn_rules"]].tolist()):
        with _reading_rules(found, row, ["turn_rules"]):
            transitions = nested(cell) or []
            for heading in HEADINGS:
                for rule in _applicable_rules(transitions, heading, vehicle):
                    steps = [
                        TurnStep(str(step["connector_id"]), str(step["segment_id"]))
                        for step in rule["sequence"]
                    ]
                    if steps:
                        bans.append(TurnBan(row, heading, steps, rule["final_heading"]))
    return bans


@contextmanager
def _reading_rules(found: FoundColumns, row: int, roles: Sequence[str]) -> Iterator[None]:
    """Turn any failure to read a row's rules into an `InputError` that names the row."""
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
        return {name: _without_nulls(item) for name, item in value.items() if item is not None}
    return list(map(_without_nulls, value)) if isinstance(value, list | np.ndarray) else value


def _split_line(
    rules_by_role: Mapping[str, Sequence[ScopedRule]], vehicle: VehicleProfile
) -> list[LinePart]:
    nodes = {
        float(item["at"]): str(item["connector_id"]) for item in rules_by_role.get("connectors", ())
    }
    bounds = (
        at for listed in rules_by_role.values() for rule in listed for at in rule.get("between", ())
    )
    cuts = sorted({0.0, 1.0, *(min(max(float(at), 0), 1) for at in (*nodes, *bounds))})
    parts = []
    for start, end in pairwise(cuts):
        here = {
            role: [rule for rule in rules_by_role.get(role, ()) if _covers(rule, (start + end) / 2)]
            for role in _ROLES
        }
        flags = (flag for rule in here["flag_rules"] for flag in rule.get("values", ()))
        tags = {name: value for flag in flags for name, value in _FLAGS.get(flag, {}).items()}
        for rule in here["subclass_rules"]:
            tags |= as_tags((OVERTURE_SUBCLASSES.get(rule["value"], ""),))
        for rule in here["level_rules"]:
            tags["layer"] = str(int(rule["value"]))
        for heading in HEADINGS:
            if access := _access(_applicable_rules(here["access_rules"], heading, vehicle)):
                tags[f"motorcar:{heading}"] = access
            for rule in _applicable_rules(here["speed_rules"], heading, vehicle):
                when, limit = rule.get("when", {}), rule.get("max_speed")
                if limit and not when.keys() & {"during", "using", "recognized"}:
                    tags[f"maxspeed:{heading}"] = f"{limit['value']} {limit.get('unit', '')}"
        parts.append(LinePart(end, tags, nodes.get(start, ""), nodes.get(end, "")))
    return parts


def _covers(rule: ScopedRule, share: float) -> bool:
    start, end = rule.get("between") or (0, 1)
    return bool(start <= share <= end)


def _applicable_rules(
    all_rules: Sequence[ScopedRule], heading: str, vehicle: VehicleProfile
) -> list[ScopedRule]:
    """Keep the rules that apply to this heading and this vehicle."""
    modes = _MODES | {rules.HEAVY_MODE}.intersection(vehicle.modes)

    def applies(when: ScopedRule) -> bool:
        return (
            when.get("heading", heading) == heading
            and not modes.isdisjoint(when.get("mode") or modes)
            and all(_meets(vehicle, test) for test in when.get("vehicle", ()))
        )

    return [rule for rule in all_rules if applies(rule.get("when", {}))]


def _meets(vehicle: VehicleProfile, test: ScopedRule) -> bool:
    """Whether the vehicle meets a condition such as "height greater than 7 ft"."""
    if test["dimension"] == "axle_count":
        size, limit = 2.0, float(test["value"])
    else:
        unit = test.get("unit", "")
        size, limit = vehicle.measure_and_limit(
            test["dimension"], f"{test['value']} {_UNIT_SPELLINGS.get(unit, unit)}"
        )
    return bool(_COMPARISONS[test["comparison"]](size, limit))


def _access(applicable: Sequence[ScopedRule]) -> str:
    """Return the value of OpenStreetMap's access tag that the rules amount to, or "" for none.

    The last rule decides, except that one for both headings never opens the wrong way of a one-way
    street.
    """
    access, is_wrong_way = "", False
    for rule in applicable:
        when, is_denied = rule.get("when", {}), rule["access_type"] == "denied"
        purposes = {*when.get("using", ()), *when.get("recognized", ())}
        if is_wrong_way and "heading" not in when:
            continue
        if purposes and purposes.isdisjoint(_DELIVERY_PURPOSES):
            if not is_denied and not access:  # It is open to others only.
                access = "no"
        elif is_denied:
            is_wrong_way = "heading" in when
            at_times = "during" in when and not is_wrong_way and access != "no"
            access = "destination" if at_times else "no"
        elif "during" not in when:
            access, is_wrong_way = "destination" if purposes else "yes", False
    return access
