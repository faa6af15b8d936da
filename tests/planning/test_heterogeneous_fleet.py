"""`solve` under the fleet's rules, on days whose best plans can be worked out by hand."""

import re
from pathlib import Path

import pytest
from pytest import approx

import mptsp_graph as mp
from tests.road import road

MANUAL = (Path(__file__).parents[2] / "docs" / "fleets.md").read_text("utf-8")
TWO_DEPOTS = {"West": {"start": "D"}, "East": {"start": "E"}}


def example(language):
    return re.search(rf"```{language}\n(.*?)```", MANUAL, re.S)[1]


def visits(plan):
    return {vehicle.name: sorted(vehicle.stops[1:]) for vehicle in plan.vehicles}


def test_the_manuals_table_plans_a_day_that_is_stored_and_shown(mptsp):
    G = road(
        ["depot", *"abcd", "north"],
        kg=dict.fromkeys("abcd", 500),
        m3={"a": 1},
        needs={"a": "fridge"},
        price={"b": "€1"},
    )
    mp.write_instance(G, "road.mptsp")
    Path("fleet.csv").write_text(example("csv"))
    day = ("--fleet", "fleet.csv", "--demand", "kg,m3", "--needs", "needs", "--optional", "price")
    shown = mptsp("solve", "road.mptsp", *day, "--break", "30min 07:05-07:15", "-o", "plan.json")
    assert re.search(r"Cool +1 +500 of 900 +1 of 6 +50 min.* +07:00 +07:\d\d at \w+", shown.out)
    assert re.search(r"\nb +serving it would cost .*, and its price is 1.00", shown.out)
    plan = mp.read_plan("plan.json")
    assert visits(plan) == {"Cool": ["a"], "Van 1": ["c", "d"]}
    # The second vehicle leaves after the span, and so takes no break.
    assert (plan.cost, plan.objective) == approx((60 + 35 + 40 + 24, 160))
    again = mptsp("evaluate", "road.mptsp", "plan.json", "--json").json
    assert (again["cost"], again["unserved"]) == (approx(plan.cost), ["b"])


def test_balance_says_what_it_cost(tmp_path):
    G = road("DabcE", work={"a": 60, "b": 10, "c": 10}, needs={"a": "West", "c": "East"})
    G["b"]["c"][0]["travel_times"] = G["c"]["b"][0]["travel_times"] = [15]
    plan = mp.solve(G, fleet=TWO_DEPOTS, needs="needs", service_time="work", balance=True)
    assert visits(plan) == {"West": ["a"], "East": ["b", "c"]}
    assert list(vars(plan.balance).values()) == approx([80, 65, 110, 30, 5, 5, 140])
    assert "5 min 00 s more in all, and +3.6% on the objective" in str(plan)
    mp.export_plan(G, plan, tmp_path / "plan.json")
    assert mp.read_plan(tmp_path / "plan.json").balance == plan.balance


def test_balance_shares_the_late_windows_that_keep_a_day_long():
    G = road("Dabcd", slot={"a": "11:00-11:05", "b": "10:50-11:05", "c": "-9:00", "d": "-9:00"})
    day = {"windows": "slot", "depart": "08:00", "vehicles": 2, "capacity": 2}
    evened = mp.solve(G, balance=True, **day).balance
    assert (evened.shortest_without, evened.longest_without) == approx((80, 190))
    assert (evened.shortest, evened.longest) == approx((190, 190))


def test_an_earlier_plan_changes_only_where_it_pays(tmp_path):
    (tmp_path / "monday.csv").write_text("van,stop\nWest,a\nWest,gone\nWest,g\nEast,f\n")
    fleet = {"West": {"start": "D", "capacity": 2}, "East": {"start": "E", "capacity": 2}}
    plan = mp.solve(road("DabfgE"), fleet=fleet, from_plan=tmp_path / "monday.csv")
    assert visits(plan) == {"West": ["a", "b"], "East": ["f", "g"]}
    assert vars(plan.changes) == {
        "added": ["b"],
        "removed": ["gone"],
        "moved": ["g"],
        "reordered": [],
    }
    again = mp.solve(road("DabfgE"), fleet=fleet, from_plan=plan)
    assert (again.routes, again.facts()["Against the earlier plan"]) == (plan.routes, "no change")


def test_the_manuals_recipe_replans_at_noon():
    slots = {"b": "8:00-9:00", "c": "12:00-12:30", "e": "8:00-10:00"}
    G = road(
        ["depot", *"abcdef", "new"],
        slot=slots,
        vehicle=dict(zip("abcdef", ["Ann"] * 3 + ["Bo"] * 3, strict=True)),
    )
    morning = G.subgraph(set(G) - {"new"}).copy()
    morning.graph["depot"] = "depot"
    plan = mp.solve(
        morning, fleet={"Ann": {}, "Bo": {}}, needs="vehicle", depart="08:00", windows="slot"
    )
    exec(example("python"), names := {"mp": mp, "G": G, "plan": plan})
    noon = names["noon"]
    assert noon.routes[0] == ["b", "c", "depot"]
    assert visits(noon)["Bo"] == ["depot", "f", "new"]
    assert (noon.expected_time, noon.windows_kept_chance, noon.departure) == (130, 1, "12:00")
    assert (noon.changes.added, noon.changes.moved) == (["new"], [])


def test_the_tradeoff_and_the_values_of_information_are_money_where_vehicles_have_costs():
    G = road("Dab", days=(1, 3), price={"b": 40})
    day = {"fleet": [{"fixed_cost": 7, "cost_per_hour": 60}], "optional": "price", "time_limit": 2}
    # Serving b costs 20 on one day and 60 on the other, so only one who knows the day gains.
    worth = mp.information_values(G, **day)
    assert (worth.value_of_perfect_information, worth.time_unit) == (approx(10), None)
    table = mp.tradeoff(G, alpha=0.5, **day)
    assert table[["expected_time", "cvar"]].to_numpy().tolist() == [[87, 107]]
    assert (table.routes[0], table.attrs["in_money"]) == ([["D", "a"]], True)


@pytest.mark.parametrize(
    ("day", "advice"),
    [
        ({"fleet": [{"skills": "lift"}]}, "skills are not used"),
        ({"reload": 5}, "No vehicle has a capacity"),
        ({"balance": True}, "one vehicle to even out"),
    ],
)
def test_half_of_a_rule_is_pointed_out(day, advice, caplog):
    mp.solve(road("Dab"), **day)
    assert advice in caplog.text
