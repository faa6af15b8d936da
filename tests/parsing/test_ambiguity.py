"""An ambiguous cell is settled by evidence, or is named. It is never guessed in silence."""

import datetime as dt
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import xlwt

from mptsp_graph.inputs.amounts import read_amounts
from mptsp_graph.parsing.tables.dates import read_dates
from mptsp_graph.parsing.tables.opening import open_table
from mptsp_graph.parsing.tables.timestamp_columns import StampReader
from mptsp_graph.runtime.errors import InputError
from tests.parsing.containers import write_ods

MARCH_2 = dt.datetime(2026, 3, 2, tzinfo=dt.UTC).timestamp()


def table(**columns):
    return open_table(columns, [])


def seconds_into_march_2(times, header="time", date="2026-03-02"):
    reader = StampReader()
    stamps = reader.read(table(date=[date] * len(times), **{header: times}), header, "date")
    return (stamps.seconds + reader.midnights()[stamps.dates] - MARCH_2).tolist()


@pytest.mark.parametrize(
    ("cells", "beside", "expected", "warns"),
    [
        (["1.200", "2,5"], ["x", "y"], [1200, 2.5], False),
        (["1.200", "1.200.000"], ["x", "y"], [1200, 1_200_000], False),
        (["1,200", "600"], ["0.5", "1"], [1200, 600], False),
        (["1,200", "600"], ["0,5", "1"], [1.2, 600], False),
        (["1.200", "600"], ["0,5", "1"], [1200, 600], False),
        (["45.231", "50.000"], ["0.5", "1"], [45.231, 50], False),
        (["45.231", "50.000"], ["x", "y"], [45.231, 50], True),
        ([1.125, "2,5"], ["x", "y"], [1.125, 2.5], False),
    ],
)
def test_the_decimal_mark_comes_from_the_column_and_then_its_neighbours(
    cells, beside, expected, warns, caplog
):
    assert table(kg=cells, other=beside).numbers("kg").tolist() == expected
    assert ("is read as a decimal" in caplog.text) == warns


@pytest.mark.parametrize("cells", [["1,200", "600"], ["1 2", "3"], ["12,34,56", "1"], [True, 1]])
def test_a_note_beside_a_number_settles_nothing(cells):
    with pytest.raises(InputError, match="line 1, column kg"):
        table(kg=cells, note=["2.5", "ring twice"]).numbers("kg")


@pytest.mark.parametrize(("cell", "warns"), [("1 200", True), ("1\u00a0200", False)])
def test_a_load_with_a_space_may_be_two_loads(cell, warns, caplog):
    G = nx.MultiDiGraph()
    G.add_node("a", kg=cell)
    assert read_amounts(G, "kg").tolist() == [1200]
    assert ("several loads" in caplog.text) == warns


def test_a_wide_table_with_three_decimals_draws_only_a_few_warnings(caplog):
    wide = table(**{f"hour_{hour}": ["45.231", "50.125"] for hour in range(24)})
    assert all(wide.numbers(column).tolist() == [45.231, 50.125] for column in wide.frame)
    assert len(caplog.records) == 3


def test_the_order_of_day_and_month_is_shared_between_columns():
    visits = table(arrival=["03/12/2024 23:58"], departure=["03/13/2024 00:03"])
    assert read_dates(visits, "arrival") == [dt.datetime(2024, 3, 12, 23, 58)]


@pytest.mark.parametrize(
    ("header", "cells", "month_first", "month"),
    [
        ("seen", ["03/04/2024 08:03:11 AM"], True, 3),
        ("seen", ["03/04/2024", "13/04/2024"], True, 4),
        ("seen (dd/mm/yyyy)", ["03/04/2024"], False, 4),
        ("seen (MM/DD/YY)", ["03/04/24"], False, 3),
    ],
)
def test_a_publisher_or_a_header_settles_the_order(header, cells, month_first, month):
    dates = read_dates(replace(table(**{header: cells}), month_first=month_first), header)
    assert dates[0].month == month


