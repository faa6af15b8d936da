"""The arguments and sets of flags that several commands share. `flags.py` explains their kinds."""

from pathlib import Path
from typing import Annotated, Any, TypeAlias

from typer import Argument

from mptsp_graph.cli.flags import Flags
from mptsp_graph.options import learning, reading, search
from mptsp_graph.options.declaration import Option
from mptsp_graph.options.exporting import RESULTS
from mptsp_graph.options.workday import WorkdayOptions

# The options that were given, by keyword.
Keywords: TypeAlias = dict[str, Any]

PLAN_FORMATS = "json, gpkg, geojson, parquet, shp, csv, gpx, kml, png, svg or html"

InstanceArgument = Annotated[
    Path, Argument(help="An instance, a table of times or a benchmark file.")
]
PlanArgument = Annotated[
    Path, Argument(help="A plan's .json, or a table of stop ids in order, perhaps by vehicle.")
]
JsonFlag = Annotated[
    bool,
    Option(
        name="json", help="Print one JSON value and nothing else.", flag_type=bool, section=RESULTS
    ),
]

WorkdayFlags = Annotated[Keywords, Flags(WorkdayOptions)]
ReadingFlags = Annotated[Keywords, Flags(*reading.READ_INSTANCE)]
TrainingFlags = Annotated[Keywords, Flags(learning.Model, *learning.TRAINING)]
ParallelFlags = Annotated[Keywords, Flags(search.Workers, search.Scheduler)]


def output_flag(description: str, *, repeatable: bool = False) -> Option:
    """Declare a command's `--output`, which is also `-o`."""
    return Option(name="output", help=description, flag_type=Path, takes_list=repeatable)
