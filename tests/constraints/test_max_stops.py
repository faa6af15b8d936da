import pytest

import mptsp_graph as mp
from tests.road import road


def test_by_itself_it_plans_the_fewest_vehicles():
    plan = mp.solve(road("Dabcde"), max_stops=2, time_limit=2)
    assert sorted(sorted(route[1:]) for route in plan.routes) == [["a"], ["b", "c"], ["d", "e"]]


def test_a_limit_that_allows_every_stop_leaves_the_optimal_tour():
    plan = mp.solve(road("Dabc"), max_stops=3)
    assert (plan.status, plan.objective, len(plan.routes)) == ("optimal", 60, 1)


def test_too_few_vehicles_are_refused_with_advice_that_works():
    words = r"exists: .* at least 5 stops .* limit is at most 2 stops\. 3 vehicles .* max_stops="
    with pytest.raises(mp.NoTourError, match=words):
        mp.solve(road("Dabcde"), max_stops=2, vehicles=2, time_limit=2)
    assert len(mp.solve(road("Dabcde"), max_stops=2, vehicles=3, time_limit=2).routes) == 3


def test_a_refusal_names_the_fleets_column():
    fleet = [{"Max stops": 1}, {"Max stops": 3}]
    with pytest.raises(mp.NoTourError, match=r"over the stop limit .* max_stops in fleet="):
        mp.solve(road("Dabcde"), fleet=fleet, time_limit=1)


def test_depots_and_reloads_do_not_count_and_a_reload_does_not_reset_the_count():
    day = {"fleet": [{"end": "E"}], "capacity": 2, "reload": 5}
    routes = {"1": [["a", "b"], ["c"]]}
    assert mp.evaluate(road("DabcE"), routes, max_stops=3, **day).is_feasible
    [violation] = mp.evaluate(road("DabcE"), routes, max_stops=2, **day).violations
    assert (violation.constraint, violation.vehicle, violation.excess) == ("max_stops", "1", 1)


def test_the_optional_stop_that_is_worth_least_is_left_out_with_the_reason():
    G = road("Dabc", price={"a": 100, "b": 500, "c": 500})
    plan = mp.solve(G, max_stops=2, vehicles=1, optional="price", time_limit=2)
    assert plan.unserved == ["a"]
    assert mp.evaluate(G, plan).unserved_reasons["a"].endswith("exceed its limit on stops")
