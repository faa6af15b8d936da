"""Simulated traffic, for users who have no observations. It is plausible, not calibrated.

A street's time is `free-flow time × (1 + delay × rush-hour level) × incident slowdown`. The delay
is log-normal, with random effects for the day, the road class, the area and the street.

The random numbers depend only on the seed and the street's place on the Earth, so a street's
traffic does not depend on the extent of the map or on the order of the streets.
"""

from itertools import cycle, islice

import numpy as np
from scipy.spatial import KDTree

from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.instances.tables.calendar_options import Calendar
from mptsp_graph.instances.traffic.street_rng import StreetRng
from mptsp_graph.parsing.units import DAY
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.progress import track

_HOUR = 3600

# The median delay of each road class, as a share of the free-flow time. The spreads are the
# standard deviations of the random effects on its logarithm.
_MEDIAN_DELAY_BY_RANK = np.array([0.35, 0.55, 0.5, 0.4])
_SPREAD_OF_DAY = 0.25
_SPREAD_OF_CLASS = 0.2
_SPREAD_OF_AREA = 0.55
_SPREAD_OF_STREET = 0.4
_AREA_METRES = 600
_WAVES = 24

# The rush-hour level is the night's plus Gaussian peaks: (hour, width in hours, height).
_NIGHT_LEVEL = 0.15
_WORKDAY_PEAKS = np.array([(8, 0.9, 1.7), (12.5, 4, 0.7), (17, 1.2, 1.6)])
_WEEKEND_PEAKS = np.array([(13.5, 3.5, 0.8)])
_SPREAD_OF_PEAK_HOURS = 0.25
_SPREAD_OF_PEAK_HEIGHT = 0.2
_DRIFT_HOURS = 3

_ROAD_KM_PER_INCIDENT_BY_RANK = np.array([30, 40, 60, 120])
# An incident's radius, slowdown and duration are uniform in these ranges.
_INCIDENT_METRES = (80, 250)
_INCIDENT_SLOWDOWN = (2.5, 6)
_INCIDENT_HOURS = (0.5, 2)


def simulate_traffic(
    network: StreetArrays, scenarios: int, seed: int, calendar: Calendar | None = None
) -> Floats:
    """Return simulated seconds, of shape (streets, scenarios) or (streets, scenarios, periods).

    There are periods if `calendar` has a period. The scenarios cycle through its weekdays.
    """
    calendar = calendar or Calendar()
    simulator = _TrafficSimulator(network, seed)
    periods = np.arange(*calendar.span, calendar.period or DAY)
    seconds = np.empty((len(network.tails), scenarios, len(periods)), dtype=np.float32)
    week = islice(cycle(sorted(calendar.days or range(5))), scenarios)
    for day, weekday in enumerate(track(week, "Simulating traffic", scenarios)):
        rng = np.random.default_rng([seed, day])
        times = periods if calendar.period else rng.uniform(*calendar.span, 1)
        hours = times / _HOUR
        rush = (
            _rush_hour_level(hours, weekday, rng) if calendar.selects_or_bins_times else np.ones(1)
        )
        delay = simulator.delay(day, hours, rng) * rush.astype(np.float32)
        seconds[:, day] = (
            network.free_seconds[:, None] * (1 + delay) * simulator.incident_slowdown(day, hours)
        )
    return seconds if calendar.period else seconds[:, :, 0]


def _rush_hour_level(hours: Floats, weekday: int, rng: np.random.Generator) -> Floats:
    """Return the level of traffic at each of `hours`. The peaks vary from day to day."""
    level = np.full(len(hours), _NIGHT_LEVEL)
    # Hours may run past midnight, so the next day's peaks are added too.
    for days_ahead in (0, 1):
        middle, width, height = (
            _WORKDAY_PEAKS if (weekday + days_ahead) % 7 < 5 else _WEEKEND_PEAKS
        ).T
        middle = rng.normal(middle + 24 * days_ahead, _SPREAD_OF_PEAK_HOURS)
        height = height * rng.lognormal(0, _SPREAD_OF_PEAK_HEIGHT, len(height))
        level += np.exp(-0.5 * ((hours[:, None] - middle) / width) ** 2) @ height
    return level


class _TrafficSimulator:
    """Draws the delays and the incidents of one network, a day at a time."""

    def __init__(self, network: StreetArrays, seed: int) -> None:
        self._street_rng = StreetRng(network, seed)
        self._ranks = network.ranks
        self._tree = KDTree(self._street_rng.places)
        self._incident_probability = (
            network.metres / 1000 / _ROAD_KM_PER_INCIDENT_BY_RANK[network.ranks]
        )

    def delay(self, day: int, hours: Floats, rng: np.random.Generator) -> Floats:
        """Return each street's delay before rush hours scale it, of shape (streets, hours)."""
        # A sum of random waves is a smooth random field: near streets jam together. The waves
        # drift, at different speeds, so that jams come and go.
        phases = self._street_rng.places @ rng.normal(0, 1 / _AREA_METRES, (3, _WAVES))
        phases = (phases - 2 * np.pi * np.rint(phases / (2 * np.pi))).astype(np.float32)
        drift = (
            rng.uniform(0, 2 * np.pi, (_WAVES, 1))
            + rng.normal(0, 1 / _DRIFT_HOURS, (_WAVES, 1)) * hours
        )
        drift = drift.astype(np.float32)
        area = np.cos(phases) @ np.cos(drift) - np.sin(phases) @ np.sin(drift)
        all_day = (
            rng.normal(0, _SPREAD_OF_DAY)
            + rng.normal(0, _SPREAD_OF_CLASS, len(_MEDIAN_DELAY_BY_RANK))[self._ranks]
            + _SPREAD_OF_STREET * self._street_rng.normal(day, 0)
            + np.log(_MEDIAN_DELAY_BY_RANK)[self._ranks]
        )
        spread = np.float32(_SPREAD_OF_AREA * np.sqrt(2 / _WAVES))
        return np.asarray(np.exp(all_day.astype(np.float32)[:, None] + spread * area))

    def incident_slowdown(self, day: int, hours: Floats) -> Floats:
        """Return the factor by which incidents slow each street, of shape (streets, hours)."""
        slowdown = np.ones((len(self._ranks), len(hours)), dtype=np.float32)
        longest = _INCIDENT_HOURS[1]
        # Time is cut into slots as long as the mean incident. One may begin in each on any street.
        slot_hours = np.mean(_INCIDENT_HOURS)
        first_slot = int((hours[0] - longest) // slot_hours)
        for slot in range(first_slot, int(hours[-1] // slot_hours) + 1):
            sites = np.flatnonzero(
                self._street_rng.uniform(day, 1, slot) < self._incident_probability
            )
            ranges = [
                (slot * slot_hours, (slot + 1) * slot_hours),
                _INCIDENT_HOURS,
                _INCIDENT_METRES,
                _INCIDENT_SLOWDOWN,
            ]
            # Streams 0 and 1 are taken by the street's effect and by whether an incident begins.
            start, duration, radius, severity = (
                self._street_rng.uniform(day, stream, slot, streets=sites) * (high - low) + low
                for stream, (low, high) in enumerate(ranges, start=2)
            )
            elapsed = hours - start[:, None]
            factors = np.where((elapsed >= 0) & (elapsed < duration[:, None]), severity[:, None], 1)
            for site in np.flatnonzero(factors.max(axis=1) > 1):
                near = self._tree.query_ball_point(
                    self._street_rng.places[sites[site]], radius[site]
                )
                slowdown[near] = np.maximum(slowdown[near], factors[site])
        return slowdown
