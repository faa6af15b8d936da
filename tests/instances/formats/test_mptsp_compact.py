"""A small street instance is stored in the smaller form, and reads back the same from either."""

import numpy as np
import pytest

import mptsp_graph as mp
from mptsp_graph.runtime.archive import read_archive, write_archive
from tests.towns import grid_town, stops_at


def town(stops, **options):
    places = np.random.default_rng(0).uniform(0, 5, (stops, 2))
    table = stops_at(**{f"s{number}": place for number, place in enumerate(places)})
    return mp.build_instance(grid_town(), table, scenarios=12, **options)


def stored(G, file):
    """Write and read an instance, check that it is unchanged, and return the file's form."""
    mp.write_instance(G, file)
    again = mp.read_instance(file)
    assert list(again.edges) == list(G.edges)
    for edge, path in G.edges.items():
        assert isinstance(again.edges[edge], dict)
        np.testing.assert_equal(dict(again.edges[edge]), dict(path))
    return "compact" if "compact" in read_archive(file, "mptsp-instance", 4)[0] else "full"


@pytest.mark.parametrize("clock", [{}, {"period": "20min", "hours": "07:00-08:00"}])
def test_edits_survive_the_compact_form(tmp_path, clock):
    G, file = town(16, **clock), tmp_path / "town.mptsp"
    assert stored(G, file) == "compact"
    assert len(read_archive(file, "mptsp-instance", 4)[1]["times"]) == 0
    G = mp.read_instance(file)
    G["s1"]["s2"][0]["travel_times"][2] += 0.01
    G["s2"]["s1"][0]["travel_times"] = G["s2"]["s1"][0]["travel_times"].astype(float) * 1.1
    G.add_edge("s3", "s4", "ferry", travel_times=np.ones_like(G["s1"]["s2"][0]["travel_times"]))
    G["s5"]["s6"][0]["toll"] = 2
    G.remove_node("s7")
    assert stored(G, file) == "compact"
    assert len(read_archive(file, "mptsp-instance", 4)[1]["times"]) == 3


def test_the_smaller_form_is_chosen(tmp_path):
    G, file = town(16), tmp_path / "town.mptsp"
    assert stored(mp.select_scenarios(G, [3, 0, 11, 7, 8, 5]), file) == "compact"
    assert stored(G.subgraph(["s0", "s1", "s2"]), file) == "full"
    assert stored(mp.expand_scenarios(G, 12), file) == "full"
    assert stored(town(3), file) == "full"
    stored(G, file)
    compact_size = file.stat().st_size
    for *_, times in G.edges(data="travel_times"):
        times += 1
    assert stored(G, file) == "full"
    assert compact_size < file.stat().st_size


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("last_steps", lambda steps: steps + 10_000),
        ("last_steps", lambda steps: steps[1:]),
        ("last_steps", lambda steps: steps.astype(float)),
        ("edited_paths", lambda paths: paths + 10_000),
        ("times", lambda times: times[1:]),
        ("streets/seconds", lambda seconds: seconds[:, :1]),
        ("streets/segment_row", lambda rows: rows + 10_000),
        ("street_map/stop_places", np.ravel),
    ],
)
def test_arrays_that_do_not_fit_together_are_refused(tmp_path, name, damage):
    G, file = town(16), tmp_path / "town.mptsp"
    G["s1"]["s2"][0]["travel_times"][0] = 1
    mp.write_instance(G, file)
    header, arrays = read_archive(file, "mptsp-instance", 4)
    write_archive(file, header, arrays | {name: damage(arrays[name])})
    with pytest.raises(mp.InputError, match="Build the instance again"):
        mp.read_instance(file)
