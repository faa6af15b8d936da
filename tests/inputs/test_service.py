"""A header decides a duration's format, and what is unknown is never 0 in silence."""

import zipfile

import networkx as nx
import openpyxl
import pytest

import mptsp_graph as mp
from mptsp_graph.inputs.amounts import read_amounts
from mptsp_graph.inputs.service_column import read_durations
from mptsp_graph.parsing.tables.opening import open_table


def stops(header, *cells):
    G = nx.MultiDiGraph()
    G.add_nodes_from((f"s{k}", {header: cell}) for k, cell in enumerate(cells))
    return G


def seconds(G, column):
    return read_durations(G, column, "s").tolist()


@pytest.mark.parametrize(
    ("header", "cells", "expected", "warns"),
    [
        ("Service (mm:ss)", ["5:00", "2:30", "90:00", 5, None], [300, 150, 5400, 300, 0], False),
        ("dwell_mm_ss", ["05:00", "4min"], [300, 240], False),
        ("Stop [min:sec]", ["0:45"], [45], False),
        ("service mm.ss", [2.3, "2,05"], [150, 125], False),
        ("service MMSS", [230, "0045", 12000], [150, 45, 7200], False),
        ("Service (mm:ss)", ["00:05:00", "01:02:30"], [300, 3750], False),
        ("Service (mm:ss)", ["05:00:00", "02:30:00"], [300, 150], True),
        ("Service (hh:mm)", ["5:00", "0:05", 0], [18000, 300, 0], False),
        ("service h:mm:ss", ["0:05:30"], [330], False),
        *(
            (header, [5, "2,5", "30s"], [300, 150, 30], False)
            for header in ("Service [min]", "Minutes on site", "serviceMins", "Dauer (Min.)")
        ),
        ("service_min", ["2:30", "0:45"], [150, 45], True),
        ("service_min", ["0:05"], [300], True),
        ("service_hrs", [0.5, "0:30"], [1800, 1800], False),
        ("min_service", [5], [5], False),
        ("service", ["0:05", "1:30"], [300, 5400], False),
        ("service", ["5:00", "2:30"], [18000, 9000], True),
    ],
)
def test_a_header_decides_the_format(header, cells, expected, warns, caplog):
    assert seconds(stops(header, *cells), header) == expected
    assert ("is read as" in caplog.text) == warns


def test_a_number_that_is_not_in_the_headers_format_is_refused():
    with pytest.raises(mp.InputError, match="stop s0, 5, is not written as hh:mm"):
        seconds(stops("t (hh:mm)", 5), "t (hh:mm)")


@pytest.mark.parametrize("read", [read_amounts, seconds])
def test_an_unknown_value_is_named(read, caplog):
    assert list(read(stops("c", 1, None, "", float("nan"), "-"), "c")) == [1, 0, 0, 0, 0]
    assert not caplog.text
    read(stops("c", 1, "N/A", "null"), "c")
    assert "c is not known at stop s1 (N/A), s2 (null), and counts as 0" in caplog.text
    for cell in ("#N/A", "#DIV/0!", "tbd", "?"):
        with pytest.raises(mp.InputError, match="stop s1"):
            read(stops("c", 1, cell), "c")
    with pytest.raises(mp.InputError, match=r"stop s1.*formula has no stored value"):
        read(stops("c", 1, "=B2*2"), "c")


@pytest.mark.parametrize(
    ("stored", "calculated", "expected"),
    [
        ("><f>1+1</f><v/>", False, "=1+1"),
        ("><f>1+1</f>", True, "=1+1"),
        ("><f>1+1</f><v>0</v>", False, "=1+1"),
        ("><f>1-1</f><v>0</v>", True, "0"),
        ("><f>1+1</f><v>2</v>", False, "2"),
        (' t="str"><f>""</f><v></v>', True, ""),
    ],
)
def test_a_formula_with_no_stored_value_is_no_empty_cell(tmp_path, stored, calculated, expected):
    book = openpyxl.Workbook()
    book.calculation.fullCalcOnLoad = not calculated
    for row in (["id", "kg"], ["a", 777], ["b", 5]):
        book.active.append(row)
    book.save(tmp_path / "plain.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "plain.xlsx") as plain,
        zipfile.ZipFile(tmp_path / "s.xlsx", "w") as edited,
    ):
        for name in plain.namelist():
            edited.writestr(name, plain.read(name).replace(b' t="n"><v>777</v>', stored.encode()))
    assert open_table(tmp_path / "s.xlsx", ["kg"]).texts("kg").tolist() == [expected, "5"]
