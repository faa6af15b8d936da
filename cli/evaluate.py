"""`mptsp evaluate`: simulate a plan, or a table of routes, in every scenario."""

from typing import Annotated

import mptsp_graph as mp
from mptsp_graph.cli.flags import Flags
from mptsp_graph.cli.input_files import read_inputs
from mptsp_graph.cli.output import show, show_json
from mptsp_graph.cli.parameters import (
    InstanceArgument,
    JsonFlag,
    Keywords,
    PlanArgument,
    ReadingFlags,
    WorkdayFlags,
)
from mptsp_graph.cli.timetable import show_report
from mptsp_graph.options.declaration import Option
from mptsp_graph.options.search import TimeLimit

_VALUES = "The value of information"

ValuesFlag = Annotated[
    bool,
    Option(
        name="values",
        help="Add the values of the stochastic solution (VSS) and of perfect information (EVPI).",
        flag_type=bool,
        section=_VALUES,
    ),
]


def evaluate(
    instance: InstanceArgument,
    plan: PlanArgument,
    *,
    workday: WorkdayFlags,
    with_values: ValuesFlag = False,
    search: Annotated[Keywords, Flags(TimeLimit, section=_VALUES)],
    as_json: JsonFlag = False,
    reading: ReadingFlags,
) -> None:
    """Simulate a plan, or your own routes, in every scenario.

    mptsp evaluate city.mptsp routes.csv --depart 08:00 --windows slot
    """
    [G], workday, routes = read_inputs([instance], reading, workday, plan)
    evaluation = mp.evaluate(G, routes, **workday)
    values = None
    if with_values:
        values = mp.information_values(G, **search, **vars(evaluation.workday))
    if as_json:
        show_json(evaluation.to_dict() | (vars(values) if values else {}))
        return
    show_report(evaluation, evaluation)
    if values:
        show(f"\n{values}")
