"""`mptsp demo`: the whole product on real streets, with nothing to download."""

import logging
import shlex
from pathlib import Path
from typing import Annotated, Any

import mptsp_graph as mp
from mptsp_graph.cli.compare import show_comparison
from mptsp_graph.cli.output import report_outputs, report_written, show
from mptsp_graph.cli.parameters import output_flag
from mptsp_graph.cli.timetable import show_report
from mptsp_graph.options.declaration import Option
from mptsp_graph.runtime.files import write_text
from mptsp_graph.runtime.option_names import as_flag
from mptsp_graph.runtime.outputs import WriteLog

logger = logging.getLogger(__name__)

_FOLDER = Path("mptsp-demo")
_PLAN_FILES = ("plan.json", "route.html", "route.png", "route.gpkg")
_VEHICLES = "van,capacity\nLarge,60\nSmall,45\n"
_WORKDAY: dict[str, Any] = {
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
_INTRODUCTION = """\
Two vehicles bring crates to cafés in Helsinki, from 07:30. The streets and the cafés are real.
The orders and the time windows are made up, and the traffic is simulated. A stop takes
4 to 12 minutes on average, and that varies by 50% from day to day."""

InputsFlag = Annotated[
    bool,
    Option(
        name="inputs",
        help="Only write its streets, its stops and simulated GPS tracks.",
        flag_type=bool,
    ),
]


def demo(
    output: Annotated[Path, output_flag(f"The folder to write. Default: {_FOLDER}.")] = _FOLDER,
    inputs_only: InputsFlag = False,
) -> None:
    """Plan two vehicles for cafés in Helsinki, test the forecast, and compare the methods."""
    from mptsp_graph.export.formats import check_destination, write_plan_outputs
    from mptsp_graph.instances.helsinki import helsinki_cafes, write_helsinki_inputs
    from mptsp_graph.surrogates.comparison.compare import ReportError

    if inputs_only:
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
    workday: dict[str, Any] = {"fleet": vehicles} | _WORKDAY
    with log.attempt():
        mp.write_instance(G, instance)
        log.written.append(instance)
    logger.info("Planning the routes.")
    planning_days, test_days = mp.split_scenarios(G)
    plan = mp.solve(planning_days, time_limit=4, **workday)
    log.extend(write_plan_outputs(planning_days, plan, plan_files, tiles=None, workday={}))
    logger.info("Comparing the methods.")
    try:
        comparison = mp.compare(G, report=report, **_COMPARISON, **workday)
        log.written.append(report)
    except ReportError as error:
        comparison = error.table
        log.errors.append(error)

    show(_INTRODUCTION)
    _show_plan(planning_days, plan)
    _show_forecast_test(test_days, plan)
    show(
        "\n3. Compare the default method (exact) with planning on average times (da), with "
        "padding\n   those times, and with two neural networks (ffnn and gnn).\n"
    )
    show_comparison(comparison, most_tables=2)
    report_outputs(log)

    flags = " ".join(as_flag(name, value) for name, value in workday.items())
    show(f"\nOpen {output / 'route.html'} and {output / 'comparison.html'} in a browser.")
    show(f"To try other options, start from:\n  mptsp solve {shlex.quote(str(instance))} {flags}")


def _show_plan(G: Any, plan: "mp.Plan") -> None:
    days = len(G.graph["scenarios"])
    show(f"\n1. Plan on {days} days, and forecast how often every time window will be met.\n")
    show_report(plan, mp.evaluate(G, plan))


def _show_forecast_test(G: Any, plan: "mp.Plan") -> None:
    """Print the forecast beside what happens on the days of `G`, which it did not see."""
    from mptsp_graph.evaluation.wording import format_chance, format_share

    evaluation = mp.evaluate(G, plan)
    show(f"\n2. Simulate that plan on {evaluation.days} other days, which it did not see.\n")
    forecast = plan.forecast
    if forecast is not None:
        interval = f"{format_chance(forecast.low)} to {format_chance(forecast.high)}"
        show(f"Forecast   {format_chance(forecast.chance)} of days, in a range of {interval}")
    if evaluation.windows_kept_chance is not None:
        show(f"On time    {format_share(evaluation.windows_kept_chance)} of days")
