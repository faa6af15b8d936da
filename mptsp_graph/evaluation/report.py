"""The report model: a plan's results in words, for every output.

The terminal, the notebook, the page, the figure and the files' metadata only lay out a `Report`.
Every label and sentence is written here, and every number is rounded by wording.py.

Three kinds of percentage are kept apart:

- The *on-time chance* is the forecast, for days to come.
- The share of *unseen scenarios* is counted on scenarios that were held out of planning.
- The *in-sample share* is counted on the instance's scenarios. It is too optimistic, so it is
  shown only where there is no forecast.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Self, TypeAlias

from mptsp_graph.constraints.violations import summarise
from mptsp_graph.evaluation.forecast.figures import ON_TIME_CHANCE, USUAL_SPREAD
from mptsp_graph.evaluation.report_sources import EvaluationSource, Measured, PlanSource
from mptsp_graph.evaluation.wording import format_chance, format_money, format_share
from mptsp_graph.model.instance import TRAFFIC_LABELS
from mptsp_graph.model.objective import quantile
from mptsp_graph.parsing.durations import format_duration, format_time
from mptsp_graph.runtime.errors import counted, listing
from mptsp_graph.runtime.option_names import option

if TYPE_CHECKING:
    from typing_extensions import TypeIs

Result: TypeAlias = PlanSource | EvaluationSource

EXPECTED_TIME, EXPECTED_COST = "Expected time", "Expected cost"
_MOST_STOPS_LISTED, _MOST_ROUTES_LISTED = 8, 10


class Fact(NamedTuple):
    """One line of a report.

    `headline` is the number that `text` begins with, which a page may print large. `stop` is the
    id of the stop that the line is about, if any.
    """

    label: str
    text: str
    headline: str = ""
    stop: str | None = None

    @property
    def line(self) -> str:
        """The label and the text as one line."""
        return f"{self.label}: {self.text}"


@dataclass(frozen=True)
class Report:
    """A plan's results, in sections that stand in reading order.

    Attributes
    ----------
    notices
        What qualifies every number: violated hard constraints, and simulated traffic.
    forecast
        The on-time chance. None without a forecast.
    figures
        The time, the cost and the finish.
    advice
        What needs a decision: a missed shift, the stops at risk and the stops left out.
    routes
        The departure and each vehicle's stops, for outputs without a timetable or a map.
    details
        The evidence, the assumptions, and how the plan was found.
    """

    notices: list[Fact]
    forecast: Fact | None
    figures: list[Fact]
    advice: list[Fact]
    routes: list[Fact]
    details: list[Fact]

    @classmethod
    def of(cls, result: Result, evaluation: EvaluationSource | None = None) -> Self:
        """Report on a plan or an evaluation.

        A plan does not store its times by scenario. Pass its `evaluation` to report those too.
        """
        if _is_plan(result):
            plan: PlanSource | None = result
        else:
            plan, evaluation = None, result
        source = evaluation or result
        forecast = None
        if source.forecast is not None:
            forecast = Fact(ON_TIME_CHANCE, source.forecast.summary, source.forecast.percent)
        return cls(
            notices=list(_notices(source, evaluation)),
            forecast=forecast,
            figures=[*_without_forecast(source), *_time_and_cost(source), *_finish(evaluation)],
            advice=list(_advice(source)),
            routes=list(_routes(source)),
            details=[
                *_assumptions(source),
                *_holdout(plan),
                *_comparisons(plan),
                *_variation(source, evaluation),
                *_quality(result, evaluation),
                *_provenance(plan, source, evaluation),
            ],
        )

    @property
    def lead(self) -> list[Fact]:
        """Everything that comes before the routes."""
        forecast = [] if self.forecast is None else [self.forecast]
        return [*self.notices, *forecast, *self.figures, *self.advice]

    def facts(self) -> dict[str, str]:
        """The whole report, as text by label."""
        return by_label([*self.lead, *self.routes, *self.details])


def by_label(facts: list[Fact]) -> dict[str, str]:
    """The text of each fact, by its label."""
    return {fact.label: fact.text for fact in facts}


def _is_plan(result: Result) -> "TypeIs[PlanSource]":
    return hasattr(result, "status")


def _scenario_count(result: Result) -> int:
    return result.scenarios if _is_plan(result) else result.days


def _notices(result: Result, evaluation: EvaluationSource | None) -> Iterator[Fact]:
    if evaluation is not None and evaluation._violations:
        yield Fact("Infeasible", summarise(evaluation._violations))
    if result.traffic == "simulated":
        yield Fact("Simulated traffic", "these times were not observed")
    if result.traffic == "estimated":
        yield Fact("Estimated times", "from straight lines and a detour factor, not from streets")


def _shares_on_time(result: Measured) -> dict[str, float]:
    """The counted shares of scenarios that apply, by what is achieved in them."""
    shares = {
        "every window kept": result.windows_kept_chance,
        "the deadline met": result.on_time_chance,
    }
    return {outcome: share for outcome, share in shares.items() if share is not None}


def _without_forecast(result: Result) -> Iterator[Fact]:
    """What replaces the forecast, with one scenario or in an old plan that has none."""
    shares = _shares_on_time(result)
    if result.forecast is not None or not shares:
        return
    if _scenario_count(result) > 1:
        parts = (f"{outcome} on {format_share(share)}" for outcome, share in shares.items())
        yield Fact("In-sample share", f"{' and '.join(parts)} of the scenarios")
        return
    for outcome, share in shares.items():
        answer = "yes" if share else "no"
        yield Fact(outcome.capitalize(), answer, answer)


def _time_and_cost(result: Result) -> Iterator[Fact]:
    text = format_time(result.expected_time, result.time_unit)
    headline = text.partition(" (")[0]
    if len(result.rounds) > 1:
        text += f", for {len(result.rounds)} vehicles together"
    yield Fact(EXPECTED_TIME, text, headline)
    if result.cost is not None:
        yield Fact(EXPECTED_COST, format_money(result.cost), format_money(result.cost))


def _finish(evaluation: EvaluationSource | None) -> Iterator[Fact]:
    """When the last vehicle is done: as a time of day if there is one, else as a duration."""
    if evaluation is None or not evaluation.rounds:
        return
    times = [
        float(quantile(evaluation.last_done, evaluation.probabilities, level))
        for level in (0.5, 0.9)
    ]
    if evaluation.departure is not None:
        label, limit = "Done at", "by"
        median, late = map(evaluation.clock, times)
    elif len(evaluation.rounds) > 1:
        label, limit = "Done after", "within"
        median, late = (format_duration(time, evaluation.time_unit) for time in times)
    else:
        return
    if has_variation(evaluation):
        yield Fact(label, f"{median} on a median day, and {limit} {late} on 9 days in 10", median)
    else:
        yield Fact(label, median, median)


def has_variation(evaluation: EvaluationSource) -> bool:
    """Whether traffic or service varies. If neither does, no output may state a chance."""
    return len(evaluation.scenarios) > 1


def _advice(result: Result) -> Iterator[Fact]:
    if result.forecast is not None:
        if result.forecast.missed_shift is not None:
            yield Fact("Main cause", str(result.forecast.missed_shift))
        for risky in result.forecast.risky_stops:
            yield Fact(f"At risk: {risky.stop}", risky.advice, stop=risky.stop)
    if result.unserved:
        stops = listing(result.unserved, _MOST_STOPS_LISTED)
        yield Fact("Left out", f"{counted(len(result.unserved), 'optional stop')}: {stops}")


def _routes(result: Result) -> Iterator[Fact]:
    if _is_plan(result):
        departure = result.departure
    else:
        departure = None if result.departure is None else result.clock(0)
    if departure is not None:
        yield Fact("Departure", departure)
    routes = result.rounds
    if len(routes) == 1:
        stops = routes[0].stops
        yield Fact("Tour", f"{counted(len(stops), 'stop')}: {listing(stops, _MOST_STOPS_LISTED)}")
        return
    for route in routes[:_MOST_ROUTES_LISTED]:
        yield Fact(f"Route {route.name}", listing(route.stops, _MOST_STOPS_LISTED))
    if len(routes) > _MOST_ROUTES_LISTED:
        yield Fact("More routes", str(len(routes) - _MOST_ROUTES_LISTED))


def _assumptions(result: Result) -> Iterator[Fact]:
    """What the forecast takes for granted, or why there is none."""
    if result.forecast is None and _shares_on_time(result) and _scenario_count(result) == 1:
        yield Fact(ON_TIME_CHANCE, "unknown, since there is one scenario and service is fixed")
    if result.chance_if_service_varies is not None:
        spread = option("service_spread", f"{USUAL_SPREAD:.0%}")
        yield Fact(
            "Fixed service",
            f"no stop is assumed to take longer than given. With {spread} the on-time chance "
            f"would be {format_chance(result.chance_if_service_varies)}",
        )
    if result.forecast is not None and result.forecast.caveats:
        yield Fact("Bear in mind", " ".join(result.forecast.caveats).removesuffix("."))


def _holdout(plan: PlanSource | None) -> Iterator[Fact]:
    if plan is None or plan.holdout is None:
        return
    holdout, parts = plan.holdout, []
    share_intervals = {
        "every window kept": holdout.windows_kept_interval,
        "the deadline met": holdout.on_time_interval,
    }
    for outcome, share in _shares_on_time(holdout).items():
        if (interval := share_intervals[outcome]) is not None:
            low, high = map(format_share, interval)
            parts.append(f"{outcome} on {format_share(share)} (95% interval {low} to {high})")

    def with_interval(value: float, interval: tuple[float, float], unit: str | None) -> str:
        low, high = (format_duration(end, unit) for end in interval)
        return f"{format_duration(value, unit)} (95% interval {low} to {high})"

    time = with_interval(holdout.expected_time, holdout.expected_time_interval, plan.time_unit)
    parts.append(f"expected time {time}")
    is_chance = plan.workday.goal(plan.time_unit).terms.late
    if not is_chance and abs(holdout.objective - holdout.expected_time) > 1e-9 * holdout.objective:
        unit = plan.time_unit if plan.cost is None else None
        objective = with_interval(holdout.objective, holdout.objective_interval, unit)
        parts.append(f"objective {objective}")
    yield Fact(f"On {counted(holdout.scenarios, 'unseen scenario')}", "; ".join(parts))


def _comparisons(plan: PlanSource | None) -> Iterator[Fact]:
    """The plan beside one made on average times, one without balance, and the earlier plan."""
    if plan is None:
        return
    if plan.on_averages is not None:
        yield Fact("Against planning on averages", _gain(plan, plan.on_averages))
    for label, text in plan._comparison_facts().items():
        yield Fact(label, text)


def _gain(plan: PlanSource, baseline: Measured) -> str:
    measured: Measured = plan.holdout or plan
    baseline_shares = _shares_on_time(baseline)
    parts = [
        f"{outcome} on {format_share(share)} of days against "
        f"{format_share(baseline_shares[outcome])}"
        for outcome, share in _shares_on_time(measured).items()
        if outcome in baseline_shares
    ]
    added_time = measured.expected_time - baseline.expected_time
    difference = format_duration(abs(added_time), plan.time_unit)
    if difference == format_duration(0, plan.time_unit):
        parts.append("the same time")
    else:
        parts.append(f"{difference} {'longer' if added_time > 0 else 'shorter'}")
    sample = "on the unseen scenarios" if plan.holdout else "in sample"
    return f"{', '.join(parts)} ({sample})"


def _variation(result: Result, evaluation: EvaluationSource | None) -> Iterator[Fact]:
    """How the instance's scenarios differ from each other."""
    unit = result.time_unit
    if result.expected_lateness:
        lateness = format_duration(result.expected_lateness, unit)
        if result.forecast is None and _scenario_count(result) == 1:
            yield Fact("Late stops", f"{result.expected_late_stops:.0f}, by {lateness} in all")
        else:
            count = f"{result.expected_late_stops:.2f} a day"
            yield Fact("Late stops", f"{count}, by {lateness} in all (in sample)")
    if evaluation is None or not has_variation(evaluation):
        return
    good, median, bad = (format_duration(evaluation.quantile(p), unit) for p in (0.1, 0.5, 0.9))
    yield Fact(
        "Range of time",
        f"{good} on a good day (10%), {median} on a median day, {bad} on a bad day (90%)",
    )
    if evaluation.days > 1:
        saved = format_duration(evaluation.value_of_choice, unit)
        yield Fact("Saved by rerouting", f"{saved}, against one fixed path for each leg")


