"""Fingerprint the problem that a model was trained on, and check other problems against it.

The fingerprint is stored in model files, so its keys and digests must not change.
"""

import hashlib
import json
import logging
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mptsp_graph.constraints.registry import CONSTRAINTS, active_constraints
from mptsp_graph.model.problem import Problem
from mptsp_graph.model.workday import Workday
from mptsp_graph.runtime.aliases import Bools
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.option_names import surrogate_option
from mptsp_graph.surrogates.encoding import is_directed
from mptsp_graph.surrogates.seen_scenarios import Record, ScenarioDigests, record_scenarios
from mptsp_graph.surrogates.vrp import is_one_tour

logger = logging.getLogger(__name__)

# Keys of stored models.
VRP_KEY = "real_day"
VEHICLES_KEY = "vans"
WORKDAY_KEY = "workday"
# A list with a record of each training instance's scenarios. None stands for unrecorded training.
SEEN_KEY = "seen_scenarios"
_FLEET_KEY = "vans and their loads"
# These constraints are described by the fixed keys of the format, so this set never grows. Any
# other constraint is stored under its name.
_IN_FIXED_KEYS = frozenset(
    {"clock", "windows", "hard_windows", "random_service", "shift", "vehicles", "skills"}
    | {"heterogeneous_fleet", "separate_departures", "capacity", "several_loads"}
)

_SAMPLED_LEGS = 400
_MIN_CORRELATION = 0.5


def describe(problem: Problem) -> dict[str, Any]:
    """Return a problem's fingerprint, as JSON values.

    Everything under `needs` must be equal wherever the model is used, and its keys name the
    differences to the user. `leg_times` is a sample of the mean travel times.
    """
    objective = problem.objective
    times = problem.expected_times[problem.allowed]
    described: dict[str, Any] = {
        "needs": {
            "stops": _digest(repr([str(stop) for stop in problem.stops]).encode()),
            "coordinates": None if problem.points is None else _digest_of(problem.points),
            "route shape": None if problem.is_round_trip else [problem.start, problem.end],
            "legs": _digest(problem.allowed.tobytes()),
            "direction of travel times": is_directed(problem),
            "objective": "mean" if objective.is_linear else asdict(objective),
            "service times": round(problem.total_service, 6),
        },
        "stops": problem.size,
        "scenarios": len(problem.probabilities),
        "leg_times": times[
            np.linspace(0, len(times) - 1, min(len(times), _SAMPLED_LEGS)).astype(int)
        ].tolist(),
    }
    if problem.is_vrp:
        described["needs"] |= _time_dependent_needs(problem)
        described[VRP_KEY] = True
    if not is_one_tour(problem):
        described[VEHICLES_KEY] = len(problem.fleet.vehicles)
    return described


def _time_dependent_needs(problem: Problem) -> dict[str, Any]:
    """Return the further `needs` of a problem with a clock, windows or a fleet."""
    windows, service_model = problem.windows, problem.service_distribution
    constraints = active_constraints(problem)
    fleet_matters = any(c.limits_route or not c.depends_on_order for c in constraints)
    further = {
        c.name: _digest_of(c.limits(problem)) for c in constraints if c.name not in _IN_FIXED_KEYS
    }
    return {
        "objective": asdict(problem.objective) | _unused_deadline(problem),
        "service times": _digest_of(problem.service),
        "clock": problem.paths.is_time_dependent,
        "departure": problem.departures[[0, -1]].round(6).tolist(),
        "windows": _digest_of(windows.opens, windows.closes),
        "price of lateness": [windows.late_weight, windows.hard] if windows.exist else None,
        "spread of service": service_model
        and _digest_of(service_model.times, service_model.day_paces, service_model.driver_paces),
        _FLEET_KEY: _digest_of(*_fleet_as_numbers(problem)) if fleet_matters else None,
        **further,
    }


def _fleet_as_numbers(problem: Problem) -> Iterator[ArrayLike]:
    """Yield the numbers that define the fleet and the demands, to be digested."""
    fleet = problem.fleet
    yield from (fleet.demands, [fleet.fewest, fleet.shares_departure])
    for vehicle in fleet.vehicles:
        ends = [vehicle.start, -1 if vehicle.end is None else vehicle.end]
        yield from (ends, [vehicle.shift], vehicle.departures, vehicle.capacity, vehicle.serves)
        if problem.objective.prices_deadline:
            yield [vehicle.deadline or 0]


def _unused_deadline(problem: Problem) -> dict[str, None]:
    """Blank out a deadline that is only reported on, as it changes no tour's value."""
    return {} if problem.objective.prices_deadline else {"deadline": None}


