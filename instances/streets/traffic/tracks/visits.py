"""The halts at known stops, as a table of visits."""

import numpy as np
import pandas as pd

from mptsp_graph.instances.streets.traffic.tracks.halts import Halts
from mptsp_graph.instances.streets.traffic.tracks.marks import Marks

# A van that moves a little and halts again is on the same visit. After hours, it is parked.
_SHUNTING_SECONDS = 60
_LONGEST_VISIT = 3 * 3600


def visits_among(marks: Marks, halts: Halts) -> pd.DataFrame:
    """A row for each visit that was seen to begin and to end. Stops and drivers are numbers."""
    at = np.flatnonzero(halts.stops >= 0)
    goes_on = (np.diff(halts.stops[at]) == 0) & (np.diff(marks.vehicles[at]) == 0)
    goes_on &= halts.arrivals[at[1:]] - halts.departures[at[:-1]] < _SHUNTING_SECONDS
    firsts = at[np.append(True, ~goes_on)[: len(at)]]
    lasts = at[np.append(~goes_on, True)[: len(at)]]
    seconds = halts.departures[lasts] - halts.arrivals[firsts]
    linked = np.concatenate([[False], marks.linked, [False]])
    whole = linked[firsts] & linked[lasts + 1] & (seconds <= _LONGEST_VISIT)
    firsts, seconds = firsts[whole], seconds[whole].round()
    arrivals = (halts.arrivals[firsts] + 60.0 * marks.utc_offsets[firsts]).round()
    return pd.DataFrame(
        {
            "stop": halts.stops[firsts],
            "arrival": arrivals.astype("datetime64[s]"),
            "departure": (arrivals + seconds).astype("datetime64[s]"),
            "driver": marks.vehicles[firsts],
        }
    )
