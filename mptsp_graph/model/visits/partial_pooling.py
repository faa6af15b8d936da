"""A law of service from past visits, in which a stop with few borrows from the others."""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from mptsp_graph.model.service_distribution import STRATA, ServiceDistribution, stratum_means
from mptsp_graph.model.visits.effects import Effects, logarithms, with_variance
from mptsp_graph.model.visits.log import VisitLog
from mptsp_graph.runtime.aliases import Floats, StopId
from mptsp_graph.runtime.errors import InputError

# For the shape of a stop's law, all the other stops together count as this many visits to it.
_BORROWED_VISITS = 5


def observed_distribution(
    log: VisitLog, stops: Sequence[StopId], depots: Collection[int]
) -> ServiceDistribution:
    """Estimate each stop's service by partial pooling: one with few visits is like the rest.

    A depot takes no time, and a stay there says nothing about the customers.
    """
    depot_ids = {str(stops[depot]) for depot in depots}
    known = {
        name: each for name, each in log.durations.items() if len(each) and name not in depot_ids
    }
    places = [*known.values(), *(each for each in log.elsewhere if len(each))]
    if not places:
        raise InputError(
            "The instance's log has visits only to the depot. Build it again with a fuller "
            "--visits, or give --service-time a duration."
        )
    durations, sizes = np.concatenate(places, dtype=float), np.array([len(each) for each in places])
    times, doubts = np.zeros((len(stops), STRATA)), np.zeros(len(stops))
    if not durations.any():
        return ServiceDistribution(times)
    values = logarithms(durations)
    fit = Effects.fit(values, [np.repeat(np.arange(len(places)), sizes)])
    usual = stratum_means(np.sort(with_variance(fit.residuals, fit.noise)), STRATA)
    visits = dict(zip(known, np.split(values, np.cumsum(sizes)), strict=False))
    address_of = {stop: address[0] for address in log.addresses for stop in address}
    served = {
        row: address_of.get(str(s), str(s)) for row, s in enumerate(stops) if row not in depots
    }
    orders = Counter(served.values())
    for row, address in served.items():
        stay, doubt = _of_stop(visits.get(address, values[:0]), usual, fit)
        times[row], doubts[row] = _share_of(stay, orders[address]), doubt
    day_paces, driver_paces = (np.sort(p) / np.mean(p) for p in (log.day_paces, log.driver_paces))
    # The usual level is itself a guess, which weighs on each stop as far as it borrows.
    between = fit.variances[0]
    borrowing = doubts[doubts > 0] ** 2 / between
    shared = (borrowing.sum() / max(len(borrowing), 1)) ** 2
    shared /= (1 / (between + fit.noise / sizes)).sum()
    shared += np.log(day_paces).var() / len(day_paces)
    return ServiceDistribution(times, day_paces, driver_paces, doubts, float(np.sqrt(shared)))


def _share_of(stay: Floats, count: int) -> Floats:
    """The equally likely times of one of `count` stops that share a stay.

    The stops are drawn independently, so each varies more than the stay does, for their sum to
    have its variance. The power that does so is exact for a log-normal stay.
    """
    squared_spread = stay.var() / stay.mean() ** 2
    if count == 1 or squared_spread < 1e-12:
        return stay / count
    power = np.sqrt(np.log1p(count * squared_spread) / np.log1p(squared_spread))
    wider = (stay / stay.mean()) ** power
    return np.asarray(wider / wider.mean() * stay.mean() / count)


def _of_stop(logs: Floats, usual: Floats, fit: Effects) -> tuple[Floats, float]:
    """A stop's equally likely times and the doubt about its mean, from logarithms of visits."""
    count, between = len(logs), fit.variances[0]
    centre = float(logs.mean()) if count else fit.mean
    stop_weight = max(count - 1, 0) / (max(count - 1, 0) + _BORROWED_VISITS)
    noise = (1 - stop_weight) * fit.noise + (
        stop_weight * float(logs.var(ddof=1)) if stop_weight else 0
    )
    trust = count * between / (count * between + noise)
    level, doubt = fit.mean + trust * (centre - fit.mean), (1 - trust) * between
    kept = round(stop_weight * STRATA)
    factors = stratum_means(np.exp(usual * np.sqrt(noise / fit.noise)), STRATA - kept or 1)
    factors *= np.exp(usual).mean() / factors.mean()
    if kept:
        # Visits lie closer to their logs mean than to the true one.
        wider = np.exp(np.sort(logs - centre) * np.sqrt(count / (count - 1)))
        wider *= np.exp(logs - centre).mean() / wider.mean()
        factors = np.sort(np.append(factors[: STRATA - kept], stratum_means(wider, kept)))
    return factors * np.exp(level + doubt / 2), float(np.sqrt(doubt))
