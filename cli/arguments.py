"""The arguments that several commands share, so that each means the same everywhere."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import mptsp_graph as mp
from mptsp_graph.cli.groups import Group
from mptsp_graph.runtime.errors import InputError

SEARCH, RESULTS = "The search", "The results"

Instance = Annotated[Path, Argument(help="An instance, a table of times or a benchmark file.")]
Json = Annotated[
    bool, Option("--json", help="Print one JSON value and nothing else.", rich_help_panel=RESULTS)
]
Seed = Annotated[int, Option(help="Decides every random choice.", rich_help_panel=SEARCH)]
Solver = Annotated[str, Option(help="auto, highs or gurobi.", rich_help_panel=SEARCH)]
TimeLimit = Annotated[
    float, Option(help="Seconds. The best tour so far is returned.", rich_help_panel=SEARCH)
]
Sample = Annotated[
    int | None,
    Option(help="Plan on a random sample of this many scenarios.", rich_help_panel=SEARCH),
]
Tiles = Annotated[
    str | None,
    Option(
        help="A web background for an HTML map: a provider's name or an XYZ URL.",
        rich_help_panel=RESULTS,
    ),
]
_READING = "Reading tables"
COLUMN = (list[str], "ROLE=NAME: the column that has a role, such as id=Ref. Repeat it for each.")
PLAN_FORMATS = "json, gpkg, geojson, parquet, shp, csv, gpx, kml, png, svg or html"

# Help shows the options with no title first, so these are the few that most days need.
_WORKDAY = (
    Group(
        None,
        depart=(str, "When to start: 08:00, 2027-03-01 08:00, or the best of 07:00-09:00."),
        windows=(str, "The stops' columns of time windows: opens,closes or one like 9:00-11:00."),
        service_time=(str, "Time at each stop but the first (5min), a column, or observed."),
        fleet=(
            Path,
            "A table of vehicles, with columns such as vehicle, count, start and capacity.",
        ),
    )
    | Group(
        "The vehicles (a column of --fleet overrides the option of its name)",
        vehicles=(
            str,
            "Without --fleet: the most vehicles to use, or auto for the fewest that serve.",
        ),
        capacity=(str, "What a vehicle can carry, for each column of --demand: 900 or 900,6."),
        start=(str, "The first stop. Default: the depot."),
        end=(str, "The last stop. Default: back to the first."),
        free_end=(bool, "End at whichever stop is best."),
        deadline=(str, "The time allowed after departure: 90min, 7h30 or 7:30. A fleet's shift."),
        break_=(str, 'A break, and the span in which it starts: "30min 11:30-13:30".'),
        reload=(str, "Let a vehicle return to its start to reload, which takes this long: 15min."),
    )
    | Group(
        "The stops",
        depots=(str, "Stops that are depots, and are never served as customers: A,B."),
        demand=(str, "The columns of what is delivered to each: kg, or kg,m3."),
        pickup=(str, "The columns of what is collected from each."),
        needs=(
            str,
            "The column of the skills that each needs, or of the vehicle that must serve it.",
        ),
        optional=(str, "The column of the price of leaving each out. An empty cell is served."),
        service_spread=(str, "How much service varies, as a share of its time (50%), or a column."),
    )
    | Group(
        "What makes a plan good",
        objective=(str, "mean (default), cvar, overtime, on-time or driving."),
        alpha=(float, "CVaR is the mean of the worst 1 - alpha of days. Default 0.9."),
        weight=(float, "CVaR's share beside the mean, or the price of overtime. Default 1."),
        late_weight=(float, "The price of lateness, in units of time. Default 10."),
        hard_windows=(bool, "Allow no lateness on any day planned on."),
        balance=(bool, "Even out the vehicles' days."),
        from_plan=(Path, "Start from this plan or these rounds, and change no more than pays."),
    )
    | Group(_READING, column=(list[str], "ROLE=NAME: a column of --fleet, rounds or times."))
)
Workday = Annotated[dict[str, Any], _WORKDAY]
WorkdayWithoutObjective = Annotated[dict[str, Any], _WORKDAY.without("objective", "weight")]
Reading = Annotated[
    dict[str, Any],
    Group(
        _READING,
        column=COLUMN,
        time_unit=(str, "s, min or h, if the table's header does not say."),
        time_column=(str, "The column of travel times, or the sheet of a matrix."),
        encoding=(str, "Of text that is not UTF-8, such as cp1251 or cp932."),
        fill=(str, "median: fill in times that are missing on some days."),
        period=(str, "Keep the table's clock, in steps such as 15min."),
        hours=(str, "Keep these hours of the table, such as 06:00-19:00."),
        days=(str, "Keep these days of the table, such as mon-fri."),
        time_zone=(str, "The local zone, for timestamps in UTC."),
        rounding=(str, "Of a Solomon or VRPLIB file's distances: whole, tenths or none."),
    ),
]

_TRAINING = {
    "tours": (int, "Random tours to learn from. Default 10000."),
    "layers": (str, "Widths of the FFNN's hidden layers. Default 16,16."),
    "loss": (str, "mae (default), mse or mape."),
    "batch_size": (int, "Default 256."),
    "epochs": (int, "The most epochs. Default 1000."),
    "refine": (bool, "Go on training near the surrogate's own optimum."),
}
Training = Annotated[dict[str, Any], Group("Surrogates", **_TRAINING)]
TrainingOrModel = Annotated[
    dict[str, Any],
    Group("Surrogates", model=(Path, "A model from `mptsp train`, to use or update."), **_TRAINING),
]
Parallel = Annotated[
    dict[str, Any],
    Group(
        "Many at once",
        workers=(int, "Local processes. Default: one a core."),
        scheduler=(str, "The address of a Dask scheduler."),
    ),
]


def surrogate_options(given: dict[str, Any]) -> dict[str, Any]:
    """Turn the surrogate's flags into the `options` of the API."""
    if "layers" not in given:
        return given
    return given | {"layers": whole_numbers(given["layers"], "--layers")}


def kind_of_model(given: dict[str, Any], default: str) -> str:
    """The name of the surrogate in `--model`, if there is one."""
    return mp.load_surrogate(given["model"]).name if "model" in given else default


def whole_numbers(text: str, flag: str) -> tuple[int, ...]:
    """Read a list such as `16,16`."""
    try:
        return tuple(int(part) for part in text.split(","))
    except ValueError:
        raise InputError(f"{flag} takes whole numbers parted by commas, not {text!r}.") from None


def names(text: str) -> list[str]:
    """Read a list such as `ffnn,gnn`."""
    return [name.strip() for name in text.split(",") if name.strip()]
