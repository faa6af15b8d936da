"""Put undated time windows on the day that suits a fleet whose vehicles work different hours.

Windows are first placed for the vehicle that leaves first. If it leaves at 08:00, the window
01:00-02:00 is over. But if another vehicle leaves at 22:00, that window means the coming night.
"""

from dataclasses import replace

import numpy as np

from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.earliest_arrivals import earliest_arrivals
from mptsp_graph.model.vehicle import Vehicle
from mptsp_graph.model.windows import Windows
from mptsp_graph.runtime.aliases import Bools, Floats


def with_night_windows(
    windows: Windows, is_undated: Bools, kinds: list[Vehicle], paths: PathArrays, day: float
) -> Windows:
    """Move a window to the next day if no vehicle can meet it today, but one can tomorrow.

    `is_undated` marks the stops whose windows may be moved, and `day` is the length of a day.
    """
    first_departure = min(vehicle.departures[0] for vehicle in kinds)
    later_kinds = [vehicle for vehicle in kinds if vehicle.departures[0] > first_departure]
    movable = is_undated & np.isfinite(windows.closes)
    movable[[vehicle.start for vehicle in kinds]] = False
    if not later_kinds or not movable.any():
        return windows
    spans = _padded_spans(windows)
    moves = movable[:, None] & _within_any_shift(spans + day, later_kinds, None, day)
    if moves.any():  # The travel times take a while to find, and most fleets never get here.
        no_service, always_open = np.zeros(len(spans)), np.full(len(spans), -np.inf)
        travel_times = {
            start: earliest_arrivals(paths, start, 0.0, no_service, always_open)[0]
            for start in {vehicle.start for vehicle in kinds}
        }
        moves &= ~_within_any_shift(spans, kinds, travel_times, day)
    if not moves.any():
        return windows
    moved = Windows.from_spans(spans + day * moves[..., None])
    return replace(windows, opens=moved.opens, closes=moved.closes, gaps=moved.gaps)


def _padded_spans(windows: Windows) -> Floats:
    """Return the windows as stops × spans × 2, padded by repeating each stop's last span."""
    spans = [windows.spans(stop) for stop in range(len(windows.opens))]
    max_spans = max(map(len, spans))
    return np.array([row + row[-1:] * (max_spans - len(row)) for row in spans])


def _within_any_shift(
    spans: Floats, kinds: list[Vehicle], travel_times: dict[int, Floats] | None, day: float
) -> Bools:
    """Stops × spans: whether some vehicle that may serve the stop is at work during the span.

    `travel_times` has the times to the stops from each start. A shift with no limit lasts 12 hours.
    """
    opens, closes = spans[..., 0], spans[..., 1]
    # A window with no opening, such as `by 02:00`, is placed by its closing.
    begins = np.where(np.isinf(opens) & (travel_times is None), closes, opens)
    within = np.zeros(opens.shape, dtype=bool)
    for vehicle in kinds:
        travel = 0 if travel_times is None else travel_times[vehicle.start][:, None]
        arrives = vehicle.departures[0] + travel
        length = day / 2 if vehicle.deadline is None else vehicle.deadline
        ends = min(vehicle.departures[-1] + length, vehicle.shift_end)
        within |= vehicle.serves[:, None] & (arrives <= closes) & (begins < ends)
    return within
