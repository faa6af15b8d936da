"""Everything that an export needs, computed once for all the files."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self, Unpack

import geopandas as gpd
import networkx as nx

from mptsp_graph.evaluation.evaluate import PlanOrOrder, evaluate
from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.plan import Plan
from mptsp_graph.evaluation.report import Report
from mptsp_graph.export.content.claims import with_valid_claims
from mptsp_graph.export.content.scene import Scene, lay_out
from mptsp_graph.export.content.stop_labels import StopLabels
from mptsp_graph.export.content.timeline import Timeline
from mptsp_graph.export.content.vehicles import vehicle_names
from mptsp_graph.export.layers.frames import all_layers
from mptsp_graph.model.instance import TRAFFIC_LABELS
from mptsp_graph.options.workday import WorkdayOptions
from mptsp_graph.runtime.aliases import StopId
from mptsp_graph.runtime.errors import counted


class LeftOut(NamedTuple):
    """An optional stop that is not served, with its mark on the map."""

    stop: StopId
    mark: str
    label: str
    reason: str


@dataclass(frozen=True)
class PlanContent:
    """An evaluation, and all that the exports derive from it.

    `plan` is None if only routes were given, or if the plan was solved for other times or options.
    `tiles` names the background map of the HTML page.
    """

    G: nx.MultiDiGraph
    plan: Plan | None
    evaluation: Evaluation
    tiles: str | None = None

    @classmethod
    def of(
        cls,
        G: nx.MultiDiGraph,
        plan: PlanOrOrder,
        tiles: str | None = None,
        **workday: Unpack[WorkdayOptions],
    ) -> Self:
        """Evaluate a plan for export.

        The `Plan` is kept only if its travel times and options are unchanged. Otherwise its proof
        of optimality and its results on held-out scenarios would no longer be true.
        """
        evaluation = evaluate(G, plan, **workday)
        if (
            isinstance(plan, Plan)
            and plan.workday.updated(**workday) == plan.workday
            and math.isclose(evaluation.expected_time, plan.expected_time)
            and math.isclose(evaluation.expected_lateness, plan.expected_lateness)
        ):
            return cls(G, with_valid_claims(G, plan), evaluation, tiles)
        return cls(G, None, evaluation, tiles)

    @cached_property
    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        """The layers by name, in the instance's CRS."""
        return all_layers(self.G, self.evaluation)

    @cached_property
    def scene(self) -> Scene:
        """The routes and stops in flat x and y coordinates, for drawing the map."""
        return lay_out(self.G, self.evaluation)

    @cached_property
    def timeline(self) -> Timeline:
        """Each vehicle's day along one time axis, for drawing the timeline."""
        return Timeline.of(self.G, self.evaluation)

    @cached_property
    def labels(self) -> StopLabels:
        """The stops' names and addresses."""
        return StopLabels(self.G)

    @cached_property
    def names(self) -> list[str]:
        """The name of each route's vehicle."""
        return vehicle_names(self.evaluation)

    @cached_property
    def left_out(self) -> list[LeftOut]:
        """The stops that are left out, and why."""
        reasons = self.evaluation.unserved_reasons
        return [
            LeftOut(stop, f"×{number}", self.labels.label(stop), reasons[str(stop)])
            for number, stop in enumerate(self.evaluation.unserved, 1)
        ]

    @property
    def is_fleet(self) -> bool:
        """Whether the outputs tell vehicles apart."""
        return bool(self.evaluation.driven) and (
            self.evaluation.workday.has_fleet or self.evaluation.names_vehicles
        )

    @property
    def title(self) -> str:
        """The instance's name."""
        return str(self.G.graph.get("name") or "Route")

    @property
    def provenance(self) -> str:
        """Where the times come from, and whom the streets are credited to."""
        scenarios = counted(self.evaluation.days, "scenario")
        basis = f"{scenarios} of {TRAFFIC_LABELS[self.evaluation.traffic]}"
        if self.evaluation.draws > 1:
            basis += ", with service that varies"
        return " · ".join(filter(None, [basis, self.G.graph.get("attribution")]))

    @cached_property
    def report(self) -> Report:
        """The text report of the plan's results."""
        return Report.of(self.plan or self.evaluation, self.evaluation)

    @property
    def description(self) -> str:
        """The report and the credits on one line, for a file's metadata."""
        lines = [fact.line for fact in (*self.report.lead, *self.report.details)]
        return " · ".join([*lines, self.provenance])
