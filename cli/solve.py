"""`mptsp solve`: plan the routes of one instance, or of many in parallel."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import mptsp_graph as mp
from mptsp_graph.cli.flags import Flags
from mptsp_graph.cli.input_files import files_among, read_inputs
from mptsp_graph.cli.output import report_outputs, show_json, show_rows
from mptsp_graph.cli.parameters import (
    PLAN_FORMATS,
    JsonFlag,
    Keywords,
    ParallelFlags,
    ReadingFlags,
    TrainingFlags,
    WorkdayFlags,
    output_flag,
)
from mptsp_graph.cli.timetable import show_report
from mptsp_graph.options.exporting import Tiles
from mptsp_graph.options.search import SOLVE
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.outputs import WriteLog

OutputPatterns = Annotated[
    list[Path] | None,
    output_flag(
        f"A file to write: {PLAN_FORMATS}. {{name}} stands for the instance's file name.",
        repeatable=True,
    ),
]


def solve(
    instances: Annotated[list[Path], Argument(help="One instance, or many.")],
    *,
    patterns: OutputPatterns = None,
    workday: WorkdayFlags,
    search: Annotated[Keywords, Flags(*SOLVE)],
    tiles: Tiles = None,
    as_json: JsonFlag = False,
    training: TrainingFlags,
    parallel: ParallelFlags,
    reading: ReadingFlags,
) -> None:
    """Share the stops among the vehicles, and choose their order.

    Most days need only the first five options, as in:

    mptsp solve city.mptsp --depart 08:00 --windows slot --service-time 5min -o routes.html
    """
    from mptsp_graph.export.formats import check_formats, write_plan_outputs

    outputs = _outputs_by_instance(instances, patterns or [])
    all_outputs = [path for paths in outputs for path in paths]
    _check_outputs(all_outputs, [*instances, *files_among(training)], workday)
    graphs, workday, _ = read_inputs(instances, reading, workday)
    for G, paths in zip(graphs, outputs, strict=True):
        check_formats(G, paths, tiles)

    keywords = workday | search
    if training:
        keywords["options"] = training
    if "model" in training and "method" not in search:
        keywords["method"] = mp.load_surrogate(training["model"]).name
    if len(graphs) > 1 or "scheduler" in parallel:
        plans = mp.solve_many(graphs, **parallel, **keywords)
    else:
        plans = [mp.solve(graphs[0], **keywords)]
    if len(plans) == 1 and isinstance(plans[0], Exception):
        raise plans[0]

    log = WriteLog()
    for instance, G, plan, paths in zip(instances, graphs, plans, outputs, strict=True):
        if isinstance(plan, Exception):
            log.errors.append(InputError(f"{instance}: {plan}"))
        else:
            log.extend(write_plan_outputs(G, plan, paths, tiles, workday={}))
    if len(plans) == 1:
        _show_plan(graphs[0], plans[0], as_json)
    elif as_json:
        show_json([_as_record(path, plan) for path, plan in zip(instances, plans, strict=True)])
    else:
        _show_summary(instances, plans)
    report_outputs(log)


def _outputs_by_instance(instances: list[Path], patterns: list[Path]) -> list[list[Path]]:
    """Return each instance's outputs, with `{name}` replaced by the instance's file name."""
    outputs = [
        [Path(str(pattern).replace("{name}", instance.stem)) for pattern in patterns]
        for instance in instances
    ]
    all_outputs = [path for paths in outputs for path in set(paths)]
    if len(set(all_outputs)) < len(all_outputs):
        raise InputError(
            "Several instances would write the same file. Give them different file names, and "
            'put {name} in each output, as in -o "plans/{name}.json".'
        )
    return outputs


def _check_outputs(outputs: list[Path], inputs: list[Path], workday: Keywords) -> None:
    """Refuse an output that cannot be written, or that would replace an input."""
    from mptsp_graph.export.formats import check_destination, check_names

    other_options = {name: value for name, value in workday.items() if name != "from_plan"}
    check_names(outputs, [*inputs, *files_among(other_options)])
    if earlier_plan := workday.get("from_plan"):
        # A plan may replace the plan that it starts from. No other format may.
        replaces_plan = [path for path in outputs if _is_json(path) and _is_json(earlier_plan)]
        check_names([path for path in outputs if path not in replaces_plan], [earlier_plan])
    for path in outputs:
        check_destination(path)


def _is_json(path: Path) -> bool:
    return path.suffix.lower() == ".json"


def _show_plan(G: Any, plan: Any, as_json: bool) -> None:
    workday = plan.workday
    has_timetable = plan.departure or workday.has_windows or workday.has_fleet or plan.unserved
    evaluation = mp.evaluate(G, plan) if has_timetable else None
    if as_json:
        record = plan.to_dict()
        if evaluation:
            record |= {"schedule": evaluation.schedule(), "vehicles": evaluation.vehicles()}
        show_json(record)
    else:
        show_report(plan, evaluation)


def _as_record(instance: Path, plan: Any) -> dict[str, Any]:
    """Return the JSON of one instance's plan, or of the error that it ended with."""
    if isinstance(plan, Exception):
        return {"instance": str(instance), "error": str(plan)}
    return {"instance": str(instance), **plan.to_dict()}


def _show_summary(instances: list[Path], plans: list[Any]) -> None:
    """Print a row for each instance."""
    header = ["instance", "on-time chance", "expected time", "status", "traffic"]
    rows = []
    for instance, plan in zip(instances, plans, strict=True):
        row = {"instance": str(instance), "status": "failed"}
        if not isinstance(plan, Exception):
            row["on-time chance"] = plan.forecast.percent if plan.forecast else ""
            row["expected time"] = f"{plan.expected_time:.2f}"
            row["status"] = plan.status
            row["traffic"] = plan.traffic
        rows.append(row)
    if not any(row.get("on-time chance") for row in rows):
        header.remove("on-time chance")
    show_rows(header, [[row.get(column, "") for column in header] for row in rows])
