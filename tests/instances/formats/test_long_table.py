"""Long tables with periods, and with gaps."""

import logging

import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.model.overview import Overview
from tests.samples import time_dependent_instance

STAMPED = (
    "from,to,timestamp,seconds\n"
    "a,b,2024-02-02 08:05,10\na,b,2024-02-02 08:50,20\na,b,2024-02-02 09:10,30\n"
    "a,b,2024-02-03 08:30,40\na,b,2024-02-03 09:30,50\n"
)


def read(tmp_path, text, **options):
    (tmp_path / "t.csv").write_text(text)
    return mp.read_instance(tmp_path / "t.csv", **options)


def a_to_b(G):
    return G["a"]["b"][0]["travel_times"].tolist()


@pytest.mark.parametrize("ending", ["csv", "parquet"])
@pytest.mark.parametrize(
    ("periods", "unit"),
    [(["23:30", "00:15 +1d", "01:00:30 +1d"], "s"), (["08:00", "08:10"], "min"), ([0, 7.5], None)],
)
def test_periods_survive(tmp_path, ending, periods, unit):
    G = time_dependent_instance(periods)
    G.graph.update(time_unit=unit, scenarios=["tue", "mon"], probabilities=[0.25, 0.75])
    mp.write_instance(G, tmp_path / f"t.{ending}")
    back = mp.read_instance(tmp_path / f"t.{ending}")
    for name in ("periods", "scenarios", "probabilities"):
        assert list(back.graph[name]) == G.graph[name]
    assert back.graph["time_unit"] == unit
    assert all(
        np.array_equal(back.edges[e]["travel_times"], G.edges[e]["travel_times"]) for e in G.edges
    )


@pytest.mark.parametrize("period", ["08:00", "07:20:30"])
def test_a_selection_of_written_periods_stays_time_dependent(tmp_path, period):
    G = time_dependent_instance([period, "09:00", "09:30", "11:00"])
    G.graph.update(scenarios=["2024-02-02", "2024-02-03"], probabilities=[0.25, 0.75])
    mp.write_instance(G, tmp_path / "t.csv")
    back = mp.read_instance(tmp_path / "t.csv", hours="08:45-10:00", days="sat")
    assert (back.graph["periods"], back.graph["probabilities"]) == (["09:00", "09:30"], [1])
    assert a_to_b(back) == [a_to_b(G)[1][1:3]]


def test_hours_that_separate_a_days_times_become_periods(tmp_path):
    G = read(tmp_path, "from,to,day,hour,seconds\na,b,x,10,2\na,b,x,9,1\na,b,y,9,3\na,b,y,10,4")
    assert (G.graph["periods"], a_to_b(G)) == (["09:00", "10:00"], [[1, 2], [3, 4]])


def test_periods_that_may_be_only_counted_are_refused(tmp_path):
    with pytest.raises(mp.InputError, match="'1' is not clear"):
        read(tmp_path, "from,to,period,seconds\na,b,1,5\na,b,2,6")


@pytest.mark.parametrize(
    "text",
    [
        STAMPED,
        STAMPED.replace("timestamp", "date"),
        "from,to,scenario,hour,seconds\n" + "".join(f"a,b,s{k},{k},{k}0\n" for k in range(1, 6)),
    ],
)
def test_without_a_period_each_moment_stays_a_scenario_with_a_hint(tmp_path, caplog, text):
    with caplog.at_level(logging.INFO, "mptsp_graph"):
        G = read(tmp_path, text)
    assert (a_to_b(G), "periods" in G.graph) == ([10, 20, 30, 40, 50], False)
    assert caplog.text.count("period=") == 1


def test_a_period_averages_timestamps_into_days(tmp_path):
    G = read(tmp_path, STAMPED, period="1h")
    assert a_to_b(G) == [[15, 30], [40, 50]]
    assert G.graph["scenarios"] == ["2024-02-02", "2024-02-03"]
    assert Overview.of(G).facts()["Periods"] == "2, starting 08:00 to 09:00"


def test_hours_and_days_choose_rows(tmp_path):
    assert a_to_b(read(tmp_path, STAMPED, hours="08:00-09:00", days="mon-fri")) == [10, 20]


def test_a_period_needs_a_table_that_says_when(tmp_path):
    with pytest.raises(mp.InputError, match="period= needs times of day"):
        read(tmp_path, "from,to,seconds\na,b,5", period="1h")


def test_the_limit_on_periods(tmp_path):
    def table(count):
        return "from,to,period_offset,cost\n" + "".join(f"a,b,{k},1\n" for k in range(count))

    assert len(read(tmp_path, table(1440)).graph["periods"]) == 1440
    with pytest.raises(mp.TooLargeError, match="1,441 periods is past the limit of 1,440"):
        read(tmp_path, table(1441))


def test_gaps_are_counted_and_filled_only_when_asked(tmp_path, caplog):
    usual, level = {"a,b": 100, "b,a": 50, "a,c": 30, "c,a": 0, "a,a": 0}, {"x": 1, "y": 2, "z": 3}
    rows = [f"{leg},{day},{t * k}" for leg, t in usual.items() for day, k in level.items()]
    text = "\n".join(["from,to,day,seconds", *rows]).replace("a,b,z,300\n", "")
    with pytest.raises(mp.InputError, match=r"a to b has no time in scenario z.*1 of 15.*fill="):
        read(tmp_path, text)
    G = read(tmp_path, text, fill="median")
    assert a_to_b(G) == [100, 200, approx(300, rel=0.1)]
    assert G["c"]["a"][0]["travel_times"].tolist() == [0, 0, 0]
    assert "filled in 1 of 15 times" in caplog.text
    assert Overview.of(G).facts()["Filled in"] == '1 time, by fill="median"'


def test_a_leg_closed_on_one_day_is_no_gap(tmp_path):
    with pytest.raises(mp.InputError, match="infinite time in scenario y"):
        read(tmp_path, "from,to,day,seconds\na,b,x,5\na,b,y,inf", fill="median")
