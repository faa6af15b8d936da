"""Which methods a comparison runs: the requested ones, checked, and the baselines before them."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.errors import InputError, listing
from mptsp_graph.runtime.option_names import surrogate_option
from mptsp_graph.solvers.methods import check_method_supports, find_method, mean_only_error
from mptsp_graph.surrogates.base import PooledSurrogate
from mptsp_graph.surrogates.comparison.entries import Entry, as_model, read_entries
from mptsp_graph.surrogates.comparison.names import DEFAULT, NOISE_BASELINE, split_padding
from mptsp_graph.surrogates.provenance import check_fit
from mptsp_graph.surrogates.registry import surrogate_kind
from mptsp_graph.surrogates.training import check_serves
from mptsp_graph.surrogates.used_options import check_options, options_for
from mptsp_graph.surrogates.vrp import is_one_tour

logger = logging.getLogger(__name__)

_PADDED = ["da+5%", "da+10%", "da+20%"]
# Service times vary more than traffic does, so they call for more padding.
_PADDED_FOR_RANDOM_SERVICE = ["da+35%"]


def line_up(
    problem: Problem, methods: Any, shared_options: Mapping[str, Any] | None = None
) -> dict[str, Entry]:
    """Return every method to run, by name. The default method is first.

    Each surrogate that is trained in the comparison gets those `shared_options` that it uses,
    unless its settings give other values.
    """
    shared = dict(shared_options or {})
    requested = read_entries(_applicable_surrogates(problem) if methods is None else methods)
    if (model := shared.pop("model", None)) is not None:
        requested = _with_model(requested, model)
    for entry in requested:
        _check_method(entry, problem)
        _check_options([entry], entry.options)
    _check_options(requested, shared)

    baselines = [DEFAULT, "da", *_further_baselines(problem)]
    entries = {name: Entry(name, name, is_requested=False) for name in baselines}
    for entry in requested:
        if entry.name in baselines and entry.method != entry.name:
            raise InputError(f"{entry.name} is the name of a baseline. Choose another name.")
        options = options_for(entry.method, shared) if _is_trained_here(entry) else {}
        entries[entry.name] = replace(entry, options=options | dict(entry.options))
    return entries


def methods_beside_baselines(problem: Problem, methods: Sequence[str] | None) -> list[str]:
    """Check the names of some methods, and put the baselines before them."""
    entries = line_up(problem, methods)
    if trained := [name for name, entry in entries.items() if entry.model is not None]:
        raise InputError(f"Give the names of methods here, not trained models: {listing(trained)}.")
    return list(entries)


def has_hard_shifts(problem: Problem) -> bool:
    """Whether some vehicle's shift is a hard limit, which the objective does not price."""
    return any(np.isfinite(vehicle.shift) for vehicle in problem.fleet.kinds)


def _with_model(entries: list[Entry], given: Any) -> list[Entry]:
    """Give the model of `options` to the entries of its kind, as `solve` does."""
    model = as_model(given)
    takers = [entry.name for entry in entries if entry.method == model.name and not entry.model]
    if not takers:
        raise InputError(
            f"{surrogate_option('model')} is a {model.name}, which is not among the methods. "
            "Put the model itself among them."
        )
    return [replace(entry, model=model) if entry.name in takers else entry for entry in entries]


def _check_method(entry: Entry, problem: Problem) -> None:
    """Refuse a method that is unknown, or cannot model the problem."""
    if entry.method == NOISE_BASELINE:
        if not _noise_applies(problem):
            raise InputError(
                f"{NOISE_BASELINE} needs time windows and fixed service times above 0. "
                "Leave it out."
            )
        return
    method, padding = split_padding(entry.method)
    if padding and not problem.is_vrp:
        raise InputError("With no windows or shift, padding changes no tour. Compare da alone.")
    find_method(method)
    if entry.is_surrogate:
        check_serves(method, problem)
    check_method_supports(method, problem)
    if method == "de" and not problem.objective.is_linear:
        raise mean_only_error(method, problem.objective)
    if entry.model is not None:
        try:
            check_fit(entry.model.trained_on, problem, updating=True)
        except InputError as misfit:
            raise InputError(f"Cannot compare {entry.name}. {misfit}") from None


def _check_options(entries: list[Entry], options: Mapping[str, Any]) -> None:
    """Refuse an option that none of `entries` uses. Only training uses any."""
    trained_here = [entry.method for entry in entries if _is_trained_here(entry)]
    if options and not trained_here:
        names = listing(entry.name for entry in entries) or "the baselines"
        unused = listing(surrogate_option(key) for key in options)
        raise InputError(f"The comparison does not train {names}, so leave out {unused}.")
    check_options(trained_here, options)


def _is_trained_here(entry: Entry) -> bool:
    """Whether the comparison trains a model for it. A pooled surrogate comes pretrained."""
    if not entry.is_surrogate or entry.model is not None:
        return False
    return not issubclass(surrogate_kind(entry.method), PooledSurrogate)


def _noise_applies(problem: Problem) -> bool:
    has_fixed_service = problem.service_distribution is None and problem.service.any()
    return bool(problem.windows.exist and has_fixed_service)


def _further_baselines(problem: Problem) -> list[str]:
    """What a planner might do without a model: pad the times, add noise, or drive the least."""
    if problem.windows.exist or has_hard_shifts(problem):  # The shortest tour would miss them.
        if problem.service_distribution is not None:
            return _PADDED + _PADDED_FOR_RANDOM_SERVICE
        return [*_PADDED, NOISE_BASELINE] if _noise_applies(problem) else _PADDED
    if problem.shares_work or not is_one_tour(problem):
        return []
    if problem.arc_lengths is None:
        logger.warning("The instance has no lengths or coordinates, so no distance-only tour.")
        return []
    return ["distance"]


def _applicable_surrogates(problem: Problem) -> list[str]:
    """The built-in surrogates that can model the problem, with a warning for each that cannot."""
    candidates = ["ffnn", "linear"]
    if problem.is_vrp or (problem.objective.is_linear and problem.arc_lengths is not None):
        candidates.insert(1, "gnn")
    applicable = []
    for name in candidates:
        find_method(name)
        try:
            check_serves(name, problem)
        except InputError as refusal:
            logger.warning("%s is not compared. %s", name, refusal)
        else:
            applicable.append(name)
    return applicable
