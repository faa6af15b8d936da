"""An instance as a figure: its paths, how often each is the quickest, and where times vary."""

from collections.abc import Iterable
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from mptsp_graph.export.content.scene import (
    INK,
    Scene,
    padded_bounds,
    planar_projection,
    streets_within,
)
from mptsp_graph.export.figures.axes import add_key, figure_of, size_in_inches
from mptsp_graph.export.figures.base_map import draw_base_map, draw_closures
from mptsp_graph.export.figures.lettering import MUTED, font_for, legible
from mptsp_graph.export.graphs.frames import depot_id
from mptsp_graph.export.graphs.layout import on_a_circle
from mptsp_graph.export.graphs.path_figures import (
    NEIGHBOURS_SHOWN,
    nearby_arcs,
    path_figures,
    paths_between,
    provenance,
    spread,
)
from mptsp_graph.export.styles.colours import spread_classes
from mptsp_graph.model.arrays import PathArrays
from mptsp_graph.model.instance import coordinates
from mptsp_graph.model.street_map import path_points
from mptsp_graph.options.documenting import documented
from mptsp_graph.runtime.aliases import Floats, Ints, StopId
from mptsp_graph.runtime.errors import counted

_EARTH_RADIUS = 6_378_137
# All in inches.
_MAP_SIDE, _MIN_WIDTH, _HEADING, _KEY = 9.0, 8.5, 0.75, 0.95
_MAX_STOPS_NAMED, _NAME_LETTERS = 60, 18
# As shares of their length: the gap between straight paths of one pair, and the widest fan.
_BOW, _MAX_BOW = 0.09, 0.5


@documented
def plot_instance(
    G: nx.MultiDiGraph, ax: Axes | None = None, *, stops: Iterable[StopId] | None = None
) -> Figure:
    """Draw an instance's stops and its alternative paths. No window is opened.

    A path is wider the more often it is the quickest of its pair of stops, and its colour shows how
    much its time varies. With up to 6 stops every pair is drawn. With more, each stop has its paths
    to the 3 nearest, so that instances of any size can be read.

    Parameters
    ----------
    G
        The instance.
    ax
        Matplotlib axes to draw on. If the instance has a CRS, their coordinates are Web Mercator
        (EPSG:3857). The default is a new figure.
    stops
        The ids of the stops to draw. The default is all of them.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, which a notebook displays and `savefig` writes.

    Examples
    --------
    >>> import mptsp_graph as mp
    >>> figure = mp.plot_instance(mp.generate_instance(stops=5, scenarios=4))
    >>> figure.savefig("instance.png")
    """
    paths = paths_between(G, stops)
    nearby = nearby_arcs(paths)
    figures = path_figures(paths, _one_way(paths, nearby))
    scene, lines = _lay_out(G, paths.stops, figures)
    is_new_figure = ax is None
    if ax is None:
        ax = _new_axes(G, scene, _summary(paths, has_all_pairs=len(nearby) == len(paths.origins)))
    draw_base_map(ax, scene, size_in_inches(ax), provenance(G, paths))
    handles = _draw_paths(ax, lines, figures, len(paths.stops))
    handles += _draw_stops(ax, paths.stops, scene.stops, depot_id(G))
    add_key(ax, handles + draw_closures(ax, G, paths.stops), below=is_new_figure)
    return figure_of(ax)


def _one_way(paths: PathArrays, arcs: Ints) -> Ints:
    """Keep one direction of each pair of stops, since the other would be drawn over it."""
    pairs = np.sort(np.column_stack([paths.origins[arcs], paths.destinations[arcs]]), axis=1)
    return arcs[np.sort(np.unique(pairs, axis=0, return_index=True)[1])]


def _lay_out(
    G: nx.MultiDiGraph, stops: list[StopId], figures: pd.DataFrame
) -> tuple[Scene, list[Floats]]:
    """The stops and the streets on a plane, and the line of each row of `figures`."""
    scene = Scene(
        stops=on_a_circle(len(stops)),
        paths=[],
        usual=[],
        vehicles=[],
        streets=[],
        bounds=np.array([[-1.2, -1.2], [1.2, 1.2]]),
        metres_per_unit=None,
        is_schematic=True,
    )
    if coordinates(G) is None:
        place_of = dict(zip(stops, scene.stops, strict=True))
        lines = [np.array([place_of[u], place_of[v]]) for u, v, _ in figures.index]
        return scene, _bowed_apart(lines)
    crs, street_map = G.graph.get("crs"), G.graph.get("street_map")
    places = np.array([(G.nodes[stop]["x"], G.nodes[stop]["y"]) for stop in stops], dtype=float)
    project = planar_projection(crs, places)
    lines = _bowed_apart([project(path_points(G, *edge)) for edge in figures.index])
    in_use = [line for line, share in zip(lines, figures["share"], strict=True) if share > 0]
    bounds = padded_bounds(np.concatenate([project(places), *in_use]), crs)
    # Web Mercator stretches distances by 1 / cos(latitude), which is cosh(y / radius).
    scale = None if crs is None else float(1 / np.cosh(bounds[:, 1].mean() / _EARTH_RADIUS))
    streets = (
        [] if street_map is None else streets_within(street_map, project(street_map.points), bounds)
    )
    scene = replace(scene, stops=project(places), streets=streets, bounds=bounds)
    return replace(scene, metres_per_unit=scale, is_schematic=False), lines


