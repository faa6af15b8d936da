import numpy as np
import pytest

import mptsp_graph as mp
from tests.samples import SIPLIB, TSPLIB, zipped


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
