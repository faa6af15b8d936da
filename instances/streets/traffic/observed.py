"""Observed traffic on every street: observations matched to the network, and the gaps filled."""

import numpy as np

from mptsp_graph.instances.streets.network.network import Network
from mptsp_graph.instances.streets.traffic.filling import fill_streets
from mptsp_graph.instances.streets.traffic.matching import street_paces
from mptsp_graph.instances.streets.traffic.street_times import StreetTimes
from mptsp_graph.instances.streets.traffic.traffic_table import Observations
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.limits import require_memory

_PLAUSIBLE_KPH = (3, 130)
_PEAK_BYTES_PER_TIME = 64
_WELL_OBSERVED = 0.9


def observed_traffic(
    network: Network, seen: Observations, fill: str = "median", seed: int = 0
) -> StreetTimes:
    """Put the observations on the streets, and fill the gaps."""
    require_memory(
        _PEAK_BYTES_PER_TIME * len(network.tails) * seen.column_count,
        f"Traffic for {counted(len(seen.scenarios), 'scenario')}",
        "Keep fewer --days or --hours" + (", or use a longer --period." if seen.periods else "."),
    )
    paces, unmatched = street_paces(network, seen)
    known = ~np.isnan(paces)
    examples = listing(
        (" ".join(filter(None, link)) for link in seen.links[unmatched].to_numpy()), 5
    )
    if not known.any():
        raise InputError(
            f"{seen.source}: no observation matches a street of the network. Check that its ids "
            f"are those of this network. Unmatched: {examples}."
        )
    coverage = {
        "streets_observed": float(known.any(axis=1).mean()),
        "times_observed": float(known.mean()),
        "links_unmatched": int(unmatched.sum()),
    }
    notes = [
        f"Traffic coverage: {coverage['streets_observed']:.1%} of streets were observed, and "
        f"{coverage['times_observed']:.1%} of all times (read as {seen.read_as})."
        + ("" if known.all() else " The rest are filled in.")
    ]
    if fill == "median" and coverage["streets_observed"] < _WELL_OBSERVED:
        notes.append("--fill nearby or --fill gnn may guess the unobserved streets better.")
    warnings = []
    if unmatched.any():
        warnings.append(
            f"{seen.source}: {unmatched.sum()} of {len(unmatched)} links match no drivable street, "
            f"and are not used: {examples}."
        )
    by_day = known.any(axis=0).reshape(len(seen.scenarios), -1)
    if empty := [seen.scenarios[day] for day in np.flatnonzero(~by_day.any(axis=1))]:
        warnings.append(f"Nothing was observed in {listing(empty)}. Typical times stand in.")
    if not _PLAUSIBLE_KPH[0] < (kph := 3.6 / np.median(paces[known])) < _PLAUSIBLE_KPH[1]:
        warnings.append(f"The median observed speed is {kph:.1f} km/h. Check --traffic-unit.")
    shape = (len(paces), *by_day.shape) if seen.periods else paces.shape
    paces *= (network.metres / network.free_seconds)[:, None]
    filled = fill_streets(network, paces.reshape(shape), fill, seed)
    seconds = filled.slowdowns.reshape(paces.shape) * network.free_seconds[:, None]
    return StreetTimes(
        seconds.astype(np.float32).reshape(shape),
        known.mean(axis=1),
        {"traffic": "observed", "coverage": coverage | filled.coverage},
        [*notes, *filled.notes],
        [*warnings, *filled.warnings],
    )
