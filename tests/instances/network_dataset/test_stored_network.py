"""A network that is built once gives the instances that one step gives, and survives its file."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.instances.network_dataset import builder
from mptsp_graph.model.visits.log import VisitLog
from mptsp_graph.options.building import NetworkOptions
from mptsp_graph.runtime.archive import read_archive, write_archive
from tests.towns import grid_town, osm_file, stops_at, town_stops
from tests.tracks import fixes_along, ladder

V4 = Path(__file__).parents[2] / "fixtures" / "v4"
STREET = {"highway": "residential"}
NEAR = stops_at(depot=(0.5, 0.05), a=(3, 0.5), b=(1.5, 1))
LADDER_STOPS = stops_at(depot=(0.5, 0), shop=(3, 0.02), far=(7, 2))


def long_town(folder, length=60):
    """Two parallel roads of 9 km, with a rung at each block: far more than `NEAR` needs."""
    nodes = {2 * column + row + 1: (column, row) for column in range(length) for row in (0, 1)}
    ways = [([k, k + 2], STREET) for k in nodes if k + 2 in nodes]
    ways += [([k, k + 1], STREET) for k in nodes if k % 2]
    return osm_file(folder, nodes, ways, [(1, 3, 3, {"restriction": "no_straight_on"})])


def speeds():
    """Observations on a third of `long_town`, which is slower the further it is from `NEAR`."""
    tails, rng = np.arange(1, 118, 3), np.random.default_rng(0)
    days = {day: (20 + tails) * rng.uniform(1, 2, len(tails)) for day in ("mon", "tue", "wed")}
    return pd.DataFrame({"u": tails, "v": tails + 2, **days})


def tracks():
    """Two days on `ladder`, each with a stay of 5 minutes at the shop."""
    knots = [(0, 0, 0), (60, 3, 0), (360, 3, 0), (460, 8, 0)]
    return pd.concat(fixes_along(knots, start=f"2024-03-0{day} 08:00") for day in (4, 5))


def as_bytes(G, folder):
    mp.write_instance(G, folder / "instance.mptsp")
    return (folder / "instance.mptsp").read_bytes()


def stored(network, folder):
    network.save(folder / "town.network")
    return folder / "town.network"


@pytest.fixture
def large_maps(monkeypatch):
    """Treat every map as too large to be read whole."""
    monkeypatch.setattr(builder, "_MAX_CITY_PIECES", 0)


@pytest.fixture(scope="module")
def network():
    return mp.build_network(grid_town(), scenarios=4, period="1h", hours="07:00-10:00", seed=2)


@pytest.mark.parametrize(
    "options",
    [
        {"scenarios": 5},
        {"scenarios": 3, "period": "1h", "hours": "07:00-10:00", "seed": 7},
        {"traffic": speeds()},
        {"traffic": speeds(), "fill": "nearby", "seed": 3},
    ],
    ids=["simulated", "periods", "median", "nearby"],
)
def test_an_instance_equals_the_one_built_in_one_step(tmp_path, options):
    town = long_town(tmp_path)
    G, network = mp.build_instance(town, NEAR, **options), mp.build_network(town, **options)
    assert len(G.graph["street_map"].road_rank) < len(network.to_gdf()) / 2
    for source in (network, stored(network, tmp_path)):
        assert as_bytes(mp.build_instance(source, NEAR), tmp_path) == as_bytes(G, tmp_path)


def test_so_does_one_with_tracks_and_visits(tmp_path):
    town, options = ladder(tmp_path), {"traffic": tracks(), "period": "15min"}
    path = stored(mp.build_network(town, stops=LADDER_STOPS, **options), tmp_path)
    G = mp.build_instance(path, LADDER_STOPS)
    assert VisitLog.of(G).durations == {"shop": approx([300, 300], abs=10)}
    one_step = mp.build_instance(town, LADDER_STOPS, **options)
    assert as_bytes(G, tmp_path) == as_bytes(one_step, tmp_path)
    assert "vehicle 7".encode("utf-32-le") not in path.read_bytes()
    assert b"vehicle 7" not in path.read_bytes()
    with np.load(path, allow_pickle=False) as arrays:
        assert max(len(arrays[name]) for name in arrays if name != "header.json") < 100  # No fixes


def test_visits_follow_the_place_and_not_a_reused_id(tmp_path):
    network = mp.build_network(ladder(tmp_path), stops=LADDER_STOPS, traffic=tracks())
    today = stops_at(depot=(0.5, 0), shop=(7, 0), order_17=(3, 0.02))
    assert list(VisitLog.of(mp.build_instance(network, today)).durations) == ["order_17"]
    assert "visit_log" not in mp.build_instance(network, today[:2]).graph


def test_of_a_large_map_only_the_area_around_the_stops_is_stored(tmp_path, large_maps):
    town = long_town(tmp_path)
    network = mp.build_network(town, stops=NEAR, traffic=speeds())
    assert len(network.to_gdf()) < len(mp.build_network(town, scenarios=1).to_gdf()) / 2
    G = mp.build_instance(stored(network, tmp_path), NEAR)
    one_step = mp.build_instance(town, NEAR, traffic=speeds())
    assert as_bytes(G, tmp_path) == as_bytes(one_step, tmp_path)


def test_a_search_that_reaches_the_edge_of_such_an_area_warns(tmp_path, large_maps, caplog):
    network = mp.build_network(long_town(tmp_path), stops=NEAR, scenarios=2)
    edge = (network.to_gdf().total_bounds[2] - 7) / 0.002
    G = mp.build_instance(network, stops_at(a=(edge - 0.5, 0), b=(edge - 0.5, 1)))
    assert G.number_of_edges() >= 2
    assert "a quicker path may run outside it" in caplog.text


def test_instances_of_other_stops_have_the_same_time_on_each_street(tmp_path):
    network = mp.build_network(long_town(tmp_path), traffic=speeds(), fill="nearby")
    monday = mp.build_instance(network, stops_at(a=(4, 0), b=(5, 0)))
    monday.graph["scenarios"].append("edited")
    tuesday = mp.build_instance(network, stops_at(c=(50, 1), a=(4, 0), b=(5, 0)))
    assert tuesday.graph["scenarios"] == ["mon", "tue", "wed"]
    assert monday.graph["network_id"] == tuesday.graph["network_id"]
    times = tuesday["a"]["b"][0]["travel_times"]
    assert monday["a"]["b"][0]["travel_times"].tolist() == times.tolist()
    [street] = network.to_gdf().query("way_id == '9'").sort_values("u")[:1].itertuples()
    assert (street.mean_time, street.time_p50) == approx((times.mean(), np.median(times)))


def test_another_seed_is_another_network():
    one, other = (mp.build_instance(grid_town(), NEAR, scenarios=2, seed=k) for k in (0, 1))
    assert one.graph["network_id"] != other.graph["network_id"]


@pytest.mark.parametrize("keyword", sorted(NetworkOptions.__annotations__.keys() - {"place"}))
def test_an_option_of_the_network_is_refused_by_name(network, keyword):
    is_number = keyword in ("scenarios", "seed", "vehicle_height", "vehicle_weight")
    with pytest.raises(mp.InputError, match=f"^{keyword}= belongs to the network"):
        mp.build_instance(network, NEAR, **{keyword: 5 if is_number else "class:a=steps"})


def test_other_misuses_are_refused(network, tmp_path):
    with pytest.raises(mp.InputError, match="already built"):
        mp.build_network(network)
    with pytest.raises(mp.InputError, match="already built"):
        mp.match_traffic(stored(network, tmp_path), speeds())
    with pytest.raises(mp.InputError, match=r"network\.speed.* is for the network"):
        mp.build_instance(network, NEAR, columns={"network.speed": "kph"})
    with pytest.raises(mp.InputError, match="is for the stops"):
        mp.build_network(grid_town(), id_column="id")
    with pytest.raises(mp.InputError, match=r"End it in \.network"):
        network.save(tmp_path / "town.mptsp")
    with pytest.raises(mp.InputError, match="use build_network"):
        mp.read_network(ladder(tmp_path))
    with pytest.raises(TypeError, match="'curb'"):
        mp.build_network(grid_town(), curb="right")


def test_a_damaged_file_is_refused(network, tmp_path):
    path = stored(network, tmp_path)
    whole = path.read_bytes()
    damaged = [whole[:size] for size in (0, 100, len(whole) // 2, len(whole) - 30)]
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            at = whole.index(archive.read(member), member.header_offset) + member.file_size - 1
            damaged.append(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
    for content in damaged:
        path.write_bytes(content)
        with pytest.raises(mp.InputError, match=r"town\.network"):
            mp.read_network(path)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("streets/heads", lambda heads: heads + 1000),
        ("streets/first_point", lambda firsts: firsts[::-1]),
        ("seconds", lambda seconds: seconds[1:]),
        ("seconds", lambda seconds: seconds * np.nan),
    ],
)
def test_arrays_that_do_not_fit_are_refused(network, tmp_path, name, change):
    header, arrays = read_archive(path := stored(network, tmp_path), "mptsp-network", 1)
    write_archive(path, header, arrays | {name: change(arrays[name])})
    with pytest.raises(mp.InputError, match="Build the network again"):
        mp.read_network(path)


def test_a_newer_version_asks_for_an_upgrade(network, tmp_path):
    header, arrays = read_archive(path := stored(network, tmp_path), "mptsp-network", 1)
    write_archive(path, header | {"version": 2}, arrays)
    with pytest.raises(mp.InputError, match="Upgrade"):
        mp.read_network(path)


def test_the_commands(mptsp, tmp_path):
    town = ladder(tmp_path)
    LADDER_STOPS.to_csv("stops.csv", index=False)
    tracks().to_csv("tracks.csv", index=False)
    sources = ["--network", town, "--traffic", "tracks.csv", "--stops", "stops.csv"]
    totals = mptsp("network", *sources, "-o", "town.network", "--json").json
    assert (totals["streets"], totals["traffic"], totals["visits"]) == (26, "observed", 2)
    assert mptsp("info", "town.network", "--json").json == totals
    build = ["build", "--network", "town.network", "--stops", "stops.csv", "-o", "today.mptsp"]
    assert mptsp(*build).status == 0
    assert mp.read_instance("today.mptsp").graph["network_id"] == totals["network_id"]
    assert "--period belongs to the network" in mptsp(*build, "--period", "1h").err
    assert "End it in .network" in mptsp("network", *sources, "-o", "town.gpkg").err


def test_a_projected_network_keeps_its_crs(tmp_path):
    streets = mp.build_network(grid_town(), scenarios=1).to_gdf()[["geometry"]].to_crs(32632)
    path = stored(mp.build_network(streets, scenarios=2), tmp_path)
    assert mp.read_network(path).to_gdf().crs == "EPSG:32632"
    one_step = mp.build_instance(streets, town_stops(), scenarios=2)
    assert as_bytes(mp.build_instance(path, town_stops()), tmp_path) == as_bytes(one_step, tmp_path)


def test_a_file_of_version_1_opens_whole():
    with zipfile.ZipFile(V4 / "ladder.network") as archive:
        assert json.loads(archive.read("header.json"))["version"] == 1
    streets = mp.read_network(V4 / "ladder.network").to_gdf()
    assert (len(streets), streets["mean_time"].sum()) == (26, approx(982.9431))
    assert set(streets["name"]) == {"", "Süd Avenue"}
    G = mp.build_instance(V4 / "ladder.network", stops_at(depot=(1, 0), shop=(3, 0.02), up=(2, 1)))
    assert (G.graph["scenarios"], G.graph["periods"]) == (
        ["2024-03-04", "2024-03-05"],
        ["08:00", "08:15"],
    )
    assert VisitLog.of(G).durations == {"shop": approx([300, 300], abs=10)}
    assert G["depot"]["shop"][0]["travel_times"][0] == approx([39.99213, 39.99213])
    # The left turn from the depot's street is banned.
    assert G["depot"]["up"][0]["length"] > 600
