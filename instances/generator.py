"""Made-up cities in the manner of the SIPLIB benchmark."""

import networkx as nx
import numpy as np

from mptsp_graph.model.instance import all_pairs, assemble
from mptsp_graph.model.scenarios import seeded_rng
from mptsp_graph.runtime.errors import InputError, require_at_least
from mptsp_graph.runtime.limits import check_instance_size

_CENTRE_METRES = 4_000
_CITY_METRES = 10_000
_CENTRE_KPH = 18
_SUBURB_KPH = 24
_SLOWEST_KPH = 0.5
# A Weibull shape this low gives the benchmark's look: most speeds modest, a few near a standstill.
_SPEED_SHAPE = 1.5


def generate_instance(
    stops: int, *, scenarios: int = 100, paths: int = 3, suburb_share: float = 0.4, seed: int = 0
) -> nx.MultiDiGraph:
    """Generate a city with a dense, slow centre and quicker suburbs.

    Each path's time is the straight distance over a speed drawn anew for every scenario. Times
    are symmetric and marked as simulated. Coordinates are planar metres, with no CRS.
    """
    require_at_least(1, stops=stops, scenarios=scenarios, paths=paths)
    if not 0 <= suburb_share <= 1:
        raise InputError(f"The suburb share lies between 0 and 1, not at {suburb_share:g}.")
    count = stops * (stops - 1) * paths
    check_instance_size("The generated city", stops=stops, paths=count, scenarios=scenarios)
    rng = seeded_rng(seed)
    in_suburb = np.arange(stops) >= stops - round(suburb_share * (stops - 1))
    inner = np.where(in_suburb, _CENTRE_METRES, 0)
    outer = np.where(in_suburb, _CITY_METRES, _CENTRE_METRES)
    places = np.sqrt(rng.uniform(inner**2, outer**2)) * np.exp(2j * np.pi * rng.random(stops))
    places[0] = 0
    distances = np.abs(places[:, None] - places)
    zone_kph = np.where(in_suburb, _SUBURB_KPH, _CENTRE_KPH)

    times = np.empty((stops, stops - 1, paths, scenarios), dtype=np.float32)
    for i in range(stops - 1):
        draws = rng.standard_exponential((stops - 1 - i, paths, scenarios), dtype=np.float32)
        usual_kph = (zone_kph[i] + zone_kph[i + 1 :, None, None]) / 2
        kph = np.maximum(usual_kph * draws ** (1 / _SPEED_SHAPE), _SLOWEST_KPH)
        times[i, i:] = times[i + 1 :, i] = 3.6 * distances[i, i + 1 :, None, None] / kph

    origins, destinations = all_pairs(stops, paths)
    return assemble(
        {
            str(number + 1): {
                "x": place.real,
                "y": place.imag,
                "zone": "suburb" if far else "centre",
            }
            for number, (place, far) in enumerate(zip(places.tolist(), in_suburb, strict=True))
        },
        origins,
        destinations,
        times.reshape(count, scenarios),
        path_columns={"length": distances[origins, destinations].tolist()},
        name=f"Generated city of {stops} stops",
        traffic="simulated",
    )
