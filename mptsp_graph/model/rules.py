"""Flags for the constraints of a problem. `mptsp_graph.constraints` defines what each means."""

from enum import Flag, auto


class Rule(Flag):
    """What keeps a plan's cost from being the sum over the legs of one tour."""

    CLOCK = auto()
    WINDOWS = auto()
    SEVERAL_WINDOWS = auto()
    SEVERAL_VEHICLES = auto()
    UNLIKE_VEHICLES = auto()
    OWN_DEPARTURES = auto()
    CAPACITY = auto()
    SEVERAL_LOADS = auto()
    PICKUPS = auto()
    SHIFT = auto()
    SKILLS = auto()
    BREAKS = auto()
    RELOADS = auto()
    OPTIONAL_STOPS = auto()
    MONEY = auto()
    VARYING_SERVICE = auto()
    BALANCE = auto()
    EARLIER_PLAN = auto()
