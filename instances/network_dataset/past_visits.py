"""Find today's stops among the stops whose visits a network holds."""

import numpy as np
import pandas as pd

from mptsp_graph.instances.network.crs import ground_metres
from mptsp_graph.runtime.aliases import Floats

# A stop with the same id is the same stop up to this distance, as geocoders differ. Beyond it, the
# id is taken to be reused, as row numbers are.
_SAME_ID_METRES = 100
# A stop with another id, such as a new order number, is the same stop only at the same door.
_OTHER_ID_METRES = 5


def visits_at(visits: pd.DataFrame, ids: list[str], degrees: Floats) -> pd.DataFrame | None:
    """Rename the stops of a network's `visits` to today's `ids`, which lie at `degrees`.

    Visits to other places are kept, as they tell the usual service time. Return None if no visit
    is to any of today's stops.
    """
    position_of = {stop: position for position, stop in enumerate(ids)}
    names = {}
    for stop, *place in visits[["stop", "lon", "lat"]].drop_duplicates().itertuples(index=False):
        position = position_of.get(stop)
        if position is not None and _metres(place, degrees[[position]])[0] <= _SAME_ID_METRES:
            names[stop] = stop
            continue
        # Only the nearest stop is measured exactly, since there may be thousands of each kind.
        east, north = (degrees - place).T
        nearest = int(np.hypot(east * np.cos(np.radians(place[1])), north).argmin())
        if _metres(place, degrees[[nearest]])[0] <= _OTHER_ID_METRES:
            names[stop] = ids[nearest]
        else:
            names[stop] = f"{stop} (not today's)"
    if position_of.keys().isdisjoint(names.values()):
        return None
    return visits.drop(columns=["lon", "lat"]).assign(stop=visits["stop"].map(names))


def _metres(place: list[float], others: Floats) -> Floats:
    return ground_metres(np.array([place]), others)
