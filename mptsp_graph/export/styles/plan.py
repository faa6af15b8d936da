"""The styles of a plan's layers, in the colours of its figure and its page."""

from typing import NamedTuple

from mptsp_graph.export.content.pins import risk_labels
from mptsp_graph.export.content.plan_content import PlanContent
from mptsp_graph.export.content.scene import (
    BREAK_COLOUR,
    DETOUR_COLOUR,
    INK,
    LATE_COLOUR,
    LEFT_OUT_COLOUR,
    RISK_COLOUR,
    vehicle_colour,
)
from mptsp_graph.export.content.vehicles import depot_marks
from mptsp_graph.export.content.visits import RISK_LEVELS
from mptsp_graph.export.layers.date_times import date_time_columns
from mptsp_graph.export.styles import symbols
from mptsp_graph.export.styles.qml import PointLabels, Rule, literal, style

# Routes run to the right of their street, in lanes, so that both directions and several vehicles
# show on one street.
_LANES = 3
_MAX_STOPS_WITH_WIDE_LINES = 150


class _Vehicle(NamedTuple):
    """A vehicle's entry in a legend, and the expression that selects its features."""

    name: str
    filter: str
    colour: str


def plan_styles(content: PlanContent) -> dict[str, str]:
    """The style of each of the plan's layers."""
    vehicles = _vehicles(content)
    is_depot = _depot_filter(content)
    rules = {
        "stops": _stop_rules(content, vehicles, is_depot),
        "legs": _leg_rules(content, vehicles),
        "alternatives": _alternative_rules(vehicles),
        "breaks": [Rule("Break", "", symbols.marker(BREAK_COLOUR, 6, "diamond", INK, 0.6))],
        "unserved": [Rule("Left out", "", symbols.cross(LEFT_OUT_COLOUR))],
    }
    labels = {
        "stops": _stop_labels(vehicles, is_depot),
        "unserved": PointLabels('"stop"', literal(LEFT_OUT_COLOUR), priority="2"),
    }
    return {
        name: style(rules[name], labels.get(name), date_time_columns(layer))
        for name, layer in content.layers.items()
    }


def _vehicles(content: PlanContent) -> list[_Vehicle]:
    if not content.evaluation.workday.has_fleet:  # The layers then have no column `vehicle`.
        return [_Vehicle("Route", "TRUE", vehicle_colour(0))]
    return [
        _Vehicle(name, f'"vehicle" = {number + 1}', vehicle_colour(number))
        for number, name in enumerate(content.names)
    ]


def _depot_filter(content: PlanContent) -> str:
    """Select the starts, and the depots at which a vehicle reloads or ends."""
    depots = [literal(str(stop)) for stop in depot_marks(content.evaluation)]
    return f'("sequence" = 0 OR "stop" IN ({", ".join(depots)}))' if depots else "FALSE"


def _stop_rules(content: PlanContent, vehicles: list[_Vehicle], is_depot: str) -> list[Rule]:
    """A red halo for a stop at risk, under a dot in its vehicle's colour or a depot's square."""
    rules = []
    if content.evaluation.has_windows:
        low, high = RISK_LEVELS
        chance = 'round("late_chance", 2)'
        halos = {
            1: (f"{chance} >= {low} AND {chance} < {high}", RISK_COLOUR),
            2: (f"{chance} >= {high}", LATE_COLOUR),
        }
        for level, label in risk_labels(content).items():
            condition, colour = halos[level]
            rules.append(Rule(label, condition, symbols.marker(colour, 5.6, outline=LATE_COLOUR)))
    for name, is_its, colour in vehicles:
        rules.append(Rule(name, f"{is_its} AND NOT {is_depot}", symbols.marker(colour, 3)))
    return [*rules, Rule("Depot", is_depot, symbols.depot_marker())]


def _stop_labels(vehicles: list[_Vehicle], is_depot: str) -> PointLabels:
    """A stop's number in its vehicle's colour. A depot has many rows, and is named on the first."""
    is_first_row = '"fid" = minimum("fid", group_by := "stop")'
    colours = " ".join(f"WHEN {is_its} THEN {literal(colour)}" for _, is_its, colour in vehicles)
    return PointLabels(
        text=f'CASE WHEN NOT {is_depot} THEN to_string("sequence") '
        f'WHEN {is_first_row} THEN "stop" END',
        colour=f"CASE WHEN {is_depot} THEN {literal(INK)} {colours} END",
        priority=f"CASE WHEN {is_depot} THEN 10 ELSE 5 END",
    )


def _leg_rules(content: PlanContent, vehicles: list[_Vehicle]) -> list[Rule]:
    width = 0.7 if len(content.evaluation.tour) <= _MAX_STOPS_WITH_WIDE_LINES else 0.45
    return [
        Rule(name, is_its, symbols.line_with_arrows(colour, width, width * (0.5 + k % _LANES)))
        for k, (name, is_its, colour) in enumerate(vehicles)
    ]


def _alternative_rules(vehicles: list[_Vehicle]) -> list[Rule]:
    """Faint lines whose width is their share. A path that is never the quickest is not drawn."""
    if len(vehicles) == 1:
        vehicles = [vehicles[0]._replace(name="Quickest on some days", colour=DETOUR_COLOUR)]
    return [
        Rule(
            name,
            f'{is_its} AND "share" > 0',
            symbols.line(colour, 2, opacity=0.25, width_by='0.1 + 0.9 * "share"'),
        )
        for name, is_its, colour in vehicles
    ]
