"""Plan an Aarhus instance on training days, and simulate the plan on test days.

Plans are cached on disk, so a change to the forecast can be measured without solving again.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import networkx as nx
import numpy as np

import mptsp_graph as mp
from benchmarks.aarhus import FLEET_DAYS, aarhus_day, aarhus_instance
from benchmarks.day_peers import FixedDay, peer_pool, pyvrp
from benchmarks.forecast.replay import Replay, lognormal_service, replay
from benchmarks.forecast.tuning_rounds import TUNING_ROUNDS, tuning_round
from benchmarks.measuring import ROOT
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.workday import Workday

PLANS = ROOT / "benchmarks" / "results" / "forecast"
ROUND_SECONDS, FLEET_SECONDS = 1.5, 8
_DRAWS_A_DAY = 200
_pool = cache(peer_pool)

Routes = list[list[str]]


@cache
def instance(name: str) -> nx.MultiDiGraph:
    return tuning_round(name) if name in TUNING_ROUNDS else aarhus_instance(name)


@dataclass(frozen=True)
class DaySplit:
    """An instance, by name, with a split of its days into training and test days."""

    name: str
    train_days: range
    test_days: range

    @cached_property
    def train_instance(self) -> nx.MultiDiGraph:
        """The instance with only the training days."""
        G = mp.select_scenarios(instance(self.name), self.train_days)
        if self.train_days[0] > self.test_days[-1]:
            # The split runs backwards in time, so reverse the dates.
            G.graph["scenarios"] = G.graph["scenarios"][::-1]
        return G

    @property
    def seconds(self) -> float:
        """The time limit for each solver."""
        return FLEET_SECONDS if self.name in FLEET_DAYS else ROUND_SECONDS

    def our_routes(self, spread: float = 0, minutes: float = 5) -> Routes:
        """Solve with `minutes` of service at each stop, varying by the share `spread`."""
        day = aarhus_day(self.name) | {"service_time": 60 * minutes, "service_spread": spread}
        return self._cached(
            f"ours-{spread:g}-{minutes:g}",
            lambda: (
                mp.solve(
                    self.train_instance, method="search", time_limit=self.seconds, **day
                ).routes
            ),
        )

    def pyvrp(self, paddings: list[tuple[float, float]]) -> list[Routes]:
        """Return a plan for each padding: minutes of service, and a share added to driving."""

        def solve() -> list[Routes]:
            days = [self._deterministic_day(minutes, share) for minutes, share in paddings]
            ids = list(self.train_instance)
            plans = _pool().map(pyvrp, days, [self.seconds] * len(days))
            return [[[ids[k] for k in (0, *route)] for route in plan] for plan in plans]

        return self._cached("pyvrp" + "".join(f"-{m:g}+{share:g}" for m, share in paddings), solve)

    def predicted(self, routes: Routes, **options: Any) -> mp.Evaluation:
        """Evaluate the routes on the training days, which gives the forecast."""
        return mp.evaluate(self.train_instance, routes, **aarhus_day(self.name) | options)

    def observed(self, routes: Routes, spread: float = 0) -> Replay:
        """Simulate the routes on the test days, with the independent simulator."""
        G, depart = instance(self.name), aarhus_day(self.name)["depart"]
        service = lognormal_service(G, spread, (len(self.test_days), _DRAWS_A_DAY if spread else 1))
        return replay(G, routes, depart, self.test_days, service)

    def _cached(self, planner: str, solve: Callable[[], Any]) -> Any:
        """Return a planner's stored result, calling `solve` if there is none."""
        days = f"{self.train_days.start}-{self.train_days.stop}-{self.train_days.step}"
        path = PLANS / f"{self.name}-{days}-{planner}.json"
        if not path.is_file():
            PLANS.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(solve()))
        return json.loads(path.read_text())

    def _deterministic_day(self, minutes: float, padding: float) -> FixedDay:
        """Build PyVRP's problem, on travel times averaged over the training days and hours."""
        day = aarhus_day(self.name) | {"service_time": 60 * minutes}
        problem = build_problem(self.train_instance, Workday(**day))
        windows, leaves = problem.windows, problem.departures[0]
        return FixedDay(
            times=np.where(problem.allowed, problem.expected_times, 0) * (1 + padding),
            opens=windows.opens - leaves,
            closes=windows.closes - leaves,
            service=problem.service,
            demands=problem.fleet.demands[:, 0],
            capacity=day.get("capacity", 1),
            vehicles=day.get("vehicles", 1),
            counts_waits=True,
        )
