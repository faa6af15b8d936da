"""The options for reading a table of times."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from mptsp_graph.instances.tables.week import Calendar
from mptsp_graph.parsing.tables.encodings import check_encoding
from mptsp_graph.runtime.errors import unknown

if TYPE_CHECKING:  # pandas is slow to import.
    from mptsp_graph.instances.tables.roles import NamedColumns

_UNITS = {
    "s": ("s", "sec", "secs", "second", "seconds"),
    "min": ("min", "mins", "minute", "minutes"),
    "h": ("h", "hr", "hrs", "hour", "hours"),
}


@dataclass(frozen=True)
class TableOptions:
    """The keywords of `read_instance`, which explains them."""

    time_unit: str | None = None
    time_column: str | None = None
    encoding: str | None = None
    fill: str | None = None
    period: str | None = None
    hours: str | None = None
    days: str | None = None
    time_zone: str | None = None
    columns: "NamedColumns | None" = None

    def __post_init__(self) -> None:
        check_encoding(self.encoding)
        if self.time_unit is not None and self.unit is None:
            raise unknown("time unit", self.time_unit, _UNITS)
        if self.fill not in (None, "median"):
            raise unknown("--fill for times between stops", self.fill, ["median"])

    @property
    def unit(self) -> str | None:
        """`time_unit` as an instance names it."""
        word = str(self.time_unit).strip().lower()
        return next((unit for unit, words in _UNITS.items() if word in words), None)

    @property
    def calendar(self) -> Calendar:
        """The part of the week that is wanted."""
        return Calendar.parse(self.period, self.hours, self.days, self.time_zone)
