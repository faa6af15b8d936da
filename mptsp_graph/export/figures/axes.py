"""Draw on axes that the user gives."""

from typing import cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mptsp_graph.export.figures.lettering import font_for
from mptsp_graph.runtime.aliases import Floats
from mptsp_graph.runtime.errors import InputError


def figure_of(axes: Axes) -> Figure:
    """The whole figure that holds `axes`."""
    if not isinstance(axes, Axes):
        raise InputError(
            f"`ax` must be one Matplotlib Axes, and is of type {type(axes).__name__}. Get one "
            "with `figure, ax = matplotlib.pyplot.subplots()`."
        )
    return cast(Figure, axes.figure.figure)  # The first `figure` may be a subfigure.


def size_in_inches(axes: Axes) -> Floats:
    """The width and the height of `axes`."""
    dots_per_inch = figure_of(axes).dpi
    return np.asarray(axes.bbox.size / dots_per_inch)


def add_key(axes: Axes, handles: list[Artist]) -> None:
    """Put a map's key below it, in as many columns as fit."""
    columns = max(1, int(size_in_inches(axes)[0] / 2.7))
    key = axes.legend(
        handles=handles,
        loc="upper left",
        bbox_to_anchor=(0, 0),
        ncols=columns,
        frameon=False,
        fontsize=8.5,
    )
    for text in key.get_texts():
        text.set(parse_math=False, family=font_for(text.get_text()))
