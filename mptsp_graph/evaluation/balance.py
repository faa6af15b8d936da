"""The effect of the option `balance`: how even the routes' durations are, and at what cost."""

from dataclasses import dataclass
from typing import Self

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.parsing.durations import format_duration


@dataclass(frozen=True)
class Balance:
    """The longest and shortest expected route time, with and without balancing, and its cost.

    Attributes
    ----------
    longest, shortest, longest_without, shortest_without
        Expected route durations in the instance's unit, with balancing and without it.
    added_time, added_objective
        The increase in the total expected time, and in the objective, that balancing caused.
    objective_without
        The objective of the unbalanced plan.
    """

    longest: float
    shortest: float
    longest_without: float
    shortest_without: float
    added_time: float
    added_objective: float
    objective_without: float

    @classmethod
    def measure(cls, evaluation: Evaluation, without: Evaluation) -> Self:
        """Compare two plans on the same scenarios."""
        days, before = (plan.route_times @ plan.probabilities for plan in (evaluation, without))
        return cls(
            longest=float(max(days, default=0)),
            shortest=float(min(days, default=0)),
            longest_without=float(max(before, default=0)),
            shortest_without=float(min(before, default=0)),
            added_time=evaluation.expected_time - without.expected_time,
            added_objective=evaluation.objective - without.objective,
            objective_without=without.objective,
        )

    def facts(self, time_unit: str | None, *, is_chance: bool) -> dict[str, str]:
        """Describe how even the routes are, for the report."""

        def span(shortest: float, longest: float) -> str:
            return " to ".join(format_duration(time, time_unit) for time in (shortest, longest))

        days = span(self.shortest, self.longest)
        days_without = span(self.shortest_without, self.longest_without)
        added = format_duration(abs(self.added_time), time_unit)
        if days == days_without:
            return {
                "The vehicles' days": days,
                "Cost of balance": "none: the plan is the same without",
            }
        change = f"{100 * self.added_objective:+.1f} points"
        if not is_chance:
            change = f"{self.added_objective / (self.objective_without or 1):+.1%}"
        more = "more" if self.added_time >= 0 else "less"
        return {
            "The vehicles' days": f"{days} (without balance, {days_without})",
            "Cost of balance": f"{added} {more} in all, and {change} on the objective",
        }
