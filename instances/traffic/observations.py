"""The one form that every source of traffic yields, and what a source must be able to do."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import pandas as pd
import shapely

from mptsp_graph.instances.network.network import Network
from mptsp_graph.instances.network.pieces import Pieces
from mptsp_graph.instances.tables.calendar_options import Calendar
from mptsp_graph.instances.tables.roles import NamedColumns
from mptsp_graph.runtime.aliases import Floats, Ints

# Fewer streets than this say nothing of those that were not observed.
FEWEST_OBSERVED = 20


@dataclass(frozen=True)
class TrafficOptions:
    """What the user said about how to read traffic.

    `crs` is that of coordinates that are not degrees. `identify` keeps vehicles' names and places.
    `zero` is what a speed of 0 means.
    """

    calendar: Calendar = field(default_factory=Calendar)
    unit: str | None = None
    encoding: str | None = None
    columns: NamedColumns = field(default_factory=NamedColumns)
    crs: object = None
    identify: bool = False
    zero: str | None = None


class Unmatched(NamedTuple):
    """Something that lies on no street. Its `place` is in longitude and latitude, if it has one.

    `metres` is how much track it stands for.
    """

    name: str
    reason: str
    place: shapely.Geometry | None = None
    metres: float = float("nan")


@dataclass(frozen=True)
class Observations:
    """Observation `k` says that all of `streets[k]` takes `seconds[k]` in `columns[k]`.

    A column is one of the source's scenarios or, with periods, `scenario * len(periods) + period`.
    `shares[k]` is how much of the street's length was seen, and weighs it in a mean. The `notes`
    and `warnings` are whole sentences, and tell of what is `unmatched`. Tracks also give `visits`.
    A plain table of nodes or ways `represents_city`: it slows other streets, however few it names.
    """

    streets: Ints
    columns: Ints
    seconds: Floats
    shares: Floats
    unmatched: Sequence[Unmatched] = ()
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    visits: pd.DataFrame | None = None
    represents_city: bool = False


class TrafficSource(Protocol):
    """Traffic that has been read, and can be laid on any part of a map."""

    @property
    def name(self) -> str:
        """What messages call it."""

    @property
    def read_as(self) -> str:
        """What its values were taken for, such as `mph`."""

    @property
    def is_simulated(self) -> bool:
        """Whether its file says so."""

    @property
    def scenarios(self) -> list[str]:
        """Their names. Sources that use the same name speak of the same scenario."""

    @property
    def periods(self) -> list[int] | None:
        """Their starts in seconds after midnight, or None without a clock."""

    def breaks(self) -> set[str]:
        """The ids of the nodes at which streets must end, to keep its observations apart."""

    def covers_any(self, pieces: Pieces) -> bool:
        """False if it names none of these roads, and some that the map has further away."""

    def on(self, network: Network) -> Observations:
        """Lay it on the streets. What lies beyond the part of the map in hand is not unmatched."""
