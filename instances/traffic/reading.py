"""Read the traffic inputs, telling GPS tracks from tables of links by their content."""

from collections.abc import Sequence
from typing import TypeAlias

import pandas as pd

from mptsp_graph.instances.traffic.gps.track_files import TrackFile, find_tracks
from mptsp_graph.instances.traffic.gps.track_source import TrackSource
from mptsp_graph.instances.traffic.links.reading import read_link_sources
from mptsp_graph.instances.traffic.observations import TrafficOptions, TrafficSource
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import listing

TrafficInput: TypeAlias = FilePath | pd.DataFrame


def read_sources(inputs: Sequence[TrafficInput], options: TrafficOptions) -> list[TrafficSource]:
    """Return a source for each table, and one for all tracks, as a track may span files."""
    tracks: list[TrackFile] = []
    names, warnings, others = [], [], []
    for given in inputs:
        found = find_tracks(given, options.columns, options.encoding)
        if found.files:
            tracks += found.files
            warnings += found.warnings
            names.append("The tracks" if isinstance(given, pd.DataFrame) else str(given))
        else:
            others.append(given)
    sources: list[TrafficSource] = [*read_link_sources(others, options)]
    if tracks:
        name = listing(dict.fromkeys(names), 3)
        sources.append(TrackSource.read(name, tracks, options, warnings))
    return sources
