"""The options for reading a table of times."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mptsp_graph.instances.tables.calendar_options import Calendar
from mptsp_graph.parsing.tables.encodings import check_encoding
from mptsp_graph.parsing.units import SECONDS_PER_UNIT, unit_named
from mptsp_graph.runtime.errors import unknown_name_error
from mptsp_graph.runtime.option_names import option

if TYPE_CHECKING:  # pandas is slow to import.
    from mptsp_graph.parsing.tables.roles import NamedColumns


@dataclass(frozen=True)
class TableOptions:
    """The keywords of `read_instance` that apply to tables, as declared in `options.reading`."""

    time_unit: str | None = None
    time_column: str | None = None
    encoding: str | None = None
    fill: str | None = None
    period: str | None = None
    hours: str | None = None
    days: str | Sequence[str] | None = None
    time_zone: str | None = None
    columns: "NamedColumns | None" = None

    def __post_init__(self) -> None:
        check_encoding(self.encoding)
        if self.time_unit is not None and self.unit is None:
            raise unknown_name_error("time unit", self.time_unit, SECONDS_PER_UNIT)
        if self.fill not in (None, "median"):
            kind = f"{option('fill')} for times between stops"
            raise unknown_name_error(kind, self.fill, ["median"])

    @property
    def unit(self) -> str | None:
        """`time_unit` as an instance names it."""
        unit = unit_named(str(self.time_unit))
        return unit if unit in SECONDS_PER_UNIT else None

    @property
    def calendar(self) -> Calendar:
        """The parsed options `period`, `hours`, `days` and `time_zone`."""
        return Calendar.parse(self.period, self.hours, self.days, self.time_zone)
