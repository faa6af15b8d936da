"""Plans stored as JSON."""

import json
import re
from dataclasses import fields
from typing import Any

from mptsp_graph.evaluation.balance import Balance
from mptsp_graph.evaluation.changes import Changes
from mptsp_graph.evaluation.forecast.figures import Forecast
from mptsp_graph.evaluation.holdout import Holdout
from mptsp_graph.evaluation.plan import OnAverages, Plan
from mptsp_graph.evaluation.rounds import Round
from mptsp_graph.model.workday import Workday
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.earlier_plan import PLAN_FORMAT, PLAN_VERSION, load_plan_json
from mptsp_graph.parsing.times_of_day import split_span, time_of_day
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.files import reading, write_text

_PARTS = {"on_averages": OnAverages, "balance": Balance, "changes": Changes}
_SINGLE_DIGIT = re.compile(r"(?<![\w:.,])\d(?!\d)")


def write_plan(plan: Plan, path: FilePath) -> None:
    """Store a plan as JSON."""
    content = {"format": PLAN_FORMAT, "version": PLAN_VERSION} | plan.to_dict()
    write_text(
        path,
        json.dumps(content, indent=2, ensure_ascii=False, default=float, allow_nan=False) + "\n",
    )


@documented
def read_plan(path: FilePath) -> Plan:
    """Read a plan that `export_plan` or `mptsp solve -o plan.json` stored.

    Parameters
    ----------
    path
        The JSON file, from this or any earlier release.

    Returns
    -------
    Plan
        The plan. Its stop ids are text.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> G = mp.generate_instance(stops=5, scenarios=4)
    >>> written = mp.export_plan(G, mp.solve(G), "plan.json")
    >>> mp.read_plan("plan.json").status
    'optimal'
    """
    with reading(path, "a plan") as source:
        content = load_plan_json(source)
        values = {
            field.name: content[field.name] for field in fields(Plan) if field.name in content
        }
        values["workday"] = Workday().with_values(_migrated_workday(content["workday"]))
        values["vehicles"] = _rounds(content)
        if holdout := content["holdout"]:
            intervals = {key: tuple(v) for key, v in holdout.items() if isinstance(v, list)}
            values["holdout"] = Holdout(**(holdout | intervals))
        for name, kind in _PARTS.items():
            if part := content.get(name):
                values[name] = kind(**part)
        if forecast := content.get("forecast"):
            values["forecast"] = Forecast.from_dict(forecast)
        plan = Plan(**values)
        plan.facts()  # Fails here, with the file's name, on a value of the wrong type.
        return plan


def _migrated_workday(options: dict[str, Any]) -> dict[str, Any]:
    """Keep the meaning of the breaks in a plan of version 3, whose spans were all times of day.

    What `solve --json` prints has no version, so such a plan is known by its lack of `depots`.
    """
    if "depots" in options:
        return options
    migrated = _with_break_by_the_clock(options)
    if fleet := options.get("fleet"):
        migrated = migrated | {"fleet": [_with_break_by_the_clock(row) for row in fleet]}
    return migrated


def _with_break_by_the_clock(options: dict[str, Any]) -> dict[str, Any]:
    """Write a break's span of `5h-6h` as `05h-6h`, so that it does not count from the departure."""
    text = options.get("break")
    if not isinstance(text, str):
        return options

    def padded(digit: re.Match[str]) -> str:
        ends = split_span(text[digit.start() :])
        opens_span = len(ends) == 2 and time_of_day(ends[0]) is not None
        return f"0{digit[0]}" if opens_span and "h" in "".join(ends) else digit[0]

    return options | {"break": _SINGLE_DIGIT.sub(padded, text)}


def _rounds(content: dict[str, Any]) -> list[Round]:
    """Read the named routes. Before version 3 there were none, and the tour is split instead."""
    vehicles = content.get("vehicles") or []
    if not all("name" in vehicle for vehicle in vehicles):
        return []
    return [
        Round(
            str(vehicle["name"]), list(stops), vehicle.get("departure"), vehicle.get("break_after")
        )
        for vehicle, stops in zip(vehicles, content.get("routes", []), strict=False)
    ]
