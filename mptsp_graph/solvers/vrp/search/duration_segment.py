"""Time windows on a sequence of visits, summarised so that two sequences join in constant time.

The method is that of Vidal, Crainic, Gendreau and Prins (2013). A vehicle that arrives late is
imagined to travel back in time to the window's close, and that *time warp* measures the violation.

A *node* is a visit's `NODE` record (see `state.py`).
"""

from typing import Any, NamedTuple

from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.compiled import compiled_inline
from mptsp_graph.solvers.vrp.kernel.lanes import maximum, minimum


class DurationSegment(NamedTuple):
    """Consecutive visits of a route.

    Attributes
    ----------
    duration
        The least total of travel, service and waiting.
    time_warp
        The least total by which the windows are missed.
    earliest_start, latest_start
        The range of times at the first visit that achieves both.
    """

    duration: float
    time_warp: float
    earliest_start: float
    latest_start: float


@compiled_inline
def merge(first: DurationSegment, leg: float, second: DurationSegment) -> DurationSegment:
    """Concatenate two segments, with a travel time of `leg` between them."""
    elapsed = first.duration - first.time_warp + leg
    wait = maximum(second.earliest_start - elapsed - first.latest_start, 0.0)
    time_warp = maximum(first.earliest_start + elapsed - second.latest_start, 0.0)
    return DurationSegment(
        duration=first.duration + second.duration + leg + wait,
        time_warp=first.time_warp + second.time_warp + time_warp,
        earliest_start=maximum(second.earliest_start - elapsed, first.earliest_start) - wait,
        latest_start=minimum(second.latest_start - elapsed, first.latest_start) + time_warp,
    )


@compiled_inline
def visit_segment(visit: Any, time_factor: float) -> DurationSegment:
    """The segment of one `VISIT`, with its service time multiplied by `time_factor`."""
    return DurationSegment(visit.service * time_factor, 0.0, visit.opens, visit.closes)


@compiled_inline
def read_segment(values: Floats) -> DurationSegment:
    """Read the segment in a node's `before` or `after`."""
    return DurationSegment(values[0], values[1], values[2], values[3])


@compiled_inline
def write_segment(values: Floats, segment: DurationSegment) -> None:
    """Write a segment to a node's `before` or `after`."""
    values[0], values[1], values[2], values[3] = segment
