import numpy as np
import pytest
from matplotlib.text import Text
from pytest import approx
from scipy.spatial.distance import pdist

import mptsp_graph as mp
from tests.export.days import DAY, ROUTES, VIA, crossroads, crowd
from tests.towns import grid_town, town_stops

NAMES = ["<img src=x onerror=alert(1)>", "{{ 2 }}", "=1+1", "</script><b>", "$$x$$", "@x", "東京"]

WHERE_IS_THE_START = """() => {
  const view = Bokeh.index.find_one(model("map")), stops = model("stops").data;
  const box = view.el.getBoundingClientRect();
  const { x_scale, y_scale } = view.frame;
  return [box.x + x_scale.compute(stops.x[0]), box.y + y_scale.compute(stops.y[0])];
}"""


def test_names_stay_text_in_the_table_the_title_and_the_tooltip(open_page, tmp_path):
    G = mp.build_instance(grid_town(), town_stops().assign(id=NAMES), scenarios=10)
    G.graph["name"] = NAMES[3]
    mp.export_plan(G, plan := mp.solve(G), tmp_path / "r.html")
    page = open_page(tmp_path / "r.html")
    assert page.locator("#itinerary td.text").all_inner_texts() == plan.tour
    assert page.inner_text("h1") == page.title() == NAMES[3]
    page.mouse.move(*page.evaluate(WHERE_IS_THE_START))
    page.locator(".bk-tooltip-row-value", has_text=NAMES[0]).first.wait_for()
    assert page.locator("img").count() == 0


def test_the_slider_shows_the_paths_of_one_scenario(open_page, town, tmp_path):
    mp.export_plan(town, plan := mp.solve(town, depart="08:00", deadline="1h"), tmp_path / "r.html")
    page, evaluation = open_page(tmp_path / "r.html"), mp.evaluate(town, plan)
    assert "OpenStreetMap" in page.inner_text(".credit")
    assert "Simulated" in page.inner_text(".notice")
    before = page.locator("#map").screenshot()
    page.fill("#scenario", "30")
    worst = evaluation.times.argmax()
    assert f"Scenario {evaluation.scenarios[worst]}:" in page.inner_text("#caption")
    legs, paths, alphas = (
        page.evaluate(f"model('paths').data.{c}") for c in ("leg", "path", "alpha")
    )
    lit = [[leg, path] for leg, path, alpha in zip(legs, paths, alphas, strict=True) if alpha == 1]
    assert sorted(lit) == [[number, leg.taken[worst]] for number, leg in enumerate(evaluation.legs)]
    assert page.locator("#map").screenshot() != before


def test_a_lone_stop_still_draws(open_page, tmp_path):
    G = mp.build_instance(grid_town(), town_stops().head(1), scenarios=2)
    mp.export_plan(G, mp.solve(G), tmp_path / "r.html")
    page = open_page(tmp_path / "r.html")
    page.fill("#scenario", "1")
    assert "0 of 0 legs" in page.inner_text("#caption")


def test_web_tiles_are_only_there_on_request(town, tmp_path):
    for tiles in (None, "Esri.WorldGrayCanvas"):
        mp.export_plan(town, mp.solve(town), tmp_path / "r.html", tiles=tiles)
        assert ("World_Light_Gray" in (tmp_path / "r.html").read_text("utf-8")) == bool(tiles)


@pytest.fixture
def fleet_page(open_page, tmp_path):
    mp.export_plan(crossroads(), ROUTES, tmp_path / "r.html", **DAY)
    return open_page(tmp_path / "r.html")


def on_the_map(page, column):
    """A column of the stops whose numbers show, by their ids."""
    names, values, sizes = (
        page.evaluate(f"model('stops').data.{name}") for name in ("stop", column, "size")
    )
    return {name: v for name, v, size in zip(names, values, sizes, strict=True) if size}


def row_of(page, stop):
    return page.locator("#itinerary tr", has=page.locator(f"td.text:text-is('{stop}')")).first


def test_the_page_sets_each_arrival_against_its_window_and_replays_a_day(fleet_page):
    page = fleet_page
    assert "Expected time\n1 h 28 min" in page.inner_text(".headlines")
    cells = ["2", "b", "08:20", "08:20–08:50", "08:00–08:30", "25%", *VIA.split()]
    assert row_of(page, "b").inner_text().split() == cells
    assert "20 min" in row_of(page, "c").inner_text()
    window, arrival = (
        row_of(page, "b").locator(bar).bounding_box() for bar in (".window", ".likely")
    )
    minute = window["width"] / 30
    assert (arrival["x"] - window["x"]) / minute == approx(20, abs=0.5)
    assert arrival["width"] / minute == approx(30, abs=0.5)
    assert on_the_map(page, "risk") == {"depot": 0, "a": 0, "b": 2, "c": 0, "d": 0}
    assert page.locator("img").count() == 0

    page.fill("#scenario", "1")
    assert "Every window is kept" in page.inner_text("#caption")
    assert not any(on_the_map(page, "risk").values())
    page.fill("#scenario", "4")
    assert "Late at 1 stop: no. 2 of Vehicle 1 by 20 min" in page.inner_text("#caption")
    assert [row_of(page, "b").locator(c).inner_text() for c in (".arrival", ".late", ".via")] == [
        "08:50",
        "20 min",
        "Ring Road",
    ]
    assert on_the_map(page, "risk")["b"] == 2


