"""A stated date is never moved or dropped, and a departure belongs to its shift."""

import datetime as dt
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.evaluation.unreachable_windows import unreachable_windows
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.workday import Workday

OPEN = np.inf


def road(*cells, columns="slot", depot=None):
    """Stops along one road, 10 minutes apart."""
    G, names = nx.MultiDiGraph(time_unit="min"), columns.split(",")
    for stop, row in zip(["depot", *"abcd"], [depot, *cells], strict=False):
        G.add_nodes_from(
            [(stop, dict(zip(names, row if len(names) > 1 and row else [row], strict=False)))]
        )
    places = list(enumerate(G))
    G.add_edges_from(
        (a, b, {"travel_times": [10.0 * abs(i - j)]})
        for i, a in places
        for j, b in places
        if i != j
    )
    return G


def problem_of(G, **options):
    return build_problem(G, Workday().updated(**options))


def hours(*cells, depart="08:00", columns="slot", depot=None):
    """Each window's opening and closing, in hours from the departure's midnight."""
    G = road(*cells, columns=columns, depot=depot)
    windows = problem_of(G, windows=columns, depart=depart).windows
    return [end / 60 for stop in range(1, len(G)) for span in windows.spans(stop) for end in span]


@pytest.mark.parametrize(
    ("cells", "depart", "expected"),
    [
        # The morning's window is not moved to the next day.
        (["03-01 06:00-07:00", "03-01 19:00-21:00"], "19:00", [6, 7, 19, 21]),
        (["03-01 09:00-10:00", *["03-02 09:00-11:00"] * 3], "08:00", [9, 10, *[33, 35] * 3]),
        (["02-28 09:00 - 2027-03-01 12:00", "03-01 09:00-10:00"], "08:00", [-15, 12, 9, 10]),
        (["03-02 01:00-02:00", "03-02 05:00-23:00"], "22:00", [25, 26, 29, 47]),
        (["03-01 22:00-23:00", "03-02 01:00-02:00"], "00:10", [-2, -1, 1, 2]),
        (["03-01 22:00-23:00"], "00:10", [-2, -1]),
        (["03-01 - 2027-03-03"], "2027-03-01 08:00", [0, 72]),
        (["03-01 19:00-20:00"], "05:00", [19, 20]),
        (["03-01 23:00-01:00", "03-01 20:00-00:00"], "19:00", [23, 25, 20, 24]),
        (["03-01 9-11; 14-16", "03-02 1-3pm; 4-5pm"], "08:00", [9, 11, 14, 16, 37, 39, 40, 41]),
        (["03-01 by 11:00", "03-02 after 9am"], "08:00", [-OPEN, 11, 33, OPEN]),
        (["03-01", "03-02"], "08:00", [0, 24, 24, 48]),
        (["03-01 09:00-10:00"], "2027-02-27 08:00", [57, 58]),
        (["03-01 09:00-10:00"], "2027-03-02 08:00", [-15, -14]),
        (["03-01 01:00-02:00"], "2027-03-01 22:00", [1, 2]),
        (["03-01 22:00-23:00"], "2027-03-01 00:10", [22, 23]),
    ],
)
def test_the_day_of_dated_windows(cells, depart, expected):
    assert hours(*(f"2027-{cell}" for cell in cells), depart=depart) == approx(expected)


@pytest.mark.parametrize(
    ("opens", "closes", "expected"),
    [
        ("2027-03-02 09:00", "11:00", [33, 35]),
        ("09:00", "2027-03-02 11:00", [33, 35]),
        ("2027-03-02 23:00", "01:00", [47, 49]),
        ("23:00", "2027-03-02 01:00", [23, 25]),
        (None, "2027-03-02 11:00", [-OPEN, 35]),
        (dt.datetime(2027, 3, 2, 9), dt.time(11), [33, 35]),
        ("2027-03-01 22:00", "2027-03-02", [22, 24]),  # How a spreadsheet's midnight arrives
        (dt.date(2027, 3, 2), dt.date(2027, 3, 3), [24, 72]),
        (46448.375, 46448.5, [33, 36]),
        ("09:00", "11:00", [9, 11]),
    ],
)
def test_a_date_at_either_end_serves_both(opens, closes, expected):
    assert hours((opens, closes), columns="a,b", depart="2027-03-01 08:00") == approx(expected)


