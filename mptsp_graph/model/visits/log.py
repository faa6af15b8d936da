"""The visits that an instance stores. They name no driver, vehicle or date."""

from dataclasses import asdict, dataclass, field
from typing import Self

import networkx as nx
import numpy as np

from mptsp_graph.runtime.errors import InputError, counted

KEY = "visit_log"


@dataclass(frozen=True)
class VisitLog:
    """What `G.graph["visit_log"]` holds, as plain values.

    Attributes
    ----------
    durations
        By stop id as text: its visits, in the instance's unit, at the usual pace.
    elsewhere
        The same for places that are not among the stops, without their ids.
    day_paces, driver_paces
        Equally likely factors by which a whole day, or one driver's day, is slower than usual.
    set_aside
        How many visits were never closed.
    addresses
        The groups of stops that share one stay. Its `durations` are under the group's first stop.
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
            paces = np.array([*log.day_paces, *log.driver_paces], dtype=float)
            times = np.concatenate([paces, *log.durations.values(), *log.elsewhere], dtype=float)
            has_paces = len(log.day_paces) and len(log.driver_paces) and paces.min() > 0
            are_ids = all(isinstance(stop, str) for each in log.addresses for stop in each)
            if (
                has_paces
                and are_ids
                and all(log.addresses)
                and 0 <= times.min() <= times.max() < np.inf
            ):
                return log
        except (TypeError, ValueError, AttributeError):
            pass
        raise InputError(
            f"G.graph[{KEY!r}] is not a log of visits. Build the instance again with --visits."
        )

    def store(self, G: nx.MultiDiGraph) -> None:
        """Make this the instance's log."""
        G.graph[KEY] = asdict(self)
        if not self.addresses:  # Earlier releases read only a log without them.
            del G.graph[KEY]["addresses"]

    def counts(self) -> dict[str, int]:
        """How many visits it holds, to how many stops, and how many were set aside."""
        visits = sum(map(len, self.durations.values()))
        stops = len(set(self.durations).union(*self.addresses))
        return {"visits": visits, "stops": stops, "set_aside": self.set_aside}


def describe_counts(counts: dict[str, int]) -> str:
    """`VisitLog.counts` in words."""
    text = f"{counts['visits']:,} to {counted(counts['stops'], 'stop')}"
    if counts["set_aside"]:
        text += f" ({counts['set_aside']:,} more set aside as not closed)"
    return text
