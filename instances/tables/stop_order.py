"""A user's own order of stops."""

import numpy as np

from mptsp_graph.instances.tables.table import read_table
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.files import reading

_ID = ("stop", "id", "stop_id", "name")
_SEQUENCE = ("sequence", "seq", "order")


def read_order(path: FilePath, stops: list[str]) -> list[str]:
    """Read ids from a table with a `stop` or `id` column, or from a bare list of them."""
    with reading(path, "an order of stops"):
        table = read_table(path, [*_ID, *_SEQUENCE], header_only_is_fine=True)
        heading = [str(name) for name in table.frame.columns]
        if table.frame.empty:
            return heading
        if len(heading) == 1:
            return [*(heading if heading[0] in stops else []), *table.labels(heading[0])]
        ids = table.labels(table.require(_ID))
        if sequence := table.find(_SEQUENCE):
            ranks = table.numbers(sequence)
            table.refuse(np.isnan(ranks), sequence, "is empty. Number every stop")
            ids = ids.iloc[np.argsort(ranks, kind="stable")]
        return list(ids)
