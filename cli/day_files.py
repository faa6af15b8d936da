"""The files that describe a day: the fleet's table, and plans or rounds."""

from pathlib import Path
from typing import Any

import mptsp_graph as mp
from mptsp_graph.cli.arguments import names
from mptsp_graph.runtime.errors import InputError


def day_inputs(day: dict[str, Any]) -> list[Path | None]:
    """The files among the options of the day."""
    return [day.get("fleet"), day.get("from_plan")]


def read_day(
    G: Any, day: dict[str, Any], reading: dict[str, Any], plan: Path | None = None
) -> tuple[dict[str, Any], Any]:
    """The options of the day with their files read, and the routes in `plan`."""
    day = dict(day)
    columns, fleet, earlier = day.pop("columns", {}), day.get("fleet"), day.get("from_plan")
    if not (fleet or _is_table(plan) or _is_table(earlier)):
        if columns:
            raise InputError("--column names a column of --fleet or of your rounds. Leave it out.")
        return day, plan and mp.read_plan(plan)
    # pandas is slow to import.
    from mptsp_graph.instances.tables.fleet_table import fleet_roles, read_rows
    from mptsp_graph.instances.tables.roles import NamedColumns
    from mptsp_graph.instances.tables.stop_order import ROUND_ROLES, read_order

    roles, encoding = fleet_roles(columns), reading.get("encoding")
    named = NamedColumns(columns, [roles, ROUND_ROLES])
    if fleet:
        day["fleet"] = read_rows(fleet, named, roles, encoding)
    depots = [day.get("start") or G.graph.get("depot", next(iter(G)))]
    depots += [row[end] for row in day.get("fleet", []) for end in ("start", "end") if end in row]
    depots += names(day.get("depots", ""))

    def read(path: Path) -> Any:
        if not _is_table(path):
            return mp.read_plan(path)
        stops, ends = list(map(str, G)), list(map(str, depots))
        return read_order(path, stops, depots=ends, encoding=encoding, columns=named)

    if earlier:
        day["from_plan"] = read(earlier)
    routes = plan and read(plan)
    named.refuse_unused()
    return day, routes


def _is_table(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() != ".json"
