"""The result of `match_traffic`: observed traffic by street, before any imputation."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd


@dataclass(frozen=True)
class TrafficSurvey:
    """The traffic that `match_traffic` matched to the streets, and what it could not match.

    Attributes
    ----------
    times
        The observed travel times in seconds, by street and time of observation. `build_instance`
        accepts this table as its traffic. It has a column `traffic` only if the input is marked as
        simulated.
    streets
        A line for each observed street, drawn in the direction of travel.
    unobserved
        The lines of the streets with no observation.
    speeds
        The number of `observations` and their mean `kph`, for each `scenario`, and for each `hour`
        if the traffic depends on the time of day.
    unmatched
        The links and GPS tracks that match no street, each with its `name` and `reason`, and where
        known its length in `metres` and its geometry.
    visits
        The stays of the GPS tracks at the stops, or None without tracks or stops.
    notes, warnings
        Messages that say what was read and what was left out.
    attribution
        The credit that a map of these streets must show.
    """

    times: pd.DataFrame
    streets: gpd.GeoDataFrame
    unobserved: gpd.GeoSeries
    speeds: pd.DataFrame
    unmatched: gpd.GeoDataFrame
    visits: pd.DataFrame | None
    notes: list[str]
    warnings: list[str]
    attribution: str = ""
    # For the page: the zones of the hours, where the timestamps state any; the rows of `streets`
    # whose free-flow speed the network does not give; and whether only a part of it was read.
    _time_zones: tuple[str, ...] = ()
    _rows_of_assumed_speed: tuple[int, ...] = ()
    _is_network_cropped: bool = False

    def totals(self) -> dict[str, int]:
        """The counts that `mptsp traffic` prints."""
        return {
            "streets": len(self.streets) + len(self.unobserved),
            "streets_observed": len(self.streets),
            "scenarios": int(self.speeds["scenario"].nunique()),
            "observations": int(self.streets["observations"].sum()),
            "visits": 0 if self.visits is None else len(self.visits),
            "unmatched": len(self.unmatched),
        }
