import unicodedata

import openpyxl
import pytest

from mptsp_graph.parsing.tables.dates import iso_dates
from mptsp_graph.parsing.tables.opening import open_table
from mptsp_graph.runtime.errors import InputError

CLEAN = 'id,name,time\n007,"São João, 5",1234.5\nNA,Müller,0.25\n'
SEMICOLONS = "id;name;time\n007;São João, 5;1234,5\nNA;Müller;0,25\n"


def read(tmp_path, content, name="t.csv"):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return open_table(tmp_path / name, ["id", "time"])


def assert_clean(table):
    assert table.texts(table.find(["id"])).tolist() == ["007", "NA"]
    assert table.texts(table.find(["name"])).tolist() == ["São João, 5", "Müller"]
    assert table.numbers(table.find(["time"])).tolist() == [1234.5, 0.25]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        unicodedata.normalize("NFD", CLEAN),
        CLEAN.replace("\n", "\n\n,,\n"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("id,name,time", " ID , Name ,TIME "),
        CLEAN.replace("1234.5", '"1,234.5"'),
        "Deliveries, May; draft\n\n" + CLEAN,
        SEMICOLONS,
        SEMICOLONS.replace("1234,5", "1.234,5"),
        SEMICOLONS.replace("1234,5", "1 234,5"),
        SEMICOLONS.replace(";", "\t"),
        "sep=;\n" + SEMICOLONS,
    ],
)
def test_an_ordinary_file_reads_like_the_clean_one(tmp_path, content):
    assert_clean(read(tmp_path, content))


def test_a_workbook_reads_like_the_clean_file(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    for row in (
        ["May"],
        [],
        ["ID", "Name", "Time"],
        [7, "São João, 5", 1234.5],
        ["NA", "Müller", 0.25],
    ):
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(tmp_path / "t.xlsx")
    assert_clean(open_table(tmp_path / "t.xlsx", ["id", "time"]))


@pytest.mark.parametrize(
    ("content", "number"), [("id;time\na;1,234", 1.234), ('id,time,x\na,"1,234",0.25', 1234)]
)
def test_the_rest_of_the_file_settles_a_doubtful_number(tmp_path, content, number):
    assert read(tmp_path, content).numbers("time") == [number]


def test_a_point_that_may_part_thousands_is_not_silent(tmp_path, caplog):
    assert read(tmp_path, "id,time\na,600\nb,1.234").numbers("time").tolist() == [600, 1.234]
    assert "1.234 is read as a decimal" in caplog.text


def test_a_guessed_code_page_is_not_silent(tmp_path, caplog):
    read(tmp_path, CLEAN.encode("cp1252"))
    assert "Windows-1252" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('id,time\na,"1,234"', "line 2.*thousands"),
        ("id,time\na,600\nb,1.500", "line 3.*thousands"),
        ("id;time\na;1.234", "line 2.*thousands"),
        ("id,time\na,1\n\nb,slow", "line 4, column time: 'slow'"),
        ("id,time\na,1,5", "line 2: 3 cells"),
        ('id,time\n"a,1\nb,2\n', "line 2: a quote"),
        ("id,time,time\na,1,2", "two columns"),
        ("id,time\n", "no rows"),
        ("id,time\né,1\n".encode() + b"\xe9,2", "line 3: not UTF-8"),
        ("", "empty"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content).numbers("time")


@pytest.mark.parametrize(
    "dates",
    [
        ("2024-02-01", "2024-02-13"),
        ("01/02/2024", "13/02/2024"),
        ("2/1/24", "2/13/24"),
        ("01.02.2024", "13.02.2024"),
        ("1 Feb 2024", "February 13 2024"),
        ("20240201", "2024/02/13 00:00:00"),
        ("45323", "45335"),
    ],
)
def test_spellings_of_dates(tmp_path, dates):
    table = read(tmp_path, "id,time\na,{}\nb,{}".format(*dates))
    assert iso_dates(table, "time").tolist() == ["2024-02-01", "2024-02-13"]


@pytest.mark.parametrize(
    ("date", "message"), [("01/02/2024", "day or the month"), ("Monday", "not a date")]
)
def test_a_doubtful_date_is_named(tmp_path, date, message):
    with pytest.raises(InputError, match=message):
        iso_dates(read(tmp_path, f"id,time\na,{date}"), "time")
