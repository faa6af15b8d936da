"""The same cells give the values that they were written from, in every container and reader."""

import datetime as dt

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import mptsp_graph as mp
from mptsp_graph.inputs.amounts import read_amounts
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.inputs.service_column import read_durations
from mptsp_graph.model.workday import Workday
from mptsp_graph.parsing.dates_in_text import date_rewriter, split_date
from mptsp_graph.parsing.durations import parse_duration
from mptsp_graph.parsing.numbers import parse_number
from mptsp_graph.parsing.tables.dates import read_dates
from mptsp_graph.parsing.tables.opening import open_table, open_tables
from mptsp_graph.parsing.tables.timestamp_columns import NO_ZONE, StampReader
from mptsp_graph.parsing.times_of_day import parse_clock
from tests.parsing.containers import WORKBOOK_WRITERS, containers
from tests.road import road

ROWS = 4
NUMBER_SPELLINGS = [
    lambda number: f"{number:.2f}",
    lambda number: f"{number:,.2f}",
    lambda number: f"{number:.2f}".replace(".", ","),
    lambda number: f"{number:,.2f}".translate(str.maketrans(",.", ".,")),
    lambda number: f"{number:,.2f}".translate(str.maketrans(",.", "\u00a0,")),
    lambda number: f"{number:,.2f}".replace(",", "'"),
    lambda number: f"{number:,.2f}".removesuffix(".00"),
    lambda number: f"{number:.3f}".replace(".", ","),
    lambda number: f"{number:.9e}",
]
DURATION_SPELLINGS = [
    lambda seconds: f"{seconds}s",
    lambda seconds: f"{seconds // 60} min {seconds % 60} sec",
    lambda seconds: f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}",
    lambda seconds: f"0 days {seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}",
    lambda seconds: f"PT{seconds // 60}M{seconds % 60}S",
]
TIME_FORMATS = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%Hh%M", "%H%M"]
DATE_FORMATS = ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%y", "%d-%b-%Y", "%B %d, %Y"]
STAMP_FORMATS = [
    *(f"{date} {time}" for date in DATE_FORMATS for time in ("%H:%M:%S", "%I:%M:%S %p")),
    "%Y-%m-%dT%H:%M:%S",
    "%Y-%m-%dT%H:%M:%S.%fZ",
    "%Y-%m-%d %H:%M:%S%z",
    "%Y%m%dT%H%M%SZ",
    "%Y%m%dT%H%M%S%z",
    "%Y%m%d%H%M%S",
    "%Y%m%d_%H%M%S",
    "%a, %d %b %Y %H:%M:%S GMT",
    "%a %b %d %H:%M:%S CET %Y",
    "%a %b %d %Y %H:%M:%S GMT%z (Central European Time)",
    "%d/%b/%Y:%H:%M:%S %z",
    "%H:%M:%S %d/%m/%Y",
    "%d%b%Y %H:%M:%S",
]
# The first row proves the decimal mark, and the order of day and month.
CLEAR_NUMBER, CLEAR_STAMP = 1234.56, dt.datetime(2024, 3, 25, 8, 15, 30)


def column_of(values, first):
    return st.lists(values, min_size=ROWS - 1, max_size=ROWS - 1).map(lambda rest: [first, *rest])


hundredths = st.integers(0, 10**8) | st.integers(0, 10**4).map(lambda whole: 100 * whole)
numbers = column_of(hundredths.map(lambda count: count / 100), CLEAR_NUMBER)
stamps = column_of(
    st.datetimes(dt.datetime(2001, 1, 1), dt.datetime(2060, 1, 1)).map(
        lambda stamp: stamp.replace(microsecond=0, fold=0)
    ),
    CLEAR_STAMP,
)


def with_zone(stamp, stamp_format):
    if "%z" in stamp_format:
        return stamp.replace(tzinfo=dt.timezone(dt.timedelta(hours=-3, minutes=-30)))
    return stamp.replace(tzinfo=dt.UTC) if stamp_format.endswith(("Z", "GMT")) else stamp


