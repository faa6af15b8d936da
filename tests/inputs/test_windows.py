import datetime as dt

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.workday import Workday

OPEN = np.inf


def with_columns(*rows, **graph):
    G = nx.MultiDiGraph(**graph)
    G.add_nodes_from([("depot", {}), *((f"s{k}", row) for k, row in enumerate(rows, 1))])
    G.add_edges_from((a, b, {"travel_times": [600]}) for a in list(G) for b in list(G) if a != b)
    return G


def hours(G, windows, depart="07:00"):
    read = build_problem(G, Workday().updated(windows=windows, depart=depart)).windows
    return read.opens[1] / 3600, read.closes[1] / 3600


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *((text, (9, 11)) for text in ["9:00-11:00", "09:00 – 11:00", "9-11", "9am to 11 A.M."]),
        *((text, (9, 11)) for text in ["9h-11h", "0900-1100", "between 9 and 11", "9-11 Uhr"]),
        ("2026-05-04 09:00 - 2026-05-04 11:00", (9, 11)),
        ((dt.time(9), dt.time(11)), (9, 11)),
        ("9.30-10.45", (9.5, 10.75)),
        ("1-3pm", (13, 15)),
        ("11-1pm", (11, 13)),
        ("10am-noon", (10, 12)),
        *((text, (9, OPEN)) for text in ["9:00-", "after 9am", "from 09:00"]),
        *((text, (-OPEN, 11)) for text in ["-11:00", "before 11am", "until 11:00", "<11:00"]),
        *((cell, (-OPEN, OPEN)) for cell in [None, "", " ", float("nan"), "-", "n/a", "any time"]),
        ("22:00-02:00", (22, 26)),
        ("08:00-00:00", (8, 24)),
        ("00:00-00:00", (0, 24)),
        ("by midnight", (-OPEN, 24)),
    ],
)
def test_a_window_in_one_column(cell, expected):
    assert hours(with_columns({"Slot": cell}), "slot") == approx(expected)


@pytest.mark.parametrize(
    "ends",
    [
        ("9:30", "14:00"),
        ("9:30 AM", "2 PM"),
        (dt.time(9, 30), dt.timedelta(hours=14)),
        ("1899-12-30 09:30:00", "0 days 14:00:00"),
        ("2026-05-04T09:30:00+02:00", "2026-05-04T14:00:00+02:00"),
        ("13/05/2026 09:30", "13/05/2026 14:00"),
        (9.5 / 24, 14 / 24),
        (45425 + 9.5 / 24, 45425 + 14 / 24),
        (9.5, 14),
        ("9,5", "14"),
        (930.0, 1400.0),
        ("0930", "1400"),
        (34200, 50400),
        (570, 840),
        ("09:30:00+01", "14:00:00+01"),
        ("2026-05-04T09:30-05:00", "2026-05-04 14:00:00.000-0500"),
        *((f"{day} 09:30:00", f"{day} 14:00:00") for day in ("1900-01-01", "1970-01-01")),
    ],
)
def test_a_window_in_two_columns(ends):
    G = with_columns(dict(zip(["Opens", "CLOSES "], ends, strict=True)))
    assert hours(G, "opens, closes") == hours(G, ("opens", "closes")) == approx((9.5, 14))


def test_how_a_bare_number_was_read_is_said(caplog):
    caplog.set_level("INFO")
    hours(with_columns({"a": 9, "b": 11}), "a,b")
    assert "11 is read as 11:00" in caplog.text


@pytest.mark.parametrize(
    ("zones", "doubted"),
    [
        (["Z", "Z"], True),
        (["+00:00"] * 2, True),
        (["+01:00", "+02:00"], True),
        (["+02"] * 2, False),
    ],
)
def test_windows_that_may_not_be_in_local_time_draw_a_warning(zones, doubted, caplog):
    G = with_columns({"a": f"2026-05-04T09:00{zones[0]}", "b": f"2026-05-04T11:00{zones[1]}"})
    assert hours(G, "a,b") == (9, 11)
    assert ("local time" in caplog.text) == doubted


