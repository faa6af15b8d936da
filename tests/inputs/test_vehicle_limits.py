"""A limit on a vehicle's route needs only its declaration to be read, stored and converted."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import mptsp_graph as mp
from mptsp_graph.parsing.distances import distance_unit_in_header, parse_distance

# The declarations must be in place before the package derives anything, so in a new process.
SCRIPT = """
import json
from dataclasses import asdict
from typing import Annotated

from mptsp_graph.options.declaration import Option
from mptsp_graph.options.workday import WorkdayOptions

WorkdayOptions.__annotations__.update(
    max_parcels=Annotated[int | str | None, Option(help="Parcels.", vehicle_limit="count")],
    max_range=Annotated[str | float | None, Option(help="Range.", vehicle_limit="distance")],
)

from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.workday import Workday
from mptsp_graph.runtime.errors import InputError
from tests.road import road

G = road()
for _, _, path in G.edges(data=True):
    path["length"] = 500.0


def read(**options):
    try:
        workday = Workday().updated(**options)
        problem = build_problem(G, workday)
    except InputError as error:
        return str(error)
    stored = json.loads(json.dumps(asdict(workday)))
    return {
        "limits": [vehicle.limits for vehicle in problem.fleet.vehicles],
        "kinds": [vehicle.kind for vehicle in problem.fleet.vehicles],
        "fewest": problem.fleet.fewest,
        "leg": problem.leg_lengths[0, 1],
        "stored": [stored["max_parcels"], stored["max_range"]],
        "reopens": Workday().with_values(stored) == workday == Workday().updated(**stored),
    }


table = {
    "Vehicle": ["A", "B", "C", "D", "E"],
    "Max parcels": ["3", "3", "", "none", "3"],
    "Max range (km)": ["1,5", "1500 m", "2 mi", "no", 2],
}
print(json.dumps({
    "neither": read(),
    "count": read(max_parcels=25),
    "distance": read(max_range="120km", vehicles=2),
    "table": read(fleet=table, max_parcels=9, max_range="5km"),
    "fraction": read(max_parcels=2.5),
    "bad cell": read(fleet=[{"van": "A", "max_range": "far"}]),
    "bad type": read(max_range=[1, 2]),
}))
"""


@pytest.fixture(scope="module")
def results():
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_an_option_reaches_every_vehicle_and_implies_a_fleet(results):
    assert (results["neither"]["limits"], results["neither"]["fewest"]) == ([{}], False)
    assert results["count"]["fewest"]
    assert all(limits == {"max_parcels": 25} for limits in results["count"]["limits"])
    assert results["distance"]["limits"] == [{"max_range": 120_000}] * 2


def test_a_column_overrides_the_option_and_sets_the_kind(results):
    assert results["table"]["limits"] == [
        {"max_parcels": 3, "max_range": 1500},
        {"max_parcels": 3, "max_range": 1500},
        {"max_parcels": 9, "max_range": pytest.approx(3218.688)},
        {},
        {"max_parcels": 3, "max_range": 2000},
    ]
    assert results["table"]["kinds"] == [0, 0, 1, 2, 3]


def test_a_limit_is_stored(results):
    assert results["table"]["stored"] == [9, "5km"]
    assert all(results[case]["reopens"] for case in ("neither", "count", "distance", "table"))


def test_legs_are_measured_only_for_a_limit_of_distance(results):
    assert (results["count"]["leg"], results["distance"]["leg"]) == (0, 500)


def test_a_bad_limit_is_refused_by_name(results):
    assert "max_parcels= must be a whole number from 1" in results["fraction"]
    assert "Vehicle A of the fleet: The max_range 'far' is not a distance" in results["bad cell"]
    assert "max_range cannot be [1, 2]" in results["bad type"]


@pytest.mark.parametrize(
    ("text", "metres"),
    [("120km", 120e3), ("1,5 KM", 1500), ("800 m", 800), ("10 miles", 16093.44), (2500, 2500)],
)
def test_distances(text, metres):
    assert parse_distance(text, "It") == pytest.approx(metres)


@pytest.mark.parametrize("text", ["far", "-3km", "5min", "1,200km", "inf", ""])
def test_what_is_no_distance_is_refused(text):
    with pytest.raises(mp.InputError, match="is not a distance"):
        parse_distance(text, "It")


def test_plain_costs_take_only_a_bare_distance():
    assert parse_distance("230", "It", in_metres=False) == 230
    with pytest.raises(mp.InputError, match="Give a bare number"):
        parse_distance("230km", "It", in_metres=False)


def test_the_unit_in_a_header():
    headers = ["max_distance_km", "Range (miles)", "maxDistanceM", "max_distance"]
    assert list(map(distance_unit_in_header, headers)) == ["km", "mi", "m", None]
