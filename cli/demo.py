"""`mptsp demo`: the whole product on real streets, with nothing to download."""

import logging
import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import mptsp_graph as mp
from mptsp_graph.cli.learning import show_comparison
from mptsp_graph.cli.output import report_outputs, report_written, show
from mptsp_graph.cli.timetable import show_timetable
from mptsp_graph.runtime.files import write_text
from mptsp_graph.runtime.outputs import WriteLog

logger = logging.getLogger(__name__)

_PLAN_FILES = ("plan.json", "route.html", "route.png", "route.gpkg")
_VEHICLES = "van,capacity\nLarge,60\nSmall,45\n"
_DAY: dict[str, Any] = {
    "demand": "crates",
    "windows": "slot",
    "depart": "07:30",
    "service_time": "service",
    "service_spread": "50%",
}
# Small enough to take about a minute.
_COMPARISON: dict[str, Any] = {
    "methods": ["ffnn", "gnn"],
    "scenarios": 10,
    "repeats": 4,
    "time_limit": 1,
    "options": {"tours": 2000, "layers": (8, 8), "epochs": 100},
}
_STORY = """\
Two vehicles bring crates to cafés in Helsinki, from 07:30. The streets and the cafés are real.
The orders and the time windows are made up, and the traffic is simulated. A stop takes
4 to 12 minutes on average, and that varies by 50% from day to day."""


def demo(
    output: Annotated[Path, Option("--output", "-o", help="The folder to write.")] = Path(
        "mptsp-demo"
    ),
    inputs: Annotated[
        bool, Option("--inputs", help="Only write its streets, its stops and simulated GPS tracks.")
    ] = False,
) -> None:
    """Plan two vehicles for cafés in Helsinki, test the forecast, and compare the methods."""
    from mptsp_graph.export.formats import check_destination, write_plan_outputs
    from mptsp_graph.instances.helsinki import helsinki_cafes, write_helsinki_inputs
    from mptsp_graph.surrogates.comparison.compare import ReportError

    if inputs:
        report_written(write_helsinki_inputs(output))
        return
    instance, vehicles = output / "helsinki.mptsp", output / "vans.csv"
    plan_files, report = [output / name for name in _PLAN_FILES], output / "comparison.html"
    for path in (vehicles, instance, *plan_files, report):
        check_destination(path)

    logger.info("Building the instance. The whole demo takes about a minute.")
    write_text(vehicles, _VEHICLES)
    log = WriteLog(written=[vehicles])
    G = helsinki_cafes()
    day: dict[str, Any] = {"fleet": vehicles} | _DAY
    with log.attempt():
        mp.write_instance(G, instance)
        log.written.append(instance)
    logger.info("Planning the routes.")
    known, unseen = mp.split_scenarios(G)
    plan = mp.solve(known, time_limit=4, **day)
    log.extend(write_plan_outputs(known, plan, plan_files, tiles=None, workday={}))
    logger.info("Comparing the methods.")
    try:
        comparison = mp.compare(G, report=report, **_COMPARISON, **day)
        log.written.append(report)
    except ReportError as error:
        comparison = error.table
        log.errors.append(error)

    show(_STORY)
    _show_plan(known, plan)
    _show_forecast_test(unseen, plan)
    show(
        "\n3. Set the default method (exact) against planning on average times (da), against "
        "padding\n   those times, and against two neural networks (ffnn and gnn).\n"
    )
    show_comparison(comparison, most_tables=2)
    report_outputs(log)

    flags = [word for name, value in day.items() for word in (_flag(name), str(value))]
    show(f"\nOpen {output / 'route.html'} and {output / 'comparison.html'} in a browser.")
    show(f"To try other options, start from:\n  mptsp solve {shlex.join([str(instance), *flags])}")


def _show_plan(G: Any, plan: "mp.Plan") -> None:
    days = len(G.graph["scenarios"])
    show(f"\n1. Plan on {days} days, and forecast how often every window will be kept.\n")
    show(plan)
    show_timetable(mp.evaluate(G, plan))


def _show_forecast_test(G: Any, plan: "mp.Plan") -> None:
    trip = mp.evaluate(G, plan)
    show(f"\n2. Drive that plan on {trip.days} other days, which its forecast did not see.\n")
    if (told := plan.forecast) is not None:
        show(f"Told  {told.percent} of days, in a range of {told.low:.0%} to {told.high:.0%}")
    show(f"Kept  {trip.windows_kept_chance:.0%} of days")


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
