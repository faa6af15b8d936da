"""Statistics of the recorded days (the instance's scenarios): weights, trend and coverage."""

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
# A held-out day counts for more, since the plan cannot be overfitted to it.
_UNSEEN_WEIGHT = 2
_FEWEST_DATES_FOR_DRIFT = 5
# The forecast gets a caveat with fewer days, or a lower observed share, than these.
_FEW_DAYS = 10
_WELL_OBSERVED = 0.7


@dataclass(frozen=True, eq=False)
class History:
    """The recorded days of traffic along one plan's routes.

    Attributes
    ----------
    probabilities
        Each day's probability in the instance.
    weights
        Each day's weight in the forecast. Recent and held-out days weigh more.
    rise_since
        By how much the logarithm of the level of traffic has risen from each day to the last day.
    drift_step
        The standard deviation of that level's lasting change in one day.
    imputed_shares
        For each route, the share of each leg's time that was imputed.
    observed_share
        The share of the plan's driving time that rests on observations.
    traffic
        "observed", "simulated" or "given".
    is_dated
        Whether the scenarios have dates.
    """

    probabilities: Floats
    weights: Floats
    rise_since: Floats
    drift_step: float
    imputed_shares: list[Floats]
    observed_share: float
    traffic: str
    is_dated: bool

    @classmethod
    def of(cls, G: nx.MultiDiGraph, evaluation: Evaluation, unseen: Collection[str]) -> Self:
        """Measure the scenarios of a simulated plan. `unseen` names the held-out scenarios."""
        names, held_out = evaluation.scenarios[:: evaluation.draws], set(unseen)
        chances = evaluation.probabilities.reshape(evaluation.days, -1).sum(axis=1)
        weights = chances * np.where([name in held_out for name in names], _UNSEEN_WEIGHT, 1)
        rise_since, drift_step, ranks = np.zeros(evaluation.days), 0.0, date_ranks(names)
        if ranks is not None and evaluation.legs:
            dates, ranks = np.unique(ranks[chances > 0], return_inverse=True)
            if len(dates) >= _FEWEST_DATES_FOR_DRIFT:
                weights[chances > 0] *= 0.5 ** ((ranks.max() - ranks) / len(dates) / _HALF_LIFE)
                by_date = np.bincount(ranks, _levels(evaluation)[chances > 0]) / np.bincount(ranks)
                risen, drift_step = measure_drift(by_date)
                rise_since[chances > 0] = risen[ranks]
        is_observed = evaluation.traffic == "observed"
        imputed_shares = [
            np.array([_imputed_share(G, leg) if is_observed else 0.0 for leg in route.legs])
            for route in evaluation.driven
        ]
        share = 1.0
        if is_observed and evaluation.legs:
            times = [leg.times @ evaluation.probabilities for leg in evaluation.legs]
            share -= float(np.concatenate(imputed_shares) @ times / (sum(times) or 1))
        weights = weights / weights.sum()
        return cls(
            probabilities=chances,
            weights=weights,
            rise_since=rise_since,
            drift_step=drift_step,
            imputed_shares=imputed_shares,
            observed_share=share,
            traffic=evaluation.traffic,
            is_dated=ranks is not None,
        )

    @property
    def days(self) -> int:
        """The number of days with a probability above 0."""
        return int((self.probabilities > 0).sum())

    @property
    def shows_daily_variation(self) -> bool:
        """Whether the record shows how real traffic differs from day to day."""
        return self.days > 1 and self.traffic != "simulated"

    def caveats(self) -> tuple[str, ...]:
        """The limits of a forecast from this record, as sentences."""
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


def _imputed_share(G: nx.MultiDiGraph, leg: Leg) -> float:
    """The share of the time of a leg's most used path that was imputed."""
    share = observed_share(G, leg.origin, leg.destination, leg.keys[leg.shares.argmax()])
    return 0.0 if share is None else float(np.clip(np.nan_to_num(1 - share), 0, 1))


def _levels(evaluation: Evaluation) -> Floats:
    """Return each day's level of traffic: the mean log time of its legs, which resists jams."""
    times = np.array(
        [leg.times.reshape(evaluation.days, -1).mean(axis=1) for leg in evaluation.legs]
    )
    median_times = np.median(times, axis=1)
    return np.asarray(median_times @ np.log(np.maximum(times, 1e-9)) / (median_times.sum() or 1))
