"""Travel times as other tools write them."""

import gzip
import json
import shutil
from itertools import permutations

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

import mptsp_graph as mp
from tests.conftest import ROOT
from tests.samples import SQUARE, TSPLIB, zipped

ABC = {"ab": [1.5], "ac": [2], "ba": [3], "bc": [4], "ca": [5], "cb": [6]}
ROWS = [[0, 1.5, 2], [3, 0, 4], [5, 6, 0]]


def read(tmp_path, text, name="t.csv", **options):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return mp.read_instance(tmp_path / name, **options)


def legs(G):
    return {a + b: times.tolist() for a, b, times in G.edges(data="travel_times") if a != b}


def by_position(G):
    return {"".join("abc"[list(G).index(stop)] for stop in leg): t for leg, t in legs(G).items()}


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def labelled(factor=1):
    return [
        [None, *"abc"],
        *([s, *(factor * t for t in r)] for s, r in zip("abc", ROWS, strict=True)),
    ]


@pytest.mark.parametrize(
    ("header", "cell", "time", "unit", "assumed"),
    [
        ("from_id,to_id,travel_time_p50", "7", 7, "min", True),
        ("OriginName,DestinationName,Total_Time", "7", 7, "min", True),
        ("OriginOID,DestinationOID,Total_TravelTime", "7", 7, "min", True),
        ("OriginID,DestinationID,Total_Minutes", "7", 7, "min", False),
        ("Origin OID,Destination OID,Total Travel Time", "7", 7, "min", True),
        ("from,to,duration_h", "0.5 H", 0.5, "h", False),
        ("InputID,TargetID,total_cost", "7", 7, "s", True),
        ("From,To,Drive time (min)", "7", 7, "min", False),
        ("From,To,min_travel_time", "7", 7, "s", True),
        ("from,to,time", "0:07:30", 450, "s", False),
        ("from,to,time", "1 hour 5 mins", 3900, "s", False),
        ("from,to,seconds", "\uff17", 7, "s", False),
        ("from,to,time,duration_sec", "08:00,7", 7, "s", False),
    ],
)
def test_a_unit_is_stated_or_said_to_be_assumed(
    tmp_path, caplog, header, cell, time, unit, assumed
):
    G = read(tmp_path, f"{header}\na,b,{cell}")
    assert (legs(G), G.graph["time_unit"]) == ({"ab": [time]}, unit)
    assert ("time_unit=" in caplog.text) == assumed


def test_the_time_column_is_asked_for_and_then_used(tmp_path):
    text = "from,to,km,Fahrzeit\na,b,3,7"
    with pytest.raises(mp.InputError, match=r"time_column=.*Fahrzeit"):
        read(tmp_path, text)
    G = read(tmp_path, text, time_column="fahrzeit", time_unit="minutes")
    assert (legs(G), G.graph["time_unit"]) == ({"ab": [7]}, "min")


@pytest.mark.parametrize("text", ["from,to,time\na,b,12 min", ",a,b\na,0,0:12:00\nb,,0"])
def test_cells_that_state_a_unit_are_converted_to_the_one_asked_for(tmp_path, text):
    G = read(tmp_path, text, time_unit="min")
    assert (legs(G), G.graph["time_unit"]) == ({"ab": [12]}, "min")


def test_minutes_and_seconds_are_not_told_from_hours_and_minutes(tmp_path):
    with pytest.raises(mp.InputError, match="'12:30' is not clear"):
        read(tmp_path, "from,to,time\na,b,12:30")


def test_two_spellings_of_an_id_are_pointed_out(tmp_path, caplog):
    assert len(read(tmp_path, "from,to,seconds\nDepot,b,1\nb,DEPOT,2")) == 3
    assert "'Depot' and 'DEPOT' are taken to be different stops" in caplog.text


def test_a_choice_among_columns_of_times_is_said(tmp_path, caplog):
    caplog.set_level("INFO")
    assert legs(read(tmp_path, "from,to,duration,duration_in_traffic\na,b,5,7")) == {"ab": [5]}
    assert 'give time_column="duration_in_traffic"' in caplog.text


