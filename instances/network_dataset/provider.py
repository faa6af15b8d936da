"""Where an instance gets its streets and their times: a finished network, or one being built."""

import logging
from dataclasses import replace
from typing import Protocol

import numpy as np

from mptsp_graph.instances.network.area import Area
from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.instances.network_dataset.content import NetworkContent
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)


class NetworkProvider(Protocol):
    """Gives out streets for ever wider margins around the stops, and then their times."""

    @property
    def boxes(self) -> Floats:
        """The bounding boxes of all roads, in degrees."""

    @property
    def time_shape(self) -> tuple[int, int]:
        """The numbers of scenarios and of periods. Without a clock there is one period."""

    @property
    def is_whole(self) -> bool:
        """Whether the streets last given out are all that there are."""

    def streets_near(self, area: Area, margin: float) -> StreetArrays | None:
        """Return at least the streets within `margin` metres, or None if it must be wider."""

    def content(self) -> NetworkContent:
        """Return the network of the streets last given out."""

    def report(self) -> None:
        """Log what the user should know about that network."""


class FinishedNetwork:
    """A `NetworkProvider` for a network that was built earlier.

    If that covers only a part of its map, a search may find that it needs more. There is no more,
    so the frontier then becomes the edge of the map, with a warning.
    """

    def __init__(self, content: NetworkContent) -> None:
        self._content, self._streets = content, content.streets
        self.boxes = content.boxes
        self.time_shape = content.seconds.shape[1], len(content.periods or [0])
        self._has_given_all = False

    @property
    def is_whole(self) -> bool:
        """Whether the streets have no frontier."""
        return not self._streets.frontier.any()

    def streets_near(self, area: Area, margin: float) -> StreetArrays:
        """Return all the streets."""
        if not self.is_whole:
            if self._has_given_all:
                no_frontier = np.zeros_like(self._streets.frontier)
                self._streets = replace(self._streets, frontier=no_frontier)
            self._has_given_all = bool(area.reached_by(self._streets.boxes, margin).all())
        return self._streets

    def content(self) -> NetworkContent:
        """Return the network."""
        return self._content

    def report(self) -> None:
        """Warn if the search reached the edge of a network that is a part of its map."""
        if self._streets is not self._content.streets:
            logger.warning(
                "The network covers only the area around the stops that it was built with, and a "
                "quicker path may run outside it. Build it again with these stops among its %s.",
                option("stops"),
            )
