"""The vehicles and the stops of a plan, as tables in the terminal."""

import math
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any

from mptsp_graph.cli.output import show, show_rows
from mptsp_graph.evaluation.forecast.figures import as_percent
from mptsp_graph.parsing.durations import format_duration

if TYPE_CHECKING:
    from mptsp_graph.evaluation.evaluation import Evaluation
    from mptsp_graph.evaluation.simulated_route import SimulatedRoute

_MOST_FLEET_STOPS_LISTED = 200
_TEXTS = ("vehicle", "stop", "then", "break", "left out", "why")


def show_timetable(trip: "Evaluation") -> None:
    """Print each stop's arrival, the vehicles and the stops left out, where the day has them."""
    is_fleet = trip.workday.has_fleet
    if trip.departure is not None or trip.has_windows or is_fleet:
        if is_fleet and len(trip.tour) > _MOST_FLEET_STOPS_LISTED:
            show("\nFor every stop's arrival, write the plan with -o route.csv or -o route.html.")
        else:
            _show_table([_stop_cells(trip, row) for row in trip.schedule()])
    if is_fleet or any(route.rest or route.reloads for route in trip.driven):
        _show_table(list(map(partial(_vehicle_cells, trip), trip.driven, trip.vehicles())))
    _show_table([{"left out": stop, "why": why} for stop, why in trip.unserved_reasons.items()])


def _show_table(rows: list[dict[str, Any]]) -> None:
    if rows:
        fullest: dict[str, Any] = max(rows, key=len)
        header = list(dict.fromkeys(chain(fullest, *rows)))
        cells = [[row.get(title, "") for title in header] for row in rows]
        show("")
        show_rows(header, cells, [k for k, title in enumerate(header) if title in _TEXTS])


def _stop_cells(trip: "Evaluation", row: dict[str, Any]) -> dict[str, Any]:
    def text(time: str | float | None) -> str:
        return time if isinstance(time, str) else "" if time is None else f"{time:.6g}"

    kind = "arrive" if trip.departure is None else "clock"
    early, usual, late = (text(row[f"{kind}_p{level}"]) for level in (10, 50, 90))
    cells = {"vehicle": row.get("vehicle_name", row["vehicle"])} if "vehicle" in row else {}
    cells |= {"#": row["sequence"], "stop": row["stop"], "arrival": usual}
    cells["10–90%"] = f"{early} – {late}"
    if "late_chance" in row:
        ends = text(row["window_opens"]), text(row["window_closes"])
        wait, chance = row["expected_wait"], row["late_chance"]
        cells["window"] = " – ".join(ends).strip() if any(ends) else ""
        if spans := row.get("window_spans"):
            cells["window"] = spans.replace("-", "–")
        cells["wait"] = format_duration(wait, trip.time_unit) if wait else ""
        cells["late"] = f"{max(chance, 0.01):.0%}" if chance else ""
    if "promise_opens" in row:
        ends = text(row["promise_opens"]), text(row["promise_closes"])
        cells["can promise"] = " – ".join(ends) if any(ends) else ""
    if "then" in row:
        cells["then"] = row["then"]
    return cells


def _vehicle_cells(
    trip: "Evaluation", route: "SimulatedRoute", row: dict[str, Any]
) -> dict[str, Any]:
    fleet, cells = trip.fleet, {"vehicle": row["name"], "stops": row["stops"]}
    if fleet.demands.any() or fleet.pickups.any():
        for (name, load), most in zip(row["loads"].items(), route.vehicle.capacity, strict=True):
            limit = f" of {most:g}" if trip.workday.fleet and most < math.inf else ""
            cells[name if len(row["loads"]) > 1 else "load"] = f"{load:g}{limit}"
    if any(other.reloads for other in trip.driven):
        cells["reloads"] = row["reloads"]
    if any(map(trip.delay, trip.driven)):
        leaves = row["departure"]
        cells["leaves"] = leaves if isinstance(leaves, str) else f"{route.departure:.6g}"
    if any(other.rest for other in trip.driven):
        cells["break"] = _break_cell(route, row["break_start"])
    cells["time"] = format_duration(row["expected_time"], trip.time_unit)
    cells["driving"] = format_duration(row["driving_time"], trip.time_unit)
    if row["cost"] is not None:
        cells["cost"] = f"{row['cost']:,.2f}"
    if row["forecast_chance"] is not None:
        cells["forecast"] = as_percent(row["forecast_chance"])
    for title, key in (("windows kept", "windows_kept_chance"), ("back in time", "on_time_chance")):
        if row[key] is not None:
            cells[title] = f"{row[key]:.1%}"
    return cells


def _break_cell(route: "SimulatedRoute", begins: str | float | None) -> str:
    if route.rest is not None and not route.rest.duration:
        return "not planned"  # Some days run past its span all the same.
    if route.rest is None or begins is None:
        return "not needed" if route.vehicle.pause else ""
    when = begins if isinstance(begins, str) else f"{begins:.6g}"
    return f"{when} at {route.stops[route.rest.after]}"
