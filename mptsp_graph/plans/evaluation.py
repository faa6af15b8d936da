"""How one tour fares in every scenario."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mptsp_graph.model.durations import format_time, seconds_per_unit
from mptsp_graph.model.instance import TRAFFIC_LABELS
from mptsp_graph.model.objective import Objective, quantile
from mptsp_graph.model.times_of_day import format_clock
from mptsp_graph.model.workday import Workday
from mptsp_graph.runtime.aliases import Floats, Ints, StopId
from mptsp_graph.runtime.display import Displayable

WINDOW = {"p10": 0.1, "p50": 0.5, "p90": 0.9}


@dataclass(frozen=True, eq=False)
class Leg:
    """One leg of a tour. `path_times` has a row for each of `keys`, a column a scenario."""

    origin: StopId
    destination: StopId
    keys: list[Hashable]
    path_times: Floats
    probabilities: Floats

    @property
    def times(self) -> Floats:
        """The time of the quickest path in each scenario."""
        return np.asarray(self.path_times.min(axis=0))

    @property
    def taken(self) -> Ints:
        """The position in `keys` of the path taken in each scenario. The first wins a tie."""
        return np.asarray(self.path_times.argmin(axis=0))

    @property
    def shares(self) -> Floats:
        """The probability that each path is the one taken."""
        return np.bincount(self.taken, self.probabilities, len(self.keys)).astype(float)


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Displayable):
    """A tour's times in every scenario, in the instance's time unit.

    Attributes
    ----------
    tour, legs
        The stops in order, and the legs driven between them.
    times
        The whole tour's time in each scenario, service included.
    arrivals
        The time from departure to the arrival at each stop (a row) in each scenario.
    """

    tour: list[StopId]
    legs: list[Leg]
    scenarios: list[str]
    probabilities: Floats
    times: Floats
    arrivals: Floats
    goal: Objective
    workday: Workday
    time_unit: str | None
    traffic: str

    @property
    def departure(self) -> int | None:
        """The departure in seconds after midnight, if one is set."""
        return self.workday.departure(self.time_unit)

    @property
    def expected_time(self) -> float:
        """The mean of `times`."""
        return float(self.times @ self.probabilities)

    @property
    def objective(self) -> float:
        """The value of the objective."""
        return float(self.goal.values(self.times, self.probabilities))

    @property
    def on_time_chance(self) -> float | None:
        """The probability of finishing by the deadline, if there is one."""
        if self.goal.deadline is None:
            return None
        lateness = Objective("on-time", deadline=self.goal.deadline)
        return round(1 - float(lateness.values(self.times, self.probabilities)), 12)

    @property
    def value_of_choice(self) -> float:
        """The expected time saved by choosing paths on the day, over one fixed path a leg."""
        weights = self.probabilities
        return float(
            sum((leg.path_times @ weights).min() - leg.times @ weights for leg in self.legs)
        )

    def quantile(self, level: float) -> float:
        """The tour time that is not exceeded with probability `level`."""
        return float(quantile(self.times, self.probabilities, level))

    def schedule(self) -> list[dict[str, Any]]:
        """One row a stop: its median and 10 to 90% arrival, as clock times too if departing."""
        windows = {n: quantile(self.arrivals, self.probabilities, q) for n, q in WINDOW.items()}
        rows = []
        for sequence, stop in enumerate(self.tour):
            elapsed = {name: float(times[sequence]) for name, times in windows.items()}
            row = {"sequence": sequence, "stop": str(stop)}
            row |= {f"arrive_{name}": time for name, time in elapsed.items()}
            if self.departure is not None:
                row |= {f"clock_{name}": self.clock(time) for name, time in elapsed.items()}
            rows.append(row)
        return rows

    def clock(self, elapsed: float) -> str:
        """The time of day at `elapsed` after the departure."""
        seconds = elapsed * seconds_per_unit(self.time_unit, "A time of day")
        return format_clock((self.departure or 0) + seconds)

    def to_dict(self) -> dict[str, Any]:
        """The evaluation as plain values, ready for JSON."""
        return {
            "tour": [str(stop) for stop in self.tour],
            "expected_time": self.expected_time,
            "objective": self.objective,
            "quantiles": {name: self.quantile(level) for name, level in WINDOW.items()},
            "on_time_chance": self.on_time_chance,
            "value_of_choice": self.value_of_choice,
            "time_unit": self.time_unit,
            "traffic": self.traffic,
            "scenarios": self.scenarios,
            "times": self.times.tolist(),
            "schedule": self.schedule(),
            "legs": [
                {
                    "origin": str(leg.origin),
                    "destination": str(leg.destination),
                    "expected_time": float(leg.times @ self.probabilities),
                    "shares": dict(zip(map(str, leg.keys), leg.shares.tolist(), strict=True)),
                }
                for leg in self.legs
            ],
        }

    def facts(self) -> dict[str, str]:
        """The headline figures, in words."""
        unit = self.time_unit
        facts = {"Expected time": format_time(self.expected_time, unit)}
        if not self.goal.is_linear:
            facts["Objective"] = self.goal.describe(self.objective, unit)
        for title, level in (("Good day (10%)", 0.1), ("Median day", 0.5), ("Bad day (90%)", 0.9)):
            time = self.quantile(level)
            done = "" if self.departure is None else f", done at {self.clock(time)}"
            facts[title] = format_time(time, unit) + done
        if self.on_time_chance is not None:
            facts["Chance of meeting the deadline"] = f"{self.on_time_chance:.1%}"
        facts["Saved by choosing paths on the day"] = format_time(self.value_of_choice, unit)
        facts["Scenarios"] = f"{len(self.scenarios)}, {TRAFFIC_LABELS[self.traffic]}"
        return facts
