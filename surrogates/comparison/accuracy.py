"""How well a surrogate predicts tours: on the scenarios that it was given, and on the others."""

import numpy as np

from mptsp_graph.model.problem import Problem, tour_costs
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.surrogates.base import Surrogate
from mptsp_graph.surrogates.tours import label_tours, random_tours, sample_tours

_RANDOM_TOURS = 2000
_PLAUSIBLE_TOURS = 1000


def measure_errors(model: Surrogate, train: Problem, test: Problem, seed: int) -> dict[str, float]:
    """The errors on fresh tours of one vehicle, by column."""
    count = _PLAUSIBLE_TOURS if train.is_vrp else _RANDOM_TOURS
    tours = sample_tours(train, count, np.random.default_rng([seed, 1]), Budget())
    true, predicted, unseen = (
        label_tours(train, tours),
        model.predict(train, tours),
        label_tours(test, tours),
    )
    errors = _errors("", predicted, true, _recourse(train, tours, true))
    errors |= _errors("unseen_", predicted, unseen, unseen)
    if not train.is_vrp:  # The study's first table has the errors on the training tours.
        tours = random_tours(train, model.options.tours, np.random.default_rng(seed))[:count]
        learned = label_tours(train, tours)
        scale = _recourse(train, tours, learned)
        errors |= _errors("train_", model.predict(train, tours), learned, scale)
    return errors


def _recourse(problem: Problem, tours: Ints, values: Floats) -> Floats:
    """What the paper sets errors against. Where that means nothing, the whole values."""
    recourse = values - tour_costs(problem.first_stage_costs, tours) - problem.total_service
    # One path a leg leaves no recourse.
    meaningless = problem.is_vrp or np.allclose(recourse, 0, atol=1e-6 * values.max())
    return values if meaningless else np.asarray(recourse)


def _errors(prefix: str, predicted: Floats, true: Floats, scale: Floats) -> dict[str, float]:
    misses = np.abs(predicted - true)
    return {
        f"{prefix}mae": float(misses.mean()),
        f"{prefix}mape": float(100 * (misses / np.maximum(np.abs(scale), 1e-9)).mean()),
        f"{prefix}r2": float(1 - (misses**2).mean() / max(scale.var(), 1e-18)),
    }