def test_origins_and_destinations_are_the_same_stops(tmp_path):
    assert legs(read(tmp_path, "from,to,seconds\n1,2.0,5\n2,1.0,6")) == {"12": [5], "21": [6]}
    with pytest.raises(mp.InputError, match=r"no origin \(1, 2\) is also a destination"):
        read(tmp_path, "OriginID,DestinationID,Total_Time\n1,4,5\n2,3,6")


def test_a_gis_layer_is_to_be_exported(tmp_path):
    with pytest.raises(mp.InputError, match="Export it as CSV"):
        read(tmp_path, "", "matrix.gpkg")


@pytest.mark.parametrize("ids", ["OriginID,DestinationID", "Origin ID,Destination ID"])
@pytest.mark.parametrize("dash", [" - ", "\u00a0– "])
def test_arcgis_lines_name_their_stops(tmp_path, ids, dash):
    lines = ["A - 1 - A - 1,1,11,0", "A - 1 - B,1,12,5", f"B{dash}B,2,12,0", "B - A - 1,2,11,6"]
    G = read(tmp_path, "\n".join([f"Name,{ids},Total_TravelTime", *lines]))
    assert legs(G) == {"A - 1B": [5], "BA - 1": [6]}


@pytest.mark.parametrize("cell", ["", "NULL", "NA", "Infinity", "<Null>", r"\N"])
def test_a_pair_with_no_time_has_no_path(tmp_path, caplog, cell):
    G = read(tmp_path, f"from,to,seconds\na,a,{cell}\na,b,{cell}\nb,a,4")
    assert list(G.edges()) == [("b", "a")]
    assert "no path, for 1 leg: a to b" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        SQUARE,
        "from/to" + SQUARE,
        SQUARE[1:],
        SQUARE.replace(",", ";").replace(".", ","),
        SQUARE.replace(",", "\t"),
        SQUARE.replace(",0", ",-"),
        SQUARE.replace(",0", ",9999"),
        SQUARE.replace("\n", ",\n\n"),
        "Times, by vehicle\n\n" + SQUARE + "\nFrom our records\n",
        ",C,A,B\na,2,0,1.5\nb,4,3,0\nc,0,5,6\n",
        "a,b,c\n0,1.5,2\n3,0,4\n5,6,0\n",
        SQUARE.partition("\n")[2],
        "c,b,a,\n2,1.5,0,a\n4,0,3,b\n0,6,5,c\n",
        ",id,a,b,c,notes\n0,a,0,1.5,2,depot\n1,b,3,0,4,\n2,c,5,6,0,shop\n",
        "c,b,a\n2,1.5,0,a\n4,0,3,b\n0,6,5,c\n",
        ",a,b,c\n0,0,1.5,2\n1,3,0,4\n2,5,6,0\n",
        ",V1,V2,V3" + SQUARE[SQUARE.index("\n") :],
        "a b c\na 0 1.5 2\nb 3 0 4\nc 5 6 0\n",
    ],
)
def test_layouts_of_a_matrix(tmp_path, text):
    assert legs(read(tmp_path, text)) == ABC


@pytest.mark.parametrize("ids", [[101, 102, 103], [1, 2, 3]])
@pytest.mark.parametrize("margin", ["index", "columns"])
def test_numbers_as_ids_in_one_margin_are_not_times(tmp_path, ids, margin):
    G = read(tmp_path, pd.DataFrame(ROWS, **{margin: ids}).to_csv())
    assert list(G) == list(map(str, ids))
    assert [G[a][b][0]["travel_times"][0] for a, b in permutations(G, 2)] == [1.5, 2, 3, 4, 5, 6]


@given(size=st.integers(2, 6), seed=st.integers(0, 99), symmetric=st.booleans(), ids=st.booleans())
def test_a_matrix_of_numbers_is_told_from_one_with_numbers_as_ids(
    tmp_path, size, seed, symmetric, ids
):
    times = np.random.default_rng(seed).integers(1, 9, (size, size)) * (1 - np.eye(size, dtype=int))
    times += times.T * symmetric
    G = read(tmp_path, pd.DataFrame(times).to_csv(header=ids, index=ids))
    stops = list(G)
    assert stops == [str(number + (not ids)) for number in range(size)]
    assert all(t == [times[stops.index(a), stops.index(b)]] for (a, b), t in legs(G).items())


