"""Everything that an export draws on, worked out once for all the files."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self, Unpack

import geopandas as gpd
import networkx as nx

from mptsp_graph.evaluation.evaluate import PlanOrOrder, evaluate
from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.plan import Plan
from mptsp_graph.export.content import summary
from mptsp_graph.export.content.claims import with_valid_claims
from mptsp_graph.export.content.scene import Scene, lay_out
from mptsp_graph.export.content.timeline import Timeline
from mptsp_graph.export.content.vehicles import vehicle_names
from mptsp_graph.export.content.visits import stop_label
from mptsp_graph.export.layers.frames import all_layers
from mptsp_graph.model.instance import TRAFFIC_LABELS
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.runtime.aliases import StopId
from mptsp_graph.runtime.errors import counted, listing


class LeftOut(NamedTuple):
    """An optional stop that is not served, with its mark on the map."""

    stop: StopId
    mark: str
    label: str
    reason: str


@dataclass(frozen=True)
class PlanContent:
    """Routes as driven on an instance. `plan` is there only while its claims hold for them."""

    G: nx.MultiDiGraph
    plan: Plan | None
    trip: Evaluation
    tiles: str | None = None

    @classmethod
    def of(
        cls,
        G: nx.MultiDiGraph,
        plan: PlanOrOrder,
        tiles: str | None = None,
        **workday: Unpack[WorkdayOptions],
    ) -> Self:
        """Drive a plan. Its proof and its holdout do not carry over to other times or options."""
        trip = evaluate(G, plan, **workday)
        if (
            isinstance(plan, Plan)
            and plan.workday.updated(**workday) == plan.workday
            and math.isclose(trip.expected_time, plan.expected_time)
            and math.isclose(trip.expected_lateness, plan.expected_lateness)
        ):
            return cls(G, with_valid_claims(G, plan), trip, tiles)
        return cls(G, None, trip, tiles)

    @cached_property
    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        """The layers by name, in the instance's CRS."""
        return all_layers(self.G, self.trip)

    @cached_property
    def scene(self) -> Scene:
        """The routes on a plane."""
        return lay_out(self.G, self.trip)

    @cached_property
    def timeline(self) -> Timeline:
        """The routes in time."""
        return Timeline.of(self.G, self.trip)

    @cached_property
    def names(self) -> list[str]:
        """Each route's vehicle."""
        return vehicle_names(self.trip)

    @cached_property
    def left_out(self) -> list[LeftOut]:
        """The stops that are left out, and why."""
        reasons = self.trip.unserved_reasons
        return [
            LeftOut(stop, f"×{number}", stop_label(self.G, stop), reasons[str(stop)])
            for number, stop in enumerate(self.trip.unserved, 1)
        ]

    @property
    def is_fleet(self) -> bool:
        """Whether the outputs tell vehicles apart."""
        return bool(self.trip.driven) and (self.trip.workday.has_fleet or self.trip.names_vehicles)

    @property
    def title(self) -> str:
        """The instance's name."""
        return str(self.G.graph.get("name") or "Route")

    @property
    def provenance(self) -> str:
        """Where the times come from, and whom the streets are credited to."""
        scenarios = counted(self.trip.days, "scenario")
        basis = f"{scenarios} of {TRAFFIC_LABELS[self.trip.traffic]}"
        basis += ", with service that varies" * (self.trip.draws > 1)
        return " · ".join(filter(None, [basis, self.G.graph.get("attribution")]))

    @property
    def description(self) -> str:
        """For a file's metadata: the forecast, what is left out, and what they rest on."""
        trip, parts = self.trip, summary.infeasibility(self.trip)
        if trip.forecast:
            parts.append(f"Forecast {trip.forecast.percent}: {summary.forecast_line(trip)}")
        parts += [*summary.missed_shift(trip), *summary.held_out(self.plan), *summary.caveats(trip)]
        if trip.cost is not None:
            parts.append(f"Expected cost {trip.cost:,.2f}")
        if trip.unserved:
            parts.append(f"Left out: {listing(trip.unserved)}")
        if trip.has_promises or self.is_fleet:
            parts += [*summary.in_sample_chances(trip), *summary.comparisons(self.plan)]
        return " · ".join([*parts, self.provenance])

    @property
    def verdict(self) -> str:
        """What is proved about the routes."""
        is_proved = self.plan is not None and self.plan.status == "optimal"
        return "proved optimal" if is_proved else "not proved to be optimal"
