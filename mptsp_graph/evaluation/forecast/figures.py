"""A forecast, in numbers and in a dispatcher's words."""

from dataclasses import dataclass
from typing import Any, Self

from mptsp_graph.runtime.display import Displayable
from mptsp_graph.runtime.errors import listing

DAYS_AHEAD = 20
# The spread of service that is tried on a plan which assumes none. Logs of deliveries in European
# cities show about this much.
USUAL_SPREAD = 0.5


@dataclass(frozen=True)
class RiskyStop:
    """A stop that causes many of the failures, and the window that it could be promised."""

    stop: str
    late_chance: float
    promise_opens: str | float
    promise_closes: str | float

    def __str__(self) -> str:
        ends = (
            end if isinstance(end, str) else f"{end:.6g}"
            for end in (self.promise_opens, self.promise_closes)
        )
        late = f"{max(self.late_chance, 0.01):.0%}"
        return f"{self.stop} (late on {late} of days, could be promised {' – '.join(ends)})"


@dataclass(frozen=True)
class MissedShift:
    """The deadline, where missing it causes most of the failures.

    Attributes
    ----------
    chance
        The share of days on which some vehicle is not done by its deadline.
    vehicles
        In a fleet, the names of the vehicles that miss theirs most often, the worst first.
    """

    chance: float
    vehicles: tuple[str, ...] = ()

    def __str__(self) -> str:
        who = f", most often by vehicle {listing(self.vehicles)}" if self.vehicles else ""
        return (
            f"the shift is overrun on {as_percent(self.chance)} of days{who}. Allow a longer "
            "deadline, or share the work among more vehicles"
        )


@dataclass(frozen=True, repr=False)
class Forecast(Displayable):
    """The share of the next 20 days on which every window and deadline is kept.

    Attributes
    ----------
    low, high
        The share lies between these at least four times in five.
    promise
        What is kept, in words.
    risky_stops
        The few stops that cause most failures, the worst first.
    caveats
        What the forecast cannot know, in words.
    missed_shift
        How often and by whom the deadline is missed, if that causes most failures. Else None.
    """

    chance: float
    low: float
    high: float
    promise: str = "every promise kept"
    risky_stops: tuple[RiskyStop, ...] = ()
    caveats: tuple[str, ...] = ()
    missed_shift: MissedShift | None = None

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> Self:
        """Read what `dataclasses.asdict` gave."""
        risky = tuple(RiskyStop(**stop) for stop in values.get("risky_stops", ()))
        parts: dict[str, Any] = {"risky_stops": risky, "caveats": tuple(values.get("caveats", ()))}
        if shift := values.get("missed_shift"):
            parts["missed_shift"] = MissedShift(shift["chance"], tuple(shift["vehicles"]))
        return cls(**values | parts)

    @property
    def in_days(self) -> str:
        """Such as "on about 17 days in 20, and between 14 and 19"."""
        days, low, high = (round(DAYS_AHEAD * p) for p in (self.chance, self.low, self.high))
        if days == DAYS_AHEAD:
            return "on nearly every day" + f", and on at least {low} in {days}" * (low < days)
        if days == 0:
            return "on hardly any day" + f", and on at most {high} in {DAYS_AHEAD}" * (high > 0)
        return f"on about {days} day{'s' * (days > 1)} in {DAYS_AHEAD}" + (
            f", and between {low} and {high}" * (low < high)
        )

    @property
    def percent(self) -> str:
        """The chance, never rounded to a certainty."""
        return as_percent(self.chance)

    def facts(self) -> dict[str, str]:
        """The lines that stand first in a summary."""
        facts = {"Forecast": f"{self.promise} {self.in_days} ({self.percent})"}
        if self.missed_shift:
            facts["  main cause"] = str(self.missed_shift)
        if self.risky_stops:
            facts["  most at risk"] = listing(self.risky_stops, None)
        if self.caveats:
            facts["  bear in mind"] = " ".join(self.caveats)
        return facts


def as_percent(chance: float) -> str:
    """A chance for days to come, of which none is certain."""
    return "<1%" if chance < 0.01 else ">99%" if chance > 0.99 else f"{chance:.0%}"


def fixed_service_line(chance_if_it_varies: float) -> str:
    """What a plan with fixed service takes for granted."""
    return (
        "the chance assumes that no stop takes longer than given. With --service-spread "
        f"{USUAL_SPREAD:.0%} it would be {as_percent(chance_if_it_varies)}."
    )
