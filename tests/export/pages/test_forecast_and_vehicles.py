import json
import re

from pytest import approx

import mptsp_graph as mp
from tests.export.days import (
    ANN,
    BO,
    DAY,
    RICH_DAY,
    RICH_ROUNDS,
    ROUTES,
    WHY,
    crossroads,
    two_depots,
)
from tests.export.pages.test_page import on_the_map, row_of

VARYING = DAY | {"service_time": "8min", "service_spread": "50%"}


def test_the_forecast_comes_first_and_gives_every_figure_of_a_stop(open_page, tmp_path):
    mp.export_plan(crossroads(), ROUTES, tmp_path / "r.html", **VARYING)
    page, evaluation = open_page(tmp_path / "r.html"), mp.evaluate(crossroads(), ROUTES, **VARYING)
    tile = page.inner_text("#forecast")
    for words in (evaluation.forecast.percent, evaluation.forecast.in_days):
        assert words in tile
    sizes = "all => all.map(e => parseFloat(getComputedStyle(e).fontSize))"
    assert page.eval_on_selector_all("#forecast .figure b", sizes)[0] > max(
        page.eval_on_selector_all("dd, h1", sizes)
    )
    b = next(row for row in evaluation.schedule() if row["stop"] == "b")
    cells = [row_of(page, "b").locator(name).inner_text() for name in (".range", ".late")]
    assert cells == [f"{b['clock_p10']}–{b['clock_p90']}", f"{b['late_chance']:.0%}"]
    assert f"{b['promise_opens']}–{b['promise_closes']}" in page.inner_text("#riskiest")
    first = page.locator("#vehicles tbody td").first.inner_text()
    assert first == f"{evaluation.vehicles()[0]['forecast_chance']:.0%}"
    assert "Fixed service" not in page.inner_text("#details")
    assert "4 scenarios" in page.inner_text(".credit")


def test_thousands_of_draws_replay_in_fifty_steps_with_their_share_of_late_days(tmp_path):
    G = mp.select_scenarios(crossroads(), [0])
    mp.export_plan(G, ROUTES, tmp_path / "r.html", **VARYING)
    [data] = re.findall("const data = (.*);", (tmp_path / "r.html").read_text("utf-8"))[-1:]
    kept = [not day["late"] for day in json.loads(data)["replays"][0]["days"]]
    assert len(kept) == 50
    assert sum(kept) / 50 == approx(mp.evaluate(G, ROUTES, **VARYING).windows_kept_chance, abs=0.03)


def test_fixed_service_is_said_on_the_page_and_in_the_figure(tmp_path):
    day = DAY | {"service_time": "8min"}
    mp.export_plan(crossroads(), ROUTES, tmp_path / "r.html", **day)
    figure = " ".join(text.get_text() for text in mp.plot_plan(crossroads(), ROUTES, **day).texts)
    varied = mp.evaluate(crossroads(), ROUTES, **day).chance_if_service_varies
    for text in (figure, (tmp_path / "r.html").read_text("utf-8")):
        assert f"the on-time chance would be {varied:.0%}" in text


def test_a_drivers_list_has_the_break_the_reload_and_the_vehicles_own_clock(open_page, tmp_path):
    mp.export_plan(two_depots((10, 10)), RICH_ROUNDS, tmp_path / "r.html", **RICH_DAY)
    page = open_page(tmp_path / "r.html")
    assert page.locator("#vehicles button").all_inner_texts() == [ANN, f"Vehicle {BO}"]
    assert "Expected cost\n135.00" in page.inner_text(".headlines")
    assert "Not needed: Spare" in page.inner_text("header")
    assert page.inner_text("#left-out").split() == ["×1", "=far", "<i>", *WHY.split()]
    marks = {"west": "A", "east": "B", "a": "1", "b": "3", "c": "1", "d": "2", "=far <i>": "×1"}
    assert on_the_map(page, "text") == marks
    first, second = (bar.bounding_box() for bar in row_of(page, "c").locator(".window").all())
    rest = page.locator("#itinerary .break").bounding_box()
    minute = first["width"] / 65
    assert (second["x"] - first["x"]) / minute == approx(90, abs=1)
    assert rest["width"] / minute == approx(30, abs=1)
    assert "load on leaving: kg 30, m3 2" in page.inner_text(".is-reload")

    page.fill("#scenario", "1")
    assert f"no. 2 of Vehicle {BO} by 5 min" in page.inner_text("#caption")
    columns = (":is(td.text, td.deed)", "td.arrival")
    rows = (page.locator(f"#itinerary {cell}").all_inner_texts() for cell in columns)
    assert list(zip(*rows, strict=True)) == [
        *(("west", "08:00"), ("a", "08:10"), ("Break, 30 min", "08:10")),
        *(("Reload, 15 min", "08:50"), ("b", "09:15"), ("Return", "09:25")),
        *(("east", "09:00"), ("c", "09:10"), ("d", "09:40"), ("west", "09:50")),
    ]
    page.locator("#vehicles button").first.click()
    assert page.evaluate("model('stops').data.alpha.filter(alpha => alpha === 1).length") == 3
    page.locator("#left-out tr").click()
    page.wait_for_function("model('stops').data.text.filter(Boolean).join() === '×1'")
    page.set_viewport_size({"width": 360, "height": 740})
    page.wait_for_function("document.documentElement.scrollWidth === 360")
    loads = row_of(page, "a").locator(".loads div").all_inner_texts()
    assert loads == ["Deliver kg 40, m3 1", "Collect kg 5"]
