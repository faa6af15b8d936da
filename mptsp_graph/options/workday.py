"""The options that describe a working day: its time windows, its fleet and its objective.

Every function and command that plans or evaluates a tour takes all of them.
"""

from collections.abc import Hashable, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Annotated, Any, TypeAlias, TypedDict

from mptsp_graph.options.declaration import Option

Duration: TypeAlias = str | float | timedelta

# `--help` lists the options with no section first, so those are the few that most days need.
VEHICLES = "The vehicles (a column of --fleet overrides the option of its name)"
STOPS = "The stops"
OBJECTIVE = "What makes a plan good"

ADDING_A_COLUMN = "A column is a node attribute, which networkx.set_node_attributes can add."


class WorkdayOptions(TypedDict, total=False):
    """The keywords that describe a working day. None is the same as not giving one."""

    depart: Annotated[
        str | time | date | Sequence[str | time | datetime] | None,
        Option(
            help="When the vehicles leave: a time of day, or a span such as 07:00-09:00 from which "
            "the best time is chosen. A date may come first: 2027-03-01 08:00.",
            example="08:00",
            fleet_headers=(
                "departure",
                "start_time",
                "shift_start",
                "departure_time",
                "available_from",
            ),
        ),
    ]
    windows: Annotated[
        str | Sequence[str] | None,
        Option(
            help="The stops' columns of time windows: either two columns, for the opening and the "
            "closing, or one with cells such as 9:00-11:00.",
            python_help=ADDING_A_COLUMN,
            example="opens,closes",
        ),
    ]
    service_time: Annotated[
        Duration | None,
        Option(
            help="The time spent at each stop except the depot: a duration, the name of a column "
            "of durations, or the word observed, which draws from the instance's past visits.",
            example="5min",
        ),
    ]
    fleet: Annotated[
        Any,
        Option(
            help="A table with a row for each vehicle or kind of vehicle, and columns such as "
            "vehicle, count, start and capacity.",
            python_help="It may be a file, a DataFrame or a list of dicts.",
            example="fleet.csv",
            implies_fleet=True,
            flag_type=Path,
        ),
    ]

    vehicles: Annotated[
        int | str | None,
        Option(
            help="The most vehicles to use, or auto for the fewest that can serve the stops. For "
            "vehicles that differ, give {fleet} instead.",
            example=3,
            implies_fleet=True,
            section=VEHICLES,
        ),
    ]
    capacity: Annotated[
        float | str | Sequence[float] | Mapping[str, float] | None,
        Option(
            help="What one vehicle can carry, with a number for each column of {demand}.",
            python_help="A dict such as {'kg': 900, 'm3': 6} names those columns too.",
            example=900,
            implies_fleet=True,
            section=VEHICLES,
            separator=",",
            fleet_headers=(),
        ),
    ]
    start: Annotated[
        Hashable | None,
        Option(
            help="The id of the stop where a route starts, if that is not the instance's depot. "
            "For vehicles that start at different stops, give {fleet}.",
            section=VEHICLES,
            fleet_headers=("depot", "start_depot"),
        ),
    ]
    end: Annotated[
        Hashable | None,
        Option(
            help="The id of the stop where a route ends, if it does not return to its start. For "
            "vehicles that end at different stops, give {fleet}.",
            section=VEHICLES,
            fleet_headers=("end_depot",),
        ),
    ]
    free_end: Annotated[
        bool | None,
        Option(
            help="End each route at whichever stop is best.",
            section=VEHICLES,
            flag_type=bool,
            fleet_headers=(),
        ),
    ]
    deadline: Annotated[
        Duration | None,
        Option(
            help="The time allowed after departure. For a fleet, it is each vehicle's shift.",
            python_help="A number is in the instance's unit of time.",
            example="7h30",
            section=VEHICLES,
            fleet_headers=("shift",),
        ),
    ]
    break_: Annotated[
        str | Sequence[str | time | timedelta] | None,
        Option(
            help="The length of each driver's break, and the span in which it must start: times "
            "of day, or times since departure such as 4h-4h30.",
            example="30min 11:30-13:30",
            section=VEHICLES,
            fleet_headers=(),
        ),
    ]
    reload: Annotated[
        Duration | None,
        Option(
            help="Let a vehicle return to its start to reload, which takes this long. Otherwise "
            "each vehicle makes one trip.",
            example="15min",
            section=VEHICLES,
            fleet_headers=("reload_time",),
        ),
    ]
    max_stops: Annotated[
        int | str | None,
        Option(
            help="The most stops that one vehicle serves. Its start, its end and its reloads do "
            "not count.",
            example=25,
            section=VEHICLES,
            vehicle_limit="count",
            fleet_headers=("max_visits", "max_tasks", "max_order_count"),
        ),
    ]
    max_distance: Annotated[
        str | float | None,
        Option(
            help="The longest route of one vehicle, in km, mi or m. A leg with several paths "
            "counts as the longest that may be taken.",
            python_help="A number is in metres.",
            example="120km",
            section=VEHICLES,
            vehicle_limit="distance",
            fleet_headers=("max_total_distance",),
        ),
    ]

    depots: Annotated[
        str | Sequence[Hashable] | None,
        Option(
            help="The ids of stops that are depots, and so are never served as customers.",
            example="north,south",
            section=STOPS,
            separator=",",
        ),
    ]
    demand: Annotated[
        str | Sequence[str] | None,
        Option(
            help="The stops' column of what is delivered to each, or a column for each kind of "
            "load.",
            python_help=ADDING_A_COLUMN,
            example="kg,m3",
            implies_fleet=True,
            section=STOPS,
            separator=",",
        ),
    ]
    pickup: Annotated[
        str | Sequence[str] | None,
        Option(
            help="The stops' column of what is collected from each, or a column for each kind of "
            "load.",
            python_help=ADDING_A_COLUMN,
            example="returns",
            implies_fleet=True,
            section=STOPS,
            separator=",",
        ),
    ]
    needs: Annotated[
        str | Sequence[str] | None,
        Option(
            help="The stops' column of the skills that each requires, or of the vehicles that may "
            "serve it. With several columns, all of them apply.",
            python_help=ADDING_A_COLUMN,
            example="skills",
            section=STOPS,
            separator=",",
        ),
    ]
    optional: Annotated[
        str | None,
        Option(
            help="The stops' column of the price of leaving each out. A stop whose cell is empty "
            "must be served.",
            python_help=ADDING_A_COLUMN,
            example="penalty",
            section=STOPS,
        ),
    ]
    service_spread: Annotated[
        str | float | None,
        Option(
            help="How much the service time varies from day to day, as its standard deviation "
            "over its mean, or the name of a column of these.",
            example="50%",
            section=STOPS,
        ),
    ]

    objective: Annotated[
        str | None,
        Option(
            help="What to minimise: mean (the expected time, which is the default), cvar, "
            "overtime, on-time or driving.",
            example="cvar",
            section=OBJECTIVE,
        ),
    ]
    alpha: Annotated[
        float | None,
        Option(
            help="CVaR is the mean time of the worst 1 - alpha of the days. The default is 0.9.",
            section=OBJECTIVE,
            flag_type=float,
        ),
    ]
    weight: Annotated[
        float | None,
        Option(
            help="The share of CVaR in its blend with the mean, or the price of overtime. The "
            "default is 1.",
            section=OBJECTIVE,
            flag_type=float,
        ),
    ]
    late_weight: Annotated[
        float | None,
        Option(
            help="What a minute of lateness costs, in minutes. The default is 10, and 0 for the "
            "objective driving.",
            section=OBJECTIVE,
            flag_type=float,
        ),
    ]
    hard_windows: Annotated[
        bool | None,
        Option(
            help="Allow no lateness in any scenario that is planned on, or in 19 of 20 where "
            "service times vary.",
            section=OBJECTIVE,
            flag_type=bool,
        ),
    ]
    balance: Annotated[
        bool | None,
        Option(
            help="Even out the lengths of the vehicles' days.", section=OBJECTIVE, flag_type=bool
        ),
    ]
    from_plan: Annotated[
        Any,
        Option(
            help="Start from an earlier plan, or a table of routes, and change it only where "
            "that pays.",
            python_help="It may be a plan, a file, or a dict from each vehicle's name to its "
            "stops.",
            example="yesterday.json",
            section=OBJECTIVE,
            flag_type=Path,
        ),
    ]