def stored_workday(workday: Workday) -> dict[str, Any]:
    """Return the value of `WORKDAY_KEY`: the options of a working day, as JSON values."""
    stored: dict[str, Any] = json.loads(json.dumps(vars(workday), default=str))
    # A stop's id may be of any type, and is also found by its text.
    return stored | {
        key: str(vars(workday)[key]) for key in ("start", "end") if stored[key] is not None
    }


def remembered_workday(trained_on: dict[str, Any]) -> Workday:
    """Return the working day that a model was trained for, or the default if it recorded none."""
    return Workday().with_values(trained_on.get(WORKDAY_KEY, {}))


def check_fit(trained_on: dict[str, Any], problem: Problem, *, updating: bool = False) -> None:
    """Raise `InputError` unless the problem matches the fingerprint `trained_on`.

    If only the scenarios differ, warn instead, unless the model is `updating` on them.
    """
    if trained_on and trained_on.get(VRP_KEY, False) != problem.is_vrp:
        simple, time_dependent = "no clock, windows or fleet", "a clock, windows or a fleet"
        trained = simple if problem.is_vrp else time_dependent
        given = time_dependent if problem.is_vrp else simple
        raise InputError(
            f"The model was trained for a day with {trained}, and this one has {given}. Give the "
            "options of the day that it was trained with, or train a model on this one."
        )
    if "needs" not in trained_on:
        return
    current, trained = describe(problem), trained_on["needs"]
    needs = current["needs"]
    differing = [_in_words(key) for key in needs | trained if trained.get(key) != needs.get(key)]
    trained_times, times = np.array(trained_on["leg_times"]), np.array(current["leg_times"])
    if not differing and not np.allclose(trained_times, times):
        # Without coordinates, only the times can tell two instances with the same ids apart.
        if (
            problem.points is None
            and not np.corrcoef(trained_times, times)[0, 1] > _MIN_CORRELATION
        ):
            differing = ["travel times"]
        elif not updating:
            logger.warning(
                "The model was trained on other scenarios. To update it, train with %s.",
                surrogate_option("model"),
            )
    if differing:
        raise InputError(
            f"The model does not fit this instance. It was trained on {trained_on['stops']} stops "
            f"and {trained_on['scenarios']} scenarios, and these differ: {listing(differing)}. "
            "Train a model on this instance, with the options of this day."
        )


@dataclass(frozen=True)
class SeenScenarios:
    """The scenarios of a problem that a model was trained on.

    Attributes
    ----------
    seen
        For each scenario, whether the model is known to have been trained on it.
    is_known
        Whether it is certain that the model was not trained on the other scenarios.
    reason
        A sentence for the user that says how this is known, or why it is not.
    """

    seen: Bools
    is_known: bool
    reason: str


def scenarios_seen(trained_on: dict[str, Any], problem: Problem) -> SeenScenarios:
    """Tell which of the problem's scenarios the model with this `trained_on` has seen."""
    records, digests = trained_on.get(SEEN_KEY, [None]), ScenarioDigests.of(problem)
    matches = [digests.found_in(record) for record in records if record is not None]
    seen = np.zeros(len(problem.probabilities), dtype=bool)
    for match in matches:
        if match is not None:
            seen |= match
    is_known = None not in records and all(match is not None for match in matches)
    evidence = "The model stores a digest of the travel times of each scenario it was trained on"
    if seen.any():
        names = [problem.paths.scenarios[number] for number in np.flatnonzero(seen)]
        reason = f"{evidence}, and they match {counted(len(names), 'scenario')}: {listing(names)}."
    elif None in records:
        reason = "The model was trained by an older version, which did not record its scenarios."
    elif not is_known:
        reason = (
            "The model was trained on some of these stops, but too few of its recorded legs are "
            "left to compare their travel times."
        )
    elif not records:
        reason = "The model comes with the package, and was trained only on generated cities."
    else:
        reason = f"{evidence}, and none of them matches."
    return SeenScenarios(seen, is_known, reason)


def with_scenarios_of(problems: list[Problem], earlier: dict[str, Any]) -> list[Record | None]:
    """Return the value of `SEEN_KEY` after training on `problems`.

    `earlier` is the model's `trained_on` before this training, which is empty if it is new.
    """
    records = list(earlier.get(SEEN_KEY, [None] if earlier else []))
    return records + [record for record in record_scenarios(problems) if record not in records]


def _in_words(key: str) -> str:
    """Name a key of `needs` for the user."""
    labels = {c.name: c.label for c in CONSTRAINTS if c.name not in _IN_FIXED_KEYS}
    return (labels | {_FLEET_KEY: "vehicles and their loads"}).get(key, key)


def _digest_of(*arrays: ArrayLike) -> str:
    return _digest(b"".join(np.asarray(array, dtype="<f4").tobytes() for array in arrays))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
