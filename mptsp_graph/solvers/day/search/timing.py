"""The moves that change when a van leaves, and when its driver takes the break."""

from typing import Any

import numpy as np

from mptsp_graph.runtime.aliases import Ints
from mptsp_graph.runtime.compiled import inlined
from mptsp_graph.solvers.day.driving.rules import Rules
from mptsp_graph.solvers.day.search.routes import Work, below, roll, touch


@inlined
def retime(rules: Rules, work: Work) -> None:
    """Draft another break or departure for one van, or another departure for all."""
    dice, chosen = work.dice, work.vans[below(work.dice, len(work.vans))]
    own = rules.vans[chosen]
    if own.break_closes > -np.inf and (own.first == own.last or roll(dice) < 0.5):
        touch(work, chosen)
        work.draft.heads[chosen].break_from = _any_break(own, dice)
        return
    reach = (2 * roll(dice) - 1) * roll(dice) ** 3 * (own.last - own.first)
    wished = work.held.heads[chosen].departure + reach + np.sign(reach) * own.step
    for van in work.vans:
        if van == chosen or not rules.own_departures:
            touch(work, van)
            work.draft.heads[van].departure = nearest_departure(own, wished)


@inlined
def follow_outline(rules: Rules, work: Work, van: int) -> None:
    """After a large move, leave as the new outline suggests, perhaps with the lead kept so far."""
    own, old, new, dice = rules.vans[van], work.held.heads[van], work.draft.heads[van], work.dice
    if rules.own_departures and rules.is_timed and own.first < own.last:
        keeps_lead = old.size and rules.margin and roll(dice) < 0.7
        lead = old.best_start - old.departure if keeps_lead else 0.0
        new.departure = nearest_departure(own, new.best_start - lead)
        if roll(dice) * (new.size + 1) < 0.3:
            new.departure = nearest_departure(own, own.first + roll(dice) * (own.last - own.first))
    if own.break_closes > -np.inf and roll(dice) * (new.size + 1) < 2:
        new.break_from = _any_break(own, dice)


@inlined
def nearest_departure(van: Any, moment: float) -> float:
    """The nearest of a van's departures."""
    if van.step and moment < van.last:
        moment = van.first + np.floor((moment - van.first) / van.step + 0.5) * van.step
    return float(min(max(moment, van.first), van.last))


@inlined
def _any_break(van: Any, dice: Ints) -> float:
    """Draw the time from which the break is due, mostly within its span.

    Before the span the driver waits, which can suit a long leg. Each end of the range is drawn
    more often: the latest lets a route that ends in time go without a break.
    """
    leaves = 0.0 if van.break_is_relative else van.first
    soonest = van.break_opens if roll(dice) < 0.6 else min(leaves, van.break_opens)
    share = min(max(1.2 * roll(dice) - 0.1, 0.0), 1.0)
    return float(soonest + (van.break_closes - soonest) * share)
