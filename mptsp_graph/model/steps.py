"""Compiled loops that add up street times along a prefix tree of paths.

A node of the tree is a step. Step 0 is the origin. Step `s` drives the fraction `share[s]` of
`street[s]`, after step `before[s]`, which has a lower number. `ends` lists each path's last step.
Paths that begin alike share the work for their common steps.

A running total is carried from each step to the next. It is saved in a row only at a path's end, or
at a fork, where a later step will need it.
"""

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import compiled, compiled_inline

# A lane is one (scenario, departure period). This many are processed together: enough for SIMD, and
# few enough to stay in the CPU's cache.
_LANES = 192


@compiled
def prune_steps(before: Ints, ends: Ints) -> tuple[Ints, Ints, Ints]:
    """Extract the subtree that leads to `ends`, from steps in which the origin is -1.

    The result is renumbered with the origin as step 0. Return each new step's old number, and
    `before` and `ends` in the new numbers.
    """
    lowest, highest = len(before), -1
    for step in ends:
        highest = max(highest, step)
        while step >= 0:
            lowest, step = min(lowest, step), before[step]
    # Mark the steps that are on the way to an end, and then number them in order.
    renumbered, count = np.zeros(max(highest + 1 - lowest, 0), np.int32), 1
    for step in ends:
        while step >= 0 and not renumbered[step - lowest]:
            renumbered[step - lowest], count, step = 1, count + 1, before[step]
    kept, new_before = np.empty(count, np.int32), np.zeros(count, np.int32)
    kept[0], count = -1, 1
    for step in range(lowest, highest + 1):
        if renumbered[step - lowest]:
            if before[step] >= 0:
                new_before[count] = renumbered[before[step] - lowest]
            kept[count], renumbered[step - lowest], count = step, count, count + 1
    new_ends = np.zeros(len(ends), np.int32)
    for path in range(len(ends)):
        if ends[path] >= 0:
            new_ends[path] = renumbered[ends[path] - lowest]
    return kept, new_before, new_ends


def sum_steps(
    street: Ints,
    share: Floats,
    before: Ints,
    ends: Ints,
    values: Floats,
    buffer: Floats | None = None,
) -> tuple[Floats, Ints]:
    """Sum `values`, of shape (streets, columns), along each path.

    Return `(totals, rows)`, where `totals[rows[step]]` is the sum up to any step in `ends`. The
    totals of an earlier call can be reused as `buffer`, since allocating takes longer than summing.
    """
    rows, count = _number_rows(before, ends)
    if buffer is None or len(buffer) < count:
        buffer = np.empty((count, values.shape[1]))
    _sum_rows(street, share, before, rows, values, buffer)
    return buffer, rows


@compiled
def _sum_rows(
    street: Ints, share: Floats, before: Ints, rows: Ints, values: Floats, totals: Floats
) -> None:
    """Fill `totals` for `sum_steps`, given the `rows` from `_number_rows`."""
    total = np.zeros(values.shape[1])
    for column in range(len(total)):
        totals[0, column] = 0
    for step in range(1, len(street)):
        parent_row, street_row, fraction, row = (
            rows[before[step]],
            street[step],
            share[step],
            rows[step],
        )
        if before[step] != step - 1:
            for column in range(len(total)):
                total[column] = totals[parent_row, column]
        for column in range(len(total)):
            total[column] += fraction * values[street_row, column]
        if row:
            for column in range(len(total)):
                totals[row, column] = total[column]


