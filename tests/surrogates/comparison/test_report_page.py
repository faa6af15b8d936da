"""The comparison's page in a browser: on a desktop, on a phone and as it is printed."""

import pytest

import mptsp_graph as mp
from mptsp_graph.parsing.durations import format_duration
from tests.surrogates.rush_hour import DAY, rush_hour_city

MARKUP = "<i>{{ 2 }}"
# The printable width of an A4 sheet, in CSS pixels.
PAPER_WIDTH = 700


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    """A comparison with windows, and the file of its page."""
    G, path = rush_hour_city(3, stops=7, days=8), tmp_path_factory.mktemp("page") / "report.html"
    G.graph["name"] = MARKUP
    methods = {MARKUP: {"layers": (4,), "epochs": 3}, "gnn": "gnn", "linear": "linear"}
    options = {"tours": 100}
    return mp.compare(G, methods=methods, scenarios=1, options=options, report=path, **DAY), path


def test_the_page_opens_with_the_verdict_and_explains_every_name(compared, open_page):
    table, path = compared
    page = open_page(path)
    assert page.inner_text("h1").endswith(MARKUP)
    assert page.inner_text("#verdict").split() == table.attrs["verdict"].split()
    assert page.locator("#names dt").all_inner_texts() == list(table.method)
    assert "An exact method can lose" in page.inner_text("#names")
    plans = table.same_as.isna().sum()
    assert page.locator("#cost .dot").count() == page.locator("#plans .map").count() == plans
    assert plans < len(table)
    assert "made the same plan" in page.inner_text("#cost")
    assert format_duration(table.test_objective[0], "s") in page.inner_text("#cost")

    assert page.locator("#fit .ranking .bk-Figure").count() == 3
    assert page.locator("#fit .learning .bk-Figure").count() == 1
    gnn, linear = page.locator("#fit .no-plot").all_inner_texts()
    assert ("pretrained" in gnn, "one step" in linear) == (True, True)
    assert {"training error", "unseen error"} < set(page.locator("#fit th").all_inner_texts())


def test_a_map_has_a_key_and_can_be_enlarged_on_a_desktop_and_a_phone(town, tmp_path, open_page):
    mp.compare(town, methods=[], report=tmp_path / "report.html")
    page = open_page(tmp_path / "report.html")
    assert {"depot", "stop"} < set(page.locator("#plans .key li").all_inner_texts())
    assert page.locator("#streets path").count()
    for size in ({"width": 1300, "height": 800}, {"width": 360, "height": 700}):
        page.set_viewport_size(size)
        small = page.locator("#plans .map").first.bounding_box()["width"]
        page.get_by_role("button", name="Enlarge").first.click()
        page.get_by_role("button", name="Zoom in").click()
        assert page.locator("#enlarged .map").bounding_box()["width"] > 1.8 * small
        assert page.locator("#enlarged .key").is_visible()
        page.get_by_role("button", name="Close").click()
        assert not page.locator("#enlarged").is_visible()


def test_the_page_fits_a_phone_and_prints_whole_figures_with_the_tables(compared, open_page):
    page = open_page(compared[1])
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("document.documentElement.scrollWidth <= 360")

    page.set_viewport_size({"width": PAPER_WIDTH, "height": 1000})
    page.emulate_media(media="print")
    assert all(table.is_visible() for table in page.locator("table").all())
    assert page.locator("#tables table").count() == 3
    assert not page.locator("button:visible").count()
    for figure in page.locator("figure, .whole, .pictures section").all():
        box = figure.bounding_box()
        assert box["x"] + box["width"] <= PAPER_WIDTH
        assert figure.evaluate("element => getComputedStyle(element).breakInside") == "avoid"
