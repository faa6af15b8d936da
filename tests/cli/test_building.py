"""Each option of `build` and `info` reaches the instance."""

import pandas as pd
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.model.street_map import observed_share
from tests.towns import osm_file, stops_at

WIDE, TALL = 157.7, 222.3
STREET = {"highway": "residential"}


@pytest.fixture
def build(mptsp, tmp_path):
    """A block whose short side, from 1 to 2, has a low bridge with a weight limit."""
    nodes = {1: (0, 0), 2: (1, 0), 3: (1, 1), 4: (0, 1)}
    limits = {"maxheight": "3", "maxweight": "5"}
    town = osm_file(tmp_path, nodes, [([1, 2], STREET | limits), ([2, 3, 4, 1], STREET)])
    stops_at(a=(-0.05, 0.1), b=(0.95, 0.1)).to_csv("stops.csv", index=False)

    def run(*options):
        done = mptsp("build", "--network", town, "--stops", "stops.csv", "-o", "a.mptsp", *options)
        assert done.status == 0, done.err
        return mp.read_instance("a.mptsp"), done.err

    return run


@pytest.mark.parametrize(
    ("options", "metres"),
    [
        ([], WIDE + 0.2 * TALL),
        (["--vehicle-height", 3.2], WIDE + 1.8 * TALL),
        (["--vehicle-weight", 7.5], WIDE + 1.8 * TALL),
    ],
)
def test_the_size_of_the_vehicle(build, options, metres):
    assert build(*options)[0]["a"]["b"][0]["length"] == approx(metres, abs=1)


@pytest.mark.parametrize(("curb", "setting_out"), [("right", "south"), ("left", "north")])
def test_the_curb(build, curb, setting_out):
    stops_at(a=(-0.05, 0.1), b=(1.05, 0.1)).to_csv("stops.csv", index=False)
    metres = WIDE + TALL * (0.2 if setting_out == "south" else 1.8)
    assert build("--curb", curb)[0]["a"]["b"][0]["length"] == approx(metres, abs=1)


def test_the_clock_of_a_table_in_utc(build):
    stamps = pd.date_range("2024-03-01", "2024-03-05", freq="1h", tz="UTC", inclusive="left")
    rows = {"u": 1, "v": 2, "timestamp": stamps, "seconds": 10 + stamps.hour}
    pd.DataFrame(rows).to_csv("traffic.csv", index=False)
    stops_at(a=(0, 0), b=(1, 0)).to_csv("stops.csv", index=False)
    assert build("--traffic", "traffic.csv")[1].count("--period 1h") == 1

    clock = "--period 1h --hours 08:00-10:00 --days mon-fri --time-zone Europe/Rome --fill nearby"
    G, said = build("--traffic", "traffic.csv", *clock.split())
    assert G.graph["periods"] == ["08:00", "09:00"]
    assert G["a"]["b"][0]["travel_times"].ravel() == approx([17, 18, 17, 18])
    assert "--fill nearby needs 20 observed streets" in said
    assert observed_share(G, "a", "b", 0) == 1


def test_the_encoding_of_the_stops(build):
    stops_at(**{"склад": (0, 0), "школа": (1, 0)}).to_csv("stops.csv", encoding="cp1251")
    assert list(build("--encoding", "cp1251")[0]) == ["склад", "школа"]


def test_a_table_of_times_is_read_alike_by_info_and_build(mptsp):
    legs = {"from": ["a", "b"], "to": ["b", "a"], "time": [3, 4]}
    pd.DataFrame(legs).to_csv("times.csv", index=False)
    stops_at(a=(0, 0), b=(1, 0)).to_csv("stops.csv", index=False)
    joining = ["build", "--times", "times.csv", "--stops", "stops.csv", "-o", "a.mptsp"]
    for command in (["info", "times.csv"], joining):
        assert mptsp(*command, "--time-unit", "min", "--json").json["time_unit"] == "min"
    assert "leave out --curb" in mptsp(*joining, "--curb", "right").err
