"""How a table of traffic names each street, so that reading it finds the same one again."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from mptsp_graph.instances.network.crs import LON_LAT
from mptsp_graph.instances.network.network import Network
from mptsp_graph.runtime.aliases import Ints


def end_ids(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """The ids of each street's two ends as text, empty where the map has none."""
    pieces, ids = network.pieces, network.pieces.node_ids.astype(str)
    usable = np.flatnonzero(network.piece_streets >= 0)
    streets = network.piece_streets[usable].astype(np.int64)
    starts, ends = (streets * len(ids) + pieces.rows[end][usable] for end in ("tail", "head"))
    # A street ends at the node where none of its pieces starts. A loop ends where it begins.
    tails = pieces.rows["tail"][network.first_pieces]
    heads, is_last = tails.copy(), ~np.isin(ends, starts)
    heads[streets[is_last]] = pieces.rows["head"][usable[is_last]]
    return ids[tails], ids[heads]


def street_rows(network: Network, streets: Ints, lines: gpd.GeoSeries) -> pd.DataFrame:
    """Rows that each name a `share` of a `street`, in the streets' order.

    A street is named by its ends. Where they could mean another one too, each of its pieces has a
    row. If the map has no ids to do that with, every street is named by its line.
    """
    pieces, (tails, heads) = network.pieces, end_ids(network)
    ways = np.array([way[0] if way else "" for way in network.of_street("ways")])
    whole = pd.DataFrame({"u": tails, "v": heads, "osm_way_id": ways})
    is_clear = ~whole.duplicated(keep=False).to_numpy() & (tails != heads) & (ways != "")
    is_wanted = np.isin(network.piece_streets, streets)
    parts = np.flatnonzero(is_wanted & ~is_clear[network.piece_streets])
    street_of_piece, ids = network.piece_streets[parts], pieces.node_ids.astype(str)
    by_piece = {
        "u": ids[pieces.rows["tail"][parts]],
        "v": ids[pieces.rows["head"][parts]],
        "osm_way_id": ways[street_of_piece],
        "key": pieces.rows["key"][parts],
        "street": street_of_piece,
        "share": network.piece_metres[parts] / network.metres[street_of_piece],
    }
    clear = streets[is_clear[streets]]
    keys = pieces.rows["key"][network.first_pieces[clear]]
    rows = pd.concat(
        [whole.iloc[clear].assign(key=keys, street=clear, share=1.0), pd.DataFrame(by_piece)]
    )
    if pieces.layer or (rows[["u", "v"]] == "").any(axis=None):
        drawn = shapely.to_wkt(lines[streets].to_crs(LON_LAT).to_numpy(), rounding_precision=7)
        return pd.DataFrame({"wkt": drawn, "street": streets, "share": 1.0})
    idle = [
        name for name, usual in (("key", "0"), ("osm_way_id", "")) if (rows[name] == usual).all()
    ]
    return rows.drop(columns=idle).sort_values("street", kind="stable")
