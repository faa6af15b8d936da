"""Commands that make, judge and export plans."""

from itertools import chain
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import mptsp_graph as mp
from mptsp_graph.cli import arguments as arg
from mptsp_graph.cli.day_files import day_inputs, read_day
from mptsp_graph.cli.output import (
    records,
    report_outputs,
    show,
    show_json,
    show_rows,
)
from mptsp_graph.cli.timetable import show_timetable
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.files import atomic_path, check_output
from mptsp_graph.runtime.outputs import WriteLog, protect_inputs

_OUTPUT_HELP = f"A file to write: {arg.PLAN_FORMATS}. May be repeated."
PlanOrOrder = Annotated[
    Path, Argument(help="A plan's .json, or a table of stop ids in order, perhaps by vehicle.")
]


def solve(
    instances: Annotated[list[Path], Argument(help="One instance, or many.")],
    output: Annotated[
        list[Path] | None,
        Option(
            "--output", "-o", help=_OUTPUT_HELP + " {name} stands for the instance's file name."
        ),
    ] = None,
    *,
    day: arg.Workday,
    method: Annotated[
        str | None,
        Option(
            help="exact (default), search, de, da, distance, ffnn, gnn, gnn-tours or linear.",
            rich_help_panel=arg.SEARCH,
        ),
    ] = None,
    solver: arg.Solver = "auto",
    scenarios: arg.Sample = None,
    holdout: Annotated[
        float | None,
        Option(
            help="Report on this share of scenarios, kept unseen: 0.3.", rich_help_panel=arg.SEARCH
        ),
    ] = None,
    holdout_last: Annotated[
        str | None,
        Option(
            help="Report on the latest days, kept unseen: 30%. The harder test.",
            rich_help_panel=arg.SEARCH,
        ),
    ] = None,
    time_limit: arg.TimeLimit = 30,
    seed: arg.Seed = 0,
    padding: Annotated[
        str | None,
        Option(
            help="For da: lengthen average times, and service that varies, as by 10%.",
            rich_help_panel=arg.SEARCH,
        ),
    ] = None,
    tiles: arg.Tiles = None,
    as_json: arg.Json = False,
    training: arg.TrainingOrModel,
    parallel: arg.Parallel,
    reading: arg.Reading,
) -> None:
    """Share the stops among the vehicles, and choose their order.

    Most days need only the first five options, as in:

    mptsp solve city.mptsp --depart 08:00 --windows slot --service-time 5min -o routes.html
    """
    from mptsp_graph.export.formats import check_formats, write_plan_outputs

    outputs = _outputs_by_instance(instances, output or [])
    _check_plan_outputs(list(chain(*outputs)), [*instances, training.get("model")], day)
    graphs = [mp.read_instance(path, **reading) for path in instances]
    day, _ = read_day(graphs[0], day, reading)
    settings: dict[str, Any] = day | {
        "method": method or arg.kind_of_model(training, "exact"),
        "solver": solver,
        "scenarios": scenarios,
        "holdout": holdout,
        "holdout_last": holdout_last,
        "time_limit": time_limit,
        "seed": seed,
        "padding": padding,
        "options": arg.surrogate_options(training),
    }
    for G, paths in zip(graphs, outputs, strict=True):
        check_formats(G, paths, tiles)
    if len(graphs) > 1 or "scheduler" in parallel:
        plans = mp.solve_many(graphs, **parallel, **settings)
    else:
        plans = [mp.solve(graphs[0], **settings)]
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
    else:
        _show_plans(instances, plans, as_json)
    report_outputs(log)


def evaluate(
    instance: arg.Instance,
    plan: PlanOrOrder,
    values: Annotated[
        bool,
        Option(
            "--values", help="Add the values of the stochastic solution and of perfect information."
        ),
    ] = False,
    time_limit: Annotated[float, Option(help="Seconds for --values.")] = 30,
    as_json: arg.Json = False,
    *,
    day: arg.Workday,
    reading: arg.Reading,
) -> None:
    """Drive a plan, or your own order of stops or rounds, through every scenario."""
    G = mp.read_instance(instance, **reading)
    day, routes = read_day(G, day, reading, plan=plan)
    trip = mp.evaluate(G, routes, **day)
    worth = (
        mp.information_values(G, time_limit=time_limit, **vars(trip.workday)) if values else None
    )
    if as_json:
        show_json(trip.to_dict() | (vars(worth) if worth else {}))
        return
    show(trip)
    if worth:
        show(f"\n{worth}")
    show_timetable(trip)


