"""What an instance's days tell of a plan's traffic, and how far that is observed at all."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import networkx as nx
import numpy as np

from mptsp_graph.evaluation.evaluation import Evaluation
from mptsp_graph.evaluation.forecast.drift import measure_drift
from mptsp_graph.evaluation.simulated_route import Leg
from mptsp_graph.model.scenarios import date_ranks
from mptsp_graph.model.street_map import observed_share
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import counted

# A day's weight halves with every such share of the record that has passed since.
_HALF_LIFE = 0.25
# A day that the plan did not see cannot flatter it.
_UNSEEN_WEIGHT = 2
_FEWEST_DATES_FOR_DRIFT = 5
_FEW_DAYS = 10
_WELL_OBSERVED = 0.7


@dataclass(frozen=True, eq=False)
class History:
    """The arrays have an entry for each of the instance's days, but `guessed`.

    Attributes
    ----------
    weights
        How much each tells of the days to come.
    since, step
        In logarithms: by how much the level of traffic has risen from that day to the last, and
        the deviation of its lasting change in one day.
    guessed
        For each route, the share of each leg's time that was filled in.
    """

    probabilities: Floats
    weights: Floats
    since: Floats
    step: float
    guessed: list[Floats]
    observed_share: float
    traffic: str
    is_dated: bool

    @classmethod
    def of(cls, G: nx.MultiDiGraph, trip: Evaluation, unseen: Collection[str]) -> Self:
        """Read the days of a plan that has been driven. `unseen` names those held out."""
        names, held = trip.scenarios[:: trip.draws], set(unseen)
        chances = trip.probabilities.reshape(trip.days, -1).sum(axis=1)
        weights = chances * np.where([name in held for name in names], _UNSEEN_WEIGHT, 1)
        since, step, ranks = np.zeros(trip.days), 0.0, date_ranks(names)
        if ranks is not None and trip.legs:
            dates, ranks = np.unique(ranks[chances > 0], return_inverse=True)
            if len(dates) >= _FEWEST_DATES_FOR_DRIFT:
                weights[chances > 0] *= 0.5 ** ((ranks.max() - ranks) / len(dates) / _HALF_LIFE)
                by_date = np.bincount(ranks, _levels(trip)[chances > 0]) / np.bincount(ranks)
                risen, step = measure_drift(by_date)
                since[chances > 0] = risen[ranks]
        is_observed = trip.traffic == "observed"
        guessed = [
            np.array([_guessed(G, leg) if is_observed else 0.0 for leg in route.legs])
            for route in trip.driven
        ]
        share = 1.0
        if is_observed and (times := [leg.times @ trip.probabilities for leg in trip.legs]):
            share -= float(np.concatenate(guessed) @ times / (sum(times) or 1))
        weights = weights / weights.sum()
        return cls(chances, weights, since, step, guessed, share, trip.traffic, ranks is not None)

    @property
    def days(self) -> int:
        """How many days have any chance."""
        return int((self.probabilities > 0).sum())

    @property
    def shows_real_days(self) -> bool:
        """Whether it can say anything of how real days differ."""
        return self.days > 1 and self.traffic != "simulated"

    def caveats(self) -> tuple[str, ...]:
        """What is not known, in words."""
        allowance = "and the range allows for real traffic that is a tenth slower or quicker."
        if self.traffic == "simulated":
            return (f"The traffic is simulated. The chance takes it as true, {allowance}",)
        if self.days == 1:
            return (
                f"One day shows nothing of how traffic varies. The chance takes it as fixed, "
                f"{allowance}",
            )
        caveats = []
        if self.days < _FEW_DAYS:
            caveats.append(f"{counted(self.days, 'day')} of traffic may hold none of the bad ones.")
        if self.observed_share < _WELL_OBSERVED:
            caveats.append(
                f"Only {self.observed_share:.0%} of the driving time rests on observed traffic, "
                "and the forecast allows for errors in the rest."
            )
        return tuple(caveats)


def _guessed(G: nx.MultiDiGraph, leg: Leg) -> float:
    share = observed_share(G, leg.origin, leg.destination, leg.keys[leg.shares.argmax()])
    return 0.0 if share is None else float(np.clip(np.nan_to_num(1 - share), 0, 1))


def _levels(trip: Evaluation) -> Floats:
    """Each day's level of traffic: the mean logarithm of its legs, so that no one jam sets it."""
    times = np.array([leg.times.reshape(trip.days, -1).mean(axis=1) for leg in trip.legs])
    usual = np.median(times, axis=1)
    return np.asarray(usual @ np.log(np.maximum(times, 1e-9)) / (usual.sum() or 1))
