"""Small street networks and stops for tests, placed by column and row on a grid."""

from xml.sax.saxutils import quoteattr

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely

WEST, SOUTH, BLOCK = 7.0, 45.0, 0.002


def place(column, row):
    """Return the longitude and latitude of a grid position."""
    return WEST + column * BLOCK, SOUTH + row * BLOCK


def grid_town(side=6):
    """Make a grid whose node ids are `100 + 10·column + row`. Rows 1 and 3 run east only."""
    G = nx.MultiDiGraph(crs="EPSG:4326")
    for column, row in np.ndindex(side, side):
        x, y = place(column, row)
        G.add_node(100 + 10 * column + row, x=x, y=y)
    for node in list(G):
        column, row = divmod(node - 100, 10)
        for other, way, one_way in (
            (node + 10, 500 + row, row in (1, 3)),
            (node + 1, 600 + column, False),
        ):
            if other in G:
                G.add_edge(node, other, highway="residential", osmid=way)
                if not one_way:
                    G.add_edge(other, node, highway="residential", osmid=way)
    return G


def town_stops():
    """Return seven stops in the grid town, some with ids that are easy to misread."""
    places = [(0, 0), (2.5, 1.05), (4.9, 4.4), (1.3, 3), (3, 4.5), (4.5, 0.1), (0.1, 4.5)]
    return gpd.GeoDataFrame(
        {"id": ["depot", "007", "Café São João", "d", "e", "f", "g"], "crates": range(7)},
        geometry=[shapely.Point(place(*position)) for position in places],
        crs=4326,
    )


def stops_at(**places):
    """Return a table of stops from keywords such as `depot=(column, row)`."""
    return pd.DataFrame(
        [(name, *place(*position)) for name, position in places.items()],
        columns=["id", "lon", "lat"],
    )


def osm_xml(nodes, ways, restrictions=(), node_tags=None):
    """Return the XML of an OpenStreetMap extract.

    `nodes` maps an id to `(column, row)`. Each way is `(node_ids, tags)`, and ways are numbered
    from 1. Each turn restriction is `(from_way, via, to_way, tags)`, where `via` is a node or a
    list of ways.
    """

    def tagged(tags):
        return [f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in tags.items()]

    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">']
    for node, position in nodes.items():
        lines.append('<node id="{}" lon="{:.7f}" lat="{:.7f}">'.format(node, *place(*position)))
        lines += [*tagged((node_tags or {}).get(node, {})), "</node>"]
    for number, (refs, tags) in enumerate(ways, start=1):
        lines += [f'<way id="{number}">', *(f'<nd ref="{ref}"/>' for ref in refs)]
        lines += [*tagged(tags), "</way>"]
    for number, (start, via, end, tags) in enumerate(restrictions, start=1):
        middle = [("way", way) for way in via] if isinstance(via, list) else [("node", via)]
        members = [
            ("way", start, "from"),
            *((*element, "via") for element in middle),
            ("way", end, "to"),
        ]
        lines.append(f'<relation id="{number}">')
        lines += ['<member type="{}" ref="{}" role="{}"/>'.format(*member) for member in members]
        lines += [*tagged({"type": "restriction"} | tags), "</relation>"]
    return "\n".join([*lines, "</osm>"])


def osm_file(folder, *arguments, **options):
    """Write the result of `osm_xml` to town.osm in `folder`, and return its path."""
    path = folder / "town.osm"
    path.write_text(osm_xml(*arguments, **options), encoding="utf-8")
    return path
