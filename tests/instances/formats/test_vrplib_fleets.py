import math

import numpy as np
import pytest
from pytest import approx

import mptsp_graph as mp
from benchmarks.rich_files import RichFile
from mptsp_graph.evaluation.checking import simulate_and_check
from mptsp_graph.inputs.problem import build_problem
from mptsp_graph.model.route import Route
from mptsp_graph.model.workday import Workday
from tests.samples import CVRPLIB, SOLOMON, TSPLIB

RICH = """NAME: rich
TYPE: MDVRPTW
EDGE_WEIGHT_TYPE: EUC_2D
DIMENSION: 5
VEHICLES: 3
VEHICLES_MAX_DURATION: 50
NODE_COORD_SECTION
1 0 0
2 100 0
3 1 1
4 100 10
5 0 10
DEMAND_SECTION
1 0
2 0
3 4
4 5
5 6
TIME_WINDOW_SECTION
1 0 1000
2 5 900.5
3 0 1000
4 700 710
5 300 310
CAPACITY_SECTION
1 6
2 6
3 9
VEHICLES_DEPOT_SECTION
1 1
2 1
3 2
DEPOT_SECTION
1
2
EOF
"""


def read(tmp_path, text, name="t.vrp", **options):
    (tmp_path / name).write_text(text)
    return mp.read_instance(tmp_path / name, **options)


def plus(section, text=RICH):
    return text.replace("\nDEPOT_SECTION", f"\n{section}\nDEPOT_SECTION")


def leg(G, a, b):
    return G[a][b][0]["travel_times"].item()


def test_identical_vehicles_share_a_row_and_leave_while_their_depot_is_open(tmp_path):
    assert read(tmp_path, RICH).graph["workday"]["fleet"] == [
        {"start": "1", "depart": "0-1000", "capacity": 6, "count": 2},
        {"start": "2", "depart": "5-900.5", "capacity": 9, "count": 1},
    ]


def test_each_vehicle_leaves_when_its_shift_is_feasible(tmp_path):
    evaluation = mp.evaluate(read(tmp_path, RICH), {"1": ["5"], "2": ["3"], "3": ["4"]})
    assert [vehicle["departure"] for vehicle in evaluation.vehicles()] == approx(
        [290, 0, 690], abs=1e-6
    )
    assert evaluation.on_time_chance == evaluation.windows_kept_chance == 1


def test_an_option_overrides_what_the_file_says_of_all_its_vehicles(tmp_path):
    G, rounds = read(tmp_path, RICH), {"1": ["5"], "2": ["3"], "3": ["4"]}
    assert mp.evaluate(G, rounds, deadline=19).on_time_chance == 0


def test_a_prize_is_lost_with_its_customer(tmp_path):
    G = read(tmp_path, plus("PRIZE_SECTION\n1 0\n2 0\n3 7\n4 0\n5 0"))
    evaluation = mp.evaluate(G, {"1": ["5"], "3": ["4"]}, objective="driving")
    assert (evaluation.unserved, evaluation.objective) == (["3"], 47)


def test_an_open_route_ends_at_its_last_stop(tmp_path):
    stops = "NODE_COORD_SECTION\n1 0 0\n2 10 0\n3 20 0\nDEMAND_SECTION\n1 0\n2 1\n3 1\nEOF"
    G = read(tmp_path, f"TYPE: OVRP\nDIMENSION: 3\nCAPACITY: 9\n{stops}")
    assert mp.evaluate(G, list(G)).expected_time == 20


@pytest.mark.parametrize(
    "name",
    ["HFVRP-X101-FSMFD", "HFVRP-X110-HD", "MDVRPTW-PR11A", "SDVRPTW-PR02"],
)
def test_a_published_solution_is_feasible_at_its_published_cost(data, name):
    file = RichFile(data / "vrp-rich" / f"{name}.vrp")
    published, cost = file.published()
    workday = Workday(objective="driving", hard_windows=True)
    problem = build_problem(mp.read_instance(file.path), workday)
    evaluation = simulate_and_check(
        problem, [Route(route.vehicle, np.array(route.stops)) for route in published]
    )
    assert (evaluation.objective, file.cost(published)) == approx((cost, cost), rel=3e-6)
    assert evaluation.is_feasible
    if len(problem.fleet.kinds) > 1:  # Both notice when the vehicles swap their routes.
        swapped = [
            route._replace(vehicle=len(problem.fleet.vehicles) - 1 - route.vehicle)
            for route in published
        ]
        routes = [Route(route.vehicle, np.array(route.stops)) for route in swapped]
        evaluation = simulate_and_check(problem, routes)
        assert (evaluation.objective if evaluation.is_feasible else math.inf) == approx(
            file.cost(swapped)
        )