def _quality(result: Result, evaluation: EvaluationSource | None) -> Iterator[Fact]:
    """The objective's value, and what is proved about it."""
    unit, in_money = result.time_unit, result.cost is not None
    if _is_plan(result):
        goal = result.workday.goal(unit)
        late_weight = result.workday.price_of_lateness if result.workday.has_windows else 0
        is_sampled = result.planned_scenarios < result.scenarios
    else:
        goal, is_sampled = result.goal, False
        late_weight = result.late_weight if result.has_windows else 0
    # Otherwise the objective is the expected time, which has its own line.
    if is_sampled or goal.name != "mean" or late_weight or in_money or result.unserved:
        text = goal.describe(
            result.objective, unit, late_weight, in_money=in_money, leaves_out=bool(result.unserved)
        )
        if _is_plan(result) and is_sampled:
            text += f", on the {counted(result.planned_scenarios, 'scenario')} planned on"
        elif goal.terms.late:
            text += " (in sample)"
        yield Fact("Objective", text)
    if not _is_plan(result):
        yield Fact("Status", "evaluated as given (not proved to be optimal)")
        return
    if evaluation is not None and evaluation._violations:
        yield Fact("Status", "feasible only in the scenarios planned on (not proved to be optimal)")
    elif result.status == "optimal":
        yield Fact("Status", "optimal (proved)")
    elif is_sampled and result.gap_percent == 0:
        yield Fact("Status", "feasible (proved best only for the scenarios planned on)")
    else:
        yield Fact("Status", "feasible (not proved to be optimal)")
    if result.lower_bound is not None and result.gap_percent:
        bound = goal.format(result.lower_bound, unit, in_money=in_money)
        yield Fact("Lower bound", f"{bound}, a gap of {result.gap_percent:.2f}%")
    if result.predicted_time is not None:
        yield Fact("Prediction", f"{result.predicted_time:.2f} (the surrogate's guess, not a cost)")


def _provenance(
    plan: PlanSource | None, result: Result, evaluation: EvaluationSource | None
) -> Iterator[Fact]:
    if plan is not None:
        method = plan.method
        if plan.solver != "none":
            method += f" on {plan.solver}"
        if plan.embedding:
            method += f" through {plan.embedding}"
        yield Fact("Method", f"{method}, {plan.seconds:.2f} s")
    yield Fact("Scenarios", f"{_scenario_count(result)}, {TRAFFIC_LABELS[result.traffic]}")
    if evaluation is not None and evaluation.draws > 1:
        yield Fact("Random service", f"{evaluation.draws} draws in each scenario")
