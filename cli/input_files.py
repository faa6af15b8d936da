"""Read the files that a planning command names: instances, the fleet's table, plans and routes.

The command reads the tables itself, instead of passing their paths on, because `--column` and
`--encoding` apply to all of them together.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import mptsp_graph as mp
from mptsp_graph.cli.flag_values import split_items
from mptsp_graph.cli.parameters import Keywords
from mptsp_graph.runtime.errors import InputError


class CommandInputs(NamedTuple):
    """The content of a command's input files."""

    graphs: list[Any]
    workday: Keywords  # With the content of the fleet's table and of the earlier plan.
    plan: Any  # A `Plan` or the routes in a table. None if the command takes no plan.


def files_among(keywords: Keywords) -> list[Path]:
    """Return the files that some flags name."""
    values = (value if isinstance(value, list) else [value] for value in keywords.values())
    return [item for items in values for item in items if isinstance(item, Path)]


def read_inputs(
    instances: Sequence[Path], reading: Keywords, workday: Keywords, plan: Path | None = None
) -> CommandInputs:
    """Read the instances, the files among the workday's options, and a plan if one is named."""
    time_columns, other_columns = _split_columns(reading.get("columns", {}))
    reading = {name: value for name, value in reading.items() if name != "columns"}
    if time_columns:
        reading["columns"] = time_columns
    graphs = [mp.read_instance(path, **reading) for path in instances]

    if "fleet" in workday or _is_table(plan) or _is_table(workday.get("from_plan")):
        return _read_tables(graphs, workday, plan, other_columns, reading.get("encoding"))
    if other_columns:
        raise InputError(
            f"--column {next(iter(other_columns))}=... is not a role in a table of times, and "
            "there is no --fleet or table of routes for it to apply to. Leave it out."
        )
    return CommandInputs(graphs, workday, mp.read_plan(plan) if plan else None)


def _split_columns(columns: dict[str, str]) -> tuple[dict[str, str], dict[str, str]]:
    """Separate the roles in a table of times from those in the fleet's table or the routes."""
    if not columns:
        return {}, {}
    from mptsp_graph.instances.formats.leg_headers import LEG_ROLES  # pandas is slow to import.

    of_times = {
        role: name for role, name in columns.items() if LEG_ROLES.role_in(role.lower()) is not None
    }
    return of_times, {role: name for role, name in columns.items() if role not in of_times}


def _read_tables(
    graphs: list[Any],
    workday: Keywords,
    plan: Path | None,
    columns: dict[str, str],
    encoding: str | None,
) -> CommandInputs:
    """Read the fleet's table and any routes, and refuse a `--column` that none of them used."""
    from mptsp_graph.options.fleet_table import fleet_roles, read_rows
    from mptsp_graph.options.route_table import ROUTE_ROLES, read_order
    from mptsp_graph.parsing.tables.roles import NamedColumns

    workday = dict(workday)
    roles = fleet_roles(columns)
    named_columns = NamedColumns(columns, [roles, ROUTE_ROLES])
    if "fleet" in workday:
        workday["fleet"] = read_rows(workday["fleet"], named_columns, roles, encoding)
    stops, depots = [str(stop) for stop in graphs[0]], _depots(graphs[0], workday)

    def read_routes(path: Path) -> Any:
        if not _is_table(path):
            return mp.read_plan(path)
        return read_order(path, stops, depots=depots, encoding=encoding, columns=named_columns)

    if "from_plan" in workday:
        workday["from_plan"] = read_routes(workday["from_plan"])
    routes = read_routes(plan) if plan else None
    named_columns.refuse_unused()
    return CommandInputs(graphs, workday, routes)


def _depots(G: Any, workday: Keywords) -> list[str]:
    """Return the ids of the stops at which a route in a table may start or end."""
    from mptsp_graph.model.instance import depot_id

    depots = [workday.get("start") or depot_id(G)]
    for vehicle in workday.get("fleet", []):
        depots += [vehicle[column] for column in ("start", "end") if column in vehicle]
    depots += split_items(workday.get("depots", ""))
    return [str(depot) for depot in depots]


def _is_table(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() != ".json"