def test_a_date_serves_both_ends_of_its_window():
    G = with_columns({"slot": "2026-05-06 09:00-11:00"}, {"slot": "2026-05-04 09:00-11:00"})
    assert hours(G, "slot") == (57, 59)


def spans(G, windows, depart="07:00"):
    read = build_problem(G, Workday().updated(windows=windows, depart=depart)).windows
    return [(opens / 3600, closes / 3600) for opens, closes in read.spans(1)]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("9:00-11:00; 14:00-16:00", [(9, 11), (14, 16)]),
        ("2-4pm | 9-11am;", [(9, 11), (14, 16)]),
        ("9-12; 10-11; 12-13; 15-16", [(9, 13), (15, 16)]),
        ("by 10:00; after 15:00", [(-OPEN, 10), (15, OPEN)]),
        ("9-11; any time", [(-OPEN, OPEN)]),
        ([(dt.time(9), dt.time(11)), ("14:00", "16:00")], [(9, 11), (14, 16)]),
        (["9-11", "14-16"], [(9, 11), (14, 16)]),
    ],
)
def test_several_windows_in_a_cell(cell, expected):
    assert spans(with_columns({"slot": cell}, {"slot": "8-9;10-11;12-13"}), "slot") == expected


def test_several_windows_in_two_columns():
    assert spans(with_columns({"a": "9:00;14:00", "b": "11:00;16:00"}), "a,b") == [
        (9, 11),
        (14, 16),
    ]
    with pytest.raises(mp.InputError, match=r"Stop s1.*as many closing times"):
        spans(with_columns({"a": "9:00;14:00", "b": "11:00"}), "a,b")


def test_an_arrival_between_two_windows_waits_for_the_next():
    G = with_columns({"slot": "9-11; 14-16"}, {"slot": "9-11"})
    windows = build_problem(G, Workday(windows="slot", depart="07:00")).windows
    assert windows.gaps.tolist() == [[[OPEN] * 2], [[11 * 3600, 14 * 3600]], [[OPEN] * 2]]
    begins = windows.served_from(1, 3600 * np.array([8, 11, 11.01, 15, 17]))
    assert (begins / 3600).tolist() == [9, 11, 14, 15, 17]


def test_the_limit_of_windows_in_a_cell():
    with pytest.raises(mp.TooLargeError, match="Stop s1 has 33 windows"):
        spans(with_columns({"slot": "9-11;" * 33}), "slot")


def test_closing_times_alone():
    assert hours(with_columns({"due": "11:00"}), ",due") == (-OPEN, 11)


@pytest.mark.parametrize(
    ("cell", "depart", "expected"),
    [
        ("01:00-02:00", "22:00", (25, 26)),
        ("23:00-01:00", "22:00", (23, 25)),
        ("23:00-02:00", "00:30", (-1, 2)),
        ("01:00-", "22:00", (25, OPEN)),
        ("after 23:30", "00:30", (-0.5, OPEN)),
        ("after 17:00", "05:00", (17, OPEN)),
        ("09:00-", "22:00", (9, OPEN)),
        ("08:00-09:00", "11:00", (8, 9)),
    ],
)
def test_a_shift_past_midnight(cell, depart, expected):
    assert hours(with_columns({"slot": cell}), "slot", depart) == expected


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("11:00-09:00", "closes before it opens at stop s1"),
        ("9-5", "closes before it opens at stop s1"),
        ("9:00-soon", "stop s1 holds 'soon'"),
        ("9:00", "stop s1.*not one span"),
        ("1777885200-1777892400", "stop s1 holds '1777885200'"),
        ("9-11, 14-16", "stop s1.*not one span"),
    ],
)
def test_a_bad_window_names_its_stop(cell, message):
    with pytest.raises(mp.InputError, match=message):
        hours(with_columns({"slot": cell}), "slot")


