"""Record which scenarios a model was trained on, so that it is never tested on those.

A scenario is recognised by its travel times, not by its name or position. The record of an instance
holds two kinds of digest for each scenario:

- one of all its times, which does not depend on the order or the ids of the stops;
- one for each leg of a sample. These recognise it after stops or paths were added or removed.

Records are stored in model files, so their keys and digests must not change.
"""

import base64
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.aliases import Bools, Ints

_MOST_SAMPLED_LEGS = 256
_FEWEST_SAMPLED_LEGS = 4
# Fewer legs are sampled if there are many scenarios or instances, to keep a model's file small.
_LEG_DIGESTS_PER_MODEL = 16_000

Record = dict[str, Any]


def record_scenarios(problems: list[Problem]) -> list[Record]:
    """Return a record of each problem's scenarios, as JSON values."""
    scenario_count = sum(len(problem.probabilities) for problem in problems)
    leg_count = np.clip(
        _LEG_DIGESTS_PER_MODEL // scenario_count, _FEWEST_SAMPLED_LEGS, _MOST_SAMPLED_LEGS
    )
    records = []
    for problem in problems:
        digests, used = ScenarioDigests.of(problem), problem.probabilities > 0
        # The keys are hashes, so the smallest are a random sample that ignores the legs' order.
        sample = np.argsort(digests.leg_keys)[:leg_count]
        records.append(
            {
                "layout": digests.layout,
                "stops": _as_text(digests.stop_keys, "<u4"),
                "scenarios": _as_text(digests.whole[used], "<u8"),
                "legs": _as_text(digests.leg_keys[sample], "<u8"),
                "leg_digests": _as_text(digests.of_legs(sample)[:, used], "<u2"),
            }
        )
    return records


@dataclass(frozen=True)
class ScenarioDigests:
    """The digests of one problem, to be recorded or to be matched against a record.

    Attributes
    ----------
    stop_keys
        A hash of each stop's id and coordinates.
    leg_keys
        A hash of each leg's two stops and its number of paths.
    whole
        A digest of all the travel times of each scenario.
    """

    problem: Problem
    stop_keys: NDArray[np.uint64]
    leg_keys: NDArray[np.uint64]
    whole: NDArray[np.uint64]

    @classmethod
    def of(cls, problem: Problem) -> "ScenarioDigests":
        """Digest a problem, in one pass over its travel times."""
        paths = problem.paths
        names = [str(stop).encode() for stop in problem.stops]
        if problem.points is not None:
            places = problem.points.astype("<f4")
            names = [name + place.tobytes() for name, place in zip(names, places, strict=True)]
        stops = np.array([zlib.crc32(name) for name in names], dtype=np.uint64)
        ends = stops[paths.origins] << np.uint64(32) | stops[paths.destinations]
        whole = np.zeros(len(paths.scenarios), dtype=np.uint64)
        for _, times in paths.blocks():
            whole += _digest_paths(times).sum(axis=0)
        return cls(problem, stops, _mix(_mix(ends) + paths.path_counts.astype(np.uint64)), whole)

    @property
    def layout(self) -> str:
        """A digest of which stops, legs and paths there are."""
        return f"{int(self.leg_keys.sum()):016x}"

    def of_legs(self, legs: Ints) -> NDArray[np.uint16]:
        """Return a short digest of the times of each of `legs`, of shape (legs, scenarios)."""
        paths = self.problem.paths
        counts = paths.path_counts[legs]
        by_path = _digest_paths(paths.times_of(legs))
        return np.add.reduceat(by_path, np.cumsum(counts) - counts).astype(np.uint16)

    def found_in(self, record: Record) -> Bools | None:
        """Mark the scenarios that `record` holds, or return None if that cannot be told."""
        found = np.isin(self.whole, _from_text(record["scenarios"], "<u8"))
        if found.any() or record["layout"] == self.layout:
            return found
        recorded_legs = _from_text(record["legs"], "<u8")
        _, rows, legs = np.intersect1d(recorded_legs, self.leg_keys, return_indices=True)
        if not len(legs):
            shared_stops = np.isin(self.stop_keys, _from_text(record["stops"], "<u4")).sum()
            return None if shared_stops > 1 else found
        recorded = _from_text(record["leg_digests"], "<u2").reshape(len(recorded_legs), -1)
        known = {scenario.tobytes() for scenario in recorded[rows].T}
        current = self.of_legs(legs).astype("<u2")
        return np.array([scenario.tobytes() in known for scenario in current.T])


def _digest_paths(times: NDArray[Any]) -> NDArray[np.uint64]:
    """Digest times of shape (paths, scenarios[, periods]) to (paths, scenarios).

    Times are rounded to single precision, which every file format keeps.
    """
    bits = times.astype(np.float32).view(np.uint32).astype(np.uint64)
    bits = bits.reshape(*times.shape[:2], -1)
    periods = np.arange(bits.shape[2], dtype=np.uint64) << np.uint64(32)
    return np.asarray(_mix(bits | periods).sum(axis=2))


def _mix(values: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Hash each integer with the finaliser of SplitMix64. Sums of such hashes ignore order."""
    values = (values ^ values >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ values >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return values ^ values >> np.uint64(31)


def _as_text(values: NDArray[Any], dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()


def _from_text(text: str, dtype: str) -> NDArray[Any]:
    return np.frombuffer(base64.b64decode(text), dtype=dtype)
