import itertools
import shlex

import pandas as pd
import pytest

import mptsp_graph as mp
from mptsp_graph.parsing.tables.opening import table_of
from mptsp_graph.parsing.tables.roles import NamedColumns, Roles
from mptsp_graph.runtime.option_names import command_line

NAMED = {"origin": "Von", "destination": "Nach", "time": "Dauer:min", "scenario": "Tag"}
FLAGS = [word for role, name in NAMED.items() for word in ("--column", f"{role}={name}")]


def legs():
    """`origin` is a usual name, which must lose to the column that is named."""
    pairs = itertools.permutations("abc", 2)
    rows = [(a, b, day, minutes, "x") for a, b in pairs for day, minutes in (("Mo", 4), ("Di", 6))]
    return pd.DataFrame(rows, columns=["Von", "Nach", "Tag", "Dauer", "origin"])


@pytest.mark.parametrize("ending", ["csv", "excel", "parquet"])
def test_a_long_table_is_read_by_the_columns_named(ending, tmp_path):
    path = tmp_path / f"times.{ending.replace('excel', 'xlsx')}"
    getattr(legs(), f"to_{ending}")(path, index=False)
    G = mp.read_instance(path, columns=NAMED)
    assert (list(G), G.graph["time_unit"]) == (["a", "b", "c"], "min")
    assert sorted(G["a"]["b"][0]["travel_times"]) == [4, 6]


def test_one_option_serves_the_times_the_stops_and_the_routes(mptsp):
    legs().to_csv("times.csv", index=False)
    pd.DataFrame({"Nr": [3, 2, 1], "Kunde": list("abc")}).to_csv("stops.csv", index=False)
    build = "build --times times.csv --stops stops.csv -o a.mptsp --column id=Kunde"
    assert mptsp(*build.split(), *FLAGS).status == 0
    assert mptsp("info", "times.csv", *FLAGS, "--json").json["stops"] == 3
    evaluate = ["evaluate", "times.csv", "stops.csv", "--column", "stop=Kunde", "--json"]
    assert mptsp(*evaluate, *FLAGS).json["expected_time"] == 15
    assert "Leave --column out" in mptsp("info", "a.mptsp", *FLAGS).err


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({}, 'columns={"origin": "NAME"}'),
        ({"origin": "Von"}, 'columns={"destination": "NAME"}'),
        (NAMED | {"scenario": "Tga"}, "no column named Tga"),
        (NAMED | {"time": "Dauer:mph"}, "Give s, min or h"),
        ({"orign": "Von"}, "Did you mean 'origin'"),
    ],
)
def test_mistakes_are_explained(columns, message, tmp_path):
    legs().to_csv(tmp_path / "times.csv", index=False)
    with pytest.raises(mp.InputError, match=message):
        mp.read_instance(tmp_path / "times.csv", columns=columns)


@pytest.mark.parametrize("header", ["speed (km/h)", "speed;x", "speed $HOME", 'speed "max"'])
def test_the_advice_for_an_unread_column_is_quoted_for_a_shell(header, caplog):
    roles = Roles("network", {"speed": ["kph"]}, header_hints={"speed": "speed"})
    found = roles.find(table_of("roads", pd.DataFrame({header: [30]})), NamedColumns())
    with command_line():
        found.warn_of_unread()
    advice = caplog.messages[0].partition(", add ")[2].removesuffix(".")
    words = shlex.shlex(advice, posix=True, punctuation_chars=True)
    words.whitespace_split = True
    assert list(words) == ["--column", f"speed={header}"]
