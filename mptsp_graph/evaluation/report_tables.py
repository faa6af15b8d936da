"""The tables of the report model: one of the vehicles, and one of the stops."""

import math
from typing import Any, NamedTuple

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.forecast.figures import ON_TIME_CHANCE
from mptsp_graph.evaluation.report import EXPECTED_COST, EXPECTED_TIME, has_variation
from mptsp_graph.evaluation.simulated_route import SimulatedRoute
from mptsp_graph.evaluation.wording import (
    format_brief_duration,
    format_chance,
    format_load,
    format_moment,
    format_money,
    format_share,
    format_span,
    format_wait,
)
from mptsp_graph.parsing.durations import format_duration


class Column(NamedTuple):
    """A column of a table. A narrow screen omits a minor column, and text is aligned left."""

    heading: str
    cells: list[str]
    is_minor: bool = False
    is_text: bool = False


def vehicle_columns(evaluation: Evaluation) -> list[Column]:
    """The main figures of each vehicle that is used, with its on-time chance first."""
    vehicles, columns = evaluation.vehicles(), []
    if evaluation.forecast:
        chances = [format_chance(vehicle["forecast_chance"]) for vehicle in vehicles]
        columns.append(Column(ON_TIME_CHANCE, chances))
    columns.append(Column("Stops", [str(vehicle["stops"]) for vehicle in vehicles]))
    columns += _load_columns(evaluation)
    columns.append(Column(EXPECTED_TIME, _durations(evaluation, vehicles, "expected_time")))
    if evaluation.fleet.in_money:
        columns.append(Column(EXPECTED_COST, [format_money(row["cost"]) for row in vehicles]))
    if not evaluation.forecast:
        outcomes = {"Windows kept": "windows_kept_chance", "Deadline met": "on_time_chance"}
        for heading, key in outcomes.items():
            cells = [_outcome(evaluation, vehicle[key]) for vehicle in vehicles]
            if any(cells):
                columns.append(Column(heading, cells))
    return columns


def shift_columns(evaluation: Evaluation) -> list[Column]:
    """Each vehicle's driving, reloads, departure and break, for an output without a timeline."""
    vehicles, routes = evaluation.vehicles(), evaluation.driven
    columns = [Column("Driving", _durations(evaluation, vehicles, "driving_time"))]
    if any(route.reloads for route in routes):
        columns.append(Column("Reloads", [str(len(route.reloads)) for route in routes]))
    if any(map(evaluation.delay, routes)):
        departures = [
            format_moment(vehicle["departure"] or route.departure)
            for vehicle, route in zip(vehicles, routes, strict=True)
        ]
        columns.append(Column("Departure", departures))
    if any(route.rest for route in routes):
        breaks = [
            _break_cell(route, vehicle["break_start"])
            for vehicle, route in zip(vehicles, routes, strict=True)
        ]
        columns.append(Column("Break", breaks, is_text=True))
    return columns


def stop_columns(evaluation: Evaluation) -> list[Column]:
    """The timetable, with a row for each stop of the tour. Empty columns are omitted."""
    rows, unit = evaluation.schedule(), evaluation.time_unit
    prefix = "arrive" if evaluation.departure is None else "clock"

    def spans(opens: str, closes: str) -> list[str]:
        return [
            format_span(format_moment(row.get(opens)), format_moment(row.get(closes)))
            for row in rows
        ]

    vehicles = [str(row.get("vehicle_name", row.get("vehicle", ""))) for row in rows]
    columns = [
        Column("Vehicle", vehicles, is_text=True),
        Column("#", [str(row["sequence"]) for row in rows]),
        Column("Stop", [row["stop"] for row in rows], is_text=True),
        Column("Arrival", [format_moment(row[f"{prefix}_p50"]) for row in rows]),
    ]
    if has_variation(evaluation):
        columns.append(Column("10–90%", spans(f"{prefix}_p10", f"{prefix}_p90")))
    lateness = [
        format_lateness(evaluation, row.get("late_chance", 0), float(by_scenario[0]))
        for row, by_scenario in zip(rows, evaluation.lateness, strict=True)
    ]
    columns += [
        Column("Window", _windows(evaluation)),
        Column("Wait", [format_wait(row.get("expected_wait", 0), unit) for row in rows]),
        Column("Late", lateness),
        Column("Can promise", spans("promise_opens", "promise_closes")),
        Column("Then", [row.get("then", "") for row in rows], is_text=True),
    ]
    return [column for column in columns if any(column.cells)]


def format_lateness(evaluation: Evaluation, late_chance: float, first_lateness: float) -> str:
    """Write a stop's chance of being late or, if nothing varies, its lateness. Empty if on time."""
    if not has_variation(evaluation):
        return format_brief_duration(first_lateness, evaluation.time_unit)
    if not late_chance:
        return ""
    return format_chance(late_chance) if evaluation.forecast else format_share(late_chance)


def has_loads(evaluation: Evaluation) -> bool:
    """Whether anything is delivered or collected."""
    return bool(evaluation.fleet.demands.any() or evaluation.fleet.pickups.any())


def _windows(evaluation: Evaluation) -> list[str]:
    """Each stop's time windows."""
    return [
        ", ".join(
            format_span(*(format_moment(evaluation.moment(end, route)) for end in span))
            for span in route.spans(row)
        )
        for route in evaluation.driven
        for row in range(len(route.stops))
    ]


def _durations(evaluation: Evaluation, vehicles: list[dict[str, Any]], key: str) -> list[str]:
    return [format_duration(vehicle[key], evaluation.time_unit) for vehicle in vehicles]


def _outcome(evaluation: Evaluation, share: float | None) -> str:
    if share is None:
        return ""
    if has_variation(evaluation):
        return f"{format_share(share)} in sample"
    return "yes" if share else "no"


def _load_columns(evaluation: Evaluation) -> list[Column]:
    """The peak of each kind of load. Vehicles from a fleet table also show their capacity."""
    if not has_loads(evaluation):
        return []

    def cell(route: SimulatedRoute, kind: int) -> str:
        peak, capacity = format_load(route.most_loads[kind]), route.vehicle.capacity[kind]
        if evaluation.workday.fleet is not None and capacity < math.inf:
            return f"{peak} of {format_load(capacity)}"
        return peak

    names = evaluation.fleet.load_names
    return [
        Column(
            name if len(names) > 1 else "Load",
            [cell(route, kind) for route in evaluation.driven],
            is_minor=True,
        )
        for kind, name in enumerate(names)
    ]


def _break_cell(route: SimulatedRoute, begins: str | float | None) -> str:
    if route.rest is not None and not route.rest.duration:
        return "not planned"  # The route usually ends first, but runs past the span on some days.
    if route.rest is None or begins is None:
        return "not needed" if route.vehicle.pause else ""
    return f"{format_moment(begins)} at {route.stops[route.rest.after]}"
