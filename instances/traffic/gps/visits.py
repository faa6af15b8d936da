"""The stays at known stops, as a table of visits."""

import numpy as np
import pandas as pd

from mptsp_graph.instances.traffic.gps.clusters import FixClusters
from mptsp_graph.instances.traffic.gps.stay_points import StayPoints

# A vehicle that moves a little and stays again is on the same visit. After hours, it is parked.
_SHUNTING_SECONDS = 60
_LONGEST_VISIT = 3 * 3600


def visits_among(clusters: FixClusters, stays: StayPoints) -> pd.DataFrame:
    """A row for each visit that was seen to begin and to end. Stops and drivers are numbers."""
    at = np.flatnonzero(stays.stops >= 0)
    goes_on = (np.diff(stays.stops[at]) == 0) & (np.diff(clusters.vehicles[at]) == 0)
    goes_on &= stays.arrivals[at[1:]] - stays.departures[at[:-1]] < _SHUNTING_SECONDS
    firsts = at[np.append(True, ~goes_on)[: len(at)]]
    lasts = at[np.append(~goes_on, True)[: len(at)]]
    seconds = stays.departures[lasts] - stays.arrivals[firsts]
    linked = np.concatenate([[False], clusters.linked, [False]])
    whole = linked[firsts] & linked[lasts + 1] & (seconds <= _LONGEST_VISIT)
    firsts, seconds = firsts[whole], seconds[whole].round()
    arrivals = (stays.arrivals[firsts] + 60.0 * clusters.utc_offsets[firsts]).round()
    return pd.DataFrame(
        {
            "stop": stays.stops[firsts],
            "arrival": arrivals.astype("datetime64[s]"),
            "departure": (arrivals + seconds).astype("datetime64[s]"),
            "driver": clusters.vehicles[firsts],
        }
    )
