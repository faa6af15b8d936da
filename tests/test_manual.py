"""The examples in the manual run as they stand, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import geopandas as gpd
import pytest

from mptsp_graph.cli import demo

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def follow(page, mptsp, done=None):
    """Run a page's examples, but not the commands that another page has `done`."""
    done = [] if done is None else done
    text, names, ran = (ROOT / page).read_text("utf-8"), {}, 0
    for match in re.finditer(r"```(\w+)\n(.*?)```", text, re.S):
        language, block = match.groups()
        if language == "csv":
            Path(re.findall(r"`(\w+\.csv)`", text[: match.start()])[-1]).write_text(block)
        elif language == "python":
            exec(block, names)
            ran += 1
        elif language == "sh":
            for program, *arguments in (
                shlex.split(line, comments=True) for line in block.splitlines()
            ):
                if program == "mptsp" and arguments not in done:
                    done.append(arguments)
                    result = mptsp(*arguments)
                    assert result.status == 0, result.err
                    ran += 1
    assert ran
    return names


def test_the_tutorial_and_then_the_readme(mptsp, monkeypatch):
    quick = {"repeats": 2, "time_limit": 0.5, "options": {"tours": 500, "epochs": 20}}
    monkeypatch.setattr(demo, "_COMPARISON", demo._COMPARISON | quick)
    follow("docs/tutorial.md", mptsp, done := [])
    styled = {"legs": "vehicle_name", "stops": "late_chance", "alternatives": "share"}
    for layer, column in styled.items():
        assert gpd.read_file("vans.gpkg", layer=layer)[column].notna().any()

    names = follow("README.md", mptsp, done)
    assert "Teemaa" not in names["plan"].tour
    assert 0 < names["plan"].forecast.chance < 1
    for name in ("route.gpkg", "mptsp-demo/route.html", "mptsp-demo/comparison.html"):
        assert Path(name).stat().st_size > 1000


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            words = (re.sub(r"[^\w -]", "", heading.lower()) for heading in headings)
            assert anchor in [heading.replace(" ", "-") for heading in words]