@pytest.mark.parametrize(
    "cells",
    [
        ["03/04/2024 08:00"],
        ["Mon 03/04/2024 08:00"],
        ["03/04/2024 08:00", "13/04/2024 08:00", "04/14/2024 08:00"],
        ["240304"],
        ["2024030408"],
        ["13 marraskuuta 2024 08:00"],
        ["13 marras 2024 08:00"],
        ["08:00"],
        ["2024-02-30 08:00"],
        ["2024-03-04 08:75"],
        ["1 Mai 2024 08:00"],
    ],
)
def test_both_timestamp_readers_name_a_doubtful_cell(cells):
    with pytest.raises(InputError, match="line 1, column seen"):
        read_dates(table(seen=cells), "seen")
    reader = StampReader()
    with pytest.raises(InputError, match="line 1, column seen"):
        reader.read(table(seen=cells), "seen", None)
        reader.midnights()


def test_a_later_file_settles_the_order_for_an_earlier_one():
    reader = StampReader()
    first = reader.read(table(seen=["02/03/2026 00:00", ""]), "seen", None)
    reader.read(table(seen=["13/03/2026 00:00"]), "seen", None)
    assert reader.midnights()[first.dates[0]] == MARCH_2
    assert np.isnan(first.seconds[1])


SIX_TO_SIX_TEN = list(range(21_600, 22_200, 10))


@pytest.mark.parametrize(
    "spell",
    [
        lambda time: f"{time // 3600:02}{time // 60 % 60:02}{time % 60:02}",
        lambda time: time // 3600 * 10_000 + time // 60 % 60 * 100 + time % 60,
        lambda time: f"{time // 3600:02}{time // 60 % 60:02}{time % 60:02}.00",
        lambda time: f"{time // 3600:02}{time // 60 % 60:02}{time % 60:02}Z",
        lambda time: time,
        lambda time: time / 86_400,
        lambda time: 46_083 + time / 86_400,
        lambda time: MARCH_2 + time,
        lambda time: f"1899-12-30 {dt.timedelta(seconds=time)}",
    ],
)
@pytest.mark.parametrize("date", ["2026-03-02", "20260302", "46083", "2026-03-02 00:00:00"])
def test_times_beside_a_date(spell, date, caplog):
    assert seconds_into_march_2(list(map(spell, SIX_TO_SIX_TEN)), date=date) == SIX_TO_SIX_TEN
    assert not caplog.text


def test_a_few_numbers_that_may_be_seconds_or_hhmmss_are_named(caplog):
    assert seconds_into_march_2([60_000, 60_010]) == [21_600, 21_610]
    assert "column time: 60010 is read as hours, minutes and seconds" in caplog.text
    assert seconds_into_march_2([60_000, 60_010], "time_s") == [60_000, 60_010]


def test_a_spreadsheets_rounded_days_are_whole_minutes():
    assert read_dates(table(seen=["46083.3333"]), "seen") == [dt.datetime(2026, 3, 2, 8)]
    assert read_dates(table(seen=["46083.354"]), "seen") == [dt.datetime(2026, 3, 2, 8, 30)]
    assert table(time=["0.354", "0.5"]).times_of_day("time").tolist() == [30_600, 43_200]


def test_error_cells_that_calamine_hides_are_reported(tmp_path, caplog):
    write_ods(tmp_path / "t.ods", [["id", "kg"], ["a", {"formula": "of:=1+1"}]])
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet1")
    for row, name in enumerate(["id", "a"]):
        sheet.write(row, 0, name)
    sheet.row(1).set_cell_error(1, "#DIV/0!")
    book.save(tmp_path / "t.xls")
    for name in ("t.ods", "t.xls"):
        open_table(tmp_path / name, ["id"])
        assert f"{name} has 1 cell with an error" in caplog.text


@pytest.mark.parametrize("ending", ["xls", "ods", "xlsx"])
def test_a_damaged_workbook_is_named(tmp_path, ending):
    (path := tmp_path / f"t.{ending}").write_text("id,kg\na,1\n")
    with pytest.raises(InputError, match="cannot be read as a table"):
        open_table(path, ["id"])
