"""The figure of `Surrogate.plot`: a learning curve, and predicted against true values."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import counted

_BLUE, _ORANGE, _GREY = "#0072b2", "#d55e00", "#6b7280"
# Losses that span more than this ratio are drawn on a logarithmic axis.
_LOG_SCALE_RATIO = 10


class _NotebookFigure(Figure):
    """A figure that a notebook shows as a picture even if `pyplot` was never imported."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def fit_figure(
    title: str,
    history: Sequence[tuple[float, float]],
    true: Floats,
    predicted: Floats,
    time_unit: str | None,
) -> Figure:
    """Draw the losses of each epoch beside the predictions for some tours."""
    figure = _NotebookFigure(figsize=(10, 4.4), layout="constrained")
    figure.suptitle(title, parse_math=False)
    curve, scatter = figure.subplots(1, 2)
    _draw_learning_curve(curve, history)
    _draw_predictions(scatter, true, predicted, time_unit)
    for axes in (curve, scatter):
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _draw_learning_curve(axes: Axes, history: Sequence[tuple[float, float]]) -> None:
    axes.set_title("Learning curve", loc="left")
    if not history:
        reason = "This model is not trained in epochs,\nso it has no learning curve."
        axes.text(0.5, 0.5, reason, ha="center", va="center", color=_GREY)
        axes.set_axis_off()
        return
    losses, epochs = np.array(history), np.arange(1, len(history) + 1)
    axes.plot(epochs, losses[:, 0], ".-", color=_BLUE, label="training")
    axes.plot(epochs, losses[:, 1], ".--", color=_ORANGE, label="validation")
    if 0 < _LOG_SCALE_RATIO * losses.min() < losses.max():
        axes.set_yscale("log")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="Epoch", ylabel="Loss")
    axes.legend(frameon=False)


def _draw_predictions(axes: Axes, true: Floats, predicted: Floats, time_unit: str | None) -> None:
    unit = f" ({time_unit})" if time_unit else ""
    error = np.abs(predicted - true).mean()
    axes.set_title(
        f"{counted(len(true), 'sampled tour')}: mean absolute error {error:,.1f} {time_unit or ''}",
        loc="left",
    )
    axes.scatter(true, predicted, s=10, alpha=0.5, color=_BLUE, linewidths=0)
    axes.axline((true[0], true[0]), slope=1, color=_GREY, linewidth=1, label="predicted = true")
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.set(xlabel=f"True value{unit}", ylabel=f"Predicted value{unit}")
    axes.legend(frameon=False, loc="upper left")