@given(
    st.dates(dt.date(2020, 1, 1), dt.date(2040, 1, 1)),
    st.sampled_from(
        [
            *("%Y-%m-%d ", "%Y-%m-%dT", "%Y/%m/%d ", "%Y.%m.%d ", "%d.%m.%Y ", "%d.%m.%y "),
            *("%d/%m/%Y ", "%m/%d/%Y ", "%d-%b-%Y ", "%a %d %B %Y, ", "%A, %B %d, %Y at "),
        ]
    ),
    st.lists(st.tuples(st.integers(-2, 2), st.integers(0, 21)), min_size=1, max_size=4),
    st.integers(0, 23),
)
def test_dates_in_any_spelling_stay_where_they_are(today, spelling, windows, leaves):
    cells = [
        f"{(today + dt.timedelta(days)).strftime(spelling)}{hour:02}:00-{hour + 2:02}:00"
        for days, hour in windows
    ]
    expected = [24 * days + hour + span for days, hour in windows for span in (0, 2)]
    assert hours(*cells, depart=f"{today} {leaves}:00") == approx(expected)


@pytest.mark.parametrize(
    ("header", "second"), [("slot (dd/mm/yyyy)", 1), ("Slot MM/DD/YYYY hh:mm", 31)]
)
def test_a_header_decides_the_order_of_a_date(header, second):
    cells = "01/03/2027 9:00-10:00", "02/03/2027 9:00-10:00"
    assert hours(*cells, columns=header)[2] == 24 * second + 9
    with pytest.raises(mp.InputError, match=r"may be 2027-03-01 or 2027-01-03.*dd/mm/yyyy"):
        hours(*cells)


@pytest.mark.parametrize(
    ("columns", "row", "expected"),
    [
        ("from (hhmm),to (hhmm)", (1000, 1100), [10, 11]),
        ("from (hh.mm),to (hh.mm)", (9.5, 10.25), [9 + 5 / 6, 10 + 5 / 12]),
        ("from_min,to_min", (1000, 1230), [1000 / 60, 20.5]),
        ("from [s],to [s]", (36000, 39600), [10, 11]),
    ],
)
def test_a_header_decides_what_bare_numbers_are(columns, row, expected):
    assert hours(row, columns=columns) == approx(expected)


def test_dates_in_a_column_of_their_own(caplog):
    rows = ("2027-03-01", "9-10"), ("2027-03-02", "by 11"), ("2027-03-02", None), (None, "9-12")
    assert hours(*rows, columns="date,slot") == [9, 10, 24, 35, 24, 48, 9, 12]
    assert hours(("1.3.2027", 9, 10), ("2.3.2027", "9:00", 11), columns="d,a,b") == [9, 10, 33, 35]
    mp.solve(road(*rows[:2], columns="date,slot"), windows="slot", depart="08:00")
    assert 'give windows="date,slot"' in caplog.text


@pytest.mark.parametrize(
    ("depart", "first", "last"),
    [
        ("2027-03-01T07:30", 7.5, 7.5),
        ("1 March 2027 7:30am", 7.5, 7.5),
        (dt.datetime(2027, 3, 1, 7, 30, tzinfo=dt.UTC), 7.5, 7.5),
        ("2027-03-01 07:00-09:00", 7, 9),
        ((dt.datetime(2027, 3, 1, 23), dt.datetime(2027, 3, 2, 1)), 23, 25),
        (dt.date(2027, 3, 1), 32 + 5 / 6, 32 + 5 / 6),
    ],
)
def test_a_departure_with_a_date(depart, first, last):
    problem = problem_of(road("2027-03-02 09:00-10:00"), windows="slot", depart=depart)
    assert problem.departures[[0, -1]] / 60 == approx([first, last])
    assert problem.windows.opens[1] == 33 * 60


@pytest.mark.parametrize(
    ("depart", "message"),
    [
        ("2027-02-30 08:00", "is not a date"),
        ("01/03/2027 08:00", "may be 2027-03-01 or 2027-01-03"),
        ("2027-03-02 08:00 to 2027-03-01 09:00", "ends before it begins"),
        ("tomorrow 08:00", "not a time of day"),
    ],
)
def test_a_bad_departure(depart, message):
    with pytest.raises(mp.InputError, match=message):
        problem_of(road(None), depart=depart)


def test_a_chosen_departure_keeps_its_date():
    G = road("2027-03-02 09:00-10:00")
    trip = mp.evaluate(G, list(G), windows="slot", depart="2027-03-01 07:00-09:00")
    assert (trip.workday.depart, trip.expected_time) == ("2027-03-01 09:00", 24 * 60 + 10)


@pytest.mark.parametrize(
    ("cells", "depot", "leaves"),
    [
        (["2027-02-28 09:00 - 2027-03-01 12:00", "2027-03-01 09:00-10:00"], None, "08:40"),
        (["2027-03-01 23:00-03:00", "2027-03-02 01:00-02:00"], None, "22:50"),
        (["2027-03-02 00:05-01:00", "2027-03-03 01:00-02:00"], None, "23:55"),
        (["2027-03-02 09:00-10:00"], "2027-03-01 06:00 - 2027-03-02 18:00", "08:50"),
        (["2027-03-02 01:00-02:00"], "22:00-06:00", "22:00"),
        (["2027-03-01 09:00 - 2027-03-02 18:00"], None, "08:50"),
    ],
)
def test_with_no_departure_dated_windows_are_kept(cells, depot, leaves):
    G = road(*cells, depot=depot)
    trip = mp.evaluate(G, list(G), windows="slot")
    assert (trip.clock(0), trip.expected_lateness) == (leaves, 0)


