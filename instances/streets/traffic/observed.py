"""Observed traffic on every street: observations matched to the network, and the gaps filled."""

import numpy as np

from mptsp_graph.instances.streets.network.network import Network
from mptsp_graph.instances.streets.traffic.matching import street_paces
from mptsp_graph.instances.streets.traffic.street_times import StreetTimes
from mptsp_graph.instances.streets.traffic.traffic_table import Observations
from mptsp_graph.instances.tables.gaps import fill_gaps
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.limits import require_memory

_PLAUSIBLE_KPH = (3, 130)


def observed_traffic(network: Network, seen: Observations) -> StreetTimes:
    """Put the observations on the streets, and fill the gaps."""
    require_memory(
        48 * len(network.tails) * seen.column_count,
        f"Traffic for {len(seen.scenarios):,} scenarios",
        "Keep fewer days or hours in the table, or crop the network.",
    )
    paces, unmatched = street_paces(network, seen)
    known = ~np.isnan(paces)
    examples = listing(
        (" ".join(filter(None, link)) for link in seen.links[unmatched].to_numpy()), 5
    )
    if not known.any():
        raise InputError(
            f"{seen.source}: no observation matches a street of the network. Check that its ids "
            f"are those of this network, and its values above 0. Unmatched: {examples}."
        )
    coverage = {
        "streets_observed": float(known.any(axis=1).mean()),
        "times_observed": float(known.mean()),
        "links_unmatched": int(unmatched.sum()),
    }
    notes = [
        f"Traffic coverage: {coverage['streets_observed']:.1%} of streets were observed, and "
        f"{coverage['times_observed']:.1%} of all times (read as {seen.unit}). "
        "The rest are filled in."
    ]
    warnings = []
    if unmatched.any():
        warnings.append(
            f"{seen.source}: {unmatched.sum()} of {len(unmatched)} links match no drivable street, "
            f"and are not used: {examples}."
        )
    if empty := np.array(seen.scenarios)[
        ~known.any(axis=0).reshape(len(seen.scenarios), -1).any(axis=1)
    ].tolist():
        warnings.append(f"Nothing was observed in {listing(empty)}. Typical times stand in.")
    if not _PLAUSIBLE_KPH[0] < (kph := 3.6 / np.median(paces[known])) < _PLAUSIBLE_KPH[1]:
        warnings.append(f"The median observed speed is {kph:.1f} km/h. Check --traffic-unit.")
    slowdowns = paces * (network.metres / network.free_seconds)[:, None]
    seconds = fill_gaps(slowdowns, network.ranks) * network.free_seconds[:, None]
    if seen.periods:
        seconds = seconds.reshape(len(seconds), len(seen.scenarios), -1)
    settings = {"traffic": "observed", "coverage": coverage}
    return StreetTimes(seconds.astype(np.float32), known.mean(axis=1), settings, notes, warnings)
