"""Tracks as a source of traffic, and of visits."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from mptsp_graph.instances.network.crs import LON_LAT, reproject
from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.instances.network.pieces import Pieces
from mptsp_graph.instances.stops.placing import Stops
from mptsp_graph.instances.traffic.gps import unmatched
from mptsp_graph.instances.traffic.gps.clusters import (
    FixClusters,
    batches,
    cluster_fixes,
    without_jumps,
)
from mptsp_graph.instances.traffic.gps.fix_reading import ReadingReport, read_fixes
from mptsp_graph.instances.traffic.gps.map_matching import MapMatcher
from mptsp_graph.instances.traffic.gps.passages import is_implausible, time_passages
from mptsp_graph.instances.traffic.gps.slots import Slots
from mptsp_graph.instances.traffic.gps.stay_points import StopFinder, find_stay_points
from mptsp_graph.instances.traffic.gps.track_files import TrackFile
from mptsp_graph.instances.traffic.gps.visits import visits_among
from mptsp_graph.instances.traffic.observations import Observations, TrafficOptions
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.option_names import option
from mptsp_graph.runtime.progress import track
from mptsp_graph.runtime.threads import thread_count

_WORRYING_SHARE = 0.1
_WORRYING_SHARE_TOO_FAST = 0.03
_SPARSE_SECONDS = 75


class _BatchResult(NamedTuple):
    """The results for one batch of clusters.

    `timed` holds the streets, columns, seconds and shares of `Observations`. It counts the stays,
    and the passages that were left out for their day or hour, or for their speed.
    """

    timed: tuple[np.ndarray, ...]
    visits: pd.DataFrame
    unmatched: pd.DataFrame
    metres: float
    stays: int
    unwanted: int
    implausible: int


@dataclass(frozen=True)
class TrackSource:
    """A `Source` made of all the tracks, as clusters. With `stops` it also finds visits."""

    name: str
    batches: list[FixClusters]
    slots: Slots
    vehicles: list[str]
    reading: ReadingReport
    identify: bool = False
    is_simulated: bool = False
    stops: Stops | None = None
    read_as: str = "GPS tracks"

    @classmethod
    def read(
        cls,
        name: str,
        files: Sequence[TrackFile],
        options: TrafficOptions,
        warnings: Sequence[str] = (),
    ) -> Self:
        """Read and clean the fixes, and keep only their clusters. The `warnings` are passed on."""
        fixes, vehicles, reading = read_fixes(name, files, options)
        reading.warnings[:0] = warnings
        clusters = []
        for batch in batches(fixes):
            steady = without_jumps(batch)
            reading.left_out["far off their track"] += len(batch.seconds) - len(steady.seconds)
            clusters.append(cluster_fixes(steady))
        slots = Slots.of(name, clusters, options.calendar)
        is_simulated = any(file.is_simulated for file in files)
        return cls(name, clusters, slots, vehicles, reading, options.identify, is_simulated)

    @property
    def scenarios(self) -> list[str]:
        """The days on which a vehicle drove."""
        return self.slots.scenarios

    @property
    def periods(self) -> list[int] | None:
        """Those in which a vehicle drove, or None without a clock."""
        return self.slots.periods

    def breaks(self) -> set[str]:
        """None: tracks name no nodes."""
        return set()

    def covers_any(self, pieces: Pieces) -> bool:
        """Always: tracks that keep far from the stops say nothing of the streets between them."""
        return True

    def on(self, network: StreetArrays) -> Observations:
        """One observation for each time that a vehicle drove along a street."""
        matcher = MapMatcher(network, self.batches)
        stops = self.stops
        finder = StopFinder.of(network, stops.places(network.metric_crs)) if stops else None
        pool = ThreadPoolExecutor(thread_count())
        try:
            work = pool.map(partial(self._match, matcher, finder), self.batches)
            found = list(track(work, "Matching tracks", len(self.batches)))
        finally:
            pool.shutdown(cancel_futures=True)
        lost = pd.concat([batch.unmatched for batch in found])
        is_beyond = unmatched.beyond_the_frontier(network, lost[["x", "y"]].to_numpy())
        lost, beyond = lost[~is_beyond], lost["metres"][is_beyond].sum()
        visits = self._named(pd.concat([batch.visits for batch in found], ignore_index=True))
        streets, columns, seconds, shares = map(
            np.concatenate, zip(*(batch.timed for batch in found), strict=True)
        )
        if not len(streets):
            self._refuse_swapped(network)
            if any(batch.implausible for batch in found):
                raise InputError(
                    f"{self.name}: every passage is implausibly fast. {_advice_on_times()}"
                )
        notes, warnings = self._report(found, lost, visits)
        if beyond:
            notes.append(
                f"{self.name}: {beyond / 1000:,.1f} km lie too far from the stops to matter."
            )
        return Observations(
            streets,
            columns,
            seconds,
            shares,
            unmatched=unmatched.in_detail(network, lost, self.vehicles)
            if self.identify
            else unmatched.in_squares(network, lost),
            notes=notes,
            warnings=warnings,
            visits=visits,
        )

    def _match(
        self, matcher: MapMatcher, finder: StopFinder | None, clusters: FixClusters
    ) -> _BatchResult:
        matched = matcher.match(clusters)
        stays = find_stay_points(matched, finder)
        passages = time_passages(matched, stays.is_stay)
        columns = self.slots.columns_at(passages.moments).astype(np.int32)
        is_wanted = columns >= 0
        is_too_fast = is_implausible(matcher.network, passages) & is_wanted
        timed = passages.streets, columns, passages.seconds, passages.shares
        step_starts = (clusters.ends + 60.0 * clusters.utc_offsets)[:-1]
        is_selected = self.slots.are_selected(step_starts)
        return _BatchResult(
            tuple(values[is_wanted & ~is_too_fast] for values in timed),
            visits_among(clusters, stays),
            unmatched.unmatched_steps(matched, is_selected),
            float(np.diff(matched.places) @ (matched.path.joined[1:] & is_selected)),
            int(stays.is_stay.sum()),
            int((~is_wanted).sum()),
            int(is_too_fast.sum()),
        )

    def _refuse_swapped(self, network: StreetArrays) -> None:
        clusters, points = self.batches[0], network.metric_points
        places = np.median([clusters.lon, clusters.lat], axis=1)[[[0, 1], [1, 0]]]
        places = reproject(places, LON_LAT, network.metric_crs)
        is_inside = ((points.min(axis=0) <= places) & (places <= points.max(axis=0))).all(axis=1)
        if is_inside[1] and not is_inside[0]:
            raise InputError(
                f"{self.name}: latitude and longitude look swapped. Swap them, or name them with "
                f"{option('columns', {'tracks.x': 'NAME', 'tracks.y': 'NAME'})}."
            )

    def _named(self, visits: pd.DataFrame) -> pd.DataFrame | None:
        if self.stops is None:
            return None
        numbers, vehicles = pd.factorize(visits["driver"])
        names = [
            self.vehicles[v] if self.identify else f"vehicle {k + 1}"
            for k, v in enumerate(vehicles)
        ]
        return visits.assign(
            stop=self.stops.ids[visits["stop"]].astype(str), driver=np.array(names, str)[numbers]
        )

    def _report(
        self, found: list[_BatchResult], lost: pd.DataFrame, visits: pd.DataFrame | None
    ) -> tuple[list[str], list[str]]:
        """The notes and the warnings."""
        matched = sum(batch.metres for batch in found)
        notes, warnings = [self._summary(found, matched)], list(self.reading.warnings)
        too_fast = sum(batch.implausible for batch in found)
        passages = too_fast + sum(len(batch.timed[0]) for batch in found)
        if too_fast > _WORRYING_SHARE_TOO_FAST * passages:
            warnings.append(
                f"{self.name}: {too_fast:,} of {counted(passages, 'passage')} are implausibly fast "
                f"for their street, so the others may be wrong too. {_advice_on_times()}"
            )
        gaps = np.concatenate([clusters.gaps[clusters.linked] for clusters in self.batches])
        if (gap := np.median(gaps)) > _SPARSE_SECONDS:
            warnings.append(
                f"{self.name}: the fixes are about {gap:.0f} s apart. A stay between two of them "
                "is not seen, and makes its street slow. If you can, export a fix every 30 s."
            )
        if visits is not None and len(visits):
            notes.append(
                f"{self.name}: {counted(len(visits), 'visit')} to "
                f"{counted(visits['stop'].nunique(), 'stop')}, for "
                f"{option('service_time', 'observed')}."
            )
        if len(lost):
            by_reason = lost.groupby("reason", observed=True)["metres"].sum()
            share = by_reason.sum() / (by_reason.sum() + matched)
            reasons = (f"{m / 1000:,.1f} km where {reason}" for reason, m in by_reason.items())
            amount = f"{share:.1%}" if share >= 0.001 else "less than 0.1%"
            (warnings if share > _WORRYING_SHARE else notes).append(
                f"{self.name}: {amount} of the distance is not matched, and is not used: "
                f"{listing(reasons)}. The page of mptsp traffic shows where."
            )
        return notes, warnings

    def _summary(self, found: list[_BatchResult], matched_metres: float) -> str:
        fixes = counted(self.reading.rows, "fix", "fixes")
        if left_out := self.reading.describe_left_out():
            fixes += f" (left out: {left_out})"
        unused = [counted(sum(batch.stays for batch in found), "stay")]
        if too_fast := sum(batch.implausible for batch in found):
            unused.append(f"{counted(too_fast, 'passage')} at an implausible speed")
        if unwanted := sum(batch.unwanted for batch in found):
            unused.append(f"{counted(unwanted, 'passage')} on other days or hours")
        return (
            f"{self.name}: {fixes}, and {matched_metres / 1000:,.1f} km matched to the streets. "
            f"The streets' times leave out {', and '.join(unused)}."
        )


def _advice_on_times() -> str:
    return (
        "The times may be those of the upload, and not of the fixes: name the right column with "
        f"{option('columns', {'timestamp': 'NAME'})}. Or else the network's speeds are far too low."
    )