def by_stamp_reader(table, column, date_column=None):
    reader = StampReader()
    read = reader.read(table, column, date_column)
    return [
        dt.datetime.fromtimestamp(seconds, dt.UTC).replace(
            tzinfo=None if offset == NO_ZONE else dt.timezone(dt.timedelta(minutes=int(offset)))
        )
        for seconds, offset in zip(
            read.seconds + reader.midnights()[read.dates], read.offsets, strict=True
        )
    ]


def stops_with(cells):
    G = nx.MultiDiGraph()
    G.add_nodes_from((row, {"cell": cell}) for row, cell in enumerate(cells))
    return G


@settings(max_examples=10, derandomize=True, deadline=None)
@given(
    numbers,
    st.sampled_from(NUMBER_SPELLINGS),
    column_of(st.integers(1, 7000), 330),
    st.sampled_from(DURATION_SPELLINGS),
    stamps,
    st.sampled_from(STAMP_FORMATS),
    st.sampled_from(TIME_FORMATS),
)
def test_every_container_and_reader_agrees(
    tmp_path_factory, amounts, spell_number, seconds, spell_duration, moments, layout, time_format
):
    moments = [with_zone(moment, layout) for moment in moments]
    clocks = [moment.time().replace(second=0) for moment in moments]
    columns = {
        "id": list("abcd"),
        "fixed_cost": list(map(spell_number, amounts)),
        "service": list(map(spell_duration, seconds)),
        "opens": [clock.strftime(time_format) for clock in clocks],
        "seen": [moment.strftime(layout) for moment in moments],
    }
    after_midnight = [3600 * clock.hour + 60 * clock.minute for clock in clocks]
    for name, source in containers(tmp_path_factory.mktemp("tables"), columns).items():
        table = open_table(source, columns)
        assert table.numbers("fixed_cost") == approx(amounts), name
        assert table.durations("service").seconds.tolist() == seconds, name
        assert table.times_of_day("opens").tolist() == after_midnight, name
        assert read_dates(table, "seen") == moments, name
        assert by_stamp_reader(table, "seen") == moments, name
        fleet = mp.read_fleet(source)
        assert [row["fixed_cost"] for row in fleet] == approx(amounts), name

    assert read_amounts(stops_with(columns["fixed_cost"]), "cell") == approx(amounts)
    assert read_durations(stops_with(columns["service"]), "cell", "s").tolist() == seconds
    assert [parse_duration(text, "s", "It") for text in columns["service"]] == seconds
    assert [parse_clock(text) for text in columns["opens"]] == after_midnight
    assert parse_number(columns["fixed_cost"][0]) == approx(CLEAR_NUMBER)


@settings(max_examples=6, derandomize=True, deadline=None)
@given(
    numbers,
    st.sampled_from(NUMBER_SPELLINGS),
    column_of(st.integers(1, 7000), 330),
    st.sampled_from(DURATION_SPELLINGS),
)
def test_a_cell_means_the_same_for_a_vehicle_and_for_a_stop(
    tmp_path_factory, amounts, spell_number, seconds, spell_duration
):
    texts, durations = list(map(spell_number, amounts)), list(map(spell_duration, seconds))
    minutes = [count / 60 for count in seconds]
    stops = {"kg": texts, "service": durations, "price": texts}
    G = road("Dabcd", **{name: dict(zip("abcd", stops[name], strict=True)) for name in stops})
    # Standard headers, since a list of dicts that has only those takes a shorter way.
    table = {"van": list("ABCD"), "deadline": durations}
    table |= dict.fromkeys(("fixed_cost", "capacity_kg"), texts)
    for name, source in containers(tmp_path_factory.mktemp("fleets"), table).items():
        workday = Workday().updated(fleet=source, service_time="service", optional="price")
        problem = build_problem(G, workday)
        vehicles = problem.fleet.vehicles
        assert [vehicle.fixed_cost for vehicle in vehicles] == approx(amounts), name
        assert [vehicle.capacity[0] for vehicle in vehicles] == approx(amounts), name
        assert [vehicle.deadline for vehicle in vehicles] == approx(minutes), name
        assert problem.fleet.demands[1:, 0] == approx(amounts)
        assert problem.fleet.prices[1:] == approx(amounts)
        assert problem.service[1:] == approx(minutes)