@compiled
def drive_steps(
    street: Ints,
    share: Floats,
    before: Ints,
    ends: Ints,
    seconds: Floats,
    periods: Floats,
    times: Floats,
    target_rows: Ints,
) -> None:
    """Compute time-dependent path times, for a departure at the start of each period.

    `seconds` has shape (streets, scenarios, periods), and `periods` are the periods' start times. A
    street's time is interpolated linearly at the moment when the vehicle enters it. The result for
    `ends[k]`, of shape (scenarios, periods), is written to `times[target_rows[k]]`.
    """
    period_count, (rows, row_count) = len(periods), _number_rows(before, ends)
    total = seconds.shape[1] * period_count
    flat, results = seconds.reshape(len(seconds), total), times.reshape(len(times), total)
    width = min(total, period_count * max(1, _LANES // period_count))
    starts, next_starts, inverse_lengths = np.empty(width), np.full(width, np.inf), np.zeros(width)
    for lane in range(width):
        period = lane % period_count
        starts[lane] = periods[period]
        if period < period_count - 1:
            next_starts[lane] = periods[period + 1]
            inverse_lengths[lane] = 1 / (next_starts[lane] - starts[lane])
    clocks, clock = np.empty((row_count, width)), np.empty(width)
    for first in range(0, total, width):
        lanes = min(width, total - first)
        for lane in range(lanes):
            clocks[0, lane] = clock[lane] = starts[lane]
        for step in range(1, len(street)):
            if before[step] != step - 1:
                _copy(clocks[rows[before[step]]], clock)
            street_times = flat[street[step], first : first + lanes]
            _drive_step(
                clock, street_times, share[step], starts, next_starts, inverse_lengths, period_count
            )
            if rows[step]:
                _copy(clock, clocks[rows[step]])
        for path in range(len(ends)):
            arrival, result = (
                clocks[rows[ends[path]]],
                results[target_rows[path], first : first + lanes],
            )
            for lane in range(lanes):
                result[lane] = arrival[lane] - starts[lane]


@compiled
def copy_rows(source: Floats, rows: Ints, target: Floats, target_rows: Ints) -> None:
    """Set `target[target_rows] = source[rows]`, without a temporary array."""
    for k in range(len(rows)):
        _copy(source[rows[k]], target[target_rows[k]])


@compiled_inline
def _drive_step(
    clock: Floats,
    street_times: Floats,
    share: float,
    starts: Floats,
    next_starts: Floats,
    inverse_lengths: Floats,
    period_count: int,
) -> None:
    """Advance each lane's `clock` by the fraction `share` of one street.

    Lanes are ordered by scenario, then by departure period. For each lane, `starts` and
    `next_starts` bound its departure period, and `inverse_lengths` is 1 over that period's length.
    """
    last, past_period = len(street_times) - 1, 0
    for lane in range(last):
        past_period += clock[lane] >= next_starts[lane]
    if not past_period:
        # The usual case, which vectorises: every lane is still in its departure period. The last
        # period's inverse length is 0, so nothing is interpolated across scenarios.
        for lane in range(last):
            rise = street_times[lane + 1] - street_times[lane]
            clock[lane] += share * (
                street_times[lane] + rise * (clock[lane] - starts[lane]) * inverse_lengths[lane]
            )
        clock[last] += share * np.float64(street_times[last])
        return
    for first in range(0, len(street_times), period_count):
        period = first  # By the FIFO property, later departures arrive later.
        for lane in range(first, first + period_count):
            while clock[lane] >= next_starts[period] and period < first + period_count - 1:
                period += 1
            rise = street_times[min(period + 1, last)] - street_times[period]
            clock[lane] += share * (
                street_times[period]
                + rise * (clock[lane] - starts[period]) * inverse_lengths[period]
            )


@compiled_inline
def _copy(source: Floats, target: Floats) -> None:
    for lane in range(len(source)):
        target[lane] = source[lane]


@compiled
def _number_rows(before: Ints, ends: Ints) -> tuple[Ints, int]:
    """Return each step's row of totals, and the number of rows.

    Ends and forks get rows from 1. The origin and all other steps get 0.
    """
    rows = np.zeros(len(before), np.int32)
    for step in ends:
        rows[step] = 1
    for step in range(1, len(before)):
        if before[step] != step - 1:
            rows[before[step]] = 1
    count, rows[0] = 1, 0
    for step in range(1, len(before)):
        count += rows[step]
        rows[step] *= count - 1
    return rows, count


@compiled
def sum_all_steps(segment: Ints, before: Ints, values: Floats) -> Floats:
    """Return the sum of the segments' `values` from the origin to every step.

    Here the origin is step -1, which indexes an extra total of 0 at the end.
    """
    totals = np.zeros(len(segment) + 1, np.float32)
    for step in range(len(segment)):
        totals[step] = totals[before[step]] + values[segment[step]]
    return totals
