"""The traffic page's charts, and the page on a phone and on paper."""

import numpy as np
import pandas as pd
import pytest

import mptsp_graph as mp
from tests.export.pages.browser import (
    DESKTOP,
    PHONE,
    has_colour,
    needs_poppler,
    opened,
    pixels_of,
    swipe_down_on_the_map,
)
from tests.tracks import ladder

FROM_20_KPH, BARS = "#e0b422", "#2166ac"


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    """The westernmost street crawls and the easternmost is fast, at 8, 9 and 12 o'clock."""
    folder = tmp_path_factory.mktemp("traffic")
    rows = [
        (u, v, f"2024-03-0{day} {hour}:00", kph)
        for u, v, kph in [(1, 2, 5), (4, 5, 60)]
        for day in (4, 5)
        for hour in ("08", "09", "12")
    ]
    table = pd.DataFrame(rows, columns=["u", "v", "timestamp", "speed_kph"])
    mp.export_traffic(mp.match_traffic(ladder(folder), table, period="1h"), folder / "page.html")
    return folder / "page.html"


@pytest.fixture(scope="module")
def page(chromium, file):
    with opened(chromium, file, DESKTOP) as page:
        yield page


def test_the_line_of_speeds_breaks_at_hours_with_no_data(page):
    hours, speeds = page.evaluate(
        "(({x, y}) => [[...x], [...y]])(model('mean speed').data_source.data)"
    )
    assert hours == [8.5, 9.5, 10.5, 11.5, 12.5]
    assert np.isnan(speeds).tolist() == [False, False, True, True, False]


@needs_poppler
def test_on_paper_the_legend_has_its_colours_and_nothing_is_cropped(page):
    pixels = pixels_of(page.pdf(format="A4"))
    # No street has this speed, so only the legend has its colour.
    legend_rows = np.flatnonzero(has_colour(pixels, FROM_20_KPH).any(axis=1))
    assert len(legend_rows)
    on_the_map = pixels[: legend_rows[0] - 10]
    is_red = (on_the_map[..., 0] - on_the_map[..., 2] > 70).any(axis=0)
    is_blue = (on_the_map[..., 2] - on_the_map[..., 0] > 70).any(axis=0)
    assert is_red.sum() == pytest.approx(is_blue.sum(), rel=0.1)  # The streets are equally long.
    assert is_red.sum() > 50
    in_a_bar = has_colour(pixels, BARS).sum(axis=0) > 20
    starts, ends = np.flatnonzero(np.diff(in_a_bar)).reshape(-1, 2).T
    assert len(starts) == 2
    assert np.ptp(ends - starts) <= 2


def test_a_swipe_on_the_map_scrolls_the_page(chromium, file):
    with opened(chromium, file, PHONE) as phone:
        phone.evaluate("scrollTo(0, 200)")
        swipe_down_on_the_map(phone)
        phone.wait_for_function("scrollY < 200")
