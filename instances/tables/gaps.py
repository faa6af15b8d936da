"""The median rule, which fills the gaps in a table of times."""

import numpy as np
import pandas as pd

from mptsp_graph.runtime.aliases import Floats, Ints


def fill_gaps(values: Floats, classes: Ints | None = None) -> Floats:
    """Fill each NaN with its row's usual value times that scenario's level over all rows.

    Both are medians. `values` is rows × scenarios, or rows × scenarios × periods. A row that is
    all gaps has the usual value of its class.
    """
    logs = pd.DataFrame(np.log(values.reshape(len(values), -1)))
    of_scenario = logs.sub(logs.median(axis=1), axis=0).median().fillna(0)
    of_row = logs.sub(of_scenario).median(axis=1)
    classes = np.zeros(len(values), int) if classes is None else classes
    of_class = of_row.groupby(classes).transform("median").fillna(of_row.median())
    usual = np.add.outer(of_row.fillna(of_class).to_numpy(), of_scenario.to_numpy())
    return np.where(np.isnan(values), np.exp(usual).reshape(values.shape), values)