def _bowed_apart(lines: list[Floats]) -> list[Floats]:
    """Fan out the straight lines that have the same ends into curves, so that each one shows."""
    rows_by_ends: dict[bytes, list[int]] = {}
    for row, line in enumerate(lines):
        if len(line) == 2:
            rows_by_ends.setdefault(line.tobytes(), []).append(row)
    along, bowed = np.linspace(0, 1, 21)[:, None], list(lines)
    for rows in rows_by_ends.values():
        start, end = lines[rows[0]]
        sideways = np.array([start[1] - end[1], end[0] - start[0]])
        bows = (np.arange(len(rows)) - (len(rows) - 1) / 2) * min(_BOW, _MAX_BOW / len(rows))
        for row, bow in zip(rows, bows, strict=True):
            bowed[row] = start + along * (end - start) + 4 * along * (1 - along) * bow * sideways
    return bowed


def _summary(paths: PathArrays, *, has_all_pairs: bool) -> str:
    size = f"{counted(len(paths.stops), 'stop')} and {counted(len(paths.keys), 'path')}"
    shown = "every pair" if has_all_pairs else f"each stop and its {NEIGHBOURS_SHOWN} nearest"
    return f"{size}. Drawn: the paths between {shown}, in one direction."


def _new_axes(G: nx.MultiDiGraph, scene: Scene, summary: str) -> Axes:
    """Axes in the shape of the map, with a heading above and room for the key below."""
    width, height = _MAP_SIDE * np.ptp(scene.bounds, axis=0) / scene.span
    width, total_height = max(width, _MIN_WIDTH), _HEADING + height + _KEY
    figure = Figure(figsize=(width, total_height))
    title = legible(str(G.graph.get("name") or ""), 60) or "Instance"
    left, title_y, summary_y = 0.15 / width, 1 - 0.35 / total_height, 1 - 0.6 / total_height
    lettering = {"family": font_for(title), "parse_math": False}
    figure.text(left, title_y, title, lettering, size=15, weight="bold", color=INK)
    figure.text(left, summary_y, summary, size=9.5, color=INK)
    return figure.add_axes((0, _KEY / total_height, 1, height / total_height))


def _draw_paths(
    axes: Axes, lines: list[Floats], figures: pd.DataFrame, stop_count: int
) -> list[Artist]:
    """Draw the paths, the widest first so that none is hidden. Return the key's entries."""
    shares = figures["share"].to_numpy()
    has_alternatives = (shares < 1).any()
    scale = float(np.clip((40 / stop_count) ** 0.4, 0.35, 1.3)) * (1 if has_alternatives else 0.4)

    def width(share: float) -> float:
        return scale * (0.5 + 3.5 * share)

    classes = spread_classes(spread(figures))
    class_of = np.searchsorted(classes.limits, spread(figures), side="right")
    order = np.argsort(-shares, kind="stable")
    collection = LineCollection(
        [lines[row] for row in order],
        colors=[classes.colours[class_of[row]] for row in order],
        linewidths=[width(shares[row]) for row in order],
        zorder=3,
    )
    collection.set(capstyle="round", joinstyle="round")
    axes.add_collection(collection)
    handles: list[Artist] = [
        Line2D([], [], color=classes.colours[k], lw=3, label=classes.labels[k])
        for k in np.unique(class_of)
    ]
    if has_alternatives:
        examples = {"Always": 1, "Half the time": 0.5, "Never": 0}
        handles += [
            Line2D([], [], color=MUTED, lw=width(share), label=f"{word} the quickest path")
            for word, share in examples.items()
        ]
    return handles


def _draw_stops(axes: Axes, stops: list[StopId], places: Floats, depot: StopId) -> list[Artist]:
    """Draw the stops, with as many ids as do not overlap. Return the key's entries."""
    is_few = len(stops) <= _MAX_STOPS_NAMED
    x, y = places.T
    axes.scatter(x, y, s=26 if is_few else 7, color="white", edgecolors=INK, zorder=5)
    if is_few:
        _name_stops(axes, stops, places)
    if depot not in stops:
        return []
    x, y = places[stops.index(depot)]
    return list(axes.plot(x, y, "s", color=INK, ms=9, mec="white", zorder=6, label="Depot"))


def _name_stops(axes: Axes, stops: list[StopId], places: Floats) -> None:
    taken: list[Bbox] = []
    left, right = axes.get_xlim()
    for stop, place in zip(stops, places, strict=True):
        name = legible(str(stop), _NAME_LETTERS)
        is_at_right_edge = place[0] > right - 0.15 * (right - left)
        offset, alignment = ((-5, 4), "right") if is_at_right_edge else ((5, 4), "left")
        label = axes.annotate(name, tuple(place), offset, textcoords="offset points", ha=alignment)
        label.set(size=7.5, color=INK, family=font_for(name), parse_math=False, zorder=7)
        label.set_path_effects([withStroke(linewidth=2, foreground="white")])
        box = label.get_window_extent()
        if box.count_overlaps(taken):
            label.remove()
        else:
            taken.append(box)
