"""Generate random instances like those of the SIPLIB mpTSPs benchmark."""

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from mptsp_graph.model.instance import all_pairs, assemble
from mptsp_graph.model.scenarios import seeded_rng
from mptsp_graph.options.building import Paths
from mptsp_graph.options.documenting import documented
from mptsp_graph.options.search import Seed
from mptsp_graph.runtime.aliases import Bools
from mptsp_graph.runtime.errors import InputError, require_at_least
from mptsp_graph.runtime.limits import check_instance_size

_CENTRE_METRES = 4_000
_CITY_METRES = 10_000
_CENTRE_KPH = 18
_SUBURB_KPH = 24
_SLOWEST_KPH = 0.5
# A low Weibull shape skews the times as in the benchmark: a few speeds are near a standstill.
_SPEED_SHAPE = 1.5


@documented
def generate_instance(
    stops: int, *, scenarios: int = 100, paths: Paths = 3, suburb_share: float = 0.4, seed: Seed = 0
) -> nx.MultiDiGraph:
    """Generate a random city with a dense, slow centre and faster suburbs.

    Each path's time is the straight-line distance divided by a speed that is drawn anew for every
    scenario. Times are in seconds, symmetric, and marked as simulated. Coordinates are planar
    metres, with no CRS.

    Parameters
    ----------
    stops
        The number of stops, including the depot.
    scenarios
        The number of equally likely scenarios.
    suburb_share
        The share of the stops that lie in the suburbs, from 0 to 1.

    Returns
    -------
    networkx.MultiDiGraph
        The instance, with exactly `paths` paths from each stop to each other. The stops are named
        "1", "2" and so on, and have `x`, `y` and `zone`. Stop "1" is the depot, at the centre.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> G = mp.generate_instance(5, scenarios=20, paths=2)
    >>> len(G), G.number_of_edges(), G["1"]["2"][0]["travel_times"].shape
    (5, 40, (20,))
    """
    require_at_least(1, stops=stops, scenarios=scenarios, paths=paths)
    if not 0 <= suburb_share <= 1:
        raise InputError(f"The suburb share lies between 0 and 1, not at {suburb_share:g}.")
    count = stops * (stops - 1) * paths
    check_instance_size("The generated city", stops=stops, paths=count, scenarios=scenarios)
    rng = seeded_rng(seed)
    in_suburb = np.arange(stops) >= stops - round(suburb_share * (stops - 1))
    places = _draw_places(in_suburb, rng)
    distances = np.abs(places[:, None] - places)
    zone_kph = np.where(in_suburb, _SUBURB_KPH, _CENTRE_KPH)

    # The second axis skips the origin itself, so stop j > i has position j - 1 in row i.
    times = np.empty((stops, stops - 1, paths, scenarios), dtype=np.float32)
    for i in range(stops - 1):
        # An exponential draw raised to 1 / shape has a Weibull distribution.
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


def _draw_places(in_suburb: Bools, rng: np.random.Generator) -> NDArray[np.complex128]:
    """Draw each stop uniformly from the central disc or the suburban ring, as x + iy in metres."""
    inner_radius = np.where(in_suburb, _CENTRE_METRES, 0)
    outer_radius = np.where(in_suburb, _CITY_METRES, _CENTRE_METRES)
    radii = np.sqrt(rng.uniform(inner_radius**2, outer_radius**2))
    places: NDArray[np.complex128] = radii * np.exp(2j * np.pi * rng.random(len(in_suburb)))
    places[0] = 0  # The depot
    return places
