"""Learn street times from buses' GPS tracks up to 21 April, and predict their later trips.

python -m benchmarks.tracks.chicago
"""

import logging

import numpy as np
import pandas as pd

from benchmarks.measuring import data_folder, show
from mptsp_graph import match_traffic
from mptsp_graph.instances.network.crs import ground_metres
from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.instances.network.sources import read_streets
from mptsp_graph.instances.traffic.gps.map_matching import MapMatcher
from mptsp_graph.instances.traffic.source import read_traffic

_ZONE, _FIRST_LATER_DAY = "America/Chicago", "2011-04-22"


def routes_of(network: StreetArrays, tracks: pd.DataFrame) -> pd.DataFrame:
    """Map-match each bus trip, and return its streets, their shares and its unmatched metres."""
    numbers = pd.factorize(tracks["trip"])[0]
    fixes = tracks.drop(columns="trip").assign(vehicle=numbers)
    # Seven trips are in the data twice. Each is moved to a different time, so that all are kept.
    fixes["timestamp"] += pd.to_timedelta(numbers, "h")
    [source] = read_traffic(fixes, time_zone=_ZONE).seen.sources
    matcher, rows = MapMatcher(network, source.batches), {}
    for clusters in source.batches:
        matched = matcher.match(clusters)
        path, unmatched_steps = matched.path, np.append(0, clusters.metres) * ~matched.path.joined
        for trip in np.unique(clusters.vehicles):
            stretches = path.stretches[(clusters.vehicles == trip) & (path.stretches >= 0)]
            span = slice(stretches.min(), stretches.max() + 1) if len(stretches) else slice(0)
            streets, shares = path.streets[span], matched.shares[span]
            # The match runs between the centres of the first and last clusters of fixes.
            outer = np.flatnonzero(clusters.vehicles == trip)[[0, -1]]
            centres = np.column_stack([clusters.lon[outer], clusters.lat[outer]])
            ends = fixes.loc[numbers == trip, ["lon", "lat"]].to_numpy()[[0, -1]]
            unmatched = (
                unmatched_steps[clusters.vehicles == trip].sum()
                + ground_metres(centres, ends).sum()
            )
            rows[trip] = streets, shares, unmatched, shares @ network.metres[streets] + unmatched
    trips = pd.DataFrame.from_dict(
        rows, "index", columns=["streets", "shares", "unmatched", "metres"]
    )
    stamps = tracks["timestamp"].groupby(numbers)
    return trips.assign(
        start=stamps.min(), seconds=(stamps.max() - stamps.min()).dt.total_seconds()
    )


def error_row(
    name: str, truth: pd.Series, mean: np.ndarray, low: np.ndarray, high: np.ndarray
) -> dict:
    """Score predicted means and 80% ranges against the true times, as a row of the table."""
    return {
        "predicted by": name,
        "mean error, %": round(100 * np.mean(np.abs(mean / truth - 1)), 1),
        "bias, %": round(100 * (mean.sum() / truth.sum() - 1), 1),
        "in the 80% range, %": round(100 * np.mean((low <= truth) & (truth <= high))),
        "its width, %": round(100 * np.mean((high - low) / mean)),
    }


def main() -> None:
    """Compare the street times with two baselines: one pace for all day, and one for each hour."""
    folder = data_folder() / "chicago"
    network, tracks = (
        read_streets(folder / "streets.parquet"),
        pd.read_csv(folder / "tracks.csv.gz"),
    )
    tracks["timestamp"] = pd.to_datetime(tracks["timestamp"], utc=True).dt.tz_convert(_ZONE)
    trips = routes_of(network, tracks)
    is_early = trips["start"] < pd.Timestamp(_FIRST_LATER_DAY, tz=_ZONE)
    early, later, rows = trips[is_early], trips[~is_early], []
    for name, hours in (("one pace", 24), ("a pace for each hour", 1)):
        time_slots = trips["start"].dt.hour // hours
        sums = early.groupby(time_slots)[["seconds", "metres"]].sum()
        predicted = trips["metres"] * time_slots.map(sums["seconds"] / sums["metres"])
        low, high = (early["seconds"] / predicted[is_early]).quantile([0.1, 0.9])
        predicted = predicted[~is_early].to_numpy()
        rows.append(error_row(name, later["seconds"], predicted, low * predicted, high * predicted))
    pace = early["seconds"].sum() / early["metres"].sum()
    known = tracks[is_early.to_numpy()[pd.factorize(tracks["trip"])[0]]]
    for period, fill in (
        ("30min", "median"),
        ("30min", "nearby"),
        ("1h", "median"),
        (None, "median"),
    ):
        traffic = read_traffic(known, period=period, time_zone=_ZONE, fill=fill)
        seconds = np.atleast_3d(traffic.on(network, np.random.default_rng(0)).seconds)
        clock = 3600 * later["start"].dt.hour + 60 * later["start"].dt.minute
        periods = (np.searchsorted(traffic.periods or [0], clock, "right") - 1).clip(0)
        days = np.array(
            [
                trip.shares @ seconds[trip.streets, :, at] + pace * trip.unmatched
                for trip, at in zip(later.itertuples(), periods, strict=True)
            ]
        )
        # On average these quantiles of a few days hold 80% of the days to come.
        low, high = np.quantile(days, [0.1, 0.9], axis=1, method="weibull")
        name = f"the streets' times, --fill {fill}"
        if period:
            name += f" --period {period}"
        rows.append(error_row(name, later["seconds"], days.mean(axis=1), low, high))
    show(f"Chicago: {len(later)} later trips", rows)
    streets = match_traffic(folder / "streets.parquet", tracks, time_zone=_ZONE).streets
    print(f"\nThe highest usual speed of a street is {streets['usual_kph'].max():.0f} km/h.")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    main()
