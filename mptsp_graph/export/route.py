"""Everything that an export draws on, worked out once for all the files."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import networkx as nx

from mptsp_graph.export.layers import alternatives_layer, legs_layer, stops_layer
from mptsp_graph.model.instance import TRAFFIC_LABELS
from mptsp_graph.plans.evaluation import Evaluation
from mptsp_graph.plans.plan import Plan


@dataclass(frozen=True)
class Route:
    """A plan on its instance."""

    G: nx.MultiDiGraph
    plan: Plan
    trip: Evaluation
    tiles: str | None = None

    @cached_property
    def layers(self) -> dict[str, gpd.GeoDataFrame]:
        """The stops, legs and alternatives, in the instance's CRS."""
        makers = {"stops": stops_layer, "legs": legs_layer, "alternatives": alternatives_layer}
        return {name: make(self.G, self.trip) for name, make in makers.items()}

    @property
    def title(self) -> str:
        """The instance's name."""
        return str(self.G.graph.get("name") or "Route")

    @property
    def provenance(self) -> str:
        """Where the times come from, and whom the streets are credited to."""
        count = len(self.trip.scenarios)
        basis = f"{count} scenario{'s' * (count != 1)} of {TRAFFIC_LABELS[self.trip.traffic]}"
        return " · ".join(filter(None, [basis, self.G.graph.get("attribution")]))

    @property
    def verdict(self) -> str:
        """What is proved about the plan. A proof does not carry over to other times."""
        same = (
            abs(self.trip.expected_time - self.plan.expected_time) <= 1e-9 * self.plan.expected_time
        )
        return "proved optimal" if self.plan.status == "optimal" and same else "not proved optimal"
