"""The route page as a manager uses it on a desktop, and a driver on a phone and on paper."""

from itertools import pairwise, permutations

import networkx as nx
import numpy as np
import pytest
from pyproj import Transformer
from pytest import approx
from scipy import ndimage

import mptsp_graph as mp
from mptsp_graph.evaluation.report_tables import stop_columns
from mptsp_graph.export.content.scene import LATE_COLOUR
from tests.export.closures import CLOSURES
from tests.export.pages.browser import (
    DESKTOP,
    PHONE,
    has_colour,
    needs_poppler,
    opened,
    pixels_of,
    sheets_of,
    swipe_down_on_the_map,
)
from tests.export.pages.test_page import on_the_map, row_of

FIRST, SECOND = (f"Mercedes Sprinter long wheelbase & <lift> #{number}" for number in (1, 2))
ROUTES = {FIRST: [f"a{k}" for k in range(1, 18)], SECOND: ["b1", "b2", "b3"]}
LOADS = {"weight_in_kilograms": 1250.5, "volume_in_cubic_metres": 2.25, "refrigerated_crates": 12}
NIGHT = {
    "fleet": [{"van": name} for name in ROUTES],
    "capacity": "90000,900,900",
    "demand": ",".join(LOADS),
    "pickup": "back_kg,back_m3,back_crates",
    "windows": "slot",
    "depart": "23:00",
    "deadline": "200min",
}


