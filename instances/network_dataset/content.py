"""What a network holds: its streets, their times in every scenario, and past visits."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.runtime.aliases import Floats

_ID_DIGITS = 16


@dataclass(frozen=True, eq=False)
class NetworkContent:
    """Everything that an instance needs beside its stops. None of it is ever changed.

    Attributes
    ----------
    streets
        The streets. They have a frontier if they are only a part of their map.
    boxes
        The bounding boxes of the map's roads in degrees, against which stops are checked.
    seconds
        The travel times, of shape (streets, scenarios) or (streets, scenarios, periods).
    observed
        For each street, the share of its times that was observed and not imputed.
    periods
        The periods' starts in seconds after midnight, or None.
    settings
        Attributes for the graph of every instance: `scenarios`, `traffic`, `network_id` and so on.
    seed
        The seed of the traffic. It also seeds the choice of alternative paths.
    visits
        The visits that GPS tracks showed, or None. The columns are `stop`, `arrival`, `departure`
        and `driver`, and the stop's `lon` and `lat`.
    """

    streets: StreetArrays
    boxes: Floats
    seconds: Floats
    observed: Floats
    periods: list[int] | None
    settings: dict[str, Any]
    seed: int
    visits: pd.DataFrame | None

    def totals(self) -> dict[str, Any]:
        """Return the figures that `mptsp network` prints."""
        return {
            "network_id": self.settings["network_id"],
            "streets": len(self.seconds),
            "streets_observed": int(np.count_nonzero(self.observed)),
            "scenarios": self.seconds.shape[1],
            "periods": len(self.periods or []),
            "traffic": self.settings["traffic"],
            "visits": 0 if self.visits is None else len(self.visits),
            "crs": self.streets.crs.to_string(),
        }


def network_id(streets: StreetArrays, seconds: Floats, settings: dict[str, Any]) -> str:
    """Return a hash that two networks share only if they have the same streets and times."""
    digest = hashlib.sha256(json.dumps([settings["scenarios"], settings.get("periods")]).encode())
    for array in (streets.points, streets.first_point, seconds):
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()[:_ID_DIGITS]
