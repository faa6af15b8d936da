"""The value of the option `from_plan`: the stops of each vehicle, by the vehicle's name."""

import json
from collections.abc import Container, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any

from mptsp_graph.parsing.arrays import is_pandas, is_tensor
from mptsp_graph.runtime.aliases import FilePath, StopId
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.files import check_format, reading

PLAN_FORMAT = "mptsp-plan"
# Each version adds fields, and an older plan reads as their defaults.
PLAN_VERSION = 4
# In a user's list of stop ids, this stands for a return to the vehicle's start to reload.
RELOAD = ""


def read_earlier_plan(source: Any) -> Any:
    """Read the routes in a plan's file or in a table. Anything else is returned as it is."""
    if is_pandas(source) or hasattr(source, "tolist"):
        with suppress(TypeError):
            return plain_routes(source)
    if not isinstance(source, str | PathLike):
        return source
    if Path(source).suffix.lower() == ".json":
        return _routes_in_plan_file(source)
    # pandas is slow to import.
    from mptsp_graph.options.route_table import read_order

    return read_order(source)


def plain_routes(routes: Any, stops: Sequence[str] = ()) -> list[Any] | dict[Any, Any]:
    """Convert the arrays, tensors and pandas objects in a user's routes to lists and dicts.

    A DataFrame is read as a table of routes, with ids spelled as in `stops`. Raise `TypeError` for
    what cannot be routes.
    """
    if is_pandas(routes) and routes.ndim == 2:
        from mptsp_graph.options.route_table import read_order  # pandas is slow to import.

        return read_order(routes, stops)
    if is_pandas(routes) and len(routes) and all(map(_is_collection, routes)):
        routes = routes.to_dict()  # As from `groupby("vehicle")["stop"].agg(list)`.
    if isinstance(routes, Mapping):
        return {name: _plain_list(route) for name, route in routes.items()}
    return _plain_list(routes)


def _is_collection(value: object) -> bool:
    """Whether a value holds stops. A tuple is left alone, since it may be a stop's id."""
    return isinstance(value, list | range) or getattr(value, "ndim", 0) > 0


def _plain_list(items: Any) -> list[Any]:
    # Text is a sequence of one-letter ids, unless it looks like the name of a file.
    if isinstance(items, bytes | Mapping) or (isinstance(items, str) and "." in items):
        raise TypeError
    listed = items.tolist() if hasattr(items, "tolist") else items
    return [
        _plain_list(item) if _is_collection(item) else item.item() if is_tensor(item) else item
        for item in listed
    ]


def routes_by_vehicle(plan: Any) -> dict[str, list[str]]:
    """Convert a plan, a dict of routes, a list of routes or one route. Raise `TypeError` else."""
    if hasattr(plan, "rounds"):
        plan = {route.name: route.stops for route in plan.rounds}
    elif isinstance(plan, list | tuple):
        plan = plain_routes(plan)
        is_nested = all(isinstance(route, list | tuple) for route in plan)
        plan = dict(enumerate(plan if is_nested else [plan], 1))
    if not isinstance(plan, Mapping) or any(isinstance(stops, str) for stops in plan.values()):
        raise TypeError
    return {str(name): [str(stop) for stop in join_trips(stops)] for name, stops in plan.items()}


def join_trips(stops: Iterable[Any]) -> list[StopId]:
    """Return a vehicle's stops in one list, where they may be given as a list for each trip."""
    given = list(stops)
    if given and all(isinstance(trip, list) for trip in given):
        return [stop for trip in given for stop in (RELOAD, *trip)][1:]
    return given


def split_tour(tour: Sequence[StopId], depots: Container[StopId]) -> list[list[StopId]]:
    """Split a giant tour into routes, each of which begins at one of the `depots`."""
    starts = [place for place, stop in enumerate(tour) if stop in depots]
    return [list(tour[first:end]) for first, end in pairwise([*starts, len(tour)])]


def load_plan_json(source: Path) -> dict[str, Any]:
    """Return the content of a plan's file, once its format and version are checked."""
    content = json.loads(source.read_bytes())
    # What `mptsp solve --json` prints is a plan too, without the header.
    if not (isinstance(content, dict) and "tour" in content and "format" not in content):
        check_format(content, PLAN_FORMAT, PLAN_VERSION)
    if not isinstance(content["tour"], list):
        raise InputError("its tour is not a list of stop ids. Solve the instance again.")
    return dict(content)


def _routes_in_plan_file(path: FilePath) -> dict[str, list[str]]:
    with reading(path, "a plan") as source:
        content = load_plan_json(source)
        tour, routes = content["tour"], content.get("routes") or []
        # Version 1 has only the tour, and before version 3 the vehicles have no names.
        names = [vehicle.get("name") for vehicle in content.get("vehicles") or []]
        if not names or None in names:
            return routes_by_vehicle(split_tour(tour, depots=tour[:1]))
        if [stop for route in routes for stop in route] != tour:  # The user edited the tour.
            depots = [*tour[:1], *(route[0] for route in routes if route)]
            return routes_by_vehicle(split_tour(tour, depots))
        return routes_by_vehicle(dict(zip(names, routes, strict=True)))
