import datetime
import inspect

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mptsp_graph as mp

G = mp.generate_instance(4, scenarios=4)
TOUR = ["1", "3", "2", "4"]


def functions_of_an_instance():
    for name in mp.__all__:
        function = getattr(mp, name)
        if (
            inspect.isfunction(function)
            and next(iter(inspect.signature(function).parameters)) == "G"
        ):
            yield function


@pytest.mark.parametrize("wrong", ["city.mptsp", np.ones((3, 3)), None, nx.DiGraph()], ids=type)
def test_every_function_refuses_what_is_no_instance(wrong):
    functions = list(functions_of_an_instance())
    assert len(functions) > 10
    for function in functions:
        required = [
            parameter
            for parameter in inspect.signature(function).parameters.values()
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD
            and parameter.default is parameter.empty
        ]
        with pytest.raises(mp.InputError, match="G must be an instance"):
            function(*[wrong] * len(required))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: mp.evaluate(TOUR, G), r"swapped: call evaluate\(G, plan\)"),
        (lambda: mp.write_instance("city.mptsp", G), "swapped"),
        (lambda: mp.solve(G, time_limit="soon"), "time_limit must be a number, not 'soon'"),
        (lambda: mp.solve(G, seed=1.5), "seed must be a whole number"),
        (lambda: mp.solve(G, method=["exact"]), "method must be text"),
        (lambda: mp.train_surrogate([G, "city.mptsp"]), "a list that holds 'city.mptsp'"),
        (lambda: mp.solve_many({"monday": G}), "instances must be a list"),
        (lambda: mp.evaluate(G, "plan.json"), "read_plan"),
        (lambda: mp.evaluate(G, 5), "plan must be"),
        (lambda: mp.build_network("a.osm", vehicle_height="tall"), "vehicle_height must be a"),
        (lambda: mp.read_plan(G), "a file's path"),
        (lambda: mp.read_instance(G), "must be a file"),
        (lambda: mp.build_instance("a.osm", "b.csv", skip_bad_stops="no"), "True or False"),
    ],
)
def test_a_wrong_argument_is_named(call, cause):
    with pytest.raises(mp.InputError, match=cause):
        call()


def test_an_item_of_a_batch_that_is_no_instance_stops_no_other():
    missing, plan, unread = mp.solve_many([None, G, "city.mptsp"], workers=1)
    assert plan.status == "optimal"
    for error in (missing, unread):
        assert isinstance(error, mp.InputError)
        assert "G must be an instance" in str(error)


def test_values_that_plainly_mean_the_type_are_converted():
    assert len(mp.generate_instance(np.int32(3), scenarios=2.0, paths=None, seed=None)) == 3
    for scenarios in ("2", 1, np.array([1]), pd.Series(["2"]), iter([1]), {"2": 0.5}):
        assert mp.select_scenarios(G, scenarios).graph["scenarios"] == ["2"]
    assert mp.solve(G, options=[]).status == "optimal"
    assert mp.solve(G, holdout="50%").holdout.scenarios == 2
    table = {"origin": ["a", "b"], "destination": ["b", "a"], "time": [1, 2]}
    table["timestamp"] = ["2024-03-04 08:10"] * 2
    for period in (datetime.timedelta(minutes=30), pd.Timedelta("30min"), 1800):
        periods = mp.read_instance(table, period=period, days=["mon"]).graph.get("periods")
        assert periods == mp.read_instance(table, period="30min").graph.get("periods")


@pytest.mark.parametrize(
    "order",
    [
        np.array(TOUR),
        pd.Series(TOUR, [9, 8, 7, 6]),
        pd.DataFrame({"stop": sorted(TOUR), "sequence": [1, 3, 2, 4]}),
        pd.DataFrame({"customer": TOUR}),
    ],
)
def test_an_order_may_be_an_array_or_a_table(order):
    assert mp.evaluate(G, order).tour == TOUR


def test_routes_may_be_a_table_or_nested_lists():
    table = pd.DataFrame({"vehicle": ["Al", "Bo", "Al"], "stop": [3, 4, 2]})
    for routes in (table, table.groupby("vehicle")["stop"].agg(list)):
        assert mp.evaluate(G, routes).routes == [["1", "3", "2"], ["1", "4"]]
    trips = mp.evaluate(G, [[["2"], ["3"]], [["4"]]], reload="5min", vehicles=2)
    assert trips.routes == [["1", "2", "1", "3"], ["1", "4"]]
    assert mp.evaluate(G, table, from_plan=table).workday.from_plan == {
        "Al": ["3", "2"],
        "Bo": ["4"],
    }


def test_a_fleet_may_be_several_frames():
    frames = [pd.DataFrame({"vehicle": ["Al"], "capacity": [5]}), pd.DataFrame({"vehicle": ["Bo"]})]
    assert mp.read_fleet(frames) == [{"van": "Al", "capacity": 5}, {"van": "Bo"}]


def test_an_array_is_no_switch():
    with pytest.raises(mp.InputError, match="free_end cannot be"):
        mp.evaluate(G, TOUR, free_end=np.ones(3))
