"""The log of past service times that an instance stores. It names no driver, vehicle or date."""

from dataclasses import asdict, dataclass, field
from typing import Self

import networkx as nx
import numpy as np

from mptsp_graph.runtime.errors import InputError, counted
from mptsp_graph.runtime.option_names import option

KEY = "visit_log"


@dataclass(frozen=True)
class VisitLog:
    """The contents of `G.graph["visit_log"]`, as plain values.

    Attributes
    ----------
    durations
        By stop id as text: its past service times in the instance's unit, with the day and driver
        effects removed.
    elsewhere
        Such lists of service times for places that are not among the stops, without their ids.
    day_paces, driver_paces
        The day and driver effects: equally likely factors by which a whole day, or one driver's
        day, is slower than usual.
    set_aside
        The number of visits that were left out because their end was never recorded.
    addresses
        Groups of stops that are served in a single visit. A group's `durations` are stored under
        its first stop.
    """

    durations: dict[str, list[float]]
    elsewhere: list[list[float]] = field(default_factory=list)
    day_paces: list[float] = field(default_factory=lambda: [1.0])
    driver_paces: list[float] = field(default_factory=lambda: [1.0])
    set_aside: int = 0
    addresses: list[list[str]] = field(default_factory=list)

    @classmethod
    def of(cls, G: nx.MultiDiGraph) -> Self | None:
        """The instance's log, if it has one."""
        if (stored := G.graph.get(KEY)) is None:
            return None
        try:
            log = cls(**stored)
            if log._is_valid():
                return log
        except (TypeError, ValueError, AttributeError):
            pass
        raise InputError(
            f"G.graph[{KEY!r}] is not a log of visits. Build the instance again with "
            f"{option('visits')}."
        )

    def _is_valid(self) -> bool:
        paces = np.array([*self.day_paces, *self.driver_paces], dtype=float)
        times = np.concatenate([paces, *self.durations.values(), *self.elsewhere], dtype=float)
        has_paces = len(self.day_paces) and len(self.driver_paces) and paces.min() > 0
        are_ids = all(isinstance(stop, str) for group in self.addresses for stop in group)
        are_durations = 0 <= times.min() <= times.max() < np.inf
        return bool(has_paces and are_ids and all(self.addresses) and are_durations)

    def store(self, G: nx.MultiDiGraph) -> None:
        """Make this the instance's log."""
        G.graph[KEY] = asdict(self)
        if not self.addresses:  # Earlier releases read only a log without them.
            del G.graph[KEY]["addresses"]

    def counts(self) -> dict[str, int]:
        """Count the visits, the stops that have visits, and the visits that were left out."""
        visits = sum(map(len, self.durations.values()))
        stops = len(set(self.durations).union(*self.addresses))
        return {"visits": visits, "stops": stops, "set_aside": self.set_aside}


def describe_counts(counts: dict[str, int]) -> str:
    """Describe `VisitLog.counts` for a message."""
    text = f"{counts['visits']:,} to {counted(counts['stops'], 'stop')}"
    if counts["set_aside"]:
        text += f" ({counts['set_aside']:,} more set aside as not closed)"
    return text
