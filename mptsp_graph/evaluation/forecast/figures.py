"""The result of forecasting: the on-time chance, its range, and the causes of failure."""

from dataclasses import dataclass
from typing import Any, Self

from mptsp_graph.evaluation.wording import format_chance, format_moment, format_span
from mptsp_graph.runtime.display import Displayable
from mptsp_graph.runtime.errors import counted, listing

ON_TIME_CHANCE = "On-time chance"
# The forecast's horizon: about a month of working days.
DAYS_AHEAD = 20
# The spread of service that is tried on a plan which assumes none. Logs of deliveries in European
# cities show about this much.
USUAL_SPREAD = 0.5


@dataclass(frozen=True)
class RiskyStop:
    """A stop that causes many of the late days, and a window that it would usually meet.

    Attributes
    ----------
    late_chance
        The share of future days on which the stop is late.
    promise_opens, promise_closes
        The window to quote instead, as times of day. If the plan has no times of day, they count
        from the departure.
    """

    stop: str
    late_chance: float
    promise_opens: str | float
    promise_closes: str | float

    @property
    def advice(self) -> str:
        """A sentence with the stop's chance of being late, and the window to offer instead."""
        window = format_span(format_moment(self.promise_opens), format_moment(self.promise_closes))
        return f"late on {format_chance(self.late_chance)} of days. Promise {window} instead"

    def __str__(self) -> str:
        return f"{self.stop} is {self.advice}"


@dataclass(frozen=True)
class MissedShift:
    """A report that missing the deadline is the main cause of the late days.

    Attributes
    ----------
    chance
        The share of days on which some vehicle is not done by its deadline.
    vehicles
        In a fleet, the names of the vehicles that miss their deadlines most often, the worst first.
    """

    chance: float
    vehicles: tuple[str, ...] = ()

    def __str__(self) -> str:
        who = f", most often by vehicle {listing(self.vehicles)}" if self.vehicles else ""
        return (
            f"the shift is overrun on {format_chance(self.chance)} of days{who}. Allow a longer "
            "deadline, or share the work among more vehicles"
        )


@dataclass(frozen=True, repr=False)
class Forecast(Displayable):
    """The on-time chance of a plan on days to come.

    Attributes
    ----------
    chance
        The expected share of the next 20 days on which every window and deadline is met.
    low, high
        The ends of an 80% prediction interval for that share.
    promise
        The criterion for an on-time day, in words, such as "every window kept".
    risky_stops
        The few stops that cause most failures, the worst first.
    caveats
        The limits of the forecast, as sentences.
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
        """Rebuild a forecast from the result of `dataclasses.asdict`."""
        risky = tuple(RiskyStop(**stop) for stop in values.get("risky_stops", ()))
        parts: dict[str, Any] = {"risky_stops": risky, "caveats": tuple(values.get("caveats", ()))}
        if shift := values.get("missed_shift"):
            parts["missed_shift"] = MissedShift(shift["chance"], tuple(shift["vehicles"]))
        return cls(**values | parts)

    @property
    def in_days(self) -> str:
        """The forecast in days, such as "on about 17 days in 20, and between 14 and 19"."""
        days, low, high = (round(DAYS_AHEAD * p) for p in (self.chance, self.low, self.high))
        if days == DAYS_AHEAD:
            usually = "on nearly every day"
            bounds = f"on at least {low} in {DAYS_AHEAD}" if low < days else ""
        elif days == 0:
            usually = "on hardly any day"
            bounds = f"on at most {high} in {DAYS_AHEAD}" if high > 0 else ""
        else:
            usually = f"on about {counted(days, 'day')} in {DAYS_AHEAD}"
            bounds = f"between {low} and {high}" if low < high else ""
        return f"{usually}, and {bounds}" if bounds else usually

    @property
    def percent(self) -> str:
        """The chance, never rounded to a certainty."""
        return format_chance(self.chance)

    @property
    def summary(self) -> str:
        """The chance in percent and in days."""
        return f"{self.percent} forecast: {self.promise} {self.in_days}"

    def facts(self) -> dict[str, str]:
        """The forecast's lines of the report, as a mapping from label to text."""
        facts = {ON_TIME_CHANCE: self.summary}
        if self.missed_shift:
            facts["Main cause"] = str(self.missed_shift)
        for risky in self.risky_stops:
            facts[f"At risk: {risky.stop}"] = risky.advice
        if self.caveats:
            facts["Bear in mind"] = " ".join(self.caveats).removesuffix(".")
        return facts
