"""A plan's report in the terminal: the lead, then the routes as tables, then the details."""

from typing import TYPE_CHECKING

from mptsp_graph.cli.output import show, show_rows
from mptsp_graph.runtime.display import facts_as_text

if TYPE_CHECKING:
    from mptsp_graph.evaluation.evaluation import Evaluation
    from mptsp_graph.evaluation.plan import Plan
    from mptsp_graph.evaluation.report_tables import Column

_MOST_FLEET_STOPS_LISTED = 200


def show_report(result: "Plan | Evaluation", evaluation: "Evaluation | None" = None) -> None:
    """Print the report of a plan or an evaluation. With `evaluation`, the routes are tables."""
    # Imported here, so that commands that print no plan start quickly.
    from mptsp_graph.evaluation.report import Report, by_label

    report = Report.of(result, evaluation)
    has_timetable = evaluation is not None and _has_timetable(evaluation)
    show(facts_as_text(by_label(report.lead if has_timetable else report.lead + report.routes)))
    if evaluation is not None:
        _show_tables(evaluation)
    show("\n" + facts_as_text(by_label(report.details)))


def _show_tables(evaluation: "Evaluation") -> None:
    """Print the tables of the vehicles, the arrivals and the stops left out, where they apply."""
    from mptsp_graph.evaluation.report_tables import (
        Column,
        shift_columns,
        stop_columns,
        vehicle_columns,
    )

    routes, is_fleet = evaluation.driven, evaluation.workday.has_fleet
    if is_fleet or any(route.rest or route.reloads for route in routes):
        names = Column("Vehicle", [route.vehicle.name for route in routes], is_text=True)
        _show_table([names, *vehicle_columns(evaluation), *shift_columns(evaluation)])
    if is_fleet and len(evaluation.tour) > _MOST_FLEET_STOPS_LISTED:
        show("\nFor every stop's arrival, write the plan with -o route.csv or -o route.html.")
    elif _has_timetable(evaluation):
        _show_table(stop_columns(evaluation))
    reasons = evaluation.unserved_reasons
    stops = Column("Left out", list(reasons), is_text=True)
    _show_table([stops, Column("Why", list(reasons.values()), is_text=True)])


def _has_timetable(evaluation: "Evaluation") -> bool:
    is_time_dependent = evaluation.departure is not None
    return is_time_dependent or evaluation.has_windows or evaluation.workday.has_fleet


def _show_table(columns: "list[Column]") -> None:
    rows = list(zip(*(column.cells for column in columns), strict=True))
    if rows:
        text_columns = [place for place, column in enumerate(columns) if column.is_text]
        show("")
        show_rows([column.heading for column in columns], rows, text_columns)
