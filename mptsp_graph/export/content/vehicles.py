"""How maps and their tables name the vehicles and mark the depots."""

from collections.abc import Iterable
from string import ascii_uppercase

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.report_tables import Column, vehicle_columns
from mptsp_graph.evaluation.simulated_route import SimulatedRoute
from mptsp_graph.evaluation.wording import format_load
from mptsp_graph.runtime.aliases import StopId


def vehicle_names(evaluation: Evaluation) -> list[str]:
    """The name of each route's vehicle."""
    return [_display_name(route.vehicle.name) for route in evaluation.driven]


def unused_vehicles(evaluation: Evaluation) -> list[str]:
    """The vehicles of the fleet's table that are not needed."""
    used, vehicles = {route.route.vehicle for route in evaluation.driven}, evaluation.fleet.vehicles
    is_listed = evaluation.workday.fleet is not None and not evaluation.fleet.fewest
    return [
        _display_name(vehicle.name)
        for k, vehicle in enumerate(vehicles)
        if is_listed and k not in used
    ]


def depot_marks(evaluation: Evaluation) -> dict[StopId, str]:
    """What stands for each depot on a map and in a list: 0 for an only one, else a letter."""
    ends = [route.stops[-1] for route in evaluation.driven if _ends_at_a_depot(evaluation, route)]
    depots = list(dict.fromkeys([*(route.stops[0] for route in evaluation.driven), *ends]))
    return {stop: _letters(k) if len(depots) > 1 else "0" for k, stop in enumerate(depots)}


def vehicle_table(evaluation: Evaluation) -> list[Column]:
    """The report's columns of the vehicles and, if there are several depots, each one's mark."""
    columns, marks = vehicle_columns(evaluation), depot_marks(evaluation)
    if len(marks) > 1:
        cells = []
        for route in evaluation.driven:
            start, end = marks[route.stops[0]], marks.get(route.stops[-1])
            cells.append(start if end in (None, start) else f"{start}→{end}")
        columns.insert(1, Column("Depot", cells, is_minor=True))
    return columns


def loads_in_words(evaluation: Evaluation, amounts: Iterable[float]) -> str:
    """Such as `kg 412, m3 2.5`."""
    pairs = zip(evaluation.fleet.load_names, amounts, strict=True)
    return ", ".join(f"{name} {format_load(amount)}" for name, amount in pairs)


def _ends_at_a_depot(evaluation: Evaluation, route: SimulatedRoute) -> bool:
    return evaluation.workday.has_fleet and route.vehicle.end not in (None, route.vehicle.start)


def _display_name(name: str) -> str:
    return f"Vehicle {name}" if name.isdecimal() else name


def _letters(number: int) -> str:
    """Count as a spreadsheet's columns do: A to Z, then AA."""
    leading, letter = divmod(number, len(ascii_uppercase))
    return (_letters(leading - 1) if leading else "") + ascii_uppercase[letter]
