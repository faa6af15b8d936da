"""A surrogate's prediction errors (MAE, MAPE and R²), on the training and the test scenarios."""

import numpy as np

from mptsp_graph.model.problem import Problem, tour_costs
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.budget import Budget
from mptsp_graph.surrogates.base import Surrogate
from mptsp_graph.surrogates.tours import label_tours, random_tours, sample_tours

_RANDOM_TOURS = 2000
_PLAUSIBLE_TOURS = 1000


def measure_errors(model: Surrogate, train: Problem, test: Problem, seed: int) -> dict[str, float]:
    """Measure a model's errors on newly sampled tours of one vehicle, by column name.

    The columns with the prefix `unseen_` are against the test scenarios, those with `train_` are on
    the tours that the model was trained on, and the rest are against the training scenarios.
    """
    count = _PLAUSIBLE_TOURS if train.is_vrp else _RANDOM_TOURS
    tours = sample_tours(train, count, np.random.default_rng([seed, 1]), Budget())
    true, unseen = label_tours(train, tours), label_tours(test, tours)
    predicted = model.predict(train, tours)
    errors = _errors("", predicted, true, _recourse(train, tours, true))
    errors |= _errors("unseen_", predicted, unseen, unseen)
    if not train.is_vrp:  # The study's first table has the errors on the training tours.
        tours = random_tours(train, model.options.tours, np.random.default_rng(seed))[:count]
        labels = label_tours(train, tours)
        scale = _recourse(train, tours, labels)
        errors |= _errors("train_", model.predict(train, tours), labels, scale)
    return errors


def _recourse(problem: Problem, tours: Ints, values: Floats) -> Floats:
    """The second-stage part of each tour's value, to which the paper's errors are relative.

    For a VRP, or where the recourse is zero, the whole values are returned instead.
    """
    recourse = values - tour_costs(problem.first_stage_costs, tours) - problem.total_service
    # One path a leg leaves no recourse.
    has_no_recourse = problem.is_vrp or np.allclose(recourse, 0, atol=1e-6 * values.max())
    return values if has_no_recourse else np.asarray(recourse)


def _errors(prefix: str, predicted: Floats, true: Floats, scale: Floats) -> dict[str, float]:
    """The MAE, and the MAPE and R² relative to `scale`."""
    errors = np.abs(predicted - true)
    return {
        f"{prefix}mae": float(errors.mean()),
        f"{prefix}mape": float(100 * (errors / np.maximum(np.abs(scale), 1e-9)).mean()),
        f"{prefix}r2": float(1 - (errors**2).mean() / max(scale.var(), 1e-18)),
    }
