"""The trade-off between the mean and the bad days, as a figure."""

import pandas as pd
from matplotlib.figure import Figure

from mptsp_graph.export.content.ticks import duration_ticks
from mptsp_graph.model.instance import TRAFFIC_LABELS
from mptsp_graph.options.documenting import documented
from mptsp_graph.runtime.errors import InputError


@documented
def plot_tradeoff(table: pd.DataFrame) -> Figure:
    """Plot the expected time of each plan against its CVaR, the mean of its worst days.

    Parameters
    ----------
    table
        The table that `tradeoff` returns.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, with a point for each plan. No window is opened.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> G = mp.generate_instance(stops=4, scenarios=20)
    >>> figure = mp.plot_tradeoff(mp.tradeoff(G, time_limit=1))
    >>> figure.axes[0].get_xlabel()
    'Expected time'
    """
    if table.empty or not {"weight", "expected_time", "cvar"} <= {*table} or not table.attrs:
        raise InputError("plot_tradeoff draws the table that tradeoff(G) returns. Give that.")
    figure = Figure(figsize=(7.5, 4.8), layout="constrained")
    axes = figure.subplots()
    axes.step(table.expected_time, table.cvar, color="#9aa5b1", where="post")
    first = table.iloc[0]
    for row in table.itertuples():
        mean, bad = row.expected_time / first.expected_time - 1, row.cvar / first.cvar - 1
        change = f"mean {mean:+.1%}, bad days {bad:+.1%}" if row.Index else "quickest on average"
        axes.plot(row.expected_time, row.cvar, "o", label=f"weight {row.weight:g}: {change}")
    axes.legend(frameon=False, fontsize=9)
    axes.set_title(
        f"What safer days cost on average ({TRAFFIC_LABELS[table.attrs['traffic']]})", loc="left"
    )
    axes.set_xlabel("Expected cost" if table.attrs.get("in_money") else "Expected time")
    axes.set_ylabel(f"Mean of the worst {100 * (1 - table.attrs['alpha']):.3g}% of days")
    axes.margins(0.1, 0.25)
    for axis in (axes.xaxis, axes.yaxis):
        ticks = duration_ticks(*axis.get_view_interval(), table.attrs["time_unit"], most=5)
        axis.set_ticks(list(ticks), list(ticks.values()))
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    return figure
