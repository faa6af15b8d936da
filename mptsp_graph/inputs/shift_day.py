"""Decide on which calendar day each time window falls, above all for shifts across midnight.

Windows are stops × spans × 2, with NaN for a missing opening or closing time. `day` is a day's
length in their unit.
"""

import numpy as np

from mptsp_graph.model.windows import around_midnight
from mptsp_graph.runtime.aliases import Floats


def first_opening(opens: Floats, day: float) -> float:
    """Return the opening time of the window with which the working day begins.

    If some windows open before 06:00 and the rest over 12 hours later, they belong to one night
    shift, which begins with the evening windows.
    """
    opens = np.sort(opens[~np.isnan(opens)])
    evening = (np.diff(opens) > day / 2) & (opens[:-1] < day / 4) & (opens[-1] < day)
    return float(opens[1:][evening][0] if evening.any() else opens[0])


def in_shift(ends: Floats, start: int, departure: float, day: float) -> Floats:
    """Count undated windows from the midnight before the departure.

    A vehicle that leaves in the middle of a night shift has missed that shift's earlier windows,
    so those fall on the day before. `start` is the position of its depot.
    """
    today = around_midnight(ends, departure, day)
    began = _night_began(ends, start, departure, day)
    if began is None:
        return today
    is_open = (today[..., :1] <= departure) & (departure <= today[..., 1:])
    return np.where(is_open, today, around_midnight(ends, began, day) - day)


def _night_began(ends: Floats, start: int, departure: float, day: float) -> float | None:
    """Return the time of day at which the shift began on the evening before, if it did.

    The depot's window shows this if it runs across midnight and the departure.
    """
    opens, closes = ends[..., 0], ends[..., 1]
    depot_opens, depot_closes = ends[start, 0]
    if depot_opens >= day / 2 and departure < depot_closes % day < depot_opens:
        return float(depot_opens)
    # Only a departure before 06:00 can belong to the night before.
    if departure >= day / 4 or depot_opens <= departure:
        return None
    # Otherwise it takes half a day in which nothing opens, and some sign of work at night.
    moments = np.sort(np.append(opens[~np.isnan(opens)] % day, departure))
    evenings = moments[1:][np.diff(moments) > day / 2]
    if not len(evenings) or evenings[0] <= departure:
        return None
    hours = ends[~np.isnan(ends)] % day
    works_at_night = ((hours > 0) & (hours < day / 4)).any()
    just_began = departure > 0 and departure + day - evenings[0] < day / 4
    latest = np.fmax.reduce(closes, axis=None)
    is_underway = works_at_night or just_began or day < latest <= 1.25 * day
    return float(evenings[0]) if is_underway else None


def likeliest_date(ends: Floats, depot: Floats, clock: float, day: float) -> int:
    """Choose the day on which to leave at the time `clock`, given dated windows.

    The day is counted from the same origin as the windows, which have a row each. It is the day of
    the first closing, or the day before or after it if leaving then falls in the same night as that
    window. The result lies within the window of the `depot`.
    """
    opens, closes = ends.T
    if np.isnan(closes).all():
        date = int(np.nanmin(opens) // day)
    else:
        date = int(np.ceil(np.nanmin(closes) / day)) - 1
        first = np.nanargmin(closes)
        begins = np.fmin(opens[first], closes[first])

        def distance(date: int) -> float:
            """The total time between a departure on this date and each of the windows."""
            leaves = date * day + clock
            return float(np.nansum(np.fmax(np.fmax(opens - leaves, leaves - closes), 0)))

        leaves = date * day + clock
        if closes[first] < leaves and begins + day - leaves < day / 2:
            # The window would be over, but an evening departure on the day before would meet it.
            is_near = begins + day - leaves < day / 4
            date = date - 1 if is_near else min(date, date - 1, key=distance)
        elif clock < day / 4 and begins - leaves > day / 2:
            # A departure in the small hours may belong to the night that this window begins.
            just_began = clock > 0 and leaves + day - begins < day / 4
            if just_began or not (closes < leaves + day).all():
                date = min(date, date + 1, key=distance)
    # The first and last days on which the depot is open at `clock`.
    earliest, latest = np.ceil((depot[0] - clock) / day), (depot[1] - clock) // day
    return date if earliest > latest else int(np.fmin(np.fmax(date, earliest), latest))
