"""`Workday`: the options of a working day, with the defaults filled in."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar, Unpack

import networkx as nx

from mptsp_graph.model.objective import Objective
from mptsp_graph.options.fleet_columns import VEHICLE_LIMITS, WORKDAY_OPTIONS
from mptsp_graph.options.fleet_rows import Row, is_idle
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.options.workday_values import capacities_by_load, plain_option, with_tables_read
from mptsp_graph.parsing.durations import parse_duration
from mptsp_graph.runtime.aliases import StopId
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.option_names import option

_DEFAULT_LATE_WEIGHT = 10.0
# With this value of `depots`, every stop is served at which no available vehicle starts or ends.
ONLY_DEPOTS_IN_USE = "none"

_Class = TypeVar("_Class", bound=type)


def _with_a_field_for_each_limit(cls: _Class) -> _Class:
    """Append a field for each option that is declared with `vehicle_limit`."""
    for name in VEHICLE_LIMITS:
        cls.__annotations__[name] = str | float | None
        setattr(cls, name, None)
    return cls


@dataclass(frozen=True)
@_with_a_field_for_each_limit
class Workday:
    """The options that a plan was made with, as plain values that JSON can store.

    Each attribute is the keyword of `solve` with the same name. The values do not depend on an
    instance: a deadline is still `"7h30"`, and `demand` is still the name of a column.
    """

    objective: str = "mean"
    alpha: float = 0.9
    weight: float = 1.0
    deadline: str | float | None = None
    start: StopId | None = None
    end: StopId | None = None
    free_end: bool = False
    service_time: str | float | None = None
    depart: str | None = None
    windows: str | None = None
    late_weight: float | None = None
    hard_windows: bool = False
    vehicles: int | str | None = None
    capacity: float | tuple[float, ...] | str | None = None
    demand: str | None = None
    pickup: str | None = None
    fleet: list[Row] | None = None
    break_: str | None = None
    reload: str | float | None = None
    needs: str | None = None
    optional: str | None = None
    balance: bool = False
    from_plan: dict[str, list[str]] | None = None
    service_spread: str | float | None = None
    depots: str | tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            object.__setattr__(self, name, plain_option(name, value))
        if self.free_end and self.end is not None:
            raise InputError("A route has a fixed end or a free end, not both. Give one of them.")

    @property
    def has_windows(self) -> bool:
        """Whether windows are asked for. `none` ignores those of a benchmark file."""
        return self.windows is not None and self.windows.lower() != "none"

    @property
    def has_fleet(self) -> bool:
        """Whether the options ask for the routes of a fleet, and not for a single tour."""
        return any(
            getattr(self, name) is not None
            for name, declared in WORKDAY_OPTIONS.items()
            if declared.implies_fleet or declared.vehicle_limit
        )

    @property
    def may_vary_service(self) -> bool:
        """Whether the options ask for random service times, by a spread or from past visits."""
        return self.service_spread is not None or str(self.service_time).casefold() == "observed"

    @property
    def has_departure(self) -> bool:
        """Whether a departure time is given, as an option or in the fleet's table."""
        return self.depart is not None or self._fleet_has_column("depart")

    def _fleet_has_column(self, column: str) -> bool:
        return any(column in row for row in self.fleet or [])

    @property
    def price_of_lateness(self) -> float:
        """`late_weight`, or the objective's default where none is given."""
        if self.late_weight is not None:
            return float(self.late_weight)
        return 0.0 if self.objective == "driving" else _DEFAULT_LATE_WEIGHT

    def on_instance(self, G: nx.MultiDiGraph) -> "Workday":
        """Fill in the options that are not given from those that the instance stores.

        A benchmark file stores its windows, service times and fleet in `G.graph["workday"]`.
        """
        stored = dict(G.graph.get("workday") or {})
        if self.fleet is not None:
            stored.pop("vehicles", None)
        if self.free_end:
            stored.pop("end", None)
        free_end = stored.pop("free_end", False) and self.end is None
        missing = {
            name: value for name, value in stored.items() if getattr(self, name, None) is None
        }
        return self._with_plain_values(
            {"vehicles": self.vehicles} | missing | {"free_end": free_end or None}
        )

    def updated(self, **options: Unpack[WorkdayOptions]) -> "Workday":
        """Return a copy with the options that are given and not None. Files are read now."""
        return self._with_plain_values(with_tables_read(options))

    def with_values(self, options: Mapping[str, Any]) -> "Workday":
        """Like `updated`, but for the options that a plan stores, which name no files."""
        day = self._with_plain_values(options)
        idle_rows = [row for row in day.fleet or [] if is_idle(row)]
        # A plan that is older than the option `depots` served the depots of its idle vehicles.
        if "depots" not in options and any({"start", "end"} & row.keys() for row in idle_rows):
            return replace(day, depots=ONLY_DEPOTS_IN_USE)
        return day

    def _with_plain_values(self, options: Mapping[str, Any]) -> "Workday":
        given: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
        if "break" in given:  # A Python keyword, so it can only come through `**`.
            given["break_"] = given.pop("break")
        if isinstance(loads := given.get("capacity"), Mapping):
            given |= capacities_by_load(loads, given.get("demand", self.demand))
        if "fleet" in given:  # The table says how many there are.
            given = {"vehicles": None} | given
        if unknown := given.keys() - vars(self).keys():
            raise TypeError(f"Unexpected keyword arguments: {listing(sorted(unknown))}")
        if "end" in given or given.get("free_end"):  # Either replaces how the route ended.
            given = {"end": None, "free_end": False} | given
        return Workday(**(vars(self) | given))

    def goal(self, time_unit: str | None) -> Objective:
        """Return the objective, with its deadline in the instance's unit."""
        deadline = self.deadline
        has_shifts = self._fleet_has_column("deadline") or self._fleet_has_column("shift_end")
        has_other_limits = has_shifts or (self.objective == "on-time" and self.has_windows)
        if self.objective in ("overtime", "on-time") and deadline is None and not has_other_limits:
            raise InputError(
                f"The {self.objective} objective needs a deadline, as in "
                f"{option('deadline', '7h30')}."
            )
        limit = None if deadline is None else parse_duration(deadline, time_unit, "The deadline")
        return Objective(self.objective, self.alpha, self.weight, limit)
