"""Observed traffic on every street: observations matched to the network, and the gaps filled."""

import logging
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from mptsp_graph.instances.streets.network.network import Network
from mptsp_graph.instances.streets.network.tags import KPH_PER_MPH
from mptsp_graph.instances.streets.traffic.matching import Matcher
from mptsp_graph.instances.streets.traffic.traffic_table import Observations
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.limits import require_memory

logger = logging.getLogger(__name__)

_PLAUSIBLE_KPH = (3, 130)


def observed_traffic(network: Network, seen: Observations) -> tuple[Floats, dict[str, Any]]:
    """Return the seconds of every street (a row) in every scenario, and the coverage."""
    require_memory(
        48 * len(network.tails) * len(seen.scenarios),
        f"Traffic for {len(seen.scenarios):,} scenarios",
        "Keep fewer days or hours in the table, or crop the network.",
    )
    paces, unmatched = _paces(network, seen)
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
    logger.info(
        "Traffic coverage: %.1f%% of streets were observed, and %.1f%% of all times (read as %s). "
        "The rest are filled in.",
        *(100 * coverage["streets_observed"], 100 * coverage["times_observed"], seen.unit),
    )
    if unmatched.any():
        logger.warning(
            "%s: %d of %d links match no drivable street, and are not used: %s.",
            *(seen.source, unmatched.sum(), len(unmatched), examples),
        )
    if empty := [seen.scenarios[column] for column in np.flatnonzero(~known.any(axis=0))]:
        logger.warning("Nothing was observed in %s. Typical times stand in.", listing(empty))
    if not _PLAUSIBLE_KPH[0] < (kph := 3.6 / np.median(paces[known])) < _PLAUSIBLE_KPH[1]:
        logger.warning("The median observed speed is %.1f km/h. Check --traffic-unit.", kph)
    slowdowns = paces * (network.metres / network.free_seconds)[:, None]
    seconds = fill_gaps(slowdowns, network.ranks) * network.free_seconds[:, None]
    return seconds.astype(np.float32), coverage


def fill_gaps(slowdowns: Floats, ranks: Ints) -> Floats:
    """Fill each NaN with the street's usual slowdown times that scenario's over the whole city.

    Both are medians. A street that was never observed has the usual slowdown of its road class.
    """
    logs = pd.DataFrame(np.log(slowdowns))
    of_scenario = logs.sub(logs.median(axis=1), axis=0).median().fillna(0)
    of_street = logs.sub(of_scenario).median(axis=1)
    of_class = of_street.groupby(ranks).transform("median").fillna(of_street.median())
    usual = np.add.outer(of_street.fillna(of_class).to_numpy(), of_scenario.to_numpy())
    return np.where(np.isnan(slowdowns), np.exp(usual), slowdowns)


def _paces(network: Network, seen: Observations) -> tuple[Floats, np.ndarray]:
    """Seconds a metre for each street and scenario, averaged by length over what was observed."""
    matcher = Matcher(network)
    found = [matcher.match(*link) for link in seen.links.itertuples(index=False)]
    if seen.unit == "seconds":
        found = [(pieces, metres) if metres > 0 else ([], 1) for pieces, metres in found]
        paces = seen.values / np.array([metres for _, metres in found])[seen.link_numbers]
    else:
        paces = 3.6 / (seen.values * (KPH_PER_MPH if seen.unit == "mph" else 1))
    counts = np.array([len(pieces) for pieces, _ in found])
    pieces = np.array([piece for pieces, _ in found for piece in pieces], dtype=int)
    cells = network.piece_streets[pieces], np.repeat(np.arange(len(found)), counts)
    lengths = csr_array((network.piece_metres[pieces], cells), (len(network.tails), len(found)))

    def by_street(values: Floats) -> Floats:
        cells = seen.link_numbers, seen.scenario_numbers
        by_link = csr_array((values, cells), shape=(len(found), len(seen.scenarios)))
        return np.asarray((lengths @ by_link).toarray())

    with np.errstate(invalid="ignore"):
        return by_street(paces) / by_street(np.ones(len(paces))), counts == 0
