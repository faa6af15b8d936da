"""Draw on axes that the user gives."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mptsp_graph.export.figures.lettering import font_for
from mptsp_graph.runtime.aliases import Floats


def figure_of(axes: Axes) -> Figure:
    """The whole figure that holds `axes`."""
    return axes.figure.figure  # The first `figure` may be a subfigure.


def size_in_inches(axes: Axes) -> Floats:
    """The width and the height of `axes`."""
    dots_per_inch = figure_of(axes).dpi
    return np.array([axes.bbox.width / dots_per_inch, axes.bbox.height / dots_per_inch])


def add_key(axes: Axes, handles: list[Artist], *, below: bool = False) -> None:
    """Put a map's key in its emptiest part or, if the figure has room there, `below` it."""
    if below:
        key = axes.legend(
            handles=handles, loc="upper left", bbox_to_anchor=(0, 0), ncols=3, fontsize=8.5
        )
        key.set_frame_on(False)
    else:
        # The top and the bottom of the map are left to the scale bar and the credits.
        room = (0, 0.1, 1, 0.8)
        key = axes.legend(
            handles=handles, loc="best", bbox_to_anchor=room, fontsize=7, edgecolor="none"
        )
    key.set_zorder(10)
    for text in key.get_texts():
        text.set(parse_math=False, family=font_for(text.get_text()))