def test_one_vehicle_is_picked_out_and_printed_with_its_usual_times(fleet_page):
    page = fleet_page
    colours = on_the_map(page, "colour")
    assert colours["a"] == colours["b"] != colours["c"] == colours["d"]
    page.get_by_role("button", name="Vehicle 2", exact=True).click()
    page.fill("#scenario", "4")
    page.wait_for_function("model('stops').data.size.filter(Boolean).length === 3")
    assert on_the_map(page, "text") == {"depot": "0", "c": "1", "d": "2"}
    assert page.pdf().count(b"/Type /Page\n") == 1
    page.emulate_media(media="print")
    assert page.locator("td.text:visible").all_inner_texts() == ["depot", "c\n3 High St", "d"]
    assert row_of(page, "d").locator(".arrival").inner_text() == "08:40"
    assert page.locator("#printed-map").is_visible()
    assert not page.locator("#forecast").is_visible()
    page.emulate_media(media="screen")
    page.get_by_role("button", name="All vehicles").click()
    page.emulate_media(media="print")
    assert page.pdf().count(b"/Type /Page\n") == 3


def test_the_histogram_follows_the_picked_vehicle(fleet_page):
    def shown():
        bars = fleet_page.evaluate("model('bars').data")
        middles = (np.array(bars["left"]) + bars["right"]) / 2
        return np.average(middles, weights=bars["top"]), fleet_page.evaluate(
            "model('day').location"
        )

    fleet_page.fill("#scenario", "4")
    assert shown() == (approx(52.5, abs=1.5), 60)
    fleet_page.get_by_role("button", name="Vehicle 2", exact=True).click()
    assert shown() == (approx(50, abs=0.5), 50)


def test_a_stop_at_risk_is_named_and_found_whichever_vehicle_is_picked(fleet_page):
    fleet_page.get_by_role("button", name="Vehicle 2", exact=True).click()
    fleet_page.locator("#riskiest button", has_text="b Vehicle 1, no. 2").click()
    fleet_page.wait_for_function("model('stops').data.size.filter(Boolean).length === 1")
    assert on_the_map(fleet_page, "text") == {"b": "2"}


def test_the_scale_bar_is_true(fleet_page):
    number, unit = fleet_page.inner_text("#scale").split()
    metres = float(number) * {"m": 1, "km": 1000}[unit]
    pixel = "(m => (m.y_range.end - m.y_range.start) / m.inner_height)(model('map'))"
    north = on_the_map(fleet_page, "y")
    a_to_b = (north["a"] - north["b"]) / fleet_page.evaluate(pixel)
    width = fleet_page.locator("#scale").bounding_box()["width"]
    assert a_to_b / width * metres == approx(2223, rel=0.02)


def test_the_page_says_how_much_of_the_driving_was_observed(tmp_path):
    G = crossroads()
    mp.export_plan(G, ROUTES, tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "75% of its time" in page
    assert "of the driving time" not in page  # Most paths do not say.
    for *_, path in G.edges(data=True):
        path.setdefault("observed_share", 1)
    mp.export_plan(G, ROUTES, tmp_path / "r.html")
    # Of 67.5 minutes, a quarter of 7.5 and half of 10 are filled in.
    assert "90% of the driving time" in (tmp_path / "r.html").read_text("utf-8")


def test_the_page_fits_a_phone_and_keeps_its_map_true_to_scale(fleet_page):
    fleet_page.get_by_role("button", name="Vehicle 1", exact=True).click()
    fleet_page.set_viewport_size({"width": 360, "height": 740})
    fleet_page.wait_for_function("""() => {
      const { x_range: x, y_range: y, inner_width: width, inner_height: height } = model("map");
      const stretch = (x.end - x.start) / width / ((y.end - y.start) / height);
      return width < 360 && Math.abs(stretch - 1) < 0.02;
    }""")
    assert fleet_page.evaluate("document.documentElement.scrollWidth") == 360
    fleet_page.evaluate("document.querySelector('.credit').append(' a long credit'.repeat(9))")
    bar, credit = (fleet_page.locator(name).bounding_box() for name in ("#scale", ".credit"))
    assert bar["y"] + bar["height"] <= credit["y"]


@pytest.mark.parametrize(("size", "fewest"), [(35, 35), (150, 15)])
def test_no_number_covers_another_on_a_crowded_map(open_page, tmp_path, size, fewest):
    G = crowd(size)
    mp.export_plan(G, list(G), tmp_path / "r.html")
    page = open_page(tmp_path / "r.html")
    badges = np.array([list(on_the_map(page, name).values()) for name in ("badge_x", "badge_y")]).T
    pixel = page.evaluate("(m => (m.x_range.end - m.x_range.start) / m.inner_width)(model('map'))")
    assert len(badges) >= fewest
    assert pdist(badges).min() / pixel > 20
    assert bool(page.inner_text("#numbering")) == (len(badges) < size)


def test_a_single_day_claims_no_chances(open_page, tmp_path):
    G = mp.select_scenarios(crossroads(), [3])
    mp.export_plan(G, ROUTES, tmp_path / "r.html", **DAY)
    page = open_page(tmp_path / "r.html")
    assert "Every window kept\nno" in page.inner_text(".headlines")
    assert "Late stops\n1, by 20 min" in page.inner_text("#details")
    assert (
        page.inner_text("#riskiest") == "Late: 1 stop\nb Vehicle 1, no. 2\n20 min for 08:00–08:30"
    )
    assert "%" not in page.inner_text("body")
    texts = [text.get_text() for text in mp.plot_plan(G, ROUTES, **DAY).findobj(Text)]
    assert "Every window kept: no" in texts
    assert not any("%" in text or "days" in text for text in texts)