@pytest.mark.parametrize(
    "text", [",a,b,c\na,0,1,2\nb,,0,3\nc,,,0", ",a,b,c\na\nb,1\nc,2,3", "0\n1,0\n2,3,0"]
)
def test_a_triangle_holds_both_ways(tmp_path, text):
    assert by_position(read(tmp_path, text)) == {
        leg: [time]
        for pair, time in (("ab", 1), ("ac", 2), ("bc", 3))
        for leg in (pair, pair[::-1])
    }


def test_a_matrix_may_state_its_unit_in_the_corner(tmp_path):
    assert read(tmp_path, "minutes" + SQUARE).graph["time_unit"] == "min"


def test_a_matrix_in_parquet(tmp_path):
    pd.DataFrame(ROWS, list("abc"), list("abc")).to_parquet(tmp_path / "t.parquet")
    assert legs(mp.read_instance(tmp_path / "t.parquet")) == ABC


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SQUARE.replace("c,5,6,0\n", ""), "a column and no row for c"),
        (SQUARE.replace("\nc,", "\nd,"), "a row and no column for d"),
        (SQUARE + "c,5,6,0", "'c' is repeated"),
        (SQUARE.replace("4", "slow"), "line 3, column c: 'slow'"),
        (SQUARE.replace("4", "-1"), "line 3, column c: '-1'.*leave it empty"),
        ("id,lat,lon\na,1,2\nb,3,4", "origin, destination and time, or make it a square"),
        (",11,12\n21,0,5\n22,6,0", r"top \(11, 12\) are not those along the side"),
        (",1,2,3\n1,0,5,5\n2,6,0,5\n4,7,7,0", "a row and no column for 4"),
        ("0,#REF!,2\n3,0,4\n5,6,0", "line 1, column 2: '#REF!'"),
        ("", "empty"),
    ],
)
def test_a_faulty_matrix_is_named(tmp_path, text, message):
    with pytest.raises(mp.InputError, match=message):
        read(tmp_path, text)


def test_each_sheet_of_times_is_a_day(tmp_path):
    sheets = {
        "Notes": [["Read me"]],
        "mon": labelled(),
        "tue": labelled(2),
        "Distances": labelled(9),
    }
    G = mp.read_instance(workbook(tmp_path / "t.xlsx", **sheets))
    assert (G.graph["scenarios"], legs(G)["ba"]) == (["mon", "tue"], [3, 6])
    assert legs(mp.read_instance(tmp_path / "t.xlsx", time_column="Tue"))["ba"] == [6]


@pytest.mark.parametrize("packed", [False, True])
def test_each_file_is_a_day_whatever_its_layout(tmp_path, packed):
    long = "from,to,time\n" + "\n".join(
        f"{a},{b},{2 * t[0]}" for (a, b), t in reversed(ABC.items())
    )
    path = zipped(
        tmp_path / "days.zip", {"day10.csv": long, "day2.csv": SQUARE, "README.txt": "Hi"}
    )
    if not packed:
        shutil.unpack_archive(path, path := tmp_path / "days")
    G = mp.read_instance(path)
    assert G.graph["scenarios"] == ["day2", "day10"]
    assert legs(G) == {leg: [time, 2 * time] for leg, [time] in ABC.items()}


def test_sheets_named_by_day_and_hour_give_periods(tmp_path):
    sheets = {
        f"{d}_{h:02}": labelled(h * k) for k, d in enumerate(["mon", "sat"], 1) for h in (8, 9)
    }
    G = mp.read_instance(workbook(tmp_path / "t.xlsx", **sheets), period="1h", days="sat")
    assert (G.graph["periods"], legs(G)["ba"]) == (["08:00", "09:00"], [[48, 54]])


def test_days_in_different_units_are_refused(tmp_path):
    with pytest.raises(mp.InputError, match="different units"):
        mp.read_instance(zipped(tmp_path / "t.zip", {"1.csv": SQUARE, "2.csv": "min" + SQUARE}))


