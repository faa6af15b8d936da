"""The options for writing results."""

from os import PathLike
from pathlib import Path
from typing import Annotated

from mptsp_graph.options.declaration import Option

RESULTS = "The results"

Tiles = Annotated[
    str | None,
    Option(
        name="tiles",
        help="A background for the HTML map to load from the web: a provider's name in "
        "xyzservices, or the URL of XYZ tiles.",
        example="CartoDB.Positron",
        section=RESULTS,
    ),
]
VisitsTo = Annotated[
    str | PathLike[str] | None,
    Option(
        name="visits_to",
        help="Write the visits that were found to this .csv or .parquet file.",
        flag_type=Path,
    ),
]
