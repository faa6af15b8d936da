import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import skew

import mptsp_graph as mp
from mptsp_graph.instances.streets.network.sources import read_network
from mptsp_graph.instances.streets.traffic.simulation import simulate_traffic
from mptsp_graph.instances.tables.gaps import fill_gaps
from tests.towns import grid_town, town_stops

JUNCTIONS = [100, 123, 155, 141, 114]


@pytest.fixture
def streets():
    return ox.distance.add_edge_lengths(grid_town())


@pytest.fixture
def observed(streets):
    """Every edge in four hours, as a long table."""
    edges = pd.DataFrame(
        [(u, v, e["osmid"], e["length"]) for u, v, e in streets.edges(data=True)],
        columns=["u", "v", "way", "metres"],
    )
    table = edges.merge(pd.DataFrame({"hour": [7, 8, 9, 10]}), how="cross")
    table["kph"] = np.random.default_rng(0).uniform(5, 50, len(table))
    return table.assign(seconds=3.6 * table.metres / table.kph)


def build(streets, traffic, **options):
    stops = pd.DataFrame([{"id": node} | streets.nodes[node] for node in JUNCTIONS])
    return mp.build_instance(streets, stops, traffic=traffic, **options)


def uber(table, column, speeds):
    ids = {"osm_way_id": table.way, "osm_start_node_id": table.u, "osm_end_node_id": table.v}
    return pd.DataFrame(
        {"year": 2020, "month": 1, "day": 2, "hour": table.hour, **ids, column: speeds}
    )


LAYOUTS = {
    "wide seconds": lambda t: t.pivot(
        index=["u", "v"], columns="hour", values="seconds"
    ).reset_index(),
    "wide km/h": lambda t: (
        t.pivot(index=["u", "v"], columns="hour", values="kph").add_prefix("kmh ").reset_index()
    ),
    "wide with notes": lambda t: LAYOUTS["wide seconds"](t).assign(remark="checked"),
    "hours as 8.0": lambda t: t[["u", "v", "hour", "seconds"]].astype(float),
    "long seconds": lambda t: t[["u", "v", "hour", "seconds"]][::-1],
    "long by date": lambda t: t[["u", "v", "kph"]].assign(
        Date=[f"{h + 6}/01/2024" for h in t.hour]
    ),
    "Uber km/h": lambda t: uber(t, "speed_kph_mean", t.kph),
    "Uber mph": lambda t: uber(t, "speed_mph_mean", t.kph / 1.609344),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_with_enough_paths_each_scenario_has_networkxs_shortest_time(
    streets, observed, tmp_path, layout
):
    LAYOUTS[layout](observed).to_csv(tmp_path / "traffic.csv", index=False)
    G = build(streets, tmp_path / "traffic.csv", paths=5)
    assert (G.graph["traffic"], G.graph["coverage"]["times_observed"]) == ("observed", 1)
    for column, (_, hour) in enumerate(observed.groupby("hour")):
        day = nx.from_pandas_edgelist(hour, "u", "v", "seconds", nx.DiGraph)
        for a, b in G.edges():
            best = min(path["travel_times"][column] for path in G[a][b].values())
            assert best == approx(nx.dijkstra_path_length(day, int(a), int(b), "seconds"), rel=1e-5)


def test_a_row_may_span_several_edges_of_a_way_in_one_direction(streets):
    rows = pd.DataFrame(
        {
            "osm_way_id": 500,
            "osm_start_node_id": [100, 150],
            "osm_end_node_id": [150, 100],
            "hour": 8,
            "seconds": [50, 60],
        }
    )
    stops = pd.DataFrame([{"id": node} | streets.nodes[node] for node in (110, 140)])
    G = mp.build_instance(streets, stops, traffic=rows)
    assert [G[a][b][0]["travel_times"][0] for a, b in G.edges()] == approx([30, 36], rel=1e-3)


def test_zeros_are_gaps_and_unmatched_rows_are_reported(streets, observed, caplog):
    observed.loc[observed.way == 502, "seconds"] = 0
    observed.loc[0, "u"] = 999
    G = build(streets, observed[["u", "v", "hour", "seconds"]])
    assert G.graph["coverage"]["links_unmatched"] == 1
    assert 0.85 < G.graph["coverage"]["times_observed"] < 0.95
    assert "999" in caplog.text


def test_a_gap_is_the_streets_usual_slowdown_times_the_scenarios():
    full = np.outer([1, 2, 4, 3, 3], [1, 1.5, 2])
    gappy = full.copy()
    gappy[1, 2] = gappy[4] = np.nan
    assert fill_gaps(gappy, np.array([0, 0, 0, 1, 1])) == approx(full)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"u": 100, "v": 101, "hour": 8, "speed": 20}, "--traffic-unit"),
        ({"u": 100, "v": 101, "monday": -1}, "line 1, column monday"),
        ({"u": 1, "v": 2, "monday": 9}, "no observation matches"),
        ({"street": "High", "monday": 9}, "which street"),
        ({"osm_way_id": "1,23E+09", "monday": 9}, "spreadsheet rounded"),
    ],
)
def test_unusable_traffic_is_explained(streets, columns, message):
    with pytest.raises(mp.InputError, match=message):
        build(streets, pd.DataFrame([columns]))


def test_simulated_traffic_is_skewed_and_correlated_in_space():
    network = read_network(grid_town(10))
    slowdowns = simulate_traffic(network, 400, 0) / network.free_seconds[:, None]
    places = network.metric_points[network.first_point[:-1]]
    apart = np.hypot(*(places[:, None] - places).T)
    alike = np.corrcoef(np.log(slowdowns))
    assert slowdowns.min() > 1
    assert skew(slowdowns.ravel()) > 2
    assert alike[(apart > 0) & (apart < 300)].mean() > alike[apart > 1500].mean() + 0.2


def test_a_simulation_is_seeded_and_its_paths_are_distinct(town):
    again = mp.build_instance(grid_town(), town_stops(), scenarios=30)
    assert town.graph["traffic"] == "simulated"
    assert mp.solve(again).expected_time == mp.solve(town).expected_time
    assert all(
        len({p["last_step"] for p in town[a][b].values()}) == len(town[a][b])
        for a, b in town.edges()
    )


def test_three_paths_recover_most_of_free_rerouting_in_manhattan(data):
    from benchmarks.build import manhattan_expected_times

    fixed, three, free = manhattan_expected_times(data)
    assert fixed == approx(15781, rel=0.002)
    assert free == approx(15113, rel=0.002)
    assert (fixed - three) / (fixed - free) >= 0.7
