"""The interface of a traffic source, and the observations that every source produces."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import pandas as pd
import shapely

from mptsp_graph.instances.network.pieces import Pieces
from mptsp_graph.instances.network.simplifying import StreetsWithPieces
from mptsp_graph.instances.tables.calendar_options import Calendar
from mptsp_graph.parsing.tables.roles import NamedColumns
from mptsp_graph.runtime.aliases import Floats, Ints

# Fewer streets than this say nothing of those that were not observed.
FEWEST_OBSERVED = 20


@dataclass(frozen=True)
class TrafficOptions:
    """The user's options for reading traffic.

    Attributes
    ----------
    calendar
        The days, hours and period to use.
    unit
        The unit of the values, if the headers do not state it.
    encoding, columns
        The encoding of text files, and the columns that the user named.
    crs
        The CRS of coordinates that are not degrees.
    identify
        Whether to report the vehicles' names and exact positions.
    zero
        What a speed of 0 means: "closed" or "unobserved".
    """

    calendar: Calendar = field(default_factory=Calendar)
    unit: str | None = None
    encoding: str | None = None
    columns: NamedColumns = field(default_factory=NamedColumns)
    crs: object = None
    identify: bool = False
    zero: str | None = None


class Unmatched(NamedTuple):
    """A link or a part of a GPS track that was matched to no street.

    `place` is its geometry in longitude and latitude, if known. `metres` is the length of track.
    """

    name: str
    reason: str
    place: shapely.Geometry | None = None
    metres: float = float("nan")


@dataclass(frozen=True)
class Observations:
    """Observed travel times. The first four attributes are arrays with one entry per observation.

    Attributes
    ----------
    streets
        The street that was observed.
    columns
        When it was observed: the scenario or, with periods, `scenario * len(periods) + period`.
    seconds
        The travel time, scaled to the whole street.
    shares
        The share of the street's length that was observed. It is the weight in a mean.
    unmatched
        What was matched to no street.
    notes, warnings
        Whole sentences for the user.
    visits
        The stays at stops that GPS tracks show.
    represents_city
        Whether unobserved streets are imputed from these, however few they are. This holds for a
        plain table of nodes or ways.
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
    """Traffic that has been read, and can be matched to any part of a map."""

    @property
    def name(self) -> str:
        """The source's name in messages."""

    @property
    def read_as(self) -> str:
        """The unit in which its values were read, such as `mph`."""

    @property
    def is_simulated(self) -> bool:
        """Whether its file marks the traffic as simulated."""

    @property
    def scenarios(self) -> list[str]:
        """The scenarios' names. The same name in two sources means the same scenario."""

    @property
    def periods(self) -> list[int] | None:
        """The periods' starts in seconds after midnight, or None if there are no periods."""

    def breaks(self) -> set[str]:
        """The ids of the nodes at which streets must end, to keep its observations apart."""

    def covers_any(self, pieces: Pieces) -> bool:
        """Return False if it observes none of these roads, but some further out on the map."""

    def on(self, network: StreetsWithPieces) -> Observations:
        """Match it to the streets. What lies outside the network's area is not `unmatched`."""
