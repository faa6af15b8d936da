"""Plots of a surrogate: predicted against true values of good tours, and its learning curve."""

from typing import Any

import numpy as np
from bokeh.models import NumeralTickFormatter

from mptsp_graph.export.content.scene import DETOUR_COLOUR, ROUTE_COLOUR
from mptsp_graph.export.pages.rendering import chart
from mptsp_graph.runtime.aliases import Floats, Ints
from mptsp_graph.surrogates.comparison.good_tours import TourFit

_POINTS_DRAWN = 500


def ranking_plot(fit: TourFit) -> Any:
    """Plot the predicted value of each good tour against its value on the test scenarios.

    Each is shown as its distance from the mean of its route's tours, which removes a common bias,
    as a share of their true mean.
    """
    drawn = np.random.default_rng(0).permutation(len(fit.routes))[:_POINTS_DRAWN]
    scale = np.maximum(_route_means(fit.on_unseen, fit.routes), 1e-9)
    true, predicted = (
        ((values - _route_means(values, fit.routes)) / scale)[drawn]
        for values in (fit.on_unseen, fit.predicted)
    )
    plot = chart(height=240, x_axis_label="Cost on the unseen scenarios", y_axis_label="Predicted")
    plot.axis.formatter = NumeralTickFormatter(format="+0.[00]%")
    plot.axis.ticker.desired_num_ticks = 4
    ends = [true.min(), true.max()]
    plot.line(ends, ends, color="#9aa5b1", line_dash="dashed")
    plot.scatter(true, predicted, size=5, alpha=0.4, line_color=None, color=ROUTE_COLOUR)
    return plot


def _route_means(values: Floats, routes: Ints) -> Floats:
    """For each value, the mean of those with the same route number."""
    return np.asarray((np.bincount(routes, values) / np.bincount(routes))[routes])


def learning_plot(history: list[tuple[float, float]]) -> Any:
    """The training and validation loss by epoch."""
    plot = chart(height=240, x_axis_label="Epoch", y_axis_label="Loss", y_axis_type="log")
    epochs = np.arange(1, len(history) + 1)
    curves = {"training": ROUTE_COLOUR, "validation": DETOUR_COLOUR}
    for losses, (name, colour) in zip(np.array(history).T, curves.items(), strict=True):
        plot.line(epochs, losses, color=colour, line_width=2, legend_label=name)
    plot.legend.border_line_color = None
    return plot