@pytest.mark.parametrize(
    ("text", "name", "stops", "usual"),
    [
        (RICH, "t.vrp", "13", math.sqrt(2)),
        (CVRPLIB, "t.vrp", "12", 4),
        (plus("TIME_WINDOW_SECTION\n1 0 9\n2 0 9\n3 0 9", CVRPLIB), "t.vrp", "12", 3.6),
        (SOLOMON, "t.txt", "01", 3.6),
    ],
)
def test_each_family_has_its_rounding_and_any_can_be_chosen(tmp_path, text, name, stops, usual):
    assert leg(read(tmp_path, text, name), *stops) == approx(usual)
    G = read(tmp_path, text, name, rounding="none")
    exact = math.dist(*((G.nodes[stop]["x"], G.nodes[stop]["y"]) for stop in stops))
    assert leg(G, *stops) == approx(exact)
    assert leg(read(tmp_path, text, name, rounding="Whole"), *stops) == round(exact)
    assert leg(read(tmp_path, text, name, rounding="tenths"), *stops) == int(10 * exact) / 10


def test_the_rounding_is_said(tmp_path, caplog):
    caplog.set_level("INFO")
    read(tmp_path, CVRPLIB)
    assert 'whole numbers. For others, give rounding="tenths" or rounding="none"' in caplog.text


@pytest.mark.parametrize(
    ("text", "name", "rounding", "message"),
    [
        (CVRPLIB, "t.vrp", "up", "whole, tenths"),
        (CVRPLIB.replace("EUC_2D", "CEIL_2D"), "t.vrp", "none", "has CEIL_2D"),
        (TSPLIB, "t.tsp", "none", "is neither"),
    ],
)
def test_a_rounding_that_cannot_apply_is_refused(tmp_path, text, name, rounding, message):
    with pytest.raises(mp.InputError, match=message):
        read(tmp_path, text, name, rounding=rounding)


def test_two_customers_at_one_place_are_0_apart(tmp_path):
    twins = RICH.replace("4 100 10", "4 60.664 72.95").replace("5 0 10\n", "5 60.664 72.95\n")
    assert leg(read(tmp_path, twins), "4", "5") == 0


def test_a_lower_row_matrix_may_wrap_anywhere(tmp_path):
    header = "DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: LOWER_ROW\n"
    rest = "EDGE_WEIGHT_SECTION\n12 13 23 14\n24 34\nDEMAND_SECTION\n1 0\n2 1\n3 1\n4 1\nEOF"
    edges = read(tmp_path, header + rest).edges(data="travel_times")
    assert [times.item() for *_, times in edges] == [int(min(e[:2]) + max(e[:2])) for e in edges]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (plus("RELEASE_TIME_SECTION\n1 0"), "has RELEASE_TIME_SECTION"),
        (plus("VEHICLES_MAX_DISTANCE: 9"), "has VEHICLES_MAX_DISTANCE"),
        (plus("CAPACITY: 9"), "both CAPACITY and CAPACITY_SECTION"),
        (plus("VEHICLES: 4"), "VEHICLES is given again"),
        (plus("VEHICLES_FIXED_COST: -1"), "-1 is negative"),
        (plus("VEHICLES_RELOAD_DEPOT_SECTION\n1 1\n2 2\n3 2"), "vehicle 2 may reload away"),
        (
            plus("VEHICLES_MAX_RELOADS: 1\nVEHICLES_RELOAD_DEPOT_SECTION\n1 1\n2\n3"),
            "has VEHICLES_MAX_RELOADS",
        ),
        (plus("VEHICLES_ALLOWED_CLIENTS_SECTION\n1 3\n2 9\n3 4"), "9 is not one of the stops"),
        (plus("VEHICLES_ALLOWED_CLIENTS_SECTION\n1 3\n3 4"), "the 3 vehicles in order"),
        (RICH.replace("MDVRPTW", "VRPB"), "TYPE VRPB, whose rules"),
        (RICH.replace("MDVRPTW", "CCVRP"), "TYPE CCVRP, whose rules"),
        (RICH.replace("MDVRPTW", "SDVRP"), "no VEHICLES_ALLOWED_CLIENTS_SECTION"),
        (RICH.replace("3 2\nDEPOT", "3 1\nDEPOT"), "stop 2 is in only one"),
        (RICH.replace("3 9\n", ""), "CAPACITY_SECTION holds 4 numbers where 6"),
        (RICH.replace("VEHICLES: 3", "VEHICLES: 1001"), "past the limit"),
        (RICH[: RICH.index("CAPACITY_SECTION")], "cut short"),
    ],
    ids=lambda value: value[-30:],
)
def test_what_a_plan_would_not_honour_is_refused(tmp_path, text, message):
    with pytest.raises(mp.InputError, match=message):
        read(tmp_path, text)