PLACES = [{"lon": 10 + k, "lat": 50} for k in range(3)]
WAYPOINTS = [{"location": [p["lon"], p["lat"]], "name": "High Street"} for p in PLACES]
WITH_NULL = [ROWS[0], [3, 0, None], ROWS[2]]


@pytest.mark.parametrize(
    "answer",
    [
        {"code": "Ok", "durations": WITH_NULL, "sources": WAYPOINTS, "destinations": WAYPOINTS},
        {"sources_to_targets": {"durations": WITH_NULL}, "sources": PLACES, "targets": PLACES},
        {
            "sources_to_targets": [[{"time": t, "distance": 9} for t in row] for row in WITH_NULL],
            "sources": PLACES,
            "targets": PLACES,
        },
    ],
)
def test_a_routing_services_answer_has_seconds_and_places(tmp_path, answer):
    G = read(tmp_path, json.dumps(answer), "t.json")
    assert by_position(G) == {leg: time for leg, time in ABC.items() if leg != "bc"}
    assert (G.nodes["1"], G.graph["crs"]) == ({"x": 11, "y": 50}, "EPSG:4326")


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ({"durations": ROWS[:2]}, "sources are not the destinations"),
        ({"durations": ROWS, "sources": WAYPOINTS, "destinations": WAYPOINTS[::-1]}, "same order"),
        ({"distances": ROWS}, "distances only"),
        ({"code": "TooBig", "message": "Too many"}, "an error.*Too many"),
        ({"format": "mptsp-plan"}, "not a matrix"),
    ],
)
def test_an_answer_that_is_no_square_of_times_is_refused(tmp_path, answer, message):
    with pytest.raises(mp.InputError, match=message):
        read(tmp_path, json.dumps(answer), "t.json")


def test_osrms_straight_lines_are_pointed_out(tmp_path, caplog):
    read(tmp_path, json.dumps({"durations": ROWS, "fallback_speed_cells": [[0, 2]]}), "t.json")
    assert "straight line instead: 0 to 2" in caplog.text


def test_a_compressed_table_reads_like_the_plain_one(tmp_path):
    (tmp_path / "city.csv.gz").write_bytes(gzip.compress(SQUARE.encode()))
    for path in (tmp_path / "city.csv.gz", zipped(tmp_path / "city.zip", {"in/t.csv": SQUARE})):
        G = mp.read_instance(path)
        assert (legs(G), G.graph["name"], G.graph["scenarios"]) == (ABC, "city", ["1"])


def test_plain_costs_may_be_given_a_unit_and_other_options_are_refused(tmp_path):
    assert read(tmp_path, TSPLIB, "t.tsp", time_unit="min").graph["time_unit"] == "min"
    with pytest.raises(mp.InputError, match="period= is for reading a table"):
        read(tmp_path, TSPLIB, "t.tsp", period="1h")
    with pytest.raises(mp.InputError, match="time_unit= is for reading a table"):
        mp.read_instance(ROOT / "tests/fixtures/v1/town.mptsp", time_unit="min")


@pytest.mark.parametrize(
    "rows",
    [
        [["minutes", "a", "b"], ["a", 0, 4.5], ["b", 6, 0]],
        [["from", "to", "minutes"], ["a", "b", 4.5], ["b", "a", 6]],
    ],
    ids=["matrix", "long table"],
)
@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
def test_every_kind_of_workbook_gives_the_same_times(tmp_path, ending, rows):
    path = tmp_path / f"times.{ending}"
    if ending == "xls":  # pandas no longer writes this format.
        book = xlwt.Workbook()
        sheet = book.add_sheet("Times")
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell)
        book.save(path)
    else:
        pd.DataFrame(rows).to_excel(path, header=False, index=False)
    G = mp.read_instance(path)
    times = {(a, b): list(times) for a, b, times in G.edges(data="travel_times")}
    assert (times, G.graph["time_unit"]) == ({("a", "b"): [4.5], ("b", "a"): [6]}, "min")
