"""Simulated traffic, for users who have no observations. It is plausible, not calibrated."""

import numpy as np

from mptsp_graph.instances.streets.network.network import Network
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.progress import track

# A street's delay, as a share of its free time, is log-normal about its class's median.
_MEDIAN_DELAY_BY_RANK = np.array([0.35, 0.55, 0.5, 0.4])
_SPREAD_OF_DAY = 0.25
_SPREAD_OF_CLASS = 0.2
_SPREAD_OF_AREA = 0.55
_SPREAD_OF_STREET = 0.4
_AREA_METRES = 600
_WAVES = 24

_ROAD_KM_PER_INCIDENT = 80
_INCIDENT_METRES = (80, 250)
_INCIDENT_SLOWDOWN = (2.5, 6)


def simulate_traffic(network: Network, scenarios: int, rng: np.random.Generator) -> Floats:
    """Draw the seconds of every street (a row) in every scenario."""
    first, last = network.first_point[:-1], network.first_point[1:] - 1
    middles = (network.metric_points[first] + network.metric_points[last]) / 2
    exposure = network.metres * (4 - network.ranks)
    incidents = network.metres.sum() / 1000 / _ROAD_KM_PER_INCIDENT
    seconds = np.empty((len(middles), scenarios), dtype=np.float32)
    for scenario in track(range(scenarios), "Simulating traffic", scenarios):
        # A sum of random waves is a smooth random field: near streets jam together.
        phases = middles @ rng.normal(0, 1 / _AREA_METRES, (2, _WAVES)) + rng.uniform(
            0, 2 * np.pi, _WAVES
        )
        area = np.cos(phases.astype(np.float32)).sum(axis=1) * np.sqrt(2 / _WAVES)
        congestion = (
            rng.normal(0, _SPREAD_OF_DAY)
            + rng.normal(0, _SPREAD_OF_CLASS, len(_MEDIAN_DELAY_BY_RANK))[network.ranks]
            + _SPREAD_OF_AREA * area
            + rng.normal(0, _SPREAD_OF_STREET, len(middles))
        )
        blocked = np.ones(len(middles))
        for site in rng.choice(len(middles), rng.poisson(incidents), p=exposure / exposure.sum()):
            near = ((middles - middles[site]) ** 2).sum(axis=1) < rng.uniform(
                *_INCIDENT_METRES
            ) ** 2
            blocked[near] = np.maximum(blocked[near], rng.uniform(*_INCIDENT_SLOWDOWN))
        delay = _MEDIAN_DELAY_BY_RANK[network.ranks] * np.exp(congestion)
        seconds[:, scenario] = network.free_seconds * (1 + delay) * blocked
    return seconds
