"""The gap between two methods, and the interval of a mean over repeated runs."""

from typing import Any

import pandas as pd
from scipy.special import stdtrit

from mptsp_graph.model.objective import Objective


def gap_percent(values: pd.Series, reference: Any, objective: Objective) -> pd.Series:
    """The paper's GAP: by how many percent the values exceed the reference.

    A chance may be 0, so for the on-time objective the gap is a difference in percentage points.
    """
    difference = 100 * (values - reference)
    return difference if objective.terms.late else (difference / reference).mask(difference == 0, 0)


def half_width(values: pd.Series) -> float:
    """Half the 95% confidence interval of a mean, by Student's t. NaN for a single value."""
    return float(stdtrit(values.count() - 1, 0.975) * values.sem())
