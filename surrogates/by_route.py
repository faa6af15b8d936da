"""The surrogate of a fleet, by the method "cluster first, route second".

A surrogate learns the tours of one vehicle. For a fleet, the search first assigns the stops to the
vehicles. A separate model is then trained for each vehicle, to choose the order of its stops.
"""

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
from mptsp_graph.surrogates.base import NoModuleError, Surrogate
from mptsp_graph.surrogates.options import FEWEST_TOURS, Options
from mptsp_graph.surrogates.sharing import single_route_problem
from mptsp_graph.surrogates.tours import label_tours

_NO_SINGLE_TOUR = (
    "This model was trained for a fleet, and is made of a separate model for each vehicle. Give it "
    "to `solve` with the same fleet, or train a model on a subgraph of one vehicle's stops."
)


class ByRoute(Surrogate):
    """The assignment of stops to vehicles, and a model of `kind` for each route of several stops.

    The weights of vehicle `v`'s model are named `v.name`, beside `v:stops` and `v:departure`.
    """

    def __init__(self, name: str, options: Options, kind: type[Surrogate]) -> None:
        super().__init__(name, options)
        self.kind = kind

    @property
    def routes(self) -> list[Route]:
        """The stops that are assigned to each vehicle, in the order of the vehicles."""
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

    def set_assignment(self, routes: list[Route]) -> None:
        """Store which vehicle serves which stops, and when it leaves."""
        for route in routes:
            self.weights[f"{route.vehicle}:stops"] = route.stops
            self.weights[f"{route.vehicle}:departure"] = np.array(route.departure)

    def store_route_model(self, route: Route, model: Surrogate) -> None:
        """Copy the weights of a route's model. `history` is that of the longest route."""
        self.weights |= {f"{route.vehicle}.{name}": array for name, array in model.weights.items()}
        if len(route.stops) == max(len(other.stops) for other in self.routes):
            self.history = self.history + model.history
        self.options = replace(self.options, layers=model.options.layers)

    def by_route(
        self, problem: Problem, routes: list[Route]
    ) -> Iterator[tuple[Route, Problem, Surrogate]]:
        """Yield each stored route, the problem of ordering its stops, and that route's model.

        `routes` is ignored, because each model knows only the stops that were assigned to it. The
        model of a route with one stop has no weights.
        """
        assignment = self.routes
        tours = max(self.options.tours // len(assignment), FEWEST_TOURS)
        for route in assignment:
            subproblem = single_route_problem(problem, route)
            kind = self.kind.for_real_day() if subproblem.is_vrp else self.kind
            model = kind(self.name, replace(self.options, tours=tours))
            model.weights = self._weights_of(route.vehicle)
            yield route, subproblem, model

    def fit(self, problem: Problem, tours: Ints, values: Floats, settings: Settings) -> None:
        raise InputError(_NO_SINGLE_TOUR)

    def predict(self, problem: Problem, tours: Ints) -> Floats:
        raise InputError(_NO_SINGLE_TOUR)

    def optimise(self, problem: Problem, settings: Settings) -> MethodResult:
        assignment, solutions = self.routes, []
        routes: list[Route] = []
        for route, subproblem, model in self.by_route(problem, assignment):
            stops = route.stops
            if model.weights:
                left = len(assignment) - len(routes)
                solutions.append(model.optimise(subproblem, settings.share(1 / left)))
                order = subproblem.from_start(solutions[-1].tour)[1 : len(stops) + 1]
                stops = problem.tour_of(route)[order]
            routes.append(Route(route.vehicle, stops))
        solvers = [found.solver for found in solutions if found.solver != "none"]
        embeddings = dict.fromkeys(found.embedding for found in solutions if found.embedding)
        return MethodResult(
            np.concatenate([problem.tour_of(route) for route in routes]),
            max(solvers, key=solvers.count, default="none"),
            embedding="; ".join(embeddings) or None,
            routes=routes,
        )

    def predict_plan(self, problem: Problem, routes: list[Route]) -> float | None:
        total, by_vehicle = 0.0, {route.vehicle: route for route in routes}
        for assigned, subproblem, model in self.by_route(problem, routes):
            route = by_vehicle.get(assigned.vehicle)
            if route is None or set(route.stops) != set(assigned.stops):
                return None  # A repair has moved stops between vehicles.
            tour = (problem.tour_of(route)[:, None] == problem.tour_of(assigned)).argmax(axis=1)
            # A route of one stop has no model, and takes its true value.
            value_of = model.predict if model.weights else label_tours
            total += float(value_of(subproblem, tour[None])[0])
        return total

    def _load_module(self) -> Any:
        raise NoModuleError(_NO_SINGLE_TOUR)

    def _tour_models(self, problem: Problem) -> list[tuple[Problem, Surrogate]]:
        parts = [(part, model) for _, part, model in self.by_route(problem, []) if model.weights]
        if not parts:
            raise InputError("Each vehicle has only one stop, so the model had no order to learn.")
        return parts

    def _weights_of(self, vehicle: int) -> dict[str, NDArray[Any]]:
        prefix = f"{vehicle}."
        return {
            name.removeprefix(prefix): array
            for name, array in self.weights.items()
            if name.startswith(prefix)
        }
