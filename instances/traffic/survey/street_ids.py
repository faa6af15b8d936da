"""Name streets in an exported table of traffic, so that reading it finds the same streets."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from mptsp_graph.instances.network.crs import LON_LAT
from mptsp_graph.instances.network.simplifying import StreetsWithPieces
from mptsp_graph.runtime.aliases import Ints


def end_ids(network: StreetsWithPieces) -> tuple[np.ndarray, np.ndarray]:
    """Return the node ids of each street's tail and head as text, empty if the map has none."""
    pieces, ids = network.pieces, network.pieces.node_ids.astype(str)
    usable = np.flatnonzero(network.piece_streets >= 0)
    streets = network.piece_streets[usable].astype(np.int64)
    starts, ends = (streets * len(ids) + pieces.rows[end][usable] for end in ("tail", "head"))
    # A street ends at the node where none of its pieces starts. A loop ends where it begins.
    tails = pieces.rows["tail"][network.first_pieces]
    heads, is_last = tails.copy(), ~np.isin(ends, starts)
    heads[streets[is_last]] = pieces.rows["head"][usable[is_last]]
    return ids[tails], ids[heads]


def street_rows(network: StreetsWithPieces, streets: Ints, lines: gpd.GeoSeries) -> pd.DataFrame:
    """Return rows that identify the streets, in their order. Each row stands for a `share` of a
    `street`.

    A street is identified by its end nodes and its way. If those are ambiguous, each of its pieces
    gets a row. If the map has no node ids, every street is identified by its geometry as WKT.
    """
    pieces, (tails, heads) = network.pieces, end_ids(network)
    ways = np.array([way[0] if way else "" for way in network.of_street("ways")])
    whole = pd.DataFrame({"u": tails, "v": heads, "osm_way_id": ways})
    is_unambiguous = ~whole.duplicated(keep=False).to_numpy() & (tails != heads) & (ways != "")
    is_wanted = np.isin(network.piece_streets, streets)
    listed_pieces = np.flatnonzero(is_wanted & ~is_unambiguous[network.piece_streets])
    street_of_piece, ids = network.piece_streets[listed_pieces], pieces.node_ids.astype(str)
    by_piece = {
        "u": ids[pieces.rows["tail"][listed_pieces]],
        "v": ids[pieces.rows["head"][listed_pieces]],
        "osm_way_id": ways[street_of_piece],
        "key": pieces.rows["key"][listed_pieces],
        "street": street_of_piece,
        "share": network.piece_metres[listed_pieces] / network.metres[street_of_piece],
    }
    unambiguous = streets[is_unambiguous[streets]]
    keys = pieces.rows["key"][network.first_pieces[unambiguous]]
    rows = pd.concat(
        [
            whole.iloc[unambiguous].assign(key=keys, street=unambiguous, share=1.0),
            pd.DataFrame(by_piece),
        ]
    )
    if pieces.layer or (rows[["u", "v"]] == "").any(axis=None):
        wkt = shapely.to_wkt(lines[streets].to_crs(LON_LAT).to_numpy(), rounding_precision=7)
        return pd.DataFrame({"wkt": wkt, "street": streets, "share": 1.0})
    uninformative = [
        name
        for name, default in (("key", "0"), ("osm_way_id", ""))
        if (rows[name] == default).all()
    ]
    return rows.drop(columns=uninformative).sort_values("street", kind="stable")
