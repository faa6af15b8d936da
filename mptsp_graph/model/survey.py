"""Traffic that has been laid on the streets, before any gap is filled."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd


@dataclass(frozen=True)
class TrafficSurvey:
    """What `match_traffic` found.

    Attributes
    ----------
    times
        A table that `build_instance` takes as traffic: the seconds of a street at some time.
        It has a column `traffic` only if the input says that it is simulated.
    streets
        A line for each observed street, in the direction of travel.
    unobserved
        The other streets.
    speeds
        The `observations` and mean `kph` of each `scenario`, and each `hour` if there is a clock.
    unmatched
        What lies on no street: its `name`, `reason`, any `metres` of track, and any place.
    visits
        The tracks' stays at the stops, or None without tracks or stops.
    notes, warnings
        What was read and what was left out, in words.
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
