"""A surrogate of tours serves a fleet a route at a time: one model for each vehicle's stops."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mptsp_graph.model.problem import Problem
from mptsp_graph.model.route import Route
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.solvers.solution import MethodResult, Settings
from mptsp_graph.surrogates.base import Surrogate
from mptsp_graph.surrogates.options import FEWEST_TOURS, Options
from mptsp_graph.surrogates.sharing import single_route_problem
from mptsp_graph.surrogates.tours import label_tours

_BY_ROUTE = "This model holds one for each vehicle's stops. Use it with `solve`, on the same fleet."


class ByRoute(Surrogate):
    """Holds which vehicle serves which stops, and a model of `kind` for each route that has a choice.

    The weights of vehicle `v`'s model are named `v.name`, beside `v:stops` and `v:departure`.
    """

    def __init__(self, name: str, options: Options, kind: type[Surrogate]) -> None:
        super().__init__(name, options)
        self.kind = kind

    @property
    def routes(self) -> list[Route]:
        """The vehicles' shares, by vehicle."""
        vehicles = sorted(
            int(name.split(":")[0]) for name in self.weights if name.endswith(":stops")
        )
        return [
            Route(
                vehicle,
                self.weights[f"{vehicle}:stops"],
                float(self.weights[f"{vehicle}:departure"]),
            )
            for vehicle in vehicles
        ]

    def share(self, routes: list[Route]) -> None:
        """Take the vehicles' shares from some routes."""
        for route in routes:
            self.weights[f"{route.vehicle}:stops"] = route.stops
            self.weights[f"{route.vehicle}:departure"] = np.array(route.departure)

    def keep(self, route: Route, model: Surrogate) -> None:
        """Take what a route's model has learned. The learning curve is the longest route's."""
        self.weights |= {f"{route.vehicle}.{name}": array for name, array in model.weights.items()}
        if len(route.stops) == max(len(other.stops) for other in self.routes):
            self.history = self.history + model.history

    def by_route(
        self, problem: Problem, routes: list[Route]
    ) -> Iterator[tuple[Route, Problem, Surrogate]]:
        shares = self.routes
        tours = max(self.options.tours // len(shares), FEWEST_TOURS)
        for route in shares:
            part = single_route_problem(problem, route)
            kind = self.kind.for_real_day() if part.is_vrp else self.kind
            model = kind(self.name, replace(self.options, tours=tours))
            model.weights = self._weights_of(route.vehicle)
            yield route, part, model

    def fit(self, problem: Problem, tours: Ints, values: Floats, settings: Settings) -> None:
        raise InputError(_BY_ROUTE)

    def predict(self, problem: Problem, tours: Ints) -> Floats:
        raise InputError(_BY_ROUTE)

    def optimise(self, problem: Problem, settings: Settings) -> MethodResult:
        shares, solutions = self.routes, []
        routes: list[Route] = []
        for route, part, model in self.by_route(problem, shares):
            stops = route.stops
            if model.weights:
                left = len(shares) - len(routes)
                solutions.append(model.optimise(part, settings.share(1 / left)))
                order = part.from_start(solutions[-1].tour)[1 : len(stops) + 1]
                stops = problem.tour_of(route)[order]
            routes.append(Route(route.vehicle, stops))
        solvers = [own.solver for own in solutions if own.solver != "none"]
        embeddings = dict.fromkeys(own.embedding for own in solutions if own.embedding)
        return MethodResult(
            np.concatenate([problem.tour_of(route) for route in routes]),
            max(solvers, key=solvers.count, default="none"),
            embedding="; ".join(embeddings) or None,
            routes=routes,
        )

    def predict_plan(self, problem: Problem, routes: list[Route]) -> float | None:
        total, driven = 0.0, {route.vehicle: route for route in routes}
        for share, part, model in self.by_route(problem, routes):
            own = driven.get(share.vehicle)
            if own is None or set(own.stops) != set(share.stops):  # The search has mended it.
                return None
            tour = (problem.tour_of(own)[:, None] == problem.tour_of(share)).argmax(axis=1)
            total += float((model.predict if model.weights else label_tours)(part, tour[None])[0])
        return total

    def _weights_of(self, vehicle: int) -> dict[str, NDArray[Any]]:
        prefix = f"{vehicle}."
        return {
            name.removeprefix(prefix): array
            for name, array in self.weights.items()
            if name.startswith(prefix)
        }
