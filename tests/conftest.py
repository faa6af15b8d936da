"""Fixtures for every test: small instances, the command, and a browser."""

import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import mptsp_graph as mp
from mptsp_graph.cli.main import run
from tests.towns import grid_town, town_stops

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets. Tests that need it are skipped if it is absent."""
    folder = Path(os.environ.get("MPTSP_DATA", ROOT.parent / "shared" / "data")).resolve()
    if not folder.is_dir():
        pytest.skip(f"the public data is not in {folder}; set MPTSP_DATA")
    return folder


@pytest.fixture(scope="session")
def d3_50(data):
    return mp.read_instance(data / "siplib" / "MPTSPs_D3_50.zip")


@pytest.fixture
def city():
    """A generated instance with no street map."""
    return mp.generate_instance(9, scenarios=12, seed=1)


@pytest.fixture
def town():
    """An instance built on a small grid of streets."""
    return mp.build_instance(grid_town(), town_stops(), scenarios=30)


@dataclass
class Result:
    """A command's exit status, standard output and standard error."""

    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def mptsp(capfd, tmp_path, monkeypatch):
    """Run a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        capfd.readouterr()
        return Result(run([str(argument) for argument in arguments]), *capfd.readouterr())

    return call


@pytest.fixture(scope="module")
def chromium():
    from playwright.sync_api import sync_playwright

    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=next(found, None), args=["--disable-background-networking"]
        )
        yield browser
        browser.close()


@pytest.fixture
def open_page(chromium):
    """Open a file in Chromium. The test fails on any script error, dialog or outside request."""
    faults, context = [], chromium.new_context(viewport={"width": 1300, "height": 800})
    context.set_default_timeout(120_000)  # On a busy machine the browser is slow to start.

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    def load(path):
        page = context.new_page()
        page.route("http*://**", refuse)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield load
    context.close()
    assert faults == []
