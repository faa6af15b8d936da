import json
import zipfile

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from pytest import approx

import mptsp_graph as mp
from tests.brute_force import instances
from tests.samples import time_dependent_instance


def times_of(G):
    return {
        (a, b, k): np.asarray(times).tolist()
        for a, b, k, times in G.edges(keys=True, data="travel_times")
    }


@pytest.mark.parametrize("ending", ["mptsp", "graphml", "csv", "parquet"])
@given(G=instances(4, missing=[0, 0.1]))
def test_times_probabilities_and_depot_survive(tmp_path, G, ending):
    G.graph.update(depot="s2", traffic="simulated", time_unit="min")
    mp.write_instance(G, path := tmp_path / f"çà et là.{ending}")
    back = mp.read_instance(path)
    assert times_of(back) == times_of(G)
    assert back.graph["probabilities"] == approx(G.graph["probabilities"])
    assert [back.graph[key] for key in ("depot", "traffic", "time_unit")] == [
        "s2",
        "simulated",
        "min",
    ]


@pytest.mark.parametrize("ending", ["mptsp", "graphml"])
def test_streets_and_the_users_attributes_survive(tmp_path, town, ending):
    town.nodes["007"].update(tags=["a", 1], note="json:{\n", empty=None, size=(1, 2.5))
    town["d"]["e"][0]["toll"] = True
    town.add_edge("d", "e", "ferry", travel_times=np.full(30, 0.1))
    mp.write_instance(town, path := tmp_path / f"town.{ending}")
    back = mp.read_instance(path)
    assert dict(back.nodes) == dict(town.nodes)
    assert times_of(back) == times_of(town)
    assert back["d"]["e"][0]["toll"] is True
    legs = [mp.plan_to_gdfs(G, list(town))[1] for G in (town, back)]
    assert legs[0].geom_equals_exact(legs[1], 1e-12).all()


@pytest.mark.parametrize("ending", ["mptsp", "graphml"])
@pytest.mark.parametrize("periods", [["23:30", "00:15 +1d", "01:00:30 +1d"], [0, 7.5], ["08:00"]])
@pytest.mark.parametrize("scenarios", [1, 2])
def test_periods_and_stored_solver_options_survive(tmp_path, ending, periods, scenarios):
    G = time_dependent_instance(periods, scenarios)
    G.graph["workday"] = {"windows": "opens,closes", "capacity": 200}
    mp.write_instance(G, path := tmp_path / f"a.{ending}")
    back = mp.read_instance(path)
    assert times_of(back) == times_of(G)
    assert (back.graph["periods"], back.graph["workday"]) == (periods, G.graph["workday"])


def test_ids_keep_their_type_in_an_mptsp_file(tmp_path, city):
    G = nx.relabel_nodes(city, {"2": 2, "3": (0, 3)})
    mp.write_instance(G, tmp_path / "a.mptsp")
    assert list(mp.read_instance(tmp_path / "a.mptsp")) == list(G)


def test_edge_times_are_views_into_one_block(tmp_path, city):
    mp.write_instance(city, tmp_path / "a.mptsp")
    edges = mp.read_instance(tmp_path / "a.mptsp").edges(data="travel_times")
    assert len({id(times.base) for *_, times in edges}) == 1


@pytest.mark.parametrize("ending", ["mptsp", "graphml"])
def test_a_visit_log_with_addresses_is_stored_as_version_4(tmp_path, ending):
    G, path = mp.generate_instance(3, scenarios=2), tmp_path / f"city.{ending}"
    G.graph["visit_log"] = {"durations": {"2": [300.0]}, "addresses": [["2", "3"]]}
    mp.write_instance(G, path)
    if ending == "mptsp":
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read("header.json"))
    else:
        header = nx.read_graphml(path).graph
    assert header["version"] == 4
    assert mp.read_instance(path).graph["visit_log"] == G.graph["visit_log"]


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    with zipfile.ZipFile(tmp_path / "new.mptsp", "w") as archive:
        archive.writestr("header.json", json.dumps({"format": "mptsp-instance", "version": 99}))
    (tmp_path / "new.json").write_text('{"format": "mptsp-plan", "version": 99}')
    with pytest.raises(mp.InputError, match=r"new\.mptsp.*version 99.*Upgrade"):
        mp.read_instance(tmp_path / "new.mptsp")
    with pytest.raises(mp.InputError, match=r"new\.json.*version 99.*Upgrade"):
        mp.read_plan(tmp_path / "new.json")


def test_an_archive_that_unpacks_past_the_limit_is_refused(tmp_path, city, monkeypatch):
    mp.write_instance(city, tmp_path / "a.mptsp")
    monkeypatch.setattr("mptsp_graph.runtime.limits.MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(mp.TooLargeError, match="unpacks to"):
        mp.read_instance(tmp_path / "a.mptsp")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,b,1,-2,.5\nb,a,1,2,.5", "line 2, column time: '-2'"),
        ("a,b,1,2,.5\na,b,2,NaN,.5", "scenario 2 .see line 3, column time"),
        ("a,b,1,2,1\na,b,1,3,1", "line 3.*second time"),
        ("a,b,1,2,.5\na,b,2,3,.5\nb,a,1,2,.5", "from b to a has no time in scenario 2"),
        ("a,b,1,2,.5\na,b,2,3,.4", r"sum to 0\.9"),
        ("a,b,1,2,1\nb,a,1,3,.4", "line 3.*differs"),
        ("a,,1,2,1", "line 2, column destination"),
    ],
)
def test_a_faulty_table_names_the_place(tmp_path, rows, message):
    (tmp_path / "t.csv").write_text(f"origin,destination,scenario,time,probability\n{rows}")
    with pytest.raises(mp.InputError, match=message):
        mp.read_instance(tmp_path / "t.csv")


def test_a_generated_city_is_seeded_symmetric_and_skewed():
    G = mp.generate_instance(20, seed=4)
    assert (
        times_of(G)
        == times_of(mp.generate_instance(20, seed=4))
        != times_of(mp.generate_instance(20))
    )
    assert all(
        times == times_of(G)[b, a, k] for (a, b, k), times in list(times_of(G).items())[::50]
    )
    paces = np.array([path["travel_times"] / path["length"] for *_, path in G.edges(data=True)])
    assert paces.mean() > 1.5 * np.median(paces)
    assert {zone for _, zone in G.nodes(data="zone")} == {"centre", "suburb"}
