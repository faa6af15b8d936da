"""`Network`: streets with their travel times, built once for many instances."""

from pathlib import Path

import geopandas as gpd
import numpy as np

from mptsp_graph.instances.network_dataset.content import NetworkContent
from mptsp_graph.instances.network_dataset.layout import write_content
from mptsp_graph.options.building import NETWORK_ENDING
from mptsp_graph.runtime.aliases import FilePath
from mptsp_graph.runtime.errors import InputError, counted
from mptsp_graph.runtime.files import output_ending

# Percentiles are taken in blocks of streets, since NumPy copies the array to sort it.
_STREETS_PER_BLOCK = 4096


class Network:
    """Streets with their travel times in every scenario, from which instances are built.

    Make one with `build_network`, or open one with `read_network`, and give it to `build_instance`
    with the day's stops. Every instance from one network has the same scenarios, and the same time
    on each street.
    """

    def __init__(self, content: NetworkContent) -> None:
        if not isinstance(content, NetworkContent):
            raise InputError("Make a Network with build_network, or open one with read_network.")
        self._content = content

    def __repr__(self) -> str:
        totals = self._content.totals()
        traffic = counted(totals["scenarios"], f"{totals['traffic']} scenario")
        if totals["periods"]:
            traffic += f" of {counted(totals['periods'], 'period')}"
        return f"<Network of {counted(totals['streets'], 'street')}, with {traffic}>"

    def save(self, path: FilePath) -> None:
        """Write the network to a file, which `read_network` opens.

        An existing file is replaced only once the new one is complete.

        Parameters
        ----------
        path
            The file, ending in `.network`.
        """
        output_ending(path, [NETWORK_ENDING])
        write_content(self._content, Path(path))

    def to_gdf(self) -> gpd.GeoDataFrame:
        """Return the streets as lines, with their lengths and travel times.

        Returns
        -------
        geopandas.GeoDataFrame
            A row for each direction of each street, drawn in the direction of travel. `u` and `v`
            number its junctions, `name` and `way_id` are the map's, and `length` is in metres.
            `free_flow_time`, `mean_time`, `time_p10`, `time_p50` and `time_p90` are in seconds,
            over all scenarios and periods. `observed_share` is how much its times rest on
            observations, from 0 to 1.
        """
        streets = self._content.streets
        seconds = self._content.seconds.reshape(len(streets.tails), -1)
        blocks = np.split(seconds, range(_STREETS_PER_BLOCK, len(seconds), _STREETS_PER_BLOCK))
        p10, p50, p90 = np.hstack([np.percentile(block, (10, 50, 90), axis=1) for block in blocks])
        columns = {
            "u": streets.tails,
            "v": streets.heads,
            "name": streets.of_street("name"),
            "way_id": [",".join(ways) for ways in streets.of_street("ways")],
            "length": streets.metres,
            "free_flow_time": streets.free_seconds,
            "mean_time": seconds.mean(axis=1, dtype=float),
            "time_p10": p10,
            "time_p50": p50,
            "time_p90": p90,
            "observed_share": self._content.observed,
        }
        return gpd.GeoDataFrame(columns, geometry=streets.lines.copy(), crs=streets.crs, copy=True)


def content_of(network: Network) -> NetworkContent:
    """Return a network's arrays, which are not part of the public interface."""
    return network._content
