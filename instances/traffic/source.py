"""The source of an instance's traffic: the user's observations, or else the simulation.

`read_traffic` checks the options and reads the files. `Traffic.on` then computes street times for a
network, and may be called again if the build needs a larger area.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mptsp_graph.instances.network.simplifying import StreetsWithPieces
from mptsp_graph.instances.stops.placing import Stops
from mptsp_graph.instances.tables.calendar_options import Calendar
from mptsp_graph.instances.traffic.combined_sources import CombinedSources
from mptsp_graph.instances.traffic.imputation.impute import FILLS
from mptsp_graph.instances.traffic.observations import TrafficOptions
from mptsp_graph.instances.traffic.observed import observed_traffic
from mptsp_graph.instances.traffic.reading import TrafficInput, read_sources
from mptsp_graph.instances.traffic.simulation import simulate_traffic
from mptsp_graph.instances.traffic.street_times import StreetTimes
from mptsp_graph.parsing.tables.roles import NamedColumns
from mptsp_graph.parsing.times_of_day import exact_clock
from mptsp_graph.runtime.errors import InputError, counted, require_at_least, unknown_name_error
from mptsp_graph.runtime.limits import require_memory
from mptsp_graph.runtime.option_names import option

_SIMULATED_SCENARIOS = 100
_PEAK_BYTES_PER_OBSERVED_TIME, _PEAK_BYTES_PER_SIMULATED_TIME = 64, 12


@dataclass
class Traffic:
    """Traffic that has been read or requested, but not yet matched to a network.

    `periods` are start times in seconds after midnight, or None if times do not depend on the time
    of day. `seen` holds the observations, and is None for simulated traffic. `fill` names the
    imputation method.
    """

    scenarios: list[str]
    periods: list[int] | None
    calendar: Calendar
    seen: CombinedSources | None = None
    fill: str = "median"
    _seed: int | None = None

    @property
    def time_shape(self) -> tuple[int, int]:
        """The numbers of scenarios and of periods. Without a clock there is one period."""
        return len(self.scenarios), len(self.periods or [0])

    def require_memory(self, streets: int) -> None:
        """Refuse a number of streets whose times could not be computed in the free memory."""
        if self.seen:
            bytes_per_time = _PEAK_BYTES_PER_OBSERVED_TIME
            what = f"Traffic for {counted(len(self.scenarios), 'scenario')}"
            remedy = f"Keep fewer days or hours ({option('days')}, {option('hours')})"
        else:
            bytes_per_time, what = _PEAK_BYTES_PER_SIMULATED_TIME, "The traffic"
            remedy = f"Simulate fewer scenarios ({option('scenarios')})"
            if self.periods:
                remedy += f" or hours ({option('hours')})"
        if self.periods:
            remedy += f", or use a longer period ({option('period')})"
        require_memory(
            bytes_per_time * streets * math.prod(self.time_shape),
            what,
            f"{remedy}. A smaller map helps too.",
        )

    def on(
        self, network: StreetsWithPieces, rng: np.random.Generator, stops: Stops | None = None
    ) -> StreetTimes:
        """Compute every street's times. Only the first call draws from `rng`, so all calls agree.

        With `stops`, GPS tracks are also searched for past visits to them.
        """
        self.require_memory(len(network.tails))
        if self._seed is None:
            self._seed = int(rng.integers(2**63))
        settings: dict[str, Any] = {"scenarios": self.scenarios}
        if self.periods:
            settings["periods"] = [exact_clock(period) for period in self.periods]
        if self.seen:
            seen = self.seen.visiting(stops) if stops else self.seen
            times = observed_traffic(network, seen, self.fill, self._seed)
            return replace(times, settings=settings | times.settings)
        seconds = simulate_traffic(network, len(self.scenarios), self._seed, self.calendar)
        return StreetTimes(
            seconds, observed=np.zeros(len(seconds)), settings=settings | {"traffic": "simulated"}
        )


def read_traffic(
    traffic: TrafficInput | list[TrafficInput] | None,
    *,
    traffic_unit: str | None = None,
    traffic_zero: str | None = None,
    scenarios: int | None = None,
    period: str | float | None = None,
    hours: str | None = None,
    days: str | None = None,
    time_zone: str | None = None,
    fill: str = "median",
    encoding: str | None = None,
    columns: NamedColumns | None = None,
    crs: object = None,
) -> Traffic:
    """Check the traffic options of `build_instance`, and read the observations, if any."""
    calendar = Calendar.parse(period, hours, days, time_zone)
    require_at_least(1, scenarios=scenarios)
    if fill not in FILLS:
        raise unknown_name_error("fill", fill, FILLS)
    if traffic is not None:
        if scenarios is not None:
            raise InputError(
                f"{option('scenarios')} is the number of scenarios to simulate. With "
                f"{option('traffic')}, leave it out."
            )
        inputs = list(traffic) if isinstance(traffic, list | tuple) else [traffic]
        if not inputs:
            raise InputError("The list of traffic is empty. Give None to simulate traffic.")
        options = TrafficOptions(
            calendar, traffic_unit, encoding, columns or NamedColumns(), crs, zero=traffic_zero
        )
        evidence = CombinedSources(read_sources(inputs, options))
        return Traffic(evidence.scenarios, evidence.periods, calendar, seen=evidence, fill=fill)
    needs_observations = {
        "time_zone": time_zone is not None,
        "traffic_zero": traffic_zero is not None,
        "fill": fill != "median",
    }
    for keyword, is_given in needs_observations.items():
        if is_given:
            raise InputError(
                f"{option(keyword)} is for observed traffic. Give {option('traffic')} too, or "
                "leave it out."
            )
    names = [str(number + 1) for number in range(scenarios or _SIMULATED_SCENARIOS)]
    periods = list(range(*calendar.span, calendar.period)) if calendar.period else None
    return Traffic(names, periods, calendar)