NIGHT = ["23:30-00:30", "01:00-02:00", "22:00-23:00"]


@pytest.mark.parametrize(
    ("cells", "depot", "depart", "expected"),
    [
        (NIGHT, "22:00-06:00", "00:10", [-0.5, 0.5, 1, 2, -2, -1]),
        (NIGHT, None, "00:10", [-0.5, 0.5, 1, 2, -2, -1]),
        (NIGHT[1:], None, "05:30", [1, 2, -2, -1]),
        (["21:00-22:00"], "20:00-08:00", "07:00", [-3, -2]),
        (["22:00-23:00", "01:00 +1d - 02:00 +1d"], "22:00-30:00", "00:10", [-2, -1, 1, 2]),
        (["22:00-23:00", "00:00-23:59"], None, "00:10", [-2, -1, 0, 24 - 1 / 60]),
        # These are days that begin early.
        (["06:30-08:00", "19:00-20:00"], None, "05:00", [6.5, 8, 19, 20]),
        (["04:00-05:00", "12:00-13:00", "21:00-22:00"], None, "03:00", [4, 5, 12, 13, 21, 22]),
        (["04:00-05:00", "21:00-22:00"], "03:00-23:00", "03:00", [4, 5, 21, 22]),
        (["by 23:00"], None, "00:10", [-OPEN, 23]),
    ],
)
def test_a_departure_within_a_night_shift(cells, depot, depart, expected):
    assert hours(*cells, depart=depart, depot=depot) == approx(expected)


@pytest.mark.parametrize(
    ("departs", "cells", "expected"),
    [
        (["2027-03-02 08:00", "2027-03-01 09:00", "10:00"], ["2027-03-02 9-10"], [32, 9, 10, 33]),
        (["00:30", "22:00"], ["01:00-02:00", "22:30-23:00"], [24.5, 22, 25]),
        (["05:00", "18:00"], ["11:00-12:00", "19:00-20:00"], [5, 18, 11]),
    ],
)
def test_all_vehicles_count_from_one_midnight(departs, cells, expected):
    problem = problem_of(road(*cells), windows="slot", fleet=[{"depart": d} for d in departs])
    times = [
        *(vehicle.departures[0] for vehicle in problem.fleet.vehicles),
        problem.windows.opens[1],
    ]
    assert np.divide(times, 60) == approx(expected)


def test_the_vehicle_leaves_in_time_by_the_quickest_way_and_a_plan_keeps_that():
    G = road(None, None, None, "09:00-09:30")
    G["depot"]["d"][0]["travel_times"] = [500.0]
    plan = mp.solve(G, windows="slot", hard_windows=True)
    assert (plan.departure, plan.expected_time) == ("08:20", 80)
    for *_, path in G.edges(data=True):
        path["travel_times"] = [2 * path["travel_times"][0]]
    for stored in (plan, replace(plan, vehicles=[])):  # Older plans have no vehicles.
        trip = mp.evaluate(G, stored)
        assert (trip.clock(0), trip.expected_lateness) == ("08:20", 10)


def test_the_vehicle_leaves_in_time_for_a_slow_day_and_before_a_late_clock():
    G = road("09:00-09:05")
    G.add_edge("depot", "a", 0, travel_times=[10, 30])
    G.add_edge("a", "depot", 0, travel_times=[10, 10])
    assert problem_of(G, windows="slot").departures == [8 * 60 + 35]
    for periods, leaves in ((["08:00", "10:00"], 8 * 60), (["09:00", "10:00"], 8 * 60 + 40)):
        G.graph["periods"] = periods
        nx.set_edge_attributes(G, [[20, 20]], "travel_times")
        assert problem_of(G, windows="slot").departures == [leaves]


@pytest.mark.parametrize(
    ("cells", "service", "missed"),
    [
        ([None, None, None, "08:00-08:45"], 0, []),
        ([None, None, None, "08:00-08:39"], 0, ["d"]),
        ([None, None, None, "08:00-08:45"], 6, ["d"]),
        ([*["after 08:40"] * 3, "08:00-08:45"], 0, ["d"]),
    ],
)
def test_a_window_is_out_of_reach_only_if_no_way_by_other_stops_meets_it(cells, service, missed):
    G = road(*cells)
    G["depot"]["d"][0]["travel_times"] = [500.0]
    problem = problem_of(G, windows="slot", depart="08:00", service_time=service)
    assert unreachable_windows(problem) == missed
