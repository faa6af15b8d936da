"""Sample the timestamps of millions of fixes, so that their time zones can be checked."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pandas as pd

from mptsp_graph.parsing.tables.timestamp_columns import NO_ZONE
from mptsp_graph.parsing.units import DAY
from mptsp_graph.runtime.aliases import Floats, Ints


def sample_of(seconds: Floats, offsets: Ints) -> list[datetime]:
    """Return one timestamp for each day and offset from UTC, given the seconds since 1970."""
    is_repeat = pd.DataFrame({"day": seconds // DAY, "offset": offsets}).duplicated()
    firsts = np.flatnonzero(~is_repeat)
    return [
        datetime.fromtimestamp(time, UTC).replace(tzinfo=None)
        if offset == NO_ZONE
        else datetime.fromtimestamp(time, timezone(timedelta(minutes=offset)))
        for time, offset in zip(seconds[firsts].tolist(), offsets[firsts].tolist(), strict=True)
    ]
