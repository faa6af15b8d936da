import mptsp_graph as mp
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
    page, trip = open_page(tmp_path / "r.html"), mp.evaluate(town, plan)
    assert "OpenStreetMap" in page.inner_text(".credit")
    assert "Simulated" in page.inner_text(".notice")
    before = page.locator("#map").screenshot()
    page.fill("#scenario", "30")
    worst = trip.times.argmax()
    assert f"Scenario {trip.scenarios[worst]}:" in page.inner_text("#caption")
    legs, paths, alphas = (
        page.evaluate(f"model('paths').data.{c}") for c in ("leg", "path", "alpha")
    )
    lit = [[leg, path] for leg, path, alpha in zip(legs, paths, alphas, strict=True) if alpha == 1]
    assert sorted(lit) == [[number, leg.taken[worst]] for number, leg in enumerate(trip.legs)]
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
