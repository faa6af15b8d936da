"""Judge many tours of one van at once, by the search's own compiled driving."""

import numpy as np

from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.runtime.compiled import lean
from mptsp_graph.solvers.day.rules import Day, Rules
from mptsp_graph.solvers.day.stepping import Progress, judge, set_out, step
from mptsp_graph.solvers.day.tables import Table


def score_tours(day: Day, tours: Ints, departure: float) -> Floats:
    """A row of `Progress.sums` for each tour (a row that begins at the start)."""
    visits = np.ascontiguousarray(tours[:, 1 : len(day.visits) + 1], dtype=np.int64)
    progress = Progress.of(2, day.table)
    scores = np.empty((len(tours), progress.sums.shape[1]))
    _score(day.table, day.rules, progress, visits, float(departure), scores)
    return scores


@lean
def _score(
    table: Table, rules: Rules, progress: Progress, visits: Ints, departure: float, scores: Floats
) -> None:
    set_out(rules, progress, 0, departure)
    size, end = visits.shape[1], len(rules.service) - 1
    for tour in range(len(visits)):
        last = rules.start
        for place in range(size + 1):
            stop = int(visits[tour, place]) if place < size else end
            step(table, rules, progress, min(place, 1), 1, last, stop)
            last = stop
        judge(table, rules, progress, 1, departure)
        for column in range(scores.shape[1]):
            scores[tour, column] = progress.sums[1, column]