@pytest.mark.parametrize(
    ("cells", "leaves"),
    [
        (["23:00-01:00", "01:00-02:00"], "22:50"),
        (["03:00-04:00", "21:00-22:00", "22:00-23:00"], "20:50"),
        (["06:30-08:00", "19:00-20:00"], "06:20"),
        (["04:00-05:00", "12:00-13:00", "20:00-21:00"], "03:50"),
        (["by 09:00", "10:00-11:00"], "08:50"),
        (["00:05-01:00", "02:00-03:00"], "23:55"),
        (["00:00-23:59", "09:00-10:00"], "00:00"),
    ],
)
def test_with_no_departure_the_vehicle_arrives_as_the_shifts_first_window_opens(cells, leaves):
    G = with_columns(*({"slot": cell} for cell in cells))
    assert mp.evaluate(G, list(G), windows="slot").clock(0) == leaves


def test_a_window_of_the_evening_before_is_shown_as_that():
    G = with_columns({"slot": "23:00-02:00"})
    row = mp.evaluate(G, list(G), windows="slot", depart="00:30").schedule()[1]
    assert (row["window_opens"], row["window_closes"]) == ("23:00 -1d", "02:00")


@pytest.mark.parametrize(("cell", "warns"), [("10-12am", True), ("10-12", False)])
def test_a_wait_of_many_hours_names_its_stop(cell, warns, caplog):
    mp.solve(with_columns({"slot": cell}), windows="slot", depart="08:00")
    assert ("waits 13 h 50 min for stop s1 to open, at 22:00" in caplog.text) == warns
    assert ("waits" in caplog.text) == warns


@pytest.mark.parametrize(("cell", "minutes"), [("1000-1230", (600, 750)), ("600-900", (600, 900))])
def test_bare_numbers_on_an_instance_in_minutes(cell, minutes):
    G = with_columns({"slot": cell}, time_unit="min")
    assert np.multiply(hours(G, "slot"), 3600) == approx(minutes)


def test_a_deadline_that_looks_like_a_time_of_day_is_explained(caplog):
    caplog.set_level("INFO")
    mp.solve(with_columns({}), depart="07:00", deadline="08:30")
    assert "8 h 30 min, so until 15:30" in caplog.text


def test_an_unknown_column_lists_those_there_are():
    with pytest.raises(mp.InputError, match=r"no column 'opens'\. They have: slot"):
        hours(with_columns({"slot": "9-11"}), "opens,closes")


def test_the_depots_window_bounds_the_departure_and_the_return():
    G = with_columns({"slot": ""})
    G.nodes["depot"]["slot"] = "08:00-08:15"
    trip = mp.evaluate(G, list(G), windows="slot")
    assert (trip.clock(0), trip.expected_lateness) == ("08:00", 300)
    assert mp.evaluate(G, list(G), windows="slot", depart="06:00-09:00").clock(0) == "08:00"
    with pytest.raises(mp.InputError, match=r"outside the window of the depot.*08:00-08:15"):
        mp.evaluate(G, list(G), windows="slot", depart="07:00")


def demands(*cells):
    G = with_columns(*({"kg": cell} for cell in cells))
    return build_problem(G, Workday(demand="KG")).fleet.demands[1:, 0].tolist()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ((3, None, "", "2,5"), [3, 0, 0, 2.5]),
        ((1.125, "1 200"), [1.125, 1200]),
        (("1,200.5", "1,300"), [1200.5, 1300]),
        (("1.200,5", "1,125"), [1200.5, 1.125]),
        (("0.125", "1.125"), [0.125, 1.125]),
        (("35", "1.125"), [35, 1.125]),
        (("35", "1.200E+03"), [35, 1200]),
    ],
)
def test_demands_as_people_write_them(cells, expected):
    assert demands(*cells) == expected


@pytest.mark.parametrize("cell", [-1, "3 boxes", "1.200", "1,200", "inf", "1 2"])
def test_a_bad_demand_names_its_stop(cell):
    with pytest.raises(mp.InputError, match="unreadable at stop s2"):
        demands("35", cell)
