import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.instances.network.sources import read_streets
from mptsp_graph.instances.traffic.source import read_traffic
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


@pytest.mark.parametrize("period", [None, "1h"])
def test_a_table_dealt_into_several_sources_gives_the_same_times(streets, observed, period):
    table = observed.assign(date=np.where(observed.hour > 8, "2024-02-01", "2024-02-02"))
    late = (table.hour > 8) | ((table.hour == 8) & (table.u % 2 == 0))
    keys = ["u", "v", "date", "hour"]
    parts = [table[~late][[*keys, "kph"]], table[late][[*keys, "seconds"]]]
    whole, dealt = (
        read_traffic(given, period=period).on(read_streets(streets), np.random.default_rng(0))
        for given in (table[[*keys, "seconds"]], parts)
    )
    assert dealt.settings == whole.settings
    assert dealt.seconds == approx(whole.seconds, rel=1e-3)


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


def test_ubers_quarters_are_separate_scenarios(streets):
    rows = pd.DataFrame(
        {"year": 2019, "quarter": [1, 1, 1, 2, 2, 2], "hour_of_day": [0, 8, 17] * 2}
    ).assign(osm_way_id=500, speed_mph_mean=[10, 10, 10, 20, 20, 20])
    G = build(streets, rows)
    assert G.graph["scenarios"] == [
        f"2019 Q{q} {hour}" for q in "12" for hour in ("00", "08", "17")
    ]
    G = build(streets, rows, period="1h")
    assert G.graph["scenarios"] == ["2019 Q1", "2019 Q2"]
    assert G.graph["periods"] == ["00:00", "08:00", "17:00"]


CLOCKED = {
    "timestamps": lambda t: t[["u", "v", "seconds"]].assign(
        timestamp=pd.to_datetime(t.date) + pd.to_timedelta(t.hour, "h")
    ),
    "wide": lambda t: t.assign(when=t.date + "_" + t.hour.astype(str)).pivot(
        index=["u", "v"], columns="when", values="seconds"
    ),
    "a row a day": lambda t: t.pivot(
        index=["u", "v", "date"], columns="hour", values="kph"
    ).add_prefix("kph_"),
}


@pytest.mark.parametrize("layout", CLOCKED)
def test_with_a_period_each_street_has_the_mean_of_what_was_observed_in_it(
    streets, observed, layout
):
    days = pd.concat(
        observed.assign(
            date=f"2024-02-0{day}", seconds=observed.seconds * day, kph=observed.kph / day
        )
        for day in (2, 1, 3)
    )
    source = read_traffic(CLOCKED[layout](days), period="2h", hours="07:00-10:00", days="mon-fri")
    times = source.on(read_streets(streets), np.random.default_rng(0))
    assert times.settings["scenarios"] == ["2024-02-01", "2024-02-02"]
    assert times.settings["periods"] == ["07:00", "09:00"]
    totals = observed.groupby("hour").seconds.sum()
    right = np.outer([1, 2], [(totals[7] + totals[8]) / 2, totals[9]])
    assert times.seconds.sum(axis=0) == approx(right, rel=1e-4)


def test_aarhus_has_43_weekdays_in_order(data):
    source = read_traffic(
        data / "aarhus/travel-times.parquet", period="15min", hours="06:00-19:00", days="mon-fri"
    )
    assert source.scenarios == list(pd.bdate_range("2014-08-01", "2014-09-30").strftime("%Y-%m-%d"))
    assert source.periods == list(range(6 * 3600, 19 * 3600, 900))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"u": 100, "v": 101, "hour": 8, "speed": 20}, "traffic_unit="),
        ({"u": 100, "v": 101, "monday": -1}, "line 1, column monday"),
        ({"u": 1, "v": 2, "monday": 9}, "no observation matches"),
        ({"street": "High", "monday": 9}, "which street"),
        ({"osm_way_id": "1,23E+09", "monday": 9}, "spreadsheet rounded"),
    ],
)
def test_unusable_traffic_is_explained(streets, columns, message):
    with pytest.raises(mp.InputError, match=message):
        build(streets, pd.DataFrame([columns]))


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
