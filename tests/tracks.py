"""Synthetic GPS tracks on a small map, whose true travel times are easy to work out."""

import numpy as np
import pandas as pd

from mptsp_graph.instances.tables.calendar_options import Calendar
from mptsp_graph.instances.traffic.gps.fix_reading import read_fixes
from mptsp_graph.instances.traffic.gps.track_files import track_files
from mptsp_graph.instances.traffic.observations import TrafficOptions
from tests.towns import osm_file, place

ROAD = {"highway": "residential", "maxspeed": "36"}


def ladder(folder, upper=ROAD, restrictions=()):
    """Nodes 1 to 5 along row 0, 315 m apart, and 11 to 15 along row 2, with a rung at each."""
    nodes = {k + 1 + 5 * row: (2 * k, row) for k in range(5) for row in (0, 2)}
    ways = [([k, k + 1], ROAD) for k in range(1, 5)]
    ways += [([k, k + 1], upper) for k in range(11, 15)]
    ways += [([k, k + 10], ROAD) for k in range(1, 6)]
    return osm_file(folder, nodes, ways, restrictions)


def fixes_along(knots, every=5, noise=0, seed=0, start="2024-03-04 08:00", vehicle="vehicle 7"):
    """A fix `every` so many seconds, on straight lines between knots of (second, column, row).

    `noise` is the standard deviation of the position error, in metres.
    """
    times, *axes = np.array(knots, dtype=float).T
    seconds = np.arange(times[0], times[-1] + 1e-9, every)
    lon, lat = place(*(np.interp(seconds, times, axis) for axis in axes))
    errors = np.random.default_rng(seed).normal(0, noise / 111_200, (2, len(seconds)))
    return pd.DataFrame(
        {
            "vehicle": vehicle,
            "timestamp": pd.Timestamp(start) + pd.to_timedelta(seconds, "s"),
            "lon": (lon + errors[0] * 2**0.5).round(7),
            "lat": (lat + errors[1]).round(7),
        }
    )


def seconds_by_street(survey):
    """The observed time of each street, by its two nodes."""
    return {(int(row.u), int(row.v)): row.seconds for row in survey.streets.itertuples()}


def read_tracks(given, time_zone=None):
    """The cleaned fixes of an input, and the report on them."""
    options = TrafficOptions(Calendar.parse(None, None, None, time_zone))
    fixes, _, report = read_fixes("Tracks", track_files(given, options.columns, None), options)
    return fixes, report
