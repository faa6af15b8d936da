"""The demo instance and its input files: cafés in central Helsinki.

The streets and cafés are real, from the OpenStreetMap extract that pyrosm ships. The traffic, time
windows and orders are made up.
"""

import logging
import shutil
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from importlib.resources import as_file, files
from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
from pyrosm import OSM

from mptsp_graph.instances.build import build_instance
from mptsp_graph.instances.network.crs import LON_LAT, reproject
from mptsp_graph.instances.network.network import StreetArrays
from mptsp_graph.instances.network.sources import read_streets
from mptsp_graph.instances.tables.calendar_options import Calendar
from mptsp_graph.instances.traffic.gps.simulation import TrackSimulator
from mptsp_graph.instances.traffic.simulation import simulate_traffic
from mptsp_graph.runtime.files import atomic_path, check_writable
from mptsp_graph.runtime.spreadsheet import write_csv

_CAFES = 30
_SCENARIOS, _HOURS = 60, "07:00-12:00"
_NEAR_METRES = 40
_SLOTS = ("07:30-08:30", "08:30-09:30", "09:30-10:30", None)
_FIRST_DAY, _DAYS, _VEHICLES = "2024-03-04", 20, 3
_FIX_SECONDS, _NOISE_METRES = 10, 8


def helsinki_cafes() -> nx.MultiDiGraph:
    """Build 30 real cafés in simulated traffic, with made-up `slot`, `crates` and `service`."""
    with _extract_path() as path, _without_warnings():
        G = build_instance(path, _cafes(path), scenarios=_SCENARIOS, period="30min", hours=_HOURS)
    orders = _crates(np.random.default_rng(0))
    for cafe, slot, crates in zip(list(G)[1:], _slots(), orders, strict=True):
        G.nodes[cafe].update(slot=slot, crates=crates, service=f"{2 + 2 * crates}min")
    G.graph["name"] = "Cafés of central Helsinki"
    return G


def write_helsinki_inputs(folder: Path) -> list[Path]:
    """Write what a user would start from: streets, a table of stops, and a month of tracks."""
    streets, table, tracks = (
        folder / name for name in ("helsinki.osm.pbf", "cafes.csv", "simulated-tracks")
    )
    for file in (streets, table, tracks / f"{_FIRST_DAY}.csv"):
        check_writable(file)
    with _extract_path() as path, _without_warnings(), atomic_path(streets) as temporary:
        shutil.copyfile(path, temporary)
        cafes, network = _cafes(path), read_streets(path)
    rng = np.random.default_rng(0)
    stops = pd.DataFrame({"id": cafes["id"], "lon": cafes.geometry.x, "lat": cafes.geometry.y})
    stops = stops.round(6).assign(slot=[None, *_slots()], crates=[0, *_crates(rng)])
    with atomic_path(table) as temporary:
        write_csv(stops, temporary)
    for date, fixes in _month_of_tracks(network, stops, rng):
        with atomic_path(tracks / f"{date}.csv") as temporary:
            write_csv(fixes.assign(traffic="simulated"), temporary)
    return [streets, table, tracks]


def _month_of_tracks(
    network: StreetArrays, stops: pd.DataFrame, rng: np.random.Generator
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the date and the simulated GPS fixes of each working day.

    Each day, the cafés are divided among the vehicles at random. More crates make a visit longer.
    """
    calendar = Calendar.parse("30min", "07:00-13:00")
    places = reproject(stops[["lon", "lat"]].to_numpy(), LON_LAT, network.metric_crs)
    seconds = simulate_traffic(network, _DAYS, 0, calendar)
    simulator = TrackSimulator(network, places, seconds, range(*calendar.span, 1800), rng)
    means = 120 + 45 * stops["crates"].to_numpy()
    for day, date in enumerate(pd.bdate_range(_FIRST_DAY, periods=_DAYS).strftime("%Y-%m-%d")):
        fixes = {}
        for vehicle, visited in enumerate(
            np.array_split(1 + rng.permutation(_CAFES - 1), _VEHICLES)
        ):
            # This lognormal factor has a mean of 1.
            service = means[visited] * rng.lognormal(-0.08, 0.4, len(visited))
            departure = 3600 * (7.1 + vehicle + rng.uniform(0, 0.6))
            route = simulator.drive(day, departure, [0, *visited, 0], service)
            fixes[f"simulated {vehicle + 1}"] = simulator.record(
                route, date, _FIX_SECONDS, _NOISE_METRES
            )
        yield date, pd.concat(fixes, names=["vehicle"]).reset_index("vehicle")


def _extract_path() -> AbstractContextManager[Path]:
    return as_file(files("pyrosm") / "data" / "Helsinki.osm.pbf")


def _cafes(path: Path) -> gpd.GeoDataFrame:
    """Choose distinct, named cafés that lie beside a road."""
    cafes = OSM(str(path), engine="in_memory", progress=False).get_pois({"amenity": ["cafe"]})
    cafes = cafes[cafes.geom_type == "Point"].dropna(subset="name").sort_values("id")
    cafes = cafes[~cafes["name"].str.casefold().duplicated()]
    stops = cafes[["name", "geometry"]].rename(columns={"name": "id"})
    snaps = build_instance(path, stops, paths=1, scenarios=1).nodes(data="snap_distance")
    by_the_road = stops[[metres < _NEAR_METRES for _, metres in snaps]]
    return by_the_road.iloc[np.arange(_CAFES) * len(by_the_road) // _CAFES]


def _slots() -> list[str | None]:
    """A window for each café but the first, which is the depot."""
    return [_SLOTS[k % len(_SLOTS)] for k in np.random.default_rng(0).permutation(_CAFES - 1)]


def _crates(rng: np.random.Generator) -> list[int]:
    """What each café but the first has ordered."""
    return list(map(int, rng.integers(1, 6, _CAFES - 1)))


@contextmanager
def _without_warnings() -> Iterator[None]:
    """Silence the warnings about the stops, which the demo's user can do nothing about."""
    logger = logging.getLogger("mptsp_graph.instances")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)