@pytest.mark.parametrize(
    "column", ["fixed_cost", "cost_per_km", "count", "capacity", "capacity_kg"]
)
def test_an_ambiguous_number_in_the_fleet_is_refused_in_every_container(tmp_path, column):
    for source in containers(tmp_path, {"van": ["A", "B"], column: ["1.200", "600"]}).values():
        with pytest.raises(mp.InputError, match=f"column {column}: '1.200' could hold"):
            Workday().updated(fleet=source)


@pytest.mark.parametrize("spell", NUMBER_SPELLINGS)
@settings(max_examples=10, derandomize=True, deadline=None)
@given(amounts=numbers)
def test_every_spelling_of_a_number(spell, amounts):
    texts = list(map(spell, amounts))
    assert open_table({"kg": texts}, []).numbers("kg") == approx(amounts)
    assert read_amounts(stops_with(texts), "cell") == approx(amounts)


@pytest.mark.parametrize("layout", STAMP_FORMATS)
@settings(max_examples=3, derandomize=True, deadline=None)
@given(moments=stamps)
def test_every_spelling_of_a_timestamp(layout, moments):
    moments = [with_zone(moment, layout) for moment in moments]
    table = open_table({"seen": [moment.strftime(layout) for moment in moments]}, [])
    assert read_dates(table, "seen") == by_stamp_reader(table, "seen") == moments


@pytest.mark.parametrize("layout", DATE_FORMATS)
@settings(max_examples=3, derandomize=True, deadline=None)
@given(moments=stamps)
def test_a_date_means_the_same_alone_beside_a_time_and_in_a_window(layout, moments):
    dates = [moment.strftime(layout) for moment in moments]
    table = open_table({"date": dates, "time": [f"{moment:%X}" for moment in moments]}, [])
    windows = [f"{date} 9:00-11:00" for date in dates]
    rewrite = date_rewriter(windows, "slot")
    days = [moment.toordinal() for moment in moments]
    assert [date.toordinal() for date in read_dates(table, "date")] == days
    assert [split_date(rewrite(window))[0] for window in windows] == days
    assert by_stamp_reader(table, "time", "date") == moments


@pytest.mark.parametrize("cells", [["1.200", "600"], ["1,200", "many"]])
def test_what_one_container_refuses_all_do(tmp_path, cells):
    columns = {"id": ["a", "b"], "kg": cells}
    for source in containers(tmp_path, columns).values():
        with pytest.raises(mp.InputError, match="column kg"):
            open_table(source, columns).numbers("kg")
    with pytest.raises(mp.InputError, match="unreadable"):
        read_amounts(stops_with(cells), "cell")


@pytest.mark.parametrize("ending", WORKBOOK_WRITERS)
def test_typed_cells_of_a_workbook(tmp_path, ending):
    rows = [["Orders"], [], ["id", "kg", "opens", "seen"], [7, 12.5, dt.time(8, 30), CLEAR_STAMP]]
    WORKBOOK_WRITERS[ending](path := tmp_path / f"t.{ending}", rows)
    frame = open_table(path, ["id"]).frame
    assert frame.loc[4].tolist() == ["7", "12.5", "08:30:00", "2024-03-25 08:15:30"]


@pytest.mark.parametrize("ending", WORKBOOK_WRITERS)
def test_a_workbook_is_a_matrix_of_times_and_a_table_of_stops(tmp_path, ending):
    times, stops = tmp_path / f"times.{ending}", tmp_path / f"stops.{ending}"
    WORKBOOK_WRITERS[ending](times, [["min", "a", "b"], ["a", 0, 10], ["b", 12.5, 0]])
    WORKBOOK_WRITERS[ending](stops, [["id", "kg"], ["a", 0], ["b", 40]])
    G = mp.build_instance(None, stops, times=times)
    assert (G["b"]["a"][0]["travel_times"][0], float(G.nodes["b"]["kg"])) == (12.5, 40)


def test_several_tables_open_in_natural_order(tmp_path):
    for day in (10, 2):
        (tmp_path / f"day{day}.csv").write_text(f"kg\n{day}\n")
    tables = open_tables([tmp_path, [{"kg": 30}]], ["kg"])
    assert np.concatenate([table.numbers("kg") for table in tables]).tolist() == [2, 10, 30]
