"""A made-up city with a rush hour and windows, unlike those that the GNN was trained on."""

import numpy as np

from mptsp_graph.model.instance import all_pairs, assemble
from mptsp_graph.parsing.times_of_day import exact_clock

DAY = {"windows": "opens,closes", "service_time": "5min", "depart": "07:00"}


def rush_hour_city(seed, *, stops=12, days=20, noise=0.15):
    """Straight roads. A sweep around the centre keeps the windows on a usual day."""
    rng = np.random.default_rng(seed)
    places = rng.uniform(1000, 4000, stops) * np.exp(2j * np.pi * np.sort(rng.random(stops)))
    origins, destinations = all_pairs(stops)
    free, hours = np.abs(places[:, None] - places) / 7, np.arange(7, 12, 0.25)
    rush = 1 + 0.6 * np.exp(-((hours - 8) ** 2))
    luck = rng.lognormal(0, noise, (len(origins), days, len(hours)))
    luck *= rng.lognormal(0, noise / 3, (days, 1))
    nodes, now = {}, 7 * 3600
    for stop, place in enumerate(places):
        nodes[str(stop)] = {"x": place.real, "y": place.imag}
        now += (1.4 * free[stop - 1, stop] + 300) * (stop > 0)
        if stop % 4:
            closes = 1800 * (now // 1800 + 1)
            nodes[str(stop)] |= {"opens": exact_clock(closes - 3600), "closes": exact_clock(closes)}
    times = free[origins, destinations, None, None] * rush * luck
    periods = [exact_clock(3600 * hour) for hour in hours]
    return assemble(nodes, origins, destinations, times, periods=periods, traffic="simulated")