def export(
    instance: arg.Instance,
    plan: PlanOrOrder,
    output: Annotated[list[Path], Option("--output", "-o", help=_OUTPUT_HELP)],
    more: Annotated[list[Path] | None, Argument(help="More files to write.")] = None,
    tiles: arg.Tiles = None,
    as_json: arg.Json = False,
    *,
    day: arg.Workday,
    reading: arg.Reading,
) -> None:
    """Write a plan, or your own rounds, as maps, layers or tables."""
    from mptsp_graph.export.formats import check_names, write_plan_outputs

    outputs = [*output, *(more or [])]
    check_names(outputs, [instance, plan, *day_inputs(day)])
    G = mp.read_instance(instance, **reading)
    day, routes = read_day(G, day, reading, plan)
    log = write_plan_outputs(G, routes, outputs, tiles, day)
    if as_json and log.written:
        show_json([str(path) for path in log.written])
    report_outputs(log)


def tradeoff(
    instance: arg.Instance,
    output: Annotated[Path | None, Option("--output", "-o", help="A png or svg to write.")] = None,
    time_limit: arg.TimeLimit = 30,
    seed: arg.Seed = 0,
    as_json: arg.Json = False,
    *,
    day: arg.WorkdayWithoutObjective,
    reading: arg.Reading,
) -> None:
    """Show what safer bad days cost on average."""
    if output:
        protect_inputs([output], instance, *day_inputs(day))
        check_output(output, [".png", ".svg"])
    G = mp.read_instance(instance, **reading)
    day, _ = read_day(G, day, reading)
    table = mp.tradeoff(G, time_limit=time_limit, seed=seed, **day)
    log = WriteLog()
    if output:
        with log.attempt():
            with atomic_path(output) as draft:
                mp.plot_tradeoff(table).savefig(draft, dpi=150)
            log.written.append(output)
    if as_json:
        show_json(records(table))
    else:
        rows = [
            (f"{r.weight:g}", f"{r.expected_time:.2f}", f"{r.cvar:.2f}") for r in table.itertuples()
        ]
        mean = "expected cost" if table.attrs["in_money"] else "expected time"
        show_rows(["weight", mean, "cvar"], rows)
        show("For one of these plans: mptsp solve --objective cvar --weight WEIGHT")
    report_outputs(log)


def _outputs_by_instance(instances: list[Path], patterns: list[Path]) -> list[list[Path]]:
    outputs = [[Path(str(p).replace("{name}", path.stem)) for p in patterns] for path in instances]
    flat = [path for paths in outputs for path in dict.fromkeys(paths)]
    if len(set(flat)) < len(flat):
        raise InputError(
            "Several instances would write the same file. Give them different file names, and "
            "put {name} in each output, as in -o 'plans/{name}.json'."
        )
    return outputs


def _check_plan_outputs(paths: list[Path], inputs: list[Path | None], day: dict[str, Any]) -> None:
    from mptsp_graph.export.formats import check_destination, check_names

    check_names(paths, [*inputs, day.get("fleet")])
    # A plan may replace the plan that it starts from. No other format may.
    earlier = day.get("from_plan")
    starts_from_plan = earlier is not None and earlier.suffix.lower() == ".json"
    others = [path for path in paths if not (starts_from_plan and path.suffix.lower() == ".json")]
    check_names(others, [earlier])
    for path in paths:
        check_destination(path)


def _show_plan(G: Any, plan: Any, as_json: bool) -> None:
    day = plan.workday
    has_tables = plan.departure or day.has_windows or day.has_fleet or plan.unserved
    trip = mp.evaluate(G, plan) if has_tables else None
    if as_json:
        tables = {"schedule": trip.schedule(), "vehicles": trip.vehicles()} if trip else {}
        show_json(plan.to_dict() | tables)
        return
    show(plan)
    if trip:
        show_timetable(trip)


def _show_plans(instances: list[Path], plans: list[Any], as_json: bool) -> None:
    rows = [
        {"instance": str(path)}
        | ({"error": str(plan)} if isinstance(plan, Exception) else plan.to_dict())
        for path, plan in zip(instances, plans, strict=True)
    ]
    if as_json:
        show_json(rows)
        return
    header = ["instance", "expected time", "status", "traffic"]
    cells = [
        [row["instance"], "", "failed", ""]
        if "error" in row
        else [row["instance"], f"{row['expected_time']:.2f}", row["status"], row["traffic"]]
        for row in rows
    ]
    if any(row.get("forecast") for row in rows):
        header.insert(1, "forecast")
        for line, row, plan in zip(cells, rows, plans, strict=True):
            line.insert(1, plan.forecast.percent if row.get("forecast") else "")
    show_rows(header, cells)
