"""Pages that several tests share, touches, and what a printer makes of a page."""

import shutil
import subprocess
from contextlib import contextmanager
from io import BytesIO

import numpy as np
import pytest
from PIL import Image

DESKTOP = {"viewport": {"width": 1280, "height": 800}}
PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True, "is_mobile": True}

needs_poppler = pytest.mark.skipif(
    not shutil.which("pdftotext"), reason="PDFs are read with poppler-utils, which is not installed"
)


@contextmanager
def opened(chromium, path, device):
    """Open a file on a device, offline, and fail on any script error."""
    errors, context = [], chromium.new_context(offline=True, **device)
    context.set_default_timeout(60_000)
    page = context.new_page()
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-ready]")
    yield page
    context.close()
    assert errors == []


def swipe_down_on_the_map(page):
    """Drag a finger down the middle of the map, which scrolls a page towards its top."""
    box = page.locator("#map").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    session = page.context.new_cdp_session(page)
    touches = [("touchStart", [{"x": x, "y": y}])]
    touches += [("touchMove", [{"x": x, "y": y + step}]) for step in range(20, 120, 20)]
    for kind, points in [*touches, ("touchEnd", [])]:
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})


def sheets_of(pdf):
    """The text on each sheet, with its white space squeezed."""
    text = _poppler(["pdftotext", "-raw", "-", "-"], pdf).decode()
    return [" ".join(sheet.split()) for sheet in text.split("\f")[:-1]]


def pixels_of(pdf):
    """The first sheet as an array of red, green and blue."""
    picture = _poppler(["pdftoppm", "-r", "96", "-singlefile", "-png", "-"], pdf)
    return np.asarray(Image.open(BytesIO(picture)).convert("RGB")).astype(int)


def has_colour(pixels, colour):
    """Which pixels have a colour such as `#a50f15`."""
    return (np.abs(pixels - list(bytes.fromhex(colour[1:]))) <= 3).all(axis=2)


def _poppler(command, pdf):
    return subprocess.run(command, input=pdf, capture_output=True, check=True).stdout
