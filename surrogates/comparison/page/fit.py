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

    Both are relative to the mean of the tours of the same route, which removes a common bias.
    """
    drawn = np.random.default_rng(0).permutation(len(fit.routes))[:_POINTS_DRAWN]
    true, predicted = (
        _against_mean(values, fit.routes)[drawn] for values in (fit.on_unseen, fit.predicted)
    )
    plot = chart(height=240, x_axis_label="Cost on the unseen scenarios", y_axis_label="Predicted")
    plot.axis.formatter = NumeralTickFormatter(format="+0.[00]%")
    plot.axis.ticker.desired_num_ticks = 4
    ends = [true.min(), true.max()]
    plot.line(ends, ends, color="#9aa5b1", line_dash="dashed")
    plot.scatter(true, predicted, size=5, alpha=0.4, line_color=None, color=ROUTE_COLOUR)
    return plot


def _against_mean(values: Floats, routes: Ints) -> Floats:
    """Each value's relative difference from the mean of those with the same route number."""
    route = np.unique(routes, return_inverse=True)[1]
    means = (np.bincount(route, values) / np.bincount(route))[route]
    return np.asarray((values - means) / np.maximum(np.abs(means), 1e-9))


def learning_plot(history: list[tuple[float, float]]) -> Any:
    """The training and validation loss by epoch."""
    plot = chart(height=240, x_axis_label="Epoch", y_axis_label="Loss", y_axis_type="log")
    epochs = np.arange(1, len(history) + 1)
    curves = {"training": ROUTE_COLOUR, "validation": DETOUR_COLOUR}
    for losses, (name, colour) in zip(np.array(history).T, curves.items(), strict=True):
        plot.line(epochs, losses, color=colour, line_width=2, legend_label=name)
    plot.legend.border_line_color = None
    return plot