def night_shift():
    """Every leg takes 10 minutes on four days, but for each vehicle's first on its own bad day.

    On day 4 the first vehicle loses an hour, is late at its 17 stops and overruns its shift by 40
    minutes. On day 2 the second loses 20 minutes, and is late at b1. The stops lie on a grid.
    """
    G = nx.MultiDiGraph(crs="EPSG:4326", time_unit="min", depot="depot", traffic="observed")
    G.graph["closures"] = CLOSURES
    G.add_node("depot", x=7.0, y=45.0)
    for place, stop in enumerate(ROUTES[FIRST] + ROUTES[SECOND]):
        closes = (23 * 60 + 10 * int(stop[1:]) + 5) % 1440
        slot = f"23:00-{closes // 60:02}:{closes % 60:02}" if stop not in ("b2", "b3") else None
        G.add_node(stop, x=7.01 + place % 5 / 70, y=45.01 + place // 5 / 100, slot=slot, **LOADS)
        G.nodes[stop].update(back_kg=100.5, back_m3=1.75, back_crates=11)
        G.nodes[stop]["Street Address"] = f"{place + 1} <b>High</b> Street"
    slow = {("depot", "a1"): [10, 10, 10, 70], ("depot", "b1"): [10, 30, 10, 10]}
    for pair in permutations(G, 2):
        G.add_edge(*pair, travel_times=slow.get(pair, [10] * 4), via="Ring Road, Mill Lane")
    return G


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("pages") / "route.html"
    mp.export_plan(night_shift(), ROUTES, path, **NIGHT)
    return path


@pytest.fixture(scope="module")
def shared_pages(chromium, file):
    with opened(chromium, file, DESKTOP) as desktop, opened(chromium, file, PHONE) as phone:
        yield {"desktop": desktop, "phone": phone}


def reset(page):
    page.bring_to_front()
    page.evaluate("slider.value = 0; pickVehicle(null); scrollTo(0, 0)")
    return page


@pytest.fixture
def desktop(shared_pages):
    return reset(shared_pages["desktop"])


@pytest.fixture
def phone(shared_pages):
    return reset(shared_pages["phone"])


def pick(page, name):
    page.get_by_role("button", name=name, exact=True).click()


@pytest.mark.parametrize("device", ["desktop", "phone"])
def test_the_address_and_the_loads_show_on_every_screen(device, request):
    text = " ".join(row_of(request.getfixturevalue(device), "a2").inner_text().split())
    assert "2 <b>High</b> Street" in text
    assert "Deliver weight_in_kilograms 1250.5, volume_in_cubic_metres 2.25" in text
    assert "Collect weight_in_kilograms 100.5" in text


def test_on_a_phone_the_list_starts_on_the_first_screen(phone):
    first_stop = row_of(phone, "depot").bounding_box()
    assert first_stop["y"] + first_stop["height"] < 600
    assert phone.evaluate("document.documentElement.scrollWidth") == 390


def test_on_a_phone_a_stop_leads_to_the_map_and_the_bar_leads_back(phone):
    row_of(phone, "a9").tap()
    assert 0 <= phone.locator("#map").bounding_box()["y"] < 400
    phone.get_by_role("button", name="Stops", exact=True).tap()
    assert 100 < row_of(phone, "a9").bounding_box()["y"] < 600


def test_a_driver_has_a_link_that_survives_a_reload(phone):
    phone.get_by_role("link", name="Link to this list").last.tap()
    phone.wait_for_function("picked.vehicle === 1")
    link = phone.url
    phone.select_option("#vehicle-menu", label=FIRST)
    assert phone.url != link
    phone.select_option("#vehicle-menu", label=SECOND)
    assert phone.url == link
    phone.reload()
    phone.wait_for_selector("body[data-ready]")
    assert phone.locator("#itinerary td.text:visible").all_inner_texts()[1:] == ROUTES[SECOND]
    assert row_of(phone, "b1").bounding_box()["y"] < 700


def test_a_link_to_a_vehicle_that_the_plan_lacks_says_so(desktop):
    pick(desktop, SECOND)
    desktop.evaluate("location.hash = 'vehicle=<i>Cy'")
    desktop.wait_for_selector("#unknown-vehicle")
    assert "“<i>Cy”" in desktop.inner_text("#unknown-vehicle")
    assert desktop.locator("#itinerary table:visible").count() == 2


def test_a_swipe_scrolls_past_the_map_until_it_is_unlocked(phone):
    phone.get_by_role("button", name="Map", exact=True).tap()
    scrolled, middle = phone.evaluate("[scrollY, currentView().y]")
    phone.get_by_label("Move the map").check()
    swipe_down_on_the_map(phone)
    phone.wait_for_function("middle => currentView().y > middle", arg=middle)
    assert phone.evaluate("scrollY") == scrolled

    phone.get_by_label("Move the map").uncheck()
    middle = phone.evaluate("currentView().y")
    swipe_down_on_the_map(phone)
    phone.wait_for_function("scrolled => scrollY < scrolled", arg=scrolled)
    assert phone.evaluate("currentView().y") == middle


@pytest.fixture(scope="module")
def printed(shared_pages):
    """The first vehicle's PDF, printed while the map is at one stop and the best day is shown."""
    page = reset(shared_pages["desktop"])
    pick(page, FIRST)
    page.fill("#scenario", "1")
    row_of(page, "a1").click()
    view = page.evaluate("currentView()")
    pdf = page.pdf(format="A4")
    assert page.evaluate("currentView()") == approx(view)
    assert page.input_value("#scenario") == "1"
    return pdf


@needs_poppler
def test_the_printed_map_has_all_the_vehicles_stops_after_a_click_on_one(printed):
    # All 17 are often late, so each has a solid red badge. Opening removes thin red text.
    badges = ndimage.binary_fill_holes(has_colour(pixels_of(printed), LATE_COLOUR))
    _, count = ndimage.label(ndimage.binary_closing(ndimage.binary_opening(badges), iterations=4))
    assert count == 17


@needs_poppler
def test_every_sheet_names_the_vehicle_and_has_every_column(printed):
    sheets = sheets_of(printed)
    assert len(sheets) > 1
    for sheet in sheets:
        assert FIRST in sheet
        assert "Late Loads Via Done" in sheet
    assert "".join(sheets).count("Collect") == 17
    assert "17 <b>High</b> Street" in sheets[-1]


def test_three_loads_and_pickups_fit_the_width_of_a4(desktop):
    desktop.set_viewport_size({"width": 688, "height": 1000})  # A4 within its margins.
    desktop.emulate_media(media="print")
    width = desktop.evaluate("document.documentElement.scrollWidth")
    desktop.emulate_media(media="null")
    desktop.set_viewport_size(DESKTOP["viewport"])
    assert width == 688


def test_the_print_button_copies_the_whole_map_first(desktop):
    pick(desktop, SECOND)
    desktop.evaluate("""() => {
      window.copies = [];
      window.print = () => copies.push(document.getElementById("printed-map").toDataURL());
    }""")
    desktop.click("#print")
    row_of(desktop, "b3").click()
    desktop.click("#print")
    desktop.wait_for_function("copies.length === 2")
    assert desktop.evaluate("copies[0] === copies[1] && copies[0].length > 5000")


def test_the_slider_ranks_the_days_of_the_picked_vehicle(desktop):
    desktop.fill("#scenario", "4")
    assert desktop.inner_text("#caption").startswith("Scenario 4:")
    pick(desktop, SECOND)
    assert desktop.inner_text("#caption").startswith("Scenario 2: 1 h 00 min")
    assert row_of(desktop, "b1").locator(".arrival").inner_text() == "23:30"
    assert "overrun" not in desktop.inner_text("#caption")


def test_the_replay_names_an_overrun_shift_in_a_sentence_that_is_not_clipped(desktop):
    desktop.fill("#scenario", "4")
    assert f"1 shift overrun: {FIRST} by 40 min." in desktop.inner_text("#caption")
    assert desktop.evaluate("caption.scrollHeight <= caption.clientHeight")
    assert desktop.evaluate("caption.getBoundingClientRect().bottom") <= 800
    pick(desktop, FIRST)
    assert "The shift is overrun by 40 min." in desktop.inner_text("#caption")


def test_the_top_counts_and_names_every_stop_at_risk(desktop):
    assert desktop.inner_text("#riskiest h2") == "At risk: 18 stops"
    desktop.get_by_text("15 more").click()
    named = {text.split()[0] for text in desktop.locator("#riskiest button").all_inner_texts()}
    assert named == {*ROUTES[FIRST], "b1"}


@pytest.mark.parametrize("device", ["desktop", "phone"])
def test_long_vehicle_names_are_shown_whole(device, request):
    buttons = request.getfixturevalue(device).locator("#vehicles button")
    assert buttons.all_inner_texts() == [FIRST, SECOND]
    assert buttons.evaluate_all("all => all.every(b => b.scrollWidth <= b.clientWidth)")


def test_the_rows_are_reached_and_used_by_keyboard(desktop):
    desktop.get_by_role("link", name="Link to this list").first.focus()
    for key in ("Tab", "Tab", "ArrowDown", "ArrowDown", "ArrowUp", "Enter"):
        desktop.keyboard.press(key)
    a2 = desktop.evaluate("original.stops.stop.indexOf('a2')")
    assert desktop.evaluate("currentView().x") == approx(
        desktop.evaluate(f"original.stops.x[{a2}]")
    )
    assert desktop.locator("tr:focus td.text").inner_text() == "a2"


@pytest.mark.parametrize("device", ["desktop", "phone"])
def test_the_axis_labels_keep_apart_after_midnight(device, request):
    for axis in request.getfixturevalue(device).locator("thead .bars:visible").all():
        labels = axis.locator("span")
        assert "00:00\n+1d" in labels.all_inner_texts()
        boxes = [label.bounding_box() for label in labels.all()]
        assert all(left["x"] + left["width"] < right["x"] for left, right in pairwise(boxes))


def test_closures_are_drawn_where_they_are_and_named_in_the_key(desktop):
    def drawn(name):
        return desktop.evaluate(f"model('{name}').data_source.data")

    mercator = Transformer.from_crs(4326, 3857, always_xy=True).transform
    area, line, points = drawn("closed areas"), drawn("closed lines"), drawn("closed points")
    assert (area["xs"][0][0][0][0], area["ys"][0][0][0][0]) == approx(mercator(7.002, 45.002))
    assert line["ys"][0][1] == approx(mercator(6.995, 45.004)[1])
    assert (area["effect"], line["effect"]) == (["are closed"], ["take 2 times as long"])
    assert len(points["x"]) == 2
    assert desktop.locator("#map-key span:has(.closure)").all_inner_texts() == ["closed", "slowed"]
    assert on_the_map(desktop, "text")["depot"] == "0"


def test_plain_numbers_are_rounded_alike_in_the_timetable_the_list_and_the_replay(
    open_page, tmp_path
):
    G = nx.MultiDiGraph(time_unit=None)
    legs = np.array([0.125, 12.25, 110.987654, 18_660_188.4, 1])
    for stop, time in enumerate(legs):
        G.add_edge(str(stop), str((stop + 1) % 5), travel_times=[time, time])
    nx.set_node_attributes(G, 0, "opens")
    nx.set_node_attributes(G, 1e9, "closes")
    mp.export_plan(G, list(G), tmp_path / "r.html", windows="opens,closes")
    columns = stop_columns(mp.evaluate(G, list(G), windows="opens,closes"))
    [timetable] = [column.cells for column in columns if column.heading == "Arrival"]
    assert timetable == ["0", "0.125", "12.38", "123.4", "18660312"]
    page = open_page(tmp_path / "r.html")
    assert page.locator("td.arrival").all_inner_texts()[:5] == timetable
    page.fill("#scenario", "2")
    assert page.locator("td.arrival").all_inner_texts()[:5] == timetable
