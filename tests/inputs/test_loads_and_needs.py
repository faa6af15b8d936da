import pytest

import mptsp_graph as mp
from mptsp_graph.inputs.fleet.needs import describe_needs
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.workday import Workday
from tests.road import road


def fleet_of(G, **options):
    return build_problem(G, Workday().updated(**options)).fleet


@pytest.mark.parametrize(
    ("cells", "capacity", "demands", "capacities", "warns"),
    [
        (["1 200", "1 200"], "10 400", [[1, 200], [1, 200]], [10, 400], True),
        (["1 200", "2 50"], "10 400", [[1, 200], [2, 50]], [10, 400], False),
        (["1 200", "3"], "10 4000", [[1, 200], [3, 0]], [10, 4000], False),
        (["1 200", "1 300"], "10;4000", [[1, 200], [1, 300]], [10, 4000], False),
        (["1 0,5 7", ""], "9 2 80", [[1, 0.5, 7], [0, 0, 0]], [9, 2, 80], False),
        ([[1, 200], [2, 5]], [10, 400], [[1, 200], [2, 5]], [10, 400], False),
        # These spaces separate thousands.
        (["1 200", "800"], "10 400", [[1200], [800]], [10400], True),
        (["1 200", "1 300"], "10 000", [[1200], [1300]], [10000], True),
        (["1 200", "1 300"], 5000, [[1200], [1300]], [5000], True),
        (["1\u00a0200", "1\u00a0300"], "10\u00a0400", [[1200], [1300]], [10400], False),
        (["12", "13"], "1 200", [[12], [13]], [1200], False),
    ],
)
@pytest.mark.parametrize("in_table", [False, True])
def test_spaces_separate_loads_or_thousands(
    cells, capacity, demands, capacities, warns, in_table, caplog
):
    G = road("Dab", load=dict(zip("ab", cells, strict=True)))
    options = {"fleet": [{"capacity": capacity}]} if in_table else {"capacity": capacity}
    fleet = fleet_of(G, demand="load", **options)
    assert fleet.demands[1:].tolist() == demands
    assert fleet.vehicles[0].capacity.tolist() == capacities
    assert ("read as" in caplog.text) == warns


def test_capacities_with_commas_can_be_read_twice():
    rows = mp.read_fleet([{"capacity": [10, 400]}, {"capacity": "6.5,900"}, {}])
    G = road("Dab", kg={"a": 1}, m3={"a": 1})
    vehicles = fleet_of(G, fleet=rows, demand="kg,m3").vehicles
    assert [vehicle.capacity.tolist() for vehicle in vehicles[:2]] == [[10, 400], [6.5, 900]]
    assert len(vehicles) == 3


FLEET = [
    {"van": "Ann", "skills": "cold"},
    {"van": "Bo", "skills": "cold,lift"},
    {"van": "Cy", "skills": "lift"},
]
COLUMNS = {
    "cooling": {"a": "cold", "b": "cold"},
    "access": {"a": "lift"},
    "driver, if any": {"b": "Ann, Cy", "c": "Cy"},
}


@pytest.mark.parametrize(
    ("needs", "servers"),
    [
        ("cooling,access", ["Bo", "Ann Bo", "Ann Bo Cy"]),
        (["Cooling", "access"], ["Bo", "Ann Bo", "Ann Bo Cy"]),
        ("driver, if any", ["Ann Bo Cy", "Ann Cy", "Cy"]),
        ("cooling, driver, if any, access", ["Bo", "Ann", "Cy"]),
        (["driver, if any", "cooling"], ["Ann Bo", "Ann", "Cy"]),
    ],
)
def test_every_column_of_needs_applies(needs, servers):
    vehicles = fleet_of(road("Dabc", **COLUMNS), fleet=FLEET, needs=needs).vehicles
    assert [" ".join(v.name for v in vehicles if v.serves[stop]) for stop in (1, 2, 3)] == servers


def test_needs_are_described_from_every_column():
    assert describe_needs(road("Dabc", **COLUMNS), "cooling,access", "a") == "cold, lift"


def test_a_missing_column_of_needs_is_named():
    with pytest.raises(mp.InputError, match="needs=, the stops have no column 'ramp'"):
        fleet_of(road("Dabc", **COLUMNS), fleet=FLEET, needs="cooling,ramp")


def test_a_stop_may_need_a_vehicle_whose_name_holds_a_comma():
    G = mp.generate_instance(4, scenarios=2)
    stop = list(G)[1]
    G.nodes[stop]["needs"] = "Smith, J"
    fleet = [{"vehicle": "Bo"}, {"vehicle": "Smith, J"}]
    plan = mp.solve(G, fleet=fleet, needs="needs", time_limit=1)
    assert [vehicle.name for vehicle in plan.vehicles if stop in vehicle.stops] == ["Smith, J"]
