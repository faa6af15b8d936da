"""Heterogeneous vehicles from the command line, on five stops along one road, 10 minutes apart."""

import json
import re
from pathlib import Path

import pytest

LOADS = ("--depart", "08:00", "--demand", "kg")


@pytest.fixture
def road(mptsp):
    names = ["depot", *"abcd"]
    legs = [(a, b, 10 * abs(i - j)) for i, a in enumerate(names) for j, b in enumerate(names)]
    Path("times.csv").write_text(
        "origin,destination,minutes\n" + "".join(f"{a},{b},{t}\n" for a, b, t in legs if t)
    )
    Path("stops.csv").write_text(
        "id,lon,lat,kg\n"
        + "".join(f"{name},10.0{k},56,{4 * bool(k)}\n" for k, name in enumerate(names))
    )
    built = mptsp("build", "--times", "times.csv", "--stops", "stops.csv", "-o", "road.mptsp")
    assert built.status == 0, built.err
    return lambda command, *more: mptsp(command, "road.mptsp", *more)


@pytest.mark.parametrize(
    "routes",
    [
        "van,stop\nX,depot\nX,a\nX,b\nX,depot\nX,c\nX,d\nX,depot\n",
        "van,trip,stop,sequence\nX,1,a,1\nX,1,b,2\nX,2,c,1\nX,2,d,2\n",
    ],
)
def test_one_vehicles_two_trips_are_one_day(road, routes):
    Path("routes.csv").write_text(routes)
    result = road("evaluate", "routes.csv", *LOADS, "--capacity", 8)
    assert re.search(r"Done at +10:00", result.out)
    assert "--reload 15min" in result.err
    evaluation = road(
        "evaluate", "routes.csv", *LOADS, "--capacity", 8, "--reload", "15min", "--json"
    )
    assert evaluation.json["routes"] == [["depot", "a", "b", "depot", "c", "d"]]
    [vehicle] = evaluation.json["vehicles"]
    assert (vehicle["name"], vehicle["load"], vehicle["expected_time"]) == ("X", 8, 135)


def test_columns_of_the_fleet_and_the_routes_are_named_by_their_roles(road):
    Path("fleet.csv").write_text("Plate;Base;Payload;Start time\nAB 1;depot;8;9:00\nCD 2;D;4,5;\n")
    Path("routes.csv").write_text("Plate,Client\ncd 2,c\nAB 1,a\nAB 1,b\n")
    roles = ["van=Plate", "start=Base", "capacity_kg=Payload", "stop=Client"]
    named = [word for role in roles for word in ("--column", role)]
    evaluation = road(
        "evaluate", "routes.csv", *LOADS, "--fleet", "fleet.csv", *named, "--json"
    ).json
    assert evaluation["routes"] == [["d", "c"], ["depot", "a", "b"]]
    assert [(vehicle["name"], vehicle["departure"]) for vehicle in evaluation["vehicles"]] == [
        ("CD 2", "08:00"),
        ("AB 1", "09:00"),
    ]


def test_the_fleets_table_is_not_written_over(road):
    Path("fleet.csv").write_text("van\nAnn\n")
    assert "is an input" in road("solve", "--fleet", "fleet.csv", "-o", "fleet.csv").err


def test_a_plan_cannot_name_a_file_to_read(road):
    Path("fleet.csv").write_text("van\nAnn\n")
    plan = road("solve", "--json").json
    plan["workday"]["fleet"] = "fleet.csv"
    Path("plan.json").write_text(json.dumps(plan))
    assert "fleet cannot be 'fleet.csv'" in road("evaluate", "plan.json").err


def test_help_shows_first_the_five_options_that_matter(mptsp):
    panel = mptsp("solve", "--help").out.split("Options")[1].split("╰")[0]
    flags = [line.split()[1] for line in panel.splitlines() if line.startswith("│ --")]
    assert flags == ["--output", "--depart", "--windows", "--service-time", "--fleet", "--help"]
