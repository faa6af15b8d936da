"""Write an instance's stops, paths and closures to a GeoPackage, with their styles."""

from collections.abc import Iterable
from pathlib import Path

import networkx as nx
import numpy as np

from mptsp_graph.export.graphs.frames import paths_frame, stops_frame
from mptsp_graph.export.graphs.path_figures import nearby_arcs, paths_between, provenance, spread
from mptsp_graph.export.layers.geopackage import LayerSet, check_geopackage, write_layers
from mptsp_graph.export.layers.shapes import closures_frame
from mptsp_graph.export.styles import instance as styles
from mptsp_graph.export.styles.colours import spread_classes
from mptsp_graph.export.styles.storing import style_writer
from mptsp_graph.runtime.aliases import StopId
from mptsp_graph.runtime.files import check_writable
from mptsp_graph.runtime.names import free_name

# A plan has stops and closures too. With layer names of their own, neither replaces the other.
_TABLE_NAMES = {
    "instance_stops": "stops",
    "instance_paths": "paths",
    "instance_closures": "closures",
}


def write_instance_layers(G: nx.MultiDiGraph, path: Path, stops: Iterable[StopId] | None) -> None:
    """Write the layers in the instance's CRS, in place of those of an earlier instance."""
    check_writable(path)
    check_geopackage(path)
    paths = paths_between(G, stops)
    lines = paths_frame(G, paths).reset_index().astype(dict.fromkeys(["u", "v", "key"], "string"))
    spread_column, nearby_column = free_name("spread", lines), free_name("is_nearby", lines)
    lines[spread_column] = spread(lines)
    lines[nearby_column] = np.isin(np.arange(len(lines)), paths.paths_of(nearby_arcs(paths)))
    classes = spread_classes(spread(lines[lines[nearby_column]]))
    frames = {
        "instance_stops": stops_frame(G, paths.stops).reset_index().astype({"stop": "string"}),
        "instance_paths": lines,
    }
    layer_styles = {
        "instance_stops": styles.stops_style(),
        "instance_paths": styles.paths_style(spread_column, nearby_column, classes),
    }
    if (closures := closures_frame(G)) is not None:
        frames["instance_closures"] = closures
        layer_styles["instance_closures"] = styles.closures_style(closures)
    layers = LayerSet(
        frames,
        replaces=_TABLE_NAMES,
        description=provenance(G, paths),
        geometry_types={"instance_stops": "Point", "instance_paths": "LineString"},
        before_commit=style_writer(layer_styles),
        table_names=_TABLE_NAMES,
    )
    write_layers(path, layers)
