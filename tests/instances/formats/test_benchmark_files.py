import numpy as np
import pytest

import mptsp_graph as mp
from tests.samples import CVRPLIB, SIPLIB, SOLOMON, TSPLIB, TSPTW, zipped


def test_siplib_scenarios_are_in_numeric_order_despite_macos_litter(tmp_path):
    files = {f"two/{name}": text for name, text in SIPLIB.items()}
    litter = {"__MACOSX/two/._prob.txt": "\0", "two/._Scenario1.dat": "\0", "two/.DS_Store": "\0"}
    G = mp.read_instance(zipped(tmp_path / "two.zip", files | litter))
    assert G["1"]["2"][0]["travel_times"].tolist() == list(range(1, 12))
    assert (G["2"]["1"][1]["travel_times"][0], G["1"]["2"][0]["first_stage_cost"]) == (40, 7)
    assert G.graph["crs"] is None


def test_a_siplib_folder_reads_like_its_zip(tmp_path):
    for name, text in SIPLIB.items():
        (tmp_path / name).write_bytes(text.encode())
    assert mp.solve(mp.read_instance(tmp_path)).expected_time == pytest.approx(6 + 30)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Scenario3.dat": "C_ijk\n0\n0\n1"}, r"Scenario3\.dat holds 3 numbers where 8"),
        ({"Scenario3.dat": None}, r"missing Scenario3\.dat"),
        ({"Scenario3.dat": "C_ijk\n0\n0\n-1\n1\n1\n1\n0\n0"}, r"Scenario3\.dat, line 4.*negative"),
        ({"Scenario3.dat": "C_ijk\n0\n0\n1\nnan\n1\n1\n0\n0"}, r"Scenario3\.dat, line 5: 'nan'"),
        ({"prob.txt": None}, r"0 files named prob\.txt"),
        ({"prob.txt": SIPLIB["prob.txt"].replace("SION 2", "SION 1000000000")}, "past the limit"),
        ({"prob.txt": SIPLIB["prob.txt"][:-20]}, "EDGE_WEIGHT_SECTION"),
    ],
)
def test_a_faulty_siplib_instance_names_the_file(tmp_path, change, message):
    with pytest.raises(mp.InputError, match=message):
        mp.read_instance(zipped(tmp_path / "two.zip", SIPLIB | change))


@pytest.mark.parametrize(
    ("kind", "diagonal"), [("EUC_2D", 5), ("MAN_2D", 7), ("MAX_2D", 4), ("ATT", 2)]
)
def test_tsplib_metrics(tmp_path, kind, diagonal):
    (tmp_path / "box.tsp").write_text(TSPLIB.replace("EUC_2D", kind))
    assert mp.read_instance(tmp_path / "box.tsp")["1"]["3"][0]["travel_times"] == [diagonal]


@pytest.mark.parametrize(
    ("layout", "numbers"),
    [
        ("UPPER_ROW", "12 13 14 23 24 34"),
        ("LOWER_ROW", "12 13 23 14 24 34"),
        ("UPPER_COL", "12 13 23 14 24 34"),
        ("LOWER_DIAG_COL", "0 12 13 14 0 23 24 0 34 0"),
    ],
)
def test_tsplib_triangles(tmp_path, layout, numbers):
    header = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}"
    (tmp_path / "t.tsp").write_text(f"{header}\nEDGE_WEIGHT_SECTION\n{numbers}")
    edges = mp.read_instance(tmp_path / "t.tsp").edges(data="travel_times")
    assert np.all([times == int(min(a, b) + max(a, b)) for a, b, times in edges])


def read(path, text, encoding="utf-8"):
    path.write_text(text, encoding=encoding)
    return mp.read_instance(path)


def legs(G):
    return {a + b: times.item() for a, b, times in G.edges(data="travel_times")}


@pytest.mark.parametrize(("name", "encoding"), [("t.txt", "utf-16"), ("t.tw", "utf-8")])
def test_a_tsptw_file_has_windows_and_no_separate_service(tmp_path, name, encoding):
    G = read(tmp_path / name, TSPTW, encoding)
    assert legs(G) == {"01": 5, "02": 7.5, "10": 6, "12": 4, "20": 8, "21": 3}
    assert G.nodes["0"] == {"opens": 0, "closes": 100}
    assert (G.graph["workday"], G.graph["time_unit"]) == ({"windows": "opens,closes"}, None)


def test_a_benchmark_may_be_in_another_code_page(tmp_path):
    (tmp_path / "t.tsp").write_text(TSPLIB.replace("box", "東京"), encoding="cp932")
    assert mp.read_instance(tmp_path / "t.tsp", encoding="cp932").graph["name"] == "東京"


def test_a_table_under_a_numeric_title_is_no_tsptw_file(tmp_path):
    assert legs(read(tmp_path / "t.txt", "2024\nfrom\tto\ttime\n1\t2\t5\n")) == {"12": 5}


def test_solomons_distances_are_cut_to_one_decimal(tmp_path):
    G = read(tmp_path / "tiny.txt", SOLOMON)
    assert (legs(G)["01"], legs(G)["20"]) == (3.6, 2.8)
    assert G.nodes["1"] == {"x": 2, "y": 3, "demand": 10, "opens": 5, "closes": 50, "service": 9}
    assert G.graph["workday"] == {
        "windows": "opens,closes",
        "service_time": "service",
        "demand": "demand",
        "capacity": 30,
        "vehicles": 2,
    }


def test_cvrplibs_distances_are_rounded_and_each_customer_may_have_a_vehicle(tmp_path):
    G = read(tmp_path / "tiny.vrp", CVRPLIB)
    assert (legs(G)["12"], legs(G)["31"], G.graph["depot"]) == (4, 3, "2")
    assert G.graph["workday"] == {"demand": "demand", "capacity": 30, "vehicles": 2}


def test_one_service_time_for_all_spares_the_depot(tmp_path):
    G = read(tmp_path / "tiny.vrp", CVRPLIB.replace("CAPACITY", "SERVICE_TIME : 7\nCAPACITY"))
    assert dict(G.nodes(data="service")) == {"1": 7, "2": 0, "3": 7}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("t.txt", TSPTW.replace("30 40", ""), "14 numbers where 16"),
        ("t.txt", TSPTW.replace("6 1", "6 x"), "line 4: 'x'"),
        ("t.txt", TSPTW.replace("6 1", "-6 1"), "-6 is negative"),
        ("t.tw", TSPTW.replace("\n3\n", "\n300000\n"), "past the limit"),
        ("t.txt", SOLOMON.replace(" 25 ", " 2x "), "line 12: '2x'"),
        ("t.txt", SOLOMON[:-5], "7 whole numbers"),
        ("t.vrp", CVRPLIB.replace("3 25\n", ""), "DEMAND_SECTION holds 4 numbers where 6"),
        ("t.vrp", CVRPLIB.replace("1 10\n2 0", "2 0\n1 10"), "in order"),
        ("t.vrp", CVRPLIB.replace("\n-1", "\n3\n-1"), "several depots"),
        ("t.vrp", CVRPLIB.replace("CAPACITY", "DISTANCE : 9\nCAPACITY"), "has DISTANCE"),
    ],
)
def test_a_faulty_benchmark_file_is_refused(tmp_path, name, text, message):
    with pytest.raises(mp.InputError, match=message):
        read(tmp_path / name, text)
