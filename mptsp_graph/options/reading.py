"""The options for reading users' tables, and for choosing the days and hours in them."""

from collections.abc import Mapping, Sequence
from typing import Annotated

from mptsp_graph.options.declaration import Option

TABLES = "Reading tables"
CLOCK = "Days, hours and gaps"

Columns = Annotated[
    Mapping[str, str] | None,
    Option(
        name="columns",
        help="The column that has each role, where a table or layer does not use a usual name for "
        "it. A unit may follow the name, as in SPD:mph.",
        example={"id": "Ref"},
        takes_list=True,
        section=TABLES,
    ),
]
TimeUnit = Annotated[
    str | None,
    Option(
        name="time_unit",
        help="The unit of a table of travel times (s, min or h), if its header does not say. "
        "Without either, the numbers are not converted.",
        example="min",
        section=TABLES,
    ),
]
TimeColumn = Annotated[
    str | None,
    Option(
        name="time_column",
        help="The column that holds the travel times, or the sheet that holds their matrix.",
        section=TABLES,
    ),
]
Encoding = Annotated[
    str | None,
    Option(
        name="encoding",
        help="The encoding of text files that are not Unicode.",
        example="cp1251",
        section=TABLES,
    ),
]
Rounding = Annotated[
    str | None,
    Option(
        name="rounding",
        help="How to round the distances of a Solomon or VRPLIB file: whole, tenths or none. The "
        "default is the rounding of that family's published results.",
        section=TABLES,
    ),
]

Period = Annotated[
    str | None,
    Option(
        name="period",
        help="Make travel times depend on the time of day, in steps of this length. Each day in "
        "the data is then one scenario.",
        example="15min",
        section=CLOCK,
    ),
]
Hours = Annotated[
    str | None,
    Option(
        name="hours",
        help="Use only the data from these hours.",
        example="06:00-19:00",
        section=CLOCK,
    ),
]
Days = Annotated[
    str | Sequence[str] | None,
    Option(
        name="days",
        help="Use only the data from these days of the week.",
        example="mon-fri",
        separator=",",
        section=CLOCK,
    ),
]
TimeZone = Annotated[
    str | None,
    Option(
        name="time_zone",
        help="The local time zone, to which timestamps in UTC are converted.",
        example="Europe/Copenhagen",
        section=CLOCK,
    ),
]
TableFill = Annotated[
    str | None,
    Option(
        name="fill",
        help="Give median to estimate the travel times that a path lacks in some scenarios.",
        section=CLOCK,
    ),
]

READ_INSTANCE = (
    Columns,
    TimeUnit,
    TimeColumn,
    Encoding,
    Rounding,
    Period,
    Hours,
    Days,
    TimeZone,
    TableFill,
)
