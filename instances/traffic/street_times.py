"""The travel times of a network's streets, with the messages for the user about them."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mptsp_graph.runtime.aliases import Floats

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class StreetTimes:
    """The result of observing or simulating traffic on one network.

    Attributes
    ----------
    seconds
        Shape (streets, scenarios) or (streets, scenarios, periods).
    observed
        For each street, the share of its times that was observed and not imputed.
    settings
        Attributes for the instance's graph.
    visits
        Past visits to the stops, if GPS tracks showed any.
    """

    seconds: Floats
    observed: Floats
    settings: dict[str, Any]
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    visits: pd.DataFrame | None = None

    def report(self) -> None:
        """Log the notes and warnings. A build may try several areas, and reports only the last."""
        for note in self.notes:
            logger.info("%s", note)
        for warning in self.warnings:
            logger.warning("%s", warning)
