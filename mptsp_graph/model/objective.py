"""What a tour is judged by. Every objective is one weighting of the same four terms."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mptsp_graph.parsing.durations import format_time
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError, unknown_name_error

OBJECTIVES = ("mean", "cvar", "overtime", "on-time", "driving")

# A tour that ends on the deadline is on time, whatever the rounding of its sum.
DEADLINE_SLACK = 1e-9


class Terms(NamedTuple):
    """The objective `mean·E[T] + level·θ + excess·E[(T − θ)⁺] + late·P(T > θ)` of tour time T.

    θ is the `deadline`. Where that is NaN, θ is free to minimise the sum, which puts it at the
    `alpha` quantile of T (Rockafellar and Uryasev's form of CVaR). Evaluation, the search and the
    MILP all read these weights, and know no objective by name.
    """

    mean: float = 0.0
    level: float = 0.0
    excess: float = 0.0
    late: float = 0.0
    deadline: float = math.nan
    alpha: float = 0.0


@dataclass(frozen=True)
class Objective:
    """An objective by name, with its settings. `deadline` is in the instance's time unit."""

    name: str = "mean"
    alpha: float = 0.9
    weight: float = 1.0
    deadline: float | None = None

    def __post_init__(self) -> None:
        if self.name not in OBJECTIVES:
            raise unknown_name_error("objective", self.name, OBJECTIVES)
        if not 0 < self.alpha < 1:
            raise InputError(
                f"alpha must lie strictly between 0 and 1, not {self.alpha:g}. "
                "For the worst 10% of days, give 0.9."
            )
        if not 0 <= self.weight < math.inf or (self.name == "cvar" and self.weight > 1):
            raise InputError(
                f"weight must be from 0 to 1 for cvar, and 0 or more for overtime, "
                f"not {self.weight:g}."
            )

    @property
    def terms(self) -> Terms:
        """The weights that define this objective."""
        limit = math.inf if self.deadline is None else self.deadline * (1 + DEADLINE_SLACK)
        weight, alpha = float(self.weight), float(self.alpha)
        return {
            "mean": Terms(mean=1.0, deadline=0.0),
            "cvar": Terms(mean=1 - weight, level=weight, excess=weight / (1 - alpha), alpha=alpha),
            "overtime": Terms(mean=1.0, excess=weight, deadline=float(self.deadline or 0)),
            "on-time": Terms(late=1.0, deadline=limit),
            "driving": Terms(mean=1.0, deadline=0.0),
        }[self.name]

    @property
    def is_linear(self) -> bool:
        """Whether the objective is the mean, and so a plain TSP."""
        return not (self.terms.excess or self.terms.late)

    @property
    def on_road_only(self) -> bool:
        """Whether T leaves out waiting and service."""
        return self.name == "driving"

    @property
    def prices_deadline(self) -> bool:
        """Whether the objective weighs the deadline, which is then no hard limit to a shift."""
        return self.name in ("overtime", "on-time")

    @property
    def label(self) -> str:
        """The value minimised, in words."""
        worst = f"mean of the worst {100 * (1 - self.alpha):.3g}% of days"
        return {
            "mean": "expected time",
            "cvar": worst if self.weight == 1 else f"{self.weight:.0%} {worst}, the rest the mean",
            "overtime": f"expected time + {self.weight:g} × expected overtime",
            "on-time": "chance of being late",
            "driving": "expected time on the road",
        }[self.name]

    def format(self, value: float, time_unit: str | None, *, in_money: bool = False) -> str:
        """Write a value of this objective: a chance, money or a time."""
        if self.terms.late:
            return f"{value:.1%}"
        return f"{value:,.2f}" if in_money else format_time(value, time_unit)

    def describe(
        self,
        value: float,
        time_unit: str | None,
        late_weight: float = 0,
        *,
        in_money: bool = False,
        leaves_out: bool = False,
    ) -> str:
        """Write a value of this objective, and what it is."""
        meaning = self.meaning(late_weight, in_money=in_money, leaves_out=leaves_out)
        return f"{self.format(value, time_unit, in_money=in_money)}: {meaning}"

    def meaning(
        self, late_weight: float = 0, *, in_money: bool = False, leaves_out: bool = False
    ) -> str:
        """Say what a plan's value is the sum of, with lateness, money and the stops left out."""
        terms = [self.label]
        if not self.terms.late:
            if late_weight:
                terms.append(f"{late_weight:g} × expected lateness")
            if in_money:
                terms = [f"the vehicles' costs, on {' + '.join(terms)}"]
            if leaves_out:
                terms.append("the prices of the stops left out")
        return " + ".join(terms)

    def until(self, deadline: float | None) -> "Objective":
        """The objective of a vehicle with this deadline. With none, it has no overtime."""
        name = "mean" if deadline is None and self.name == "overtime" else self.name
        return replace(self, name=name, deadline=deadline)

    def values(self, times: Floats, probabilities: Floats) -> Floats:
        """Score tours from their times, with scenarios on the last axis. Lower is better."""
        terms = self.terms
        level = self.level(times, probabilities)
        excess = np.maximum(times - level, 0)
        by_scenario = terms.mean * times + terms.excess * excess + terms.late * (excess > 0)
        return np.asarray(by_scenario @ probabilities + terms.level * level[..., 0])

    def tail_weights(self, times: Floats, probabilities: Floats) -> Floats:
        """The part of each scenario's probability that counts among one tour's bad days."""
        if not math.isnan(self.terms.deadline):
            return np.asarray(probabilities * (times > self.terms.deadline))
        worst_first = np.argsort(-times, kind="stable")
        weights = np.empty(len(times))
        reached = np.minimum(np.cumsum(probabilities[worst_first]), 1 - self.alpha)
        weights[worst_first] = np.diff(reached, prepend=0)
        return weights

    def level(self, times: Floats, probabilities: Floats) -> Floats:
        """The θ of `Terms`, with a last axis of length 1."""
        if math.isnan(self.terms.deadline):
            return quantile(times, probabilities, self.alpha)[..., None]
        return np.array([self.terms.deadline])


def quantile(times: Floats, probabilities: Floats, level: float) -> Floats:
    """The least time that is not exceeded with probability `level`, along the last axis."""
    if not 0 <= level <= 1:
        raise InputError(f"A quantile lies between 0 and 1, not at {level:g}.")
    order = np.argsort(times, axis=-1)
    reached = np.cumsum(probabilities[order], axis=-1) >= max(level - 1e-10, 1e-300)
    column = np.take_along_axis(order, reached.argmax(axis=-1)[..., None], axis=-1)
    return np.take_along_axis(times, column, axis=-1)[..., 0]
