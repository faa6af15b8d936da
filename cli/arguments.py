"""The arguments that several commands share, so that each means the same everywhere."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from mptsp_graph.errors import InputError


def _in_panel(panel: str, text: str, *names: str) -> Any:
    return Option(*names, help=text, rich_help_panel=panel, show_default=False)


_DAY, _LEARNING, _PARALLEL = "The working day", "Surrogates", "Many at once"

Instance = Annotated[Path, Argument(help="A .mptsp, SIPLIB, TSPLIB, GraphML or table file.")]
Json = Annotated[bool, Option("--json", help="Print one JSON value and nothing else.")]
Seed = Annotated[int, Option(help="Decides every random choice.")]
Solver = Annotated[str, Option(help="auto, highs or gurobi.")]
TimeLimit = Annotated[float, Option(help="Seconds. The best tour so far is returned.")]
Sample = Annotated[int | None, Option(help="Plan on a random sample of this many scenarios.")]
Tiles = Annotated[
    str | None, Option(help="A web background for an HTML map: a provider's name or an XYZ URL.")
]
PLAN_FORMATS = "json, gpkg, geojson, parquet, shp, csv, gpx, kml, png, svg or html"

Objective = Annotated[str | None, _in_panel(_DAY, "mean (default), cvar, overtime or on-time.")]
Alpha = Annotated[
    float | None, _in_panel(_DAY, "CVaR is the mean of the worst 1 − alpha of days. Default 0.9.")
]
Weight = Annotated[
    float | None,
    _in_panel(_DAY, "CVaR's share beside the mean, or the price of overtime. Default 1."),
]
Deadline = Annotated[
    str | None, _in_panel(_DAY, "The time allowed after departure: 90min, 7h30 or 7:30.")
]
Start = Annotated[str | None, _in_panel(_DAY, "The first stop. Default: the depot.")]
End = Annotated[str | None, _in_panel(_DAY, "The last stop. Default: back to the first.")]
FreeEnd = Annotated[bool, _in_panel(_DAY, "End at whichever stop is best.", "--free-end")]
ServiceTime = Annotated[
    str | None, _in_panel(_DAY, "Time at each stop but the first (5min), or a column.")
]
Depart = Annotated[str | None, _in_panel(_DAY, "The time of day to start at, such as 08:00.")]

Tours = Annotated[int | None, _in_panel(_LEARNING, "Random tours to learn from. Default 10000.")]
Layers = Annotated[
    str | None, _in_panel(_LEARNING, "Widths of the FFNN's hidden layers. Default 16,16.")
]
Loss = Annotated[str | None, _in_panel(_LEARNING, "mae (default), mse or mape.")]
BatchSize = Annotated[int | None, _in_panel(_LEARNING, "Default 256.")]
Epochs = Annotated[int | None, _in_panel(_LEARNING, "The most epochs. Default 1000.")]
Refine = Annotated[
    bool, _in_panel(_LEARNING, "Go on training near the surrogate's own optimum.", "--refine")
]
Model = Annotated[
    Path | None, _in_panel(_LEARNING, "A model from `mptsp train`, to use or to update.")
]

Workers = Annotated[int | None, _in_panel(_PARALLEL, "Local processes. Default: one a core.")]
Scheduler = Annotated[str | None, _in_panel(_PARALLEL, "The address of a Dask scheduler.")]

_WORKDAY = (
    "objective",
    "alpha",
    "weight",
    "deadline",
    "start",
    "end",
    "free_end",
    "service_time",
    "depart",
)
_SURROGATE = ("tours", "layers", "loss", "batch_size", "epochs", "refine", "model")


def workday(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Pick the options of the working day that the user gave."""
    return _given(parameters, _WORKDAY)


def surrogate_options(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Pick the surrogate's options that the user gave."""
    options = _given(parameters, _SURROGATE)
    if "layers" in options:
        options["layers"] = whole_numbers(options["layers"], "--layers")
    return options


def whole_numbers(text: str, flag: str) -> tuple[int, ...]:
    """Read a list such as `16,16`."""
    try:
        return tuple(int(part) for part in text.split(","))
    except ValueError:
        raise InputError(f"{flag} takes whole numbers parted by commas, not {text!r}.") from None


def names(text: str) -> list[str]:
    """Read a list such as `ffnn,gnn`."""
    return [name.strip() for name in text.split(",") if name.strip()]


def _given(parameters: Mapping[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    found = {key: parameters.get(key) for key in keys}
    return {key: value for key, value in found.items() if value is not None and value is not False}
