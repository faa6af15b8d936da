"""Turn traffic observations into a time for every street: match, average, and impute the gaps."""

import numpy as np

from mptsp_graph.instances.network.simplifying import StreetsWithPieces
from mptsp_graph.instances.traffic.combined_sources import CombinedSources
from mptsp_graph.instances.traffic.imputation.impute import impute_streets
from mptsp_graph.instances.traffic.observations import FEWEST_OBSERVED, Observations
from mptsp_graph.instances.traffic.street_times import StreetTimes
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.option_names import option

_MIN_PLAUSIBLE_KPH, _MAX_PLAUSIBLE_KPH = 3, 130
# If a smaller share of the streets was observed, a better imputation method is suggested.
_WELL_OBSERVED = 0.9


def observed_traffic(
    network: StreetsWithPieces, evidence: CombinedSources, fill: str = "median", seed: int = 0
) -> StreetTimes:
    """Match `evidence` to the network's streets, and impute the rest by the method `fill`.

    The result carries the notes and warnings for the user, and logs none of them yet.
    """
    matched = evidence.on(network)
    require_a_match(evidence, matched)
    paces = _mean_paces(network, matched, evidence.column_count)
    known = ~np.isnan(paces)
    coverage = {
        "streets_observed": float(known.any(axis=1).mean()),
        "times_observed": float(known.mean()),
        "links_unmatched": len(matched.unmatched),
    }
    notes = [
        *matched.notes,
        f"Traffic coverage: {coverage['streets_observed']:.1%} of streets were observed, and "
        f"{coverage['times_observed']:.1%} of all times (read as {evidence.read_as})."
        + ("" if known.all() else " The rest are filled in."),
    ]
    if fill == "median" and coverage["streets_observed"] < _WELL_OBSERVED:
        notes.append(
            f"{option('fill', 'nearby')} or {option('fill', 'gnn')} may estimate the unobserved "
            "streets better."
        )
    warnings = list(matched.warnings)
    by_day = known.any(axis=0).reshape(len(evidence.scenarios), -1)
    if empty := [evidence.scenarios[day] for day in np.flatnonzero(~by_day.any(axis=1))]:
        warnings.append(
            f"Nothing was observed in {listing(empty)}. Typical times are used instead."
        )
    kph = 3.6 / np.median(paces[known])
    if not _MIN_PLAUSIBLE_KPH < kph < _MAX_PLAUSIBLE_KPH:
        warnings.append(
            f"The median observed speed is {kph:.1f} km/h. "
            f"Check the unit ({option('traffic_unit')})."
        )
    shape = (len(paces), *by_day.shape) if evidence.periods else paces.shape
    slowdowns = paces  # Converted in place, because the array can be very large.
    slowdowns *= (network.metres / network.free_seconds)[:, None]
    filled = impute_streets(network, slowdowns.reshape(shape), fill, seed)
    seconds = filled.slowdowns.reshape(paces.shape) * network.free_seconds[:, None]
    is_unobserved = ~known.any(axis=1)
    count = (~is_unobserved).sum()
    if not matched.represents_city and is_unobserved.any() and count < FEWEST_OBSERVED:
        seconds[is_unobserved] = network.free_seconds[is_unobserved, None]
        warnings.append(
            f"Only {counted(count, 'street was', 'streets were')} observed, which says nothing "
            "of the others. They keep their free-flow times, so the plan's on-time chances are "
            "too optimistic."
        )
    return StreetTimes(
        seconds=seconds.astype(np.float32).reshape(shape),
        observed=known.mean(axis=1) if filled.observed is None else filled.observed,
        settings={
            "traffic": "simulated" if evidence.is_simulated else "observed",
            "coverage": coverage | filled.coverage,
        },
        notes=[*notes, *filled.notes],
        warnings=[*warnings, *filled.warnings],
        visits=matched.visits,
    )


def require_a_match(evidence: CombinedSources, matched: Observations) -> None:
    """Raise `InputError` if no observation was matched to a street."""
    if not len(matched.streets):
        raise InputError(
            f"{evidence.name}: no observation matches a street of the network. Check that its "
            "ids or places are those of this network. Unmatched: "
            f"{listing((link.name for link in matched.unmatched), 5)}."
        )


def _mean_paces(network: StreetsWithPieces, matched: Observations, columns: int) -> Floats:
    """Return mean seconds per metre, of shape (streets, columns), and NaN where unobserved.

    A column is one period of one scenario. An observation is weighted by the share of the street
    that it covers.
    """
    cells, size = matched.streets.astype(np.int64) * columns + matched.columns, len(network.tails)
    paces = np.bincount(cells, matched.seconds * matched.shares, size * columns).astype(
        float, copy=False
    )
    with np.errstate(invalid="ignore"):
        paces /= np.bincount(cells, matched.shares, size * columns)
    return np.asarray(paces.reshape(size, columns) / network.metres[:, None])
