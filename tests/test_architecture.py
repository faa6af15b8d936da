import ast
import subprocess
import sys
from pathlib import Path

import pytest

import mptsp_graph as mp

ROOT = Path(__file__).parents[1]
FORBIDDEN = {
    "mptsp_graph": {"instances", "surrogates", "cli"},
    "instances": {"surrogates", "cli"},
    "surrogates": {"instances", "cli"},
}


def imported_names(folder):
    for file in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{file} has a relative import"
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_each_layer_imports_only_what_it_may(folder):
    ours = [name.split(".") for name in imported_names(folder) if name.startswith("mptsp_graph")]
    assert ours
    # The public face reaches every layer, so only the command line may go through it.
    assert [
        name for name in ours if len(name) == 1 or name[1] in FORBIDDEN[folder] | set(mp.__all__)
    ] == []


@pytest.mark.parametrize(
    "statement", ["import mptsp_graph", "from mptsp_graph.cli.main import run; run(['--help'])"]
)
def test_starting_loads_nothing_heavy(statement, tmp_path):
    heavy = {"torch", "geopandas", "osmnx", "numba", "pandas", "matplotlib"}
    script = f"{statement}\nimport sys; sys.exit(', '.join({heavy} & set(sys.modules)) or 0)"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")


def test_every_public_name_loads_and_is_in_the_manual():
    manual = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [
        name for name in mp.__all__ if not getattr(mp, name).__doc__ or f"`{name}" not in manual
    ] == []
