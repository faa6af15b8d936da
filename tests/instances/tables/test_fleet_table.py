from datetime import time, timedelta

import pandas as pd
import pytest

import mptsp_graph as mp
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.workday import Workday
from tests.road import road

CLEAN = (
    "van,count,start,depart,deadline,capacity_kg,skills,cost_per_km\n"
    "Søren,2,007,07:30,8h,1200,fridge,0.45\n"
    "Bike,,,,,80.5,,\n"
)
PYTHON = {
    "Søren": {"count": 2, "Depot": 7, "depart": time(7, 30), "shift": timedelta(hours=8)}
    | {"Capacity (kg)": 1200, "skills": ["Fridge"], "cost_per_km": 0.45},
    "Bike": {"Capacity (kg)": 80.5},
}


def vehicles(fleet, **day):
    G = road(["D", "007", "a"], kg={"a": 1}, m3={"a": 1}, needs={"a": "fridge"})
    day = Workday().updated(fleet=fleet, **{"depart": "09:00", "needs": "needs"} | day)
    return [
        (v.name, v.start, *v.departures, v.deadline, *v.capacity, v.serves[2], v.length_cost * 1e3)
        for v in build_problem(G, day).fleet.vehicles
    ]


RIGHT = [
    ("Søren 1", 1, 450, 480, 1200, True, 0.45),
    ("Søren 2", 1, 450, 480, 1200, True, 0.45),
    ("Bike", 0, 540, None, 80.5, False, 0),
]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (
            "Our vans\n\nVehicle;Quantity;Depot;Departure;Shift (h);Capacity (kg);SKILLS;Cost/km\n"
            "Søren ;2;7;7:30 AM;8;1.200;Fridge;0,45 €\n;;;;;;;\nBike;n/a;-;;;80,5;;\n",
            "cp1252",
        ),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "fleet.csv").write_text(text, encoding)
    assert vehicles(tmp_path / "fleet.csv") == RIGHT


def test_dicts_a_dataframe_and_a_workbook_read_alike(tmp_path):
    frame = pd.DataFrame.from_dict(PYTHON, orient="index").rename_axis("van")
    frame.assign(skills=["fridge", None], shift=["8:00", None]).to_excel(tmp_path / "fleet.xlsx")
    for fleet in (PYTHON, frame, str(tmp_path / "fleet.xlsx")):
        assert vehicles(fleet) == RIGHT


def test_a_column_that_is_not_used_is_named_and_its_rows_are_kept(caplog):
    table = pd.DataFrame({"Plate": ["A", "B"], "capacity": [5, None]})
    assert mp.read_fleet(table) == [{"capacity": 5}, {}]
    assert "column Plate is not used" in caplog.text
    assert mp.read_fleet(table, columns={"van": "plate"})[1] == {"van": "B"}


@pytest.mark.parametrize(("demand", "capacity"), [("kg", (6.5,)), ("kg,m3", (6, 5))])
def test_the_loads_tell_two_capacities_from_a_decimal_comma(tmp_path, demand, capacity):
    (tmp_path / "fleet.csv").write_text("van;capacity\nA;6,5\n")
    assert vehicles(tmp_path / "fleet.csv", demand=demand)[0][4:-2] == capacity


def test_a_vehicle_that_lacks_what_the_others_have_is_pointed_out(tmp_path, caplog):
    (tmp_path / "fleet.csv").write_text("vehicle,capacity_kg,fixed_cost\nA,5,10\nSee the garage\n")
    vehicles(tmp_path / "fleet.csv")
    assert "Vehicle See the garage has no capacity (kg)" in caplog.text
    assert "Vehicle See the garage has no costs" in caplog.text


def test_an_empty_cell_takes_the_option_and_none_sets_it_aside(tmp_path):
    (tmp_path / "fleet.csv").write_text("van,break\nA,\nB,None\nC,no\n")
    day = Workday().updated(fleet=tmp_path / "fleet.csv", break_="30min 11-13", depart="08:00")
    breaks = [vehicle.pause for vehicle in build_problem(road(), day).fleet.vehicles]
    assert breaks == [(30, 660, 780), None, None]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("van,count\n", "no rows"),
        ("Ann,900\nBo,800\n", "has no vehicles.*read_fleet.*vehicle.*Plate"),
        ("van,count\nA,1.5\n", "Vehicle A of the fleet: The count 1.5 is not a whole number"),
        ("van,count\nA,0\n", "Every count"),
        ("van,count\nA,1001\n", "limit of 1,000"),
        ("van\n" + "".join(f"v{k}\n" for k in range(1001)), "1,001 rows, past the limit"),
        (",".join(f"capacity_{k}" for k in range(17)) + "\n" + "1," * 16 + "1", "limit of 16"),
        ("van,count\nA,1\na,1\n", "several vehicles called A, a"),
        ("van,capacity\nA,900\nTotal,900\n", "line 3, column van: 'Total' is no vehicle"),
        ("van,capacity\nA,big\n", "line 2, column capacity: 'big' is not a number"),
        ('van,capacity\nA,"1,200"\n', "decimal mark or a thousands separator"),
        ("van,fixed_cost\nA,-5\n", "line 2, column fixed_cost: '-5' is negative"),
        ("van,capacity_litres\nA,5\n", "capacity_litres belongs to no column of demand="),
        ("van,start\nA,Depot\n", "Vehicle A of the fleet: Unknown stop 'Depot'"),
        ("count,depart\n1,08:00\n1,noonish\n", "Row 2 of the fleet: .*noonish"),
        ("van,break\nA,30min\n", "Vehicle A of the fleet: The break '30min' is not"),
        ("van,deadline\nA,long\n", "Vehicle A of the fleet: The deadline 'long' is not a duration"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_table_is_refused_with_its_place_and_cause(tmp_path, text, message):
    (tmp_path / "fleet.csv").write_text(text)
    with pytest.raises(mp.InputError, match=message):
        vehicles(tmp_path / "fleet.csv")


@pytest.mark.parametrize("fleet", [3, [], ["Ann", "Bo"], pd.DataFrame(), "missing.csv"])
def test_what_is_no_table_is_refused(fleet):
    with pytest.raises(mp.InputError, match=r"(?i)fleet|missing\.csv"):
        vehicles(fleet)


@pytest.mark.parametrize(
    ("header", "cell", "role"),
    [
        ("Schicht Ende", "16:00", "shift_end"),
        ("Earliest", "7:30", "depart"),
        ("Max hours", "8h", "deadline"),
        ("Lunch", "30min 11:30-13:30", "break"),
        ("Payload", "900", "capacity"),
    ],
)
def test_an_unused_column_that_governs_driving_comes_with_its_option(header, cell, role, caplog):
    table = [{"van": "Ann", header: cell}]
    assert mp.read_fleet(table) == [{"van": "Ann"}]
    assert f'read_fleet(table, columns={{"fleet.{role}": "{header}"}})' in caplog.text
    assert str(mp.read_fleet(table, columns={f"fleet.{role}": header})[0][role]) == cell
