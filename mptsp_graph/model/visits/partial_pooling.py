"""Estimate the distribution of service times from past visits, by partial pooling.

This is an empirical Bayes estimate on a logarithmic scale: the fewer visits a stop has, the more
its mean and shape are shrunk towards those of all the stops.

A *stay* is the time spent at one address, which several stops may share.
"""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from mptsp_graph.model.service_distribution import STRATA, ServiceDistribution, stratum_means
from mptsp_graph.model.visits.effects import Effects, logarithms, with_variance
from mptsp_graph.model.visits.log import VisitLog
from mptsp_graph.runtime.aliases import Floats, StopId
from mptsp_graph.runtime.errors import InputError
from mptsp_graph.runtime.option_names import option

# In the shape of a stop's distribution, all the other stops count as this many visits to it.
_BORROWED_VISITS = 5


def observed_distribution(
    log: VisitLog, stops: Sequence[StopId], depots: Collection[int]
) -> ServiceDistribution:
    """Estimate each stop's service time. A stop with few visits resembles the others.

    A depot takes no time, and a stay there says nothing about the customers.
    """
    depot_ids = {str(stops[depot]) for depot in depots}
    known = {
        name: stays for name, stays in log.durations.items() if len(stays) and name not in depot_ids
    }
    places = [*known.values(), *(stays for stays in log.elsewhere if len(stays))]
    if not places:
        raise InputError(
            "The instance's log has visits only to the depot. Build it again with a fuller "
            f"{option('visits')}, or give a duration, as in {option('service_time', '5min')}."
        )
    durations, sizes = (
        np.concatenate(places, dtype=float),
        np.array([len(stays) for stays in places]),
    )
    times, log_errors = np.zeros((len(stops), STRATA)), np.zeros(len(stops))
    if not durations.any():
        return ServiceDistribution(times)
    values = logarithms(durations)
    fit = Effects.fit(values, [np.repeat(np.arange(len(places)), sizes)])
    residual_strata = stratum_means(np.sort(with_variance(fit.residuals, fit.noise)), STRATA)
    visits = dict(zip(known, np.split(values, np.cumsum(sizes)), strict=False))
    address_of = {stop: address[0] for address in log.addresses for stop in address}
    served = {
        row: address_of.get(str(s), str(s)) for row, s in enumerate(stops) if row not in depots
    }
    orders = Counter(served.values())
    for row, address in served.items():
        stay, log_error = _estimate_stop(visits.get(address, values[:0]), residual_strata, fit)
        times[row], log_errors[row] = _share_of(stay, orders[address]), log_error
    day_paces, driver_paces = (np.sort(p) / np.mean(p) for p in (log.day_paces, log.driver_paces))
    # The overall mean is an estimate too. Its error affects each stop as far as that is shrunk.
    between_stops = fit.variances[0]
    borrowing = log_errors[log_errors > 0] ** 2 / between_stops
    shared = (borrowing.sum() / max(len(borrowing), 1)) ** 2
    shared /= (1 / (between_stops + fit.noise / sizes)).sum()
    shared += np.log(day_paces).var() / len(day_paces)
    return ServiceDistribution(times, day_paces, driver_paces, log_errors, float(np.sqrt(shared)))


def _share_of(stay: Floats, count: int) -> Floats:
    """The equally likely times of one of `count` stops that share a stay.

    The stops are drawn independently, so each must vary more than the stay does for their sum to
    have the stay's variance. The power that achieves this is exact for a log-normal stay.
    """
    squared_spread = stay.var() / stay.mean() ** 2
    if count == 1 or squared_spread < 1e-12:
        return stay / count
    power = np.sqrt(np.log1p(count * squared_spread) / np.log1p(squared_spread))
    wider = (stay / stay.mean()) ** power
    return np.asarray(wider / wider.mean() * stay.mean() / count)


def _estimate_stop(logs: Floats, residual_strata: Floats, fit: Effects) -> tuple[Floats, float]:
    """Return a stop's equally likely times, and the standard error of its log mean.

    `logs` are the logarithms of its visits' durations. `residual_strata` are the equally likely
    residuals, pooled over all the stops.
    """
    count, between_stops = len(logs), fit.variances[0]
    centre = float(logs.mean()) if count else fit.mean
    stop_weight = max(count - 1, 0) / (max(count - 1, 0) + _BORROWED_VISITS)
    stop_variance = float(logs.var(ddof=1)) if stop_weight else 0.0
    noise = (1 - stop_weight) * fit.noise + stop_weight * stop_variance
    shrinkage = count * between_stops / (count * between_stops + noise)
    level = fit.mean + shrinkage * (centre - fit.mean)
    level_variance = (1 - shrinkage) * between_stops
    observed_strata = round(stop_weight * STRATA)
    factors = stratum_means(
        np.exp(residual_strata * np.sqrt(noise / fit.noise)), STRATA - observed_strata or 1
    )
    factors *= np.exp(residual_strata).mean() / factors.mean()
    if observed_strata:
        # Visits lie closer to their sample mean than to the true one.
        wider = np.exp(np.sort(logs - centre) * np.sqrt(count / (count - 1)))
        wider *= np.exp(logs - centre).mean() / wider.mean()
        factors = np.sort(
            np.append(factors[: STRATA - observed_strata], stratum_means(wider, observed_strata))
        )
    return factors * np.exp(level + level_variance / 2), float(np.sqrt(level_variance))
