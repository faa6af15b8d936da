"""Run every method of a comparison on every split."""

import logging
from collections.abc import Mapping
from itertools import product
from typing import Any

import networkx as nx

from mptsp_graph.evaluation.holdout import warn_of_thin_tail
from mptsp_graph.model.problem import Problem
from mptsp_graph.runtime.errors import NoTourError
from mptsp_graph.runtime.progress import track
from mptsp_graph.solvers.solution import Settings
from mptsp_graph.surrogates.comparison.entries import Entry
from mptsp_graph.surrogates.comparison.good_tours import fit_on_good_tours
from mptsp_graph.surrogates.comparison.names import DEFAULT
from mptsp_graph.surrogates.comparison.scoring import Scored, score, with_fit
from mptsp_graph.surrogates.comparison.splits import Splits
from mptsp_graph.surrogates.comparison.trial import run_trial

logger = logging.getLogger(__name__)


def run_splits(
    G: nx.MultiDiGraph,
    problem: Problem,
    splits: Splits,
    entries: Mapping[str, Entry],
    solver: str,
    time_limit: float | None,
) -> tuple[list[dict[str, Any]], dict[str, Scored]]:
    """Return a row for each run, and the first split's whole results by method.

    `entries` starts with the default method, against which the others are scored. A method that
    finds no plan is not run again.
    """
    first_seed = next(iter(splits.by_seed))
    first_split: dict[str, Scored] = {}
    later_rows, failed = [], set()
    runs = list(product(splits.by_seed, entries))
    for seed, name in track(runs, "Comparing methods", len(runs)):
        if name == DEFAULT:
            train, test = map(problem.on_scenarios, splits.by_seed[seed])
        elif name in failed:
            continue
        settings = Settings(solver, seed=seed, options=_options_of(entries[name]))
        try:
            trial = run_trial(entries[name].method, train, test, settings, time_limit)
        except NoTourError as refusal:
            if name == DEFAULT:
                raise
            logger.warning("%s is not compared, since it found no plan. %s", name, refusal)
            failed.add(name)
            continue
        if name == DEFAULT:
            default = trial
            if seed == first_seed:
                warn_of_thin_tail(trial.on_train, "training")
        scored = score(G, trial, default, train, test, seed)
        scored.row.update(method=name, split=seed)
        if seed == first_seed:
            first_split[name] = scored
        else:
            later_rows.append(scored.row)
    # Finding good tours is slow, so only the first split has a fit.
    first_split = _with_fits(first_split, problem, splits, first_seed)
    return [*(scored.row for scored in first_split.values()), *later_rows], first_split


def _options_of(entry: Entry) -> Mapping[str, Any]:
    """A trained model is compared as it is, so it is not refined any further."""
    return entry.options if entry.model is None else {"model": entry.model, "refine": False}


def _with_fits(
    results: dict[str, Scored], problem: Problem, splits: Splits, seed: int
) -> dict[str, Scored]:
    models = {name: one.trial.model for name, one in results.items() if one.trial.model is not None}
    routes = [simulated.route for simulated in results[DEFAULT].trial.on_test.driven]
    train, test = map(problem.on_scenarios, splits.by_seed[seed])
    fits = fit_on_good_tours(models, train, test, routes, seed)
    return results | {name: with_fit(results[name], fit) for name, fit in fits.items()}
